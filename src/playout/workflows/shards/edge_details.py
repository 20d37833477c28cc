"""The types and the features of the edges: one plan for all parts, and each node's sums of them."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.graph.arcs import EdgeType, EdgeTypes
from playout.graph.log import Coded, EdgeFeatures
from playout.io.parts.columns import Edges
from playout.learning.logs.cells import Events
from playout.learning.logs.clock import N_TICKS
from playout.nodes.data.arcs import MAX_TYPES, channel_names
from playout.nodes.data.logs.facts import add_rows, new_sums, summarized
from playout.nodes.data.logs.plan import MAX_VALUES, LogPlan, note_unused
from playout.nodes.data.logs.sums import Rows, Shape
from playout.nodes.data.setup import log_shape
from playout.runtime.arrays import Floats, Ints
from playout.workflows.shards.job import Job

ROWS_AT_A_TIME = 1 << 20


class Details(NamedTuple):
    """What holds for the edges of all parts."""

    directed: bool
    types: tuple[EdgeType, ...] = ()
    """The commonest first."""
    plan: LogPlan = LogPlan()
    first_times: Any = ()
    """Where the unit of time is unknown, the log's first times set the horizons of the sums."""

    @property
    def channels(self) -> list[str]:
        return channel_names(self.directed, self.types[: MAX_TYPES + 1])

    @property
    def shape(self) -> Shape:
        return log_shape(self.plan, self.directed, self.types)


class _Outline(NamedTuple):
    """What one part adds to the `Details`."""

    features: EdgeFeatures
    """Without their rows."""
    counts: dict[Hashable, pl.DataFrame]
    """The rows of each value: by category, and for the types under None."""
    first_times: Floats


def save_details(job: Job, name: str, edges: Edges) -> None:
    features = edges.features or EdgeFeatures()
    coded: dict[Hashable, Any] = features.categories | ({None: edges.types} if edges.types else {})
    counts = {
        column: pl.DataFrame({"value": pl.Series(values, dtype=pl.String), "n": np.bincount(codes)})
        for column, (codes, values) in coded.items()
    }
    times = np.empty(0) if features.times is None else features.times
    first_times = _first_times(times[edges.sources != edges.targets] if len(times) else times)
    blank = replace(features.taken(np.empty(0, int)), categories={})
    job.save_object(f"{name}-outline", _Outline(blank, counts, first_times))
    job.save_object(f"{name}-details", (edges.types, edges.features))


def settle_details(job: Job, names: list[str]) -> Details:
    counts: dict[Hashable, pl.DataFrame] = {}
    features = EdgeFeatures()
    times: Floats = np.empty(0)
    for name in names:
        features, own_counts, own_times = job.load_object(f"{name}-outline")
        times = _first_times(np.append(times, own_times))
        for column, own in own_counts.items():
            both = pl.concat([counts.get(column, own[:0]), own])
            counts[column] = both.group_by("value").sum()
    ranked = {c: n.sort("n", "value", descending=[True, False])["value"] for c, n in counts.items()}
    types = tuple(ranked.pop(None, ()))
    for column, values in ranked.items():
        commonest = values.head(MAX_VALUES + 2).to_list()
        features.categories[column] = Coded(np.arange(len(commonest)), commonest)
    note_unused(plan := LogPlan.of_log(features), LogPlan())
    return Details(job.directed, () if types == (None,) else types, plan, times)


def numbered_details(
    job: Job, name: str, details: Details, n_rows: int
) -> tuple[Ints, EdgeFeatures | None]:
    """For each row of a part: the place of its type among all types; and the rows' features."""
    own: EdgeTypes | None
    own, features = job.load_object(f"{name}-details")
    if own is None or not details.types:
        return np.zeros(n_rows, np.int32), features
    places = {kind: at for at, kind in enumerate(details.types)}
    return np.array([places[kind] for kind in own.names], np.int32)[own.codes], features


def send_rows(job: Job, name: str, rows: Rows, starts: Ints) -> None:
    """Save each row of a part for the buckets of both its ends, in the order of the file."""
    table = np.empty(len(rows.sources), _record(rows.cells))
    for field, column in zip(table.dtype.names or (), (*rows[:3], *rows.cells), strict=True):
        table[field] = column
    table = table[rows.sources != rows.targets]
    buckets = starts.searchsorted(np.column_stack([table["source"], table["target"]]), "right") - 1
    buckets[buckets[:, 0] == buckets[:, 1], 1] = job.n_shards  # one bucket gets the row once
    order = np.argsort(buckets.astype(np.int16).ravel(), kind="stable")
    firsts = buckets.ravel()[order].searchsorted(np.arange(job.n_shards + 1))
    job.save(f"log-{name}", table[order[: firsts[-1]] // 2])
    job.save(f"log-{name}-starts", firsts)


def sum_rows(job: Job, bucket: int, names: list[str], starts: Ints, details: Details) -> None:
    """Save the summary of each node's rows. One more node stands for those of other buckets."""
    first, n_nodes = starts[bucket], int(starts[bucket + 1] - starts[bucket])
    parts = [
        job.load(f"log-{name}")[slice(*job.load(f"log-{name}-starts")[bucket:][:2])].copy()
        for name in names
    ]
    ticks = np.zeros(len(details.first_times), parts[0].dtype)
    ticks["source"], ticks["target"], ticks["time"] = -1, -1, details.first_times
    table = np.concatenate([ticks, *parts])
    del parts
    order, sums = np.argsort(table["time"], kind="stable"), new_sums(details.shape, n_nodes + 1)
    for start in range(0, len(order), ROWS_AT_A_TIME):
        rows = table[order[start : start + ROWS_AT_A_TIME]]
        ends = np.array([rows["source"], rows["target"]], np.int64) - first
        ends[(ends < 0) | (ends >= n_nodes)] = n_nodes
        cells = Events(rows["time"].copy(), rows["tokens"].copy(), rows["numbers"].copy())
        digests = np.zeros(len(rows), np.int64)
        sums = sums._replace(digests=digests, size=np.zeros(1, np.int64))
        add_rows(sums, Rows(ends[0], ends[1], rows["type"].astype(np.int64), cells), digests)
    job.save(f"sums-{bucket}", summarized(sums).scratch.rows[:n_nodes])


def _record(cells: Events) -> Any:
    numbers = [("source", "i4"), ("target", "i4"), ("type", "i4"), ("time", "f8")]
    widths = [("tokens", "i8", cells.tokens.shape[1:]), ("numbers", "f8", cells.numbers.shape[1:])]
    return np.dtype([*numbers, *widths])


def _first_times(times: Floats) -> Floats:
    return np.unique(times[~np.isnan(times)])[: N_TICKS + 1]
