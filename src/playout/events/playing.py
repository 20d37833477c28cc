"""Playing a log through a model, a piece at a time, with each label revealed when it is due."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from playout.core.attachments import Asked, Attachments
from playout.core.cells import is_gap
from playout.core.classes import Label
from playout.events.data.columns import Columns
from playout.events.data.pending import slot_of
from playout.events.questions import Filed
from playout.events.round import ASK, LABEL, NOT_OPEN, Steps
from playout.events.store import NO_EVENTS, EventStore
from playout.events.timeline import NO_EVENT, Merged
from playout.learning.logs.cells import BadCellError, Events, digests_of
from playout.learning.logs.clock import EVENTS, NOW
from playout.runtime.arrays import Floats, Ints


class Forecasts(NamedTuple):
    """The forecasts for some rows of a piece, as they were made."""

    rows: Ints
    """Their places in the piece."""
    classes: list[Label]
    predictions: Ints
    """Places among the classes, or NO_PREDICTION."""
    strategies: Floats
    beliefs: Floats
    answers: dict[str, list[Any]]
    """What the model's attachments add for each row, such as its `set`."""


class Turns:
    """Tells equal events at one time apart, by how many of them came before."""

    def __init__(self) -> None:
        self.time, self.alike = -math.inf, Counter[int]()
        """The time of the last row, and how often each event has occurred at that time."""

    def take(self, events: Events) -> tuple[Ints, Ints, Ints]:
        """For each of the log's next events: its ticket, its digest and its turn."""
        digests, times = digests_of(events), events.times
        order = np.argsort(digests, kind="stable")
        turns = np.empty_like(digests)
        turns[order] = np.arange(len(order)) - np.searchsorted(digests[order], digests[order])
        for at in np.flatnonzero(times == self.time).tolist():
            turns[at] += self.alike[int(digests[at])]
        if times[-1] != self.time:
            self.time, self.alike = float(times[-1]), Counter()
        self.alike.update(digests[times == self.time].tolist())
        return digests + 2 * turns, digests, turns


class Player:
    """One pass over a log, whose pieces come in order of time.

    A row from before the model's latest event is taken to be one that the model has had. It only
    brings its label, so a newer file may hold the whole log or only its end.
    """

    def __init__(self, store: EventStore, attached: Attachments) -> None:
        self._store, self._attached, clock = store, attached, store.data.clock
        self._start = float(clock.times[NOW]) if clock.counts[EVENTS] else -math.inf
        self._had, self._turns = Counter(store.timeline.latest), Turns()
        self.n_old = self.n_old_labels = self.n_lost = 0
        """The rows that the model had, the new labels among them, and the labels whose forecasts
        were forgotten or had been answered."""
        self.refused: Collection[tuple[int, str]] = ()
        """The tickets and labels that a row which the model had must not bring."""
        self.tickets = np.zeros(0, np.int64)
        self.is_old, self.is_taken = np.zeros((2, 0), bool)
        """Those three are for each row of the last piece. The last says that the model had the
        row, and will learn its label."""

    def play(self, piece: Mapping[Any, Any], labels: list[Label], due: Floats) -> list[Forecasts]:
        """The whole piece is checked first, so that a bad cell changes nothing.

        Args:
            piece: By name, each column as a list, or as an array of floats with NaN for a gap.
            labels: For each row, its label or None.
            due: For each row, the time from which its label is known.
        """
        store, found = self._store, list[Forecasts]()
        self.tickets = np.zeros(len(labels), np.int64)
        self.is_old, self.is_taken = np.zeros((2, len(labels)), bool)
        with self._attached.lock:
            for label in set(labels) - {None}:
                store.learner.classes.find(label)
            for columns, rows, events in list(encoded(store.columns, piece, len(labels))):
                if columns is not store.columns:  # labels that came earlier are learned without it
                    self.reveal(float(events.times[0]))
                    store.adopt(columns)
                tickets, is_old = self._tickets(events)
                self.tickets[rows], self.is_old[rows] = tickets, is_old
                for at in (rows.start + np.flatnonzero(is_old)).tolist():
                    self._take_label(at, labels[at], float(due[at]))
                new = np.flatnonzero(~is_old).tolist()
                merged = store.timeline.merge(new, events.times, tickets, labels[rows], due[rows])
                found += [f._replace(rows=f.rows + rows.start) for f in self._run(merged, events)]
        return found

    def reveal(self, time: float = math.inf) -> None:
        """Teach the labels that are due by then. By default, all that are left."""
        with self._attached.lock:
            self._run(self._store.timeline.reveal(time, Merged([], [], [])), NO_EVENTS)

    def _tickets(self, events: Events) -> tuple[Ints, Any]:
        """The tickets of the events, and which of them the model has had."""
        (tickets, digests, turns), times = self._turns.take(events), events.times
        is_old = times < self._start
        for at in np.flatnonzero(times == self._start).tolist():
            is_old[at] = turns[at] < self._had[int(digests[at])]
        if times[-1] >= self._start:
            alike, is_later = self._turns.alike, times[-1] > self._start
            self._store.timeline.latest = alike if is_later else self._had | alike
        return tickets, is_old

    def _take_label(self, row: int, label: Label, due: float) -> None:
        self.n_old += 1
        if label is None or (ticket := int(self.tickets[row]), str(label)) in self.refused:
            return
        if slot_of(self._store.data.pending, ticket) >= 0:
            self.is_taken[row] = True
            self.n_old_labels += ticket not in self._store.timeline.labels
            self._store.timeline.promise(ticket, label, due)

    def _run(self, merged: Merged, events: Events) -> list[Forecasts]:
        places, tickets = np.array(merged.events, np.int64), np.array(merged.tickets, np.int64)
        kinds = np.where(places == NO_EVENT, LABEL, ASK)
        played = self._store.run_labeled(kinds, places, tickets, merged.labels, events)
        return [each for each in map(self._forecasts, played) if len(each.rows)]

    def _forecasts(self, steps: Steps) -> Forecasts:
        """Call it once for steps that were just played."""
        classes, asked = list(self._store.learner.classes.labels), steps.kinds == ASK
        self.n_lost += int(np.count_nonzero(steps.predictions == NOT_OPEN))
        said = steps.predictions[asked], steps.strategies[asked], steps.beliefs[asked]
        return Forecasts(steps.events[asked], classes, *said, self._tell(steps, classes))

    def _tell(self, steps: Steps, classes: list[Label]) -> dict[str, list[Any]]:
        """A compiled loop cannot tell the attachments, so they hear of its steps afterwards."""
        answers, everyone = defaultdict[str, list[Any]](list), self._attached.listeners()
        columns = steps.kinds, steps.events, steps.tickets, steps.predictions, steps.beliefs
        rows = zip(*(column.tolist() for column in columns), strict=True) if everyone else ()
        for kind, label, ticket, prediction, belief in rows:
            asked = Asked(None, Filed(ticket), dict(zip(classes, belief, strict=True)), True)
            if kind == ASK:
                for name, value in self._attached.answers_to(asked).items():
                    answers[name].append(value)
            elif prediction != NOT_OPEN:
                self._attached.tell("_on_label", asked, classes[label])
        return dict(answers)


def encoded(
    columns: Columns, piece: Mapping[Any, Any], n_rows: int
) -> Iterator[tuple[Columns, slice, Events]]:
    """A column is known from its first value on, as it would be if the rows came one by one."""
    firsts = (
        next((row for row, cell in enumerate(piece[name]) if not is_gap(cell)), n_rows)
        for name in columns.unknown(piece)
    )
    starts = sorted({0, *firsts, n_rows})
    for rows in map(slice, starts, starts[1:]):
        try:
            columns = columns.with_event({name: cells[rows.start] for name, cells in piece.items()})
            yield columns, rows, columns.many(piece, rows)
        except BadCellError as error:
            raise BadCellError(str(error), rows.start + error.row) from None
