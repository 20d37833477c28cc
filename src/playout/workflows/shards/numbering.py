"""From the parts to numbered nodes, each with its edges, its label and its features, in buckets.

A node's number is the rank of its key. So a bucket, which has a range of keys, is a random sample
of the nodes, and no order of the ids can give a label away.
"""

import logging
from typing import NamedTuple

import numpy as np
import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.errors import PlayoutError
from playout.io.tables.ids import as_integers, id_keys
from playout.nodes.data.logs.sums import Rows
from playout.runtime.arrays import Ints
from playout.workflows.shards import arcs
from playout.workflows.shards.edge_details import (
    Details,
    numbered_details,
    send_rows,
    settle_details,
    sum_rows,
)
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.reading import Saved
from playout.workflows.shards.rows import starts_of

log = logging.getLogger("playout")


class Bucket(NamedTuple):
    n_nodes: int
    n_labeled: int
    n_matched: int
    """Labeled nodes that the edges name too."""
    classes: list[str]
    has_integer_ids: bool
    n_featured: int
    feature_rows: list[tuple[int, int]]
    """For each table of features: its rows, and those whose nodes the edges or the labels name."""


def number_nodes(stages: Stages, saved: Saved) -> tuple[list[Bucket], Details]:
    """Leaves each bucket's `nodes` and their `sums`, and each part's `arcs`."""
    buckets = stages.run(_number, None, saved)
    stages.job.drop("labels", "features", "unpacked")
    if sum(bucket.n_nodes for bucket in buckets) >= 2**31:
        raise PlayoutError("the graph has over 2.1 billion nodes, the limit; leave some out")
    counts = np.sum([bucket.feature_rows for bucket in buckets], axis=0).tolist()
    for (name, _), (n_rows, n_matched) in zip(saved.features, counts, strict=True):
        if not n_matched:
            raise PlayoutError(f"{name} describes no node of the graph; use the same ids in both")
        log.info("%s: %s of %s rows matched", name, f"{n_matched:,}", f"{n_rows:,}")
    starts = starts_of([bucket.n_nodes for bucket in buckets])
    (details,) = stages.run(settle_details, [saved.edges])
    stages.run(_write_arcs, saved.edges, starts, details)
    stages.job.drop("edges", "keys")
    if details.plan:
        stages.run(sum_rows, None, saved.edges, starts, details)
        stages.job.drop("log")
    return buckets, details


def _own_rows(job: Job, keys: Ints, bucket: int) -> slice:
    firsts = [min(at * 2**64 // job.n_shards, 2**64 - 1) for at in (bucket, bucket + 1)]
    start, stop = keys.searchsorted(np.array(firsts, np.uint64)).tolist()
    return slice(start, len(keys) if bucket + 1 == job.n_shards else stop)


def _number(job: Job, bucket: int, saved: Saved) -> Bucket:
    def rows_of(name: str) -> pl.DataFrame:
        return job.load_frame(name, _own_rows(job, job.load(f"{name}-keys"), bucket))

    ends = pl.DataFrame(schema={"id": pl.String, "key": pl.UInt64})
    for name in saved.edges:  # one at a time, as a node is in many of them
        ends = _once_each(pl.concat([ends, rows_of(name)]))
    listed = pl.concat(map(rows_of, saved.labels))
    known = _one_label_each(listed)
    tables = [_distinct(name, pl.concat(map(rows_of, parts))) for name, parts in saved.features]
    named = pl.concat([ends, listed.drop("label")])
    nodes = _once_each(pl.concat([named, *(t.select("id", "key") for t in tables)])).sort("key")
    if (alike := nodes.filter(pl.col("key").is_duplicated())).height:
        raise PlayoutError(f"the ids {alike['id'][:2].to_list()} have the same hash; change one")
    featured = pl.concat([ends["key"][:0], *(table["key"] for table in tables)])
    nodes = nodes.with_columns(is_featured=pl.col("key").is_in(featured.implode()))
    for table in (known, *tables):
        nodes = nodes.join(table.drop("id"), on="key", how="left", maintain_order="left")
    job.save_frame(f"nodes-{bucket}", nodes)
    job.save(f"keys-{bucket}", nodes["key"].to_numpy())
    return Bucket(
        len(nodes),
        len(known),
        _n_among(known, ends),
        known["label"].unique().sort().head(MAX_CLASSES + 1).to_list(),
        as_integers(nodes["id"]).dtype != pl.String,
        int(nodes["is_featured"].sum()),
        [(len(table), _n_among(table, named)) for table in tables],
    )


def _n_among(rows: pl.DataFrame, others: pl.DataFrame) -> int:
    return int(rows["key"].is_in(others["key"].implode()).sum())


def _one_label_each(listed: pl.DataFrame) -> pl.DataFrame:
    known = listed.drop_nulls().with_columns(id=id_keys(listed.drop_nulls()["id"]))
    known = known.unique().sort("key", "label")
    if (twice := known.filter(pl.col("id").is_duplicated())).height:
        raise PlayoutError(
            f"node {twice['id'][0]!r} has the labels {twice['label'][0]!r} and "
            f"{twice['label'][1]!r}; delete the wrong one"
        )
    return known


def _distinct(name: str, rows: pl.DataFrame) -> pl.DataFrame:
    if len(twice := rows["id"].filter(id_keys(rows["id"]).is_duplicated())):
        raise PlayoutError(f"{name} has two rows for node {twice[0]!r}; keep one row for each node")
    return rows


def _once_each(rows: pl.DataFrame) -> pl.DataFrame:
    """The first row of each node. Parts may spell a hexadecimal id in different cases."""
    return rows.filter(id_keys(rows["id"]).is_first_distinct())


def _write_arcs(job: Job, name: str, starts: Ints, details: Details) -> None:
    keys = job.load(f"{name}-keys")
    numbers = np.empty(len(keys), np.int64)
    for bucket in range(job.n_shards):
        own = _own_rows(job, keys, bucket)
        numbers[own] = starts[bucket] + job.load(f"keys-{bucket}").searchsorted(keys[own])
    ends, weights = numbers[job.load(f"{name}-ends")], job.load(f"{name}-weights")
    types, features = numbered_details(job, name, details, ends.shape[1])
    both = arcs.both_ways(ends, weights, types if details.channels else None, job.directed)
    job.save_all(f"arcs-{name}", both)
    if features and details.plan:
        cells = details.plan.many(features, len(types))
        send_rows(job, name, Rows(ends[0], ends[1], types, cells), starts)
