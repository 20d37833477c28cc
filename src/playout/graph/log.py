"""The rows of a log of edges as they were given, before repeated edges are merged."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from playout.graph.arcs import Arcs, Repeats
from playout.runtime.arrays import Floats, Ints


class Coded(NamedTuple):
    """A column of categories."""

    codes: Ints
    values: Sequence[str | None]


@dataclass(frozen=True)
class EdgeFeatures:
    """The columns of a log that describe its rows. NaN is a gap, and a date counts seconds."""

    time: Hashable = None
    """The name of the column that says when each row happened, if it is among the features."""
    times: Floats | None = None
    numbers: dict[Hashable, Floats] = field(default_factory=dict)
    dates: dict[Hashable, Floats] = field(default_factory=dict)
    categories: dict[Hashable, Coded] = field(default_factory=dict)

    @property
    def names(self) -> list[Hashable]:
        return [
            *self.numbers,
            *self.dates,
            *self.categories,
            *[self.time] * (self.time is not None),
        ]

    def taken(self, rows: Ints) -> "EdgeFeatures":
        return EdgeFeatures(
            self.time,
            None if self.times is None else self.times[rows],
            {name: cells[rows] for name, cells in self.numbers.items()},
            {name: cells[rows] for name, cells in self.dates.items()},
            {name: Coded(codes[rows], values) for name, (codes, values) in self.categories.items()},
        )

    def row(self, at: int) -> dict[Hashable, Any]:
        """As `add_edge` takes it."""
        named: dict[Hashable, Any] = {} if self.times is None else {self.time: self.times[at]}
        named |= {name: cells[at] for name, cells in self.numbers.items()}
        named |= {name: _as_date(cells[at]) for name, cells in self.dates.items()}
        return named | {
            name: values[codes[at]] for name, (codes, values) in self.categories.items()
        }


class EdgeLog(NamedTuple):
    """In order of time, if the rows have times."""

    rows: Arcs
    """Their ends are places in the graph's nodes, and their types places in its `edge_types`."""
    times: Floats | None
    features: EdgeFeatures | None

    def taken(self, rows: Ints) -> "EdgeLog":
        return EdgeLog(
            Arcs(*(np.asarray(part)[rows] for part in self.rows)),  # type: ignore[arg-type]
            None if self.times is None else self.times[rows],
            self.features and self.features.taken(rows),
        )

    def in_order(self) -> "EdgeLog":
        if self.times is None or (np.diff(self.times) >= 0).all():
            return self
        return self.taken(np.argsort(self.times, kind="stable"))


def no_log() -> EdgeLog:
    nothing = np.zeros(0, np.int64)
    return EdgeLog(Arcs(nothing, nothing, nothing, np.zeros(0)), np.zeros(0), None)


def running_weights(rows: Arcs, directed: bool, repeats: Repeats) -> tuple[Floats, Floats]:
    """For each row: what its edge weighs before it, and after it."""
    import polars as pl  # slow to import

    ends = np.array([rows.sources, rows.targets], np.int64)
    sources, targets = ends if directed else np.sort(ends, axis=0)
    frame = pl.DataFrame(
        {"pair": sources << 32 | targets, "type": rows.types, "weight": np.array(rows.weights)}
    )
    weight = pl.col("weight")
    after = {
        "sum": weight.cum_sum(),
        "mean": weight.cum_sum() / weight.cum_count(),
        "max": weight.cum_max(),
        "last": weight,
    }[repeats]
    both = frame.select(
        before=after.shift(fill_value=0.0).over("pair", "type"), after=after.over("pair", "type")
    )
    return both["before"].to_numpy(), both["after"].to_numpy()


def _as_date(seconds: float) -> datetime | None:
    return None if np.isnan(seconds) else datetime.fromtimestamp(seconds, UTC)
