"""The earlier events that share an id with a case, and what is typical of an event."""

import json
from collections.abc import Iterator
from statistics import median_low
from typing import Any

import numpy as np

from playout.events import desk
from playout.events.classifier import EventClassifier
from playout.server.records.cells import as_cells
from playout.server.records.log import LogTable, Row
from playout.server.review import words
from playout.server.review.typical import N_SAMPLED, TypicalCells

MOST_EARLIER = 200
"""Of each id, so many of the latest events are read. So a case costs the same in any log."""
N_PACED = 50
FEWEST_TYPICAL = 30
"""With fewer events, nothing is called typical."""
DAY = 86_400


class Pasts:
    def __init__(self, model: EventClassifier, table: LogTable) -> None:
        self._table, self.second = table, desk.second_of(model)
        self._n_events, groups = model.n_events, desk.id_groups_of(model)
        self.ids = [name for group in groups for name in group]
        self._links = {name: list(map(self.ids.index, own)) for own in groups for name in own}
        """A sender is looked for among the receivers too, if + joins those columns."""

    def of(self, row: Row, most: int = MOST_EARLIER) -> dict[str, list[Row]]:
        """For each id that the event has: the latest earlier events with that id, newest first."""
        cells = json.loads(row.cells)
        return {
            name: self._linked(self._links[name], str(cells[name]), row, most)
            for name in self.ids
            if cells.get(name) is not None
        }

    def n_lacking(self) -> int:
        """How many of the model's first events have no rows, as when it came from a file."""
        first = self._table.select("id", "id > 0 ORDER BY id LIMIT 1")
        n_before = first[0][0] - 1 if first else self._n_events
        return max(int(n_before) + min(self._table.span()[0], 0), 0)

    def with_id(self, value: str, most: int) -> list[Row]:
        return self._linked(list(range(len(self.ids))), value, None, most)

    def n_within_a_day(self, row: Row, earlier: list[Row]) -> int:
        return sum(row.time - other.time <= DAY * self.second for other in earlier)

    def when(self, row: Row) -> str:
        return words.moment(row.time / (self.second or 1), bool(self.second))

    def about(self, row: Row) -> str:
        """A few words that tell it from its neighbors in a list."""
        return self.when(row)[:16] if self.second else f"time {self.when(row)}"

    def _linked(self, links: list[int], value: str, before: Row | None, most: int) -> list[Row]:
        rows = {row for link in links for row in self._table.linked(link, value, before, most)}
        return newest_first(rows)[:most]


class TypicalEvent(TypicalCells):
    """Medians and shares among some events that are drawn at random, whatever their labels."""

    def __init__(self, pasts: Pasts, table: LogTable) -> None:
        (least, most), rng = table.span(), np.random.default_rng(0)
        drawn = least + rng.choice(most - least + 1, min(most - least + 1, N_SAMPLED), False)
        rows = table.among("id", drawn.tolist()) or table.rows("1 LIMIT ?", N_SAMPLED)
        rows = rows if len(rows) >= FEWEST_TYPICAL else []
        super().__init__([list(cells_of(row).items()) for row in rows])
        counts: dict[str, list[int]] = {}
        for name, count in _paces(pasts, rows[:: len(rows) // N_PACED + 1]):
            counts.setdefault(name, []).append(count)
        self.paces = {name: median_low(own) for name, own in counts.items()}
        """For each id: how many events it has had in the day before an event."""


def cells_of(row: Row) -> dict[str, str]:
    return {cell[0]: cell[1] for cell in as_cells(json.loads(row.cells))}


def newest_first(rows: Any) -> list[Row]:
    return sorted(rows, key=lambda row: (row.time, row.id), reverse=True)


def _paces(pasts: Pasts, rows: list[Row]) -> Iterator[tuple[str, int]]:
    for row in rows if pasts.second else ():
        for name, earlier in pasts.of(row).items():
            yield name, pasts.n_within_a_day(row, earlier)
