"""From the files to numbered nodes, each with its edges and its label, in buckets.

A node's *key* is a hash of its id, and its number is the rank of that key. So a bucket, which has a
range of keys, is a random sample of the nodes, and no order of the ids can give a label away.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.draws import scramble
from playout.core.errors import PlayoutError
from playout.core.roles.gaps import names_among, note_gaps
from playout.graph.adjacency import count_negative, is_unweighted, note_negative
from playout.io.dataset import NodeFiles
from playout.io.graphs.gaps import Gaps
from playout.io.parts.columns import EdgeReader, GraphNodes, LabelReader
from playout.io.parts.cutting import Part, cut, files_in
from playout.io.tables.ids import as_integers, id_keys
from playout.runtime.arrays import Ints
from playout.runtime.kernel import kernel
from playout.workflows.shards import arcs
from playout.workflows.shards.job import Job, Stages


class Bucket(NamedTuple):
    n_nodes: int
    n_labeled: int
    n_matched: int
    """Labeled nodes that the edges name too."""
    classes: list[str]
    has_integer_ids: bool


class _Read(NamedTuple):
    """What one part of the edges held."""

    name: str | None
    """Of its saved edges, if it has any."""
    gaps: Gaps
    n_negative: int


def number_nodes(
    stages: Stages, files: NodeFiles, part_bytes: int
) -> tuple[list[Bucket], list[str]]:
    """The buckets, and the names of the files that hold their arcs."""
    tasks: list[Any] = []
    for parts in _cut_all(stages, files.graph, "edges", part_bytes):
        reader = EdgeReader.of_file(parts[0], files.dialect, files.edge_columns)
        tasks += [(f"edges-{len(tasks) + at}", reader, part) for at, part in enumerate(parts)]
    read = stages.run(_read_edges, tasks)
    edges = [each.name for each in read if each.name]

    nodes = GraphNodes(partial(_is_node, stages.job, edges), reader.second_kind)
    label_tasks: list[Any] = []
    for parts in _cut_all(stages, files.labels, "labels", part_bytes):
        own = LabelReader.of_file(parts[0], files.dialect, files.label_columns, nodes)
        label_tasks += [(f"labels-{len(label_tasks) + at}", own, p) for at, p in enumerate(parts)]
    labels = stages.run(_read_labels, label_tasks)

    # Only now is it known whether the labels name a node that looked like a placeholder.
    skipped = names_among({text for each in read for text in each.gaps.skipped})
    if real := {text for text in skipped if _is_node(stages.job, labels, text)}:
        tasks = [(name, replace(r, real=r.real | real), part) for name, r, part in tasks]
        read = stages.run(_read_edges, tasks)
        edges = [each.name for each in read if each.name]
    real = {text for _, r, _ in tasks for text in r.real}
    _note(str(files.graph), read, [text for text in real if _is_node(stages.job, edges, text)])
    buckets = stages.run(_number, None, edges, labels)
    if sum(bucket.n_nodes for bucket in buckets) >= 2**31:
        raise PlayoutError("the graph has over 2.1 billion nodes, the limit; leave some out")
    return buckets, stages.run(_write_arcs, edges, starts_of([b.n_nodes for b in buckets]))


def _note(name: str, read: list[_Read], real: list[str]) -> None:
    """One note of each kind for all parts together."""
    gaps = [each.gaps for each in read if each.gaps.n_rows] or [Gaps()]
    skipped = {text for each in gaps for text in each.skipped}
    note_gaps(name, sum(each.n_rows for each in gaps), gaps[0].place, skipped, real)
    note_negative(sum(each.n_negative for each in read))


def starts_of(sizes: Any) -> Ints:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))


def keys_of(ids: pl.Series) -> Ints:
    text = np.frombuffer(bytearray((ids := id_keys(ids)).str.join("").item(), "utf-8"), np.uint8)
    _hash(text, starts_of(ids.str.len_bytes().to_numpy()), keys := np.empty(len(ids), np.uint64))
    return keys


def _cut_all(stages: Stages, source: Any, name: str, part_bytes: int) -> list[list[Part]]:
    return stages.run(_cut, enumerate(files_in(Path(source).absolute())), name, part_bytes)


def _cut(job: Job, task: tuple[int, Path], name: str, part_bytes: int) -> list[Part]:
    return cut(task[1], job.folder / f"unpacked-{name}-{task[0]}", part_bytes)


def _read_edges(job: Job, task: tuple[str, EdgeReader, Part]) -> _Read:
    name, reader, part = task
    edges, gaps = reader.read(part)
    if edges is None:
        return _Read(None, gaps, 0)
    order = _save_by_key(job, name, edges.ids.to_frame("id"))
    (places := np.empty(len(order), np.int32))[order] = np.arange(len(order))
    job.save(f"{name}-ends", np.array([places[edges.sources], places[edges.targets]]))
    job.save(f"{name}-weights", np.empty(0) if is_unweighted(edges.weights) else edges.weights)
    return _Read(name, gaps, count_negative(edges.weights))


def _read_labels(job: Job, task: tuple[str, LabelReader, Part]) -> str:
    name, reader, part = task
    _save_by_key(job, name, reader.read(part))
    return name


def _save_by_key(job: Job, name: str, rows: pl.DataFrame) -> Ints:
    order = np.argsort(keys := keys_of(rows["id"]))
    job.save(f"{name}-keys", keys[order])
    job.save_frame(name, rows[order].with_columns(key=keys[order]))
    return order


def _is_node(job: Job, parts: list[str], text: str) -> bool:
    key = keys_of(pl.Series([text]))
    listed = (job.load(f"{name}-keys") for name in parts)
    return any(len(k) and k.take(k.searchsorted(key), mode="clip") == key for k in listed)


def _own_rows(job: Job, keys: Ints, bucket: int) -> slice:
    firsts = [min(at * 2**64 // job.n_shards, 2**64 - 1) for at in (bucket, bucket + 1)]
    start, stop = keys.searchsorted(np.array(firsts, np.uint64)).tolist()
    return slice(start, len(keys) if bucket + 1 == job.n_shards else stop)


def _number(job: Job, bucket: int, edges: list[str], labels: list[str]) -> Bucket:
    def rows_of(name: str) -> pl.DataFrame:
        return job.load_frame(name, _own_rows(job, job.load(f"{name}-keys"), bucket))

    ends = pl.DataFrame(schema={"id": pl.String, "key": pl.UInt64})
    for name in edges:  # one at a time, as a node is in many of them
        ends = _once_each(pl.concat([ends, rows_of(name)]))
    listed = pl.concat(map(rows_of, labels))
    known = listed.drop_nulls().with_columns(id=id_keys(listed.drop_nulls()["id"]))
    known = known.unique().sort("key", "label")
    if (twice := known.filter(pl.col("id").is_duplicated())).height:
        raise PlayoutError(
            f"node {twice['id'][0]!r} has the labels {twice['label'][0]!r} and "
            f"{twice['label'][1]!r}; delete the wrong one"
        )
    nodes = _once_each(pl.concat([ends, listed.drop("label")])).sort("key")
    if (alike := nodes.filter(pl.col("key").is_duplicated())).height:
        raise PlayoutError(f"the ids {alike['id'][:2].to_list()} have the same hash; change one")
    nodes = nodes.join(known.drop("id"), on="key", how="left", maintain_order="left")
    job.save_frame(f"nodes-{bucket}", nodes)
    job.save(f"keys-{bucket}", nodes["key"].to_numpy())
    classes = known["label"].unique().sort().head(MAX_CLASSES + 1).to_list()
    n_matched = int(known["key"].is_in(ends["key"].implode()).sum())
    return Bucket(
        len(nodes), len(known), n_matched, classes, as_integers(nodes["id"]).dtype != pl.String
    )


def _once_each(rows: pl.DataFrame) -> pl.DataFrame:
    """The first row of each node. Parts may spell a hexadecimal id in different cases."""
    return rows.filter(id_keys(rows["id"]).is_first_distinct())


def _write_arcs(job: Job, name: str, starts: Ints) -> str:
    keys = job.load(f"{name}-keys")
    numbers = np.empty(len(keys), np.int64)
    for bucket in range(job.n_shards):
        own = _own_rows(job, keys, bucket)
        numbers[own] = starts[bucket] + job.load(f"keys-{bucket}").searchsorted(keys[own])
    ends = numbers[job.load(f"{name}-ends")]
    arcs.save_both_ways(job, sorted_name := f"arcs-{name}", ends, job.load(f"{name}-weights"))
    return sorted_name


@kernel
def _hash(text: Ints, starts: Ints, keys: Ints) -> None:
    for i in range(len(keys)):
        key = np.uint64(starts[i + 1] - starts[i])
        for at in range(starts[i], starts[i + 1]):
            key = scramble(key, int(text[at]))
        keys[i] = key
