"""The records of an event classifier: its events, their labels, the review's aim, and the trail."""

import json
from functools import partial
from typing import Any

from playout.core.attachments import Checker
from playout.core.errors import UnknownNodeError
from playout.core.questions import questions_of
from playout.events import desk
from playout.events.classifier import EventClassifier
from playout.events.questions import CASE, FILED
from playout.learning.logs.cells import moment_of
from playout.server import events
from playout.server.events import CORRECTIONS, LABELS, OBSERVATIONS, ConflictError
from playout.server.journal import PREDICT, STAMP, Journal, Statement, noting
from playout.server.records import log, trail
from playout.server.records.base import Records
from playout.server.records.cells import LONGEST_CELL
from playout.server.records.intake import Intake
from playout.server.records.log import LogTable, Row
from playout.workflows.log_update import ReadLog, read_log_update
from playout.workflows.update import Update

AIM = "aim"
"""A kind of note: the class to find, or None. It is there once a review has begun."""
MOST_UNREVIEWED = 100_000
"""Until a review begins, only so many of the latest events are kept."""


class EventRecords(Records):
    def __init__(self, journal: Journal) -> None:
        super().__init__(journal)
        self.table, aims = LogTable(journal), dict(journal.notes(AIM))
        self.is_reviewed = bool(aims)
        self.find: str | None = aims.get(0)
        self._has_schema = False

    def begin(self, model: EventClassifier, source: ReadLog) -> None:
        left_by_a_crash = ("log", "trail")
        self.journal.write((f"DROP TABLE IF EXISTS {name}", None) for name in left_by_a_crash)
        self.journal.write(self.apply_update(model, source))

    def aim(self, model: EventClassifier, find: str | None) -> None:
        """Begin a review, or rank its queue for another class. None keeps the class."""
        find = self.find if find is None else find
        if self.is_reviewed and find == self.find:
            return
        statements = [*log.schema(_n_links(model)), *noting(AIM, [(0, find)])]
        if find != self.find:
            ranked = self.table.select("id, filed", "score IS NOT NULL OR label IS NULL")
            scores = [(log.score_of(desk.beliefs_in(model, n), find), at) for at, n in ranked]
            statements.append(("UPDATE log SET score = ? WHERE id = ?", scores))
        self.journal.write(statements)
        self.is_reviewed, self.find = True, find

    def row(self, ticket: object) -> Row:
        if (row := self.table.named(ticket)) is None:
            raise UnknownNodeError(
                f"the review has no event with the ticket {ticket!r:.60}; check the ticket"
            )
        return row

    def checker(self, model: EventClassifier, kind: str) -> Checker:
        if kind not in (LABELS, CORRECTIONS):
            return super().checker(model, kind)
        return partial(self._file, model, kind, {})

    def is_signed(self, model: EventClassifier, kind: str, item: Any) -> bool:
        return kind == CORRECTIONS or (kind == LABELS and ("reviewer" in item or "note" in item))

    def apply(self, model: EventClassifier, kind: str, items: list[Any]) -> list[dict[str, Any]]:
        """One at a time, since only the model can tell which items are new events."""
        if kind not in (PREDICT, OBSERVATIONS, LABELS, CORRECTIONS):
            return super().apply(model, kind, items)
        answers, statements, questions = [], list[Statement](), questions_of(model)
        for item in items:
            n_before, number = model.n_events, item.get(FILED, 0)
            reaches_model = CASE not in item or desk.is_waiting(model, number)
            answers += events.apply_all(model, kind, [item])
            if kind != OBSERVATIONS and FILED not in item:
                number = questions.key(*questions.read(item)).number
            if is_new := model.n_events > n_before:
                statements.append(self._adding(model, item, number))
            if "label" in item:
                row = (model.n_events, None) if is_new else self._labeled(model, item, number)
                statements += _labeling(item, *row, reaches_model) if row else []
        if not self.is_reviewed and (last := model.n_events - MOST_UNREVIEWED) > 0:
            statements.append(("DELETE FROM log WHERE id <= ? AND answered IS NULL", [(last,)]))
        if statements and not self._has_schema:
            statements, self._has_schema = [*log.schema(_n_links(model)), *statements], True
        self.journal.defer(statements)
        return answers

    def read_update(self, model: EventClassifier, asked: Update) -> ReadLog | None:
        return read_log_update(model, asked)

    def apply_update(self, model: EventClassifier, read: ReadLog) -> list[Statement]:
        return [*log.schema(_n_links(model)), *Intake(model, self.table, self.find).take(read)]

    def _file(
        self, model: EventClassifier, kind: str, answers: dict[int, str], items: list[Any]
    ) -> None:
        """Tell each label which forecast it is for, and whether it is an answer to a case.

        `answers` has those of the batch so far, by row.
        """
        for item in (item for item in items if item["ticket"] is not None):
            ticket, label = item["ticket"], str(item["label"])
            row = self.row(ticket) if kind == CORRECTIONS else self.table.named(ticket)
            if row is None:
                continue
            is_waiting = desk.is_waiting(model, row.filed)
            is_answer = self.is_signed(model, kind, item) or row.id in answers
            if is_answer or row.answered is not None:
                earlier = answers.setdefault(row.id, label if row.label is None else row.label)
                if kind == LABELS and earlier != label:
                    raise ConflictError(
                        f"event {ticket!r:.60} has the label {earlier!r} already, so it cannot "
                        f"take {label!r}; PUT /labels corrects a label"
                    )
            # A forecast whose label is held may be closed by any event, even amid this batch.
            if row.id in answers or desk.is_held(model, row.filed):
                item[CASE] = row.id
            if CASE in item or (is_waiting and row.filed != _number(model, ticket)):
                item[FILED] = row.filed

    def _labeled(
        self, model: EventClassifier, item: Any, number: int
    ) -> tuple[int, str | None] | None:
        """The row that a label is for, and the label that it had. A replay must not find a row
        that came later under the same ticket."""
        if CASE in item:
            found = self.table.select("id, label", "id = ?", item[CASE])
        else:
            found = self.table.select("id, label", "filed = ? AND id <= ?", number, model.n_events)
        return next(iter(found), None)

    def _adding(self, model: EventClassifier, item: Any, number: int) -> Statement:
        event, ticket, at = item["x"], item.get("ticket"), model.n_events
        links = {n: log.link_text(event.get(n)) for own in desk.id_groups_of(model) for n in own}
        cells = links | {
            name: cell[:LONGEST_CELL] if isinstance(cell, str) else cell
            for name, cell in event.items()
            if name != model.time and name not in links
        }
        row = Row(
            at,
            f"event-{at}" if ticket is None else log.storable(str(ticket)),
            number,
            moment_of(event[model.time]) or 0.0,
            json.dumps(cells),
            is_case=ticket is not None,
            score=log.score_of(desk.beliefs_in(model, number), self.find),
        )
        return log.adding([(*row, *links.values())], len(links))


def _labeling(item: Any, row: int, was: str | None, reaches_model: bool) -> list[Statement]:
    label = trail.as_text(item["label"])
    if STAMP not in item:
        return [(log.GIVE, [(row, label, reaches_model)])]
    action = trail.TAKEN_BACK if label is None else trail.ANSWERED
    signature = item.get("reviewer"), item.get("note")
    entry = trail.Entry(row, item[STAMP], action, label, was, *signature)
    return [(log.ANSWER, [(row, label, reaches_model, item[STAMP])]), *trail.adding([entry])]


def _number(model: EventClassifier, ticket: Any) -> int:
    return questions_of(model).key(None, ticket).number


def _n_links(model: EventClassifier) -> int:
    return sum(map(len, desk.id_groups_of(model)))
