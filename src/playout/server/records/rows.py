"""The rows of a log of edges as they were given. A model keeps only their sums."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.graph.graph import Graph
from playout.graph.log import EdgeLog
from playout.runtime.arrays import Ints
from playout.server.journal import Journal, Statement
from playout.server.records.cells import LONGEST_CELL

PIECE = 100_000

_TABLE: Statement = (
    """CREATE TABLE IF NOT EXISTS rows (
        id INTEGER PRIMARY KEY, source INTEGER, target INTEGER, time REAL, type TEXT, cells TEXT
    )""",
    None,
)
_INDEXES: list[Statement] = [
    (f"CREATE INDEX IF NOT EXISTS rows_by_{end} ON rows ({end}, time)", None)
    for end in ("source", "target")
]


class Row(NamedTuple):
    id: int
    """Its place among all rows that the model has had."""
    source: int
    target: int
    time: float | None
    type: str | None
    cells: str
    """A JSON object of its features but the time."""


def adding(rows: Any) -> list[Statement]:
    """The indexes come last, since SQLite builds one far faster than it fills one."""
    return [_TABLE, ("INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?, ?, ?)", rows), *_INDEXES]


def dropping(positions: list[int]) -> list[Statement]:
    drop = "DELETE FROM rows WHERE source = ?1 OR target = ?1"
    return [_TABLE, *_INDEXES, (drop, [(position,) for position in positions])]


def rows_of_log(graph: Graph, log: EdgeLog, positions: Ints, last_id: int) -> Iterator[Any]:
    """`positions` are those of the graph's nodes in a model, whose last row was the log's last."""
    kept = np.flatnonzero(log.rows.sources != log.rows.targets)
    kinds = pl.Series(list(graph.edge_types or [None]), dtype=pl.String)
    for start in range(0, len(kept), PIECE):
        (sources, targets, types, _), _, features = log.taken(kept[start : start + PIECE])
        assert features is not None
        cells = {str(name): pl.Series(own).fill_nan(None) for name, own in features.numbers.items()}
        for name, seconds in features.dates.items():
            moments = (
                (1000 * pl.Series(seconds).fill_nan(None)).cast(pl.Int64).cast(pl.Datetime("ms"))
            )
            cells[str(name)] = moments.dt.to_string("%Y-%m-%d %H:%M:%S")
        for name, (codes, values) in features.categories.items():
            texts = pl.Series([values[code] for code in codes.tolist()], dtype=pl.String)
            cells[str(name)] = texts.str.head(LONGEST_CELL)
        first, size = last_id - len(kept) + 1 + start, len(sources)
        yield from zip(
            range(first, first + size),
            positions[sources].tolist(),
            positions[targets].tolist(),
            [None] * size if features.times is None else features.times.tolist(),
            kinds.gather(types).to_list(),
            pl.DataFrame(cells).to_struct().struct.json_encode().to_list()
            if cells
            else ["{}"] * size,
            strict=True,
        )


def as_json(features: dict[str, Any]) -> str:
    short = {n: v[:LONGEST_CELL] if isinstance(v, str) else v for n, v in features.items()}
    return json.dumps(short)


def latest_rows(journal: Journal, position: int, most: int) -> list[Row]:
    """Newest first. Each index gives its own newest, so a hub costs no more than any node."""
    query = "SELECT * FROM rows WHERE {} = ? ORDER BY time DESC, id DESC LIMIT ?"
    found = (journal.query(query.format(end), (position, most)) for end in ("source", "target"))
    rows = [Row(*row) for own in found for row in own]
    return sorted(rows, key=lambda r: (-np.inf if r.time is None else r.time, r.id))[::-1][:most]
