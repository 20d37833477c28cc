"""Who holds which event, and for how long. A restart keeps the holders, and renews every lease."""

from typing import Any

from playout.server.journal import noting
from playout.server.pacing import clock
from playout.server.records.log import LogTable, Row
from playout.server.requests import LEASE_SECONDS, Turn
from playout.server.service import Service

HOLDERS = "holders"
"""Their kind of note in the log."""


class Leases:
    def __init__(self, service: Service) -> None:
        self._journal, self._table = service.journal, LogTable(service.journal)
        self._holders: dict[int, str] = dict(dict(self._journal.notes(HOLDERS)).get(0, ()))
        """By row, in the order in which the rows are shown."""
        self._deadlines = dict.fromkeys(self._holders.values(), clock.now() + LEASE_SECONDS)

    def held(self) -> list[tuple[Row, str]]:
        """The open cases whose leases have not run out, each with its holder."""
        rows, now = self._table.among("id", list(self._holders)), clock.now()
        still_open = {row.id: row for row in rows if row.is_open}
        return [
            (still_open[at], who)
            for at, who in self._holders.items()
            if at in still_open and self._deadlines[who] >= now
        ]

    def top_up(self, turn: Turn) -> list[Row]:
        """What the reviewer holds, topped up to `n` cases. So a retry takes no more."""
        self._deadlines[turn.reviewer] = clock.now() + turn.lease
        held = self.held()
        own = [row for row, who in held if who == turn.reviewer]
        holders = {row.id: who for row, who in held}
        free = (row for row in self._best(turn.among, turn.n + len(held)) if row.id not in holders)
        own += list(free)[: max(turn.n - len(own), 0)]
        self._keep(holders | {row.id: turn.reviewer for row in own})
        return own[: turn.n]

    def give(self, row: Row, reviewer: str) -> None:
        """It is the first case that the reviewer gets."""
        soonest = clock.now() + LEASE_SECONDS
        self._deadlines[reviewer] = max(self._deadlines.get(reviewer, soonest), soonest)
        self._keep({row.id: reviewer} | self._without(row))

    def release(self, row: Row) -> None:
        self._keep(self._without(row))

    def _without(self, row: Row) -> dict[int, str]:
        return {at: who for at, who in self._holders.items() if at != row.id}

    def _best(self, among: list[Any] | None, most: int) -> list[Row]:
        if among is None:
            return self._table.queue(most)
        rows = (row for row in self._table.among("ticket", list(map(str, among))) if row.is_open)
        return sorted(rows, key=lambda row: (row.score or 0.0, row.id), reverse=True)

    def _keep(self, holders: dict[int, str]) -> None:
        if list(holders.items()) != list(self._holders.items()):
            self._journal.keep(noting(HOLDERS, [(0, list(holders.items()))]))
        self._holders = holders
        self._deadlines = {who: self._deadlines[who] for who in holders.values()}
