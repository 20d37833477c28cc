"""The review of a log's events, as the routes ask for it.

The queue is ordered by the beliefs that the events got when they arrived. Skips and leases do not
change the model, so they are kept in the records and not in the event log.
"""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from playout.core.classes import case_warnings
from playout.decisions.review.review import RELEASE, SKIP, UNDO
from playout.server.events import CORRECTIONS, ConflictError
from playout.server.records import trail
from playout.server.records.events import EventRecords
from playout.server.records.log import IS_SKIPPED, Row
from playout.server.requests import Turn
from playout.server.review import event_tables, words
from playout.server.review.event_case import EventCase
from playout.server.review.event_leases import Leases
from playout.server.review.event_pasts import Pasts, TypicalEvent
from playout.server.review.lists import N_FOUND, N_QUEUED
from playout.server.review.progress import found_curves
from playout.server.service import Service

LAST_CHARACTER = "\U0010ffff"


class EventDesk:
    def __init__(self, service: Service) -> None:
        self._service, self._leases = service, Leases(service)
        self._typical: tuple[Any, TypicalEvent] | None = None
        """With what it was worked out for."""

    async def offers(self, turn: Turn) -> list[dict[str, Any]]:
        self._records.aim(self._service.model, None)
        return [self._card(row) for row in self._leases.top_up(turn)]

    def move(self, action: str, reviewer: str, name: Any, signature: Mapping[str, str]) -> int:
        """Skip an event, hand it back, or undo its answer. Each is safe to repeat."""
        row, signed = self._records.row(name), {"reviewer": signature.get("name", reviewer)}
        signed |= {"note": signature["note"]} if signature.get("note") else {}
        holder = next((who for held, who in self._leases.held() if held.id == row.id), reviewer)
        if holder != reviewer:
            raise ConflictError(
                f"event {name!r} is with the reviewer {holder!r} now; ask for your next one"
            )
        if row.label is not None and action != RELEASE:
            if action == SKIP or row.answered is None:
                raise ConflictError(
                    f"event {name!r} has the label {row.label!r} by now; PUT /labels sets any label"
                )
            item = {"x": None, "ticket": row.ticket, "label": None}
            self._service.write(CORRECTIONS, [item | signed], None)
        elif row.is_skipped != (action == SKIP):
            self._set_skip(row, action, signed)
        if action == UNDO:
            self._leases.give(row, reviewer)
        else:
            self._leases.release(row)
        return self._service.journal.last_id

    def case(self, name: str, n_rows: int) -> dict[str, Any]:
        return self._case(self._records.row(name)).fields(n_rows)

    async def progress(self) -> dict[str, Any]:
        table = self._records.table
        labels = [y for (y,) in table.select("label", "answered IS NOT NULL ORDER BY answered")]
        classes = list(dict.fromkeys([*map(str, self._service.model.classes), *labels]))
        places = {label: at for at, label in enumerate(classes)}
        return {
            "subject": "event",
            "find": self._records.find,
            "classes": classes,
            "warnings": case_warnings(classes),
            "reviewed": len(labels),
            "skipped": sum(count for (count,) in table.select("count(*)", IS_SKIPPED)),
            "estimates": {},
            "found": found_curves(classes, np.array([places[y] for y in labels], int)),
            "history": [],
        }

    async def search(self, text: str) -> list[dict[str, Any]]:
        """That ticket, the latest events with that id, and then the tickets that start so."""
        pasts, condition = self._pasts, "ticket >= ? AND ticket < ? ORDER BY ticket LIMIT ?"
        alike = self._records.table.rows(condition, text, text + LAST_CHARACTER, N_FOUND)
        exact = [row for row in alike if row.ticket == text]
        rows = list(dict.fromkeys([*exact, *pasts.with_id(text, N_FOUND), *alike]))[:N_FOUND]
        return [{"node": row.ticket, "label": row.label, "about": pasts.about(row)} for row in rows]

    async def queue(self) -> list[dict[str, Any]]:
        """The events that reviewers hold, and then those that would come next."""
        holders, pasts = dict(self._leases.held()[:N_QUEUED]), self._pasts
        return [
            {
                "node": row.ticket,
                "belief": None if self._records.find is None else row.score,
                "holder": holders.get(row),
                "about": pasts.about(row),
            }
            for row in dict.fromkeys([*holders, *self._records.table.queue(N_QUEUED)])
        ]

    async def history(self, most: int) -> list[dict[str, Any]]:
        entries = self._records.trail.latest(most)
        rows = self._records.table.among("id", [entry.subject for entry in entries])
        tickets = {row.id: row.ticket for row in rows}
        return [{"node": tickets[e.subject]} | e.fields() for e in entries if e.subject in tickets]

    async def label_table(self) -> pl.DataFrame:
        column = str(self._service.model.time)
        return await event_tables.label_table(self._records, self._pasts, column)

    async def ranked_table(self) -> pl.DataFrame:
        column = str(self._service.model.time)
        return await event_tables.ranked_table(self._records, self._pasts, column, self._case)

    @property
    def _records(self) -> EventRecords:
        """A recovery gives the service new records, and a new model."""
        assert isinstance(self._service.records, EventRecords)
        return self._service.records

    @property
    def _pasts(self) -> Pasts:
        return Pasts(self._service.model, self._records.table)

    def _case(self, row: Row) -> EventCase:
        """What is typical is worked out anew with new files, and when the log grows by a tenth."""
        service, pasts = self._service, self._pasts
        stage = (
            service.last_update,
            int(10 * math.log1p(service.model.n_events - pasts.n_lacking())),
        )
        if self._typical is None or self._typical[0] != stage:
            self._typical = stage, TypicalEvent(pasts, self._records.table)
        return EventCase(service.model, self._records, pasts, self._typical[1], row)

    def _card(self, row: Row) -> dict[str, Any]:
        case, summary = self._case(row), "It has no label."
        if case.belief is not None:
            summary = f"The belief that it is {case.sought}: {words.share(case.belief)}."
        kind = "teaches" if self._records.find is None else "likely"
        return {
            "node": row.ticket,
            "kind": "unscored" if case.belief is None else kind,
            "chance": None,
            "summary": summary,
            "details": [],
            "probabilities": case.beliefs or {},
        }

    def _set_skip(self, row: Row, action: str, signed: Mapping[str, str]) -> None:
        now, actions = time.time(), {SKIP: trail.SKIPPED, UNDO: trail.TAKEN_BACK}
        said = actions.get(action, trail.PUT_BACK), None, None
        entry = trail.Entry(row.id, now, *said, signed["reviewer"], signed.get("note"))
        mark = (
            "UPDATE log SET skipped = ? WHERE id = ?",
            [(now if action == SKIP else None, row.id)],
        )
        self._service.journal.write([mark, *trail.adding([entry])])
