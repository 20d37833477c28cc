"""What the page shows of one event: its facts, the events before it, and why it is suspect."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

from playout.core.errors import counted
from playout.events import desk
from playout.events.classifier import EventClassifier
from playout.events.logs import kinds_of
from playout.events.reasons import Reason, reasons_for
from playout.server.records.events import EventRecords
from playout.server.records.log import NOTHING, Row
from playout.server.review import words
from playout.server.review.event_pasts import (
    MOST_EARLIER,
    Pasts,
    TypicalEvent,
    cells_of,
    newest_first,
)

N_LATEST_LABELS = 12
BY_CHANCE = 0.03
"""An id's labels are a reason if chance would give so many of the class less often than this."""
SHORT_GAP, LONG_GAP = 3600, 14 * 86_400
"""For ids with one event a day: a pause outside these seconds stands out."""


@dataclass
class EventCase:
    model: EventClassifier
    records: EventRecords
    pasts: Pasts
    typical: TypicalEvent
    row: Row

    def __post_init__(self) -> None:
        self._cells, find = cells_of(self.row), self.records.find
        self.beliefs = desk.beliefs_in(self.model, self.row.filed)
        known = self.beliefs or {}
        self.sought = max(known, key=known.__getitem__, default=None) if find is None else find
        self.belief = known.get(self.sought or "", None if find is None else self.row.score)

    def fields(self, n_rows: int) -> dict[str, Any]:
        row = self.row
        return {
            "node": row.ticket,
            "label": row.label,
            "is_skipped": row.is_skipped,
            "sought": self.sought,
            "belief": self.belief if row.label is None else None,
            "remark": self._remark() + self._lack(),
            "reasons": self.reasons(),
            "facts": self._facts(),
            "events": self._events(n_rows),
            "trail": [entry.fields() for entry in self.records.trail.of(row.id)],
        }

    def reasons(self) -> list[str]:
        """What the model weighed when the event came, and then the labels that are known now."""
        if self.row.label is not None or self.sought is None:
            return []
        number, cells = self.row.filed, self._cells
        weighed = reasons_for(self.model, number, cells, self.sought) if self.beliefs else []
        sentences = [*map(self._worded, weighed), *map(self._of_labels, self._earlier)]
        return list(dict.fromkeys(filter(None, sentences)))

    @cached_property
    def _earlier(self) -> dict[str, list[Row]]:
        return self.pasts.of(self.row)

    def _remark(self) -> str:
        """What the belief rests on, or what an answer can still do."""
        row = self.row
        if self.beliefs is not None:
            if row.label is not None:
                return "The model has not learned this label yet, so a change counts in full."
            if self.belief is None:
                return "It arrived before the model knew such labels, so it has no belief."
            return "That is from the event's arrival, and later labels do not change it."
        learned = row.label if row.learned is None else row.learned
        if learned in (None, NOTHING):
            return "No forecast waits for its label, so only the trail and the export get one."
        return (
            f"The model has learned it as {learned}, and cannot unlearn that. "
            "Only the trail and the export get a change."
        )

    def _lack(self) -> str:
        n_lacking = self.pasts.n_lacking()
        said = f" The facts leave out {counted(n_lacking, 'older event')} that only the model has."
        return said * bool(n_lacking)

    def _worded(self, reason: Reason) -> str | None:
        """The model's counts fade with time. Where the rows are at hand, theirs are exact."""
        topic, name, sentence = reason.topic, reason.column or "", reason.sentence
        if topic == "labels" and name in self._earlier:
            return self._of_labels(name) or sentence
        if topic == "activity" and self._earlier.get(name) and name in self.typical.paces:
            return self._of_pace(name)
        if topic == "number" and (text := self._cells.get(name)):
            beside = self.typical.beside(name, text)
            beside = beside if beside.endswith(" this") else beside and f"typical: {beside}"
            return sentence + f" ({beside})" * bool(beside)
        return sentence

    def _of_pace(self, name: str) -> str | None:
        """None if nothing about it stands out."""
        earlier, usual = self._earlier[name], self.typical.paces[name]
        count = self.pasts.n_within_a_day(self.row, earlier)
        if count > usual + 2 * math.sqrt(usual + 1):
            return f"this {name} had {_count(count)} events in the day before (typical: {usual})"
        gap = (self.row.time - earlier[0].time) / self.pasts.second
        if not SHORT_GAP <= gap * max(usual, 1) <= LONG_GAP:
            return f"the last event of this {name} was {words.duration(max(gap, 0), True)} before"
        return None

    def _of_labels(self, name: str) -> str | None:
        sought = self.sought or ""
        labels = [row.label for row in self._earlier[name] if row.label][:N_LATEST_LABELS]
        n_labels, n_sought, usual = len(labels), labels.count(sought), self._usual_share
        chance = sum(
            math.comb(n_labels, n) * usual**n * (1 - usual) ** (n_labels - n)
            for n in range(n_sought, n_labels + 1)
        )
        if chance >= BY_CHANCE:
            return None
        among = counted(n_labels, "labeled event")
        compared = f" (among all labels: {words.share(usual)})" * bool(usual)
        verb = "is" if n_sought == 1 else "are"
        return f"{n_sought} of the last {among} of this {name} {verb} {sought}{compared}"

    @cached_property
    def _usual_share(self) -> float:
        return desk.share_of(self.model, self.sought or "") if self.model.rounds else 0.0

    def _facts(self) -> list[list[str]]:
        """Each is a name, the event's value, and what is typical."""
        cells, typical, ids = self._cells, self.typical, self.pasts.ids
        facts = [[str(self.model.time), self.pasts.when(self.row), ""]]
        for name in dict.fromkeys([*cells, *typical.names]):
            if name not in ids:
                text = cells.get(name, "")
                facts.append([name, text or "missing", typical.beside(name, text)])
        for name in ids:
            facts.append([name, cells.get(name) or "missing", ""])
            facts += self._facts_of(name, self._earlier[name]) if name in self._earlier else []
        return facts

    def _facts_of(self, name: str, earlier: list[Row]) -> list[list[str]]:
        facts = []
        if self.pasts.second:
            count = self.pasts.n_within_a_day(self.row, earlier)
            usual = _count(self.typical.paces[name]) if name in self.typical.paces else ""
            facts.append([f"events of this {name} in the day before", _count(count), usual])
        labels = [row.label for row in earlier if row.label is not None]
        if labels and self.sought is not None:
            last = "the last " * (len(earlier) == MOST_EARLIER)
            own = f"{labels.count(self.sought)} of {last}{len(labels)} labeled"
            usual = words.share(self._usual_share) if self._usual_share else ""
            facts.append([f"earlier {self.sought} with this {name}", own, usual])
        return facts

    def _events(self, n_rows: int) -> dict[str, Any]:
        """The ids take turns, so that a busy terminal does not crowd out a card's events."""
        shared: dict[Row, list[str]] = {}
        for name, earlier in self._earlier.items():
            for row in earlier:
                shared.setdefault(row, []).append(name)
        in_turns = (row for rows in zip_longest(*self._earlier.values()) for row in rows if row)
        rows = newest_first(list(dict.fromkeys(in_turns))[:n_rows])
        kinds, cells = kinds_of(self.model), list(map(cells_of, rows))
        amount = next((name for name, kind in kinds.items() if kind == "number"), None)
        names = list(dict.fromkeys(name for own in (self._cells, *cells) for name in own))
        names.sort(key=lambda name: (name != amount, name in self.pasts.ids))
        is_cut = any(len(earlier) == MOST_EARLIER for earlier in self._earlier.values())
        limit = f" (up to {MOST_EARLIER} for each id)" * is_cut
        return {
            "noun": "event",
            "title": f"Earlier events with this {_either(list(self._earlier))}{limit}",
            "columns": names,
            "rows": [
                {
                    "time": row.time,
                    "when": self.pasts.when(row),
                    "direction": None,
                    "other": row.ticket,
                    "label": row.label,
                    "type": ", ".join(shared[row]),
                    "cells": [own.get(name, "") for name in names],
                    "amount": _as_number(json.loads(row.cells).get(amount)),
                }
                for row, own in zip(rows, cells, strict=True)
            ],
            "total": len(shared),
            "amount": amount,
        }


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _count(count: int) -> str:
    return f"{count} or more" if count == MOST_EARLIER else str(count)


def _as_number(cell: Any) -> float | None:
    return cell if isinstance(cell, int | float) else None
