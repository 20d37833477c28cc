"""From the files to their parts, each saved with its rows in the order of their nodes' keys.

A node's *key* is a hash of its id.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.core.draws import scramble
from playout.core.roles.gaps import names_among, note_gaps
from playout.graph.adjacency import count_negative, is_unweighted, note_negative
from playout.io.dataset import NodeFiles
from playout.io.graphs.gaps import Gaps
from playout.io.parts.columns import EdgeReader, GraphNodes, LabelReader
from playout.io.parts.cutting import Part, cut, files_in
from playout.io.parts.features import FeatureReader
from playout.io.tables.ids import id_keys
from playout.runtime.arrays import Ints
from playout.runtime.kernel import kernel
from playout.workflows.shards.edge_details import save_details
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.rows import starts_of


class Saved(NamedTuple):
    """The names under which the parts were saved."""

    edges: list[str]
    labels: list[str]
    features: list[tuple[str, list[str]]]
    """For each table of features: its own name too."""
    feature_names: list[Any]
    """Of the columns of all those tables, which are saved under their places in this list."""
    edge_time: str | None
    """The name of the edges' column of times, if they have one."""


class _Read(NamedTuple):
    """What one part of the edges held."""

    name: str | None
    """Of its saved edges, if it has any."""
    gaps: Gaps
    n_negative: int


def read_files(stages: Stages, files: NodeFiles, part_bytes: int) -> Saved:
    job, named, columns = stages.job, files.label_columns, files.edge_columns
    wanted = replace(columns.log, time=named.time, label=named.label, day_first=named.day_first)
    tasks: list[Any] = []
    for parts in _cut_all(stages, files.graph, "edges", part_bytes):
        reader = EdgeReader.of_file(parts[0], files.dialect, replace(columns, log=wanted))
        wanted = reader.named.log
        tasks += [(f"edges-{len(tasks) + at}", reader, part) for at, part in enumerate(parts)]
    read = stages.run(_read_edges, tasks)
    edges = [each.name for each in read if each.name]

    nodes = GraphNodes(_finder(job, edges), reader.second_kind)
    label_tasks: list[Any] = []
    for parts in _cut_all(stages, files.labels, "labels", part_bytes):
        own = LabelReader.of_file(parts[0], files.dialect, named, nodes)
        label_tasks += [(f"labels-{len(label_tasks) + at}", own, p) for at, p in enumerate(parts)]
    labels = stages.run(_read_labels, label_tasks)
    features = _read_all_features(stages, files, label_tasks[0][1], nodes, part_bytes)

    # Only now is it known whether the labels name a node that looked like a placeholder.
    skipped = names_among({text for each in read for text in each.gaps.skipped})
    if real := set(filter(_finder(job, labels), skipped)):
        tasks = [(name, replace(r, real=r.real | real), part) for name, r, part in tasks]
        read = stages.run(_read_edges, tasks)
        edges = [each.name for each in read if each.name]
    real = {text for _, r, _ in tasks for text in r.real}
    _note(str(files.graph), read, list(filter(_finder(job, edges), real)))
    return Saved(edges, labels, *features, next((r.time for _, r, _ in tasks if r.time), None))


def _read_all_features(
    stages: Stages, files: NodeFiles, labels: LabelReader, nodes: GraphNodes, part_bytes: int
) -> tuple[list[tuple[str, list[str]]], list[Any]]:
    tables, names = [], list[Any]()
    for place, source in enumerate(files.feature_files, 1):
        prefix, reader, tasks = f"features-{place}", None, list[Any]()
        for parts in _cut_all(stages, source, prefix, part_bytes):
            reader = FeatureReader.of_file(parts[0], files.dialect, labels, nodes, reader)
            tasks += [(f"{prefix}-{len(tasks) + at}", reader, p) for at, p in enumerate(parts)]
        tables.append((str(source), stages.run(_read_features, tasks, len(names))))
        own = reader.types if reader else ()
        names += [f"{name} (file {place})" if name in names else name for name in own]
    return tables, names


def _note(name: str, read: list[_Read], real: list[str]) -> None:
    """One note of each kind for all parts together."""
    gaps = [each.gaps for each in read if each.gaps.n_rows] or [Gaps()]
    skipped = {text for each in gaps for text in each.skipped}
    note_gaps(name, sum(each.n_rows for each in gaps), gaps[0].place, skipped, real)
    note_negative(sum(each.n_negative for each in read))


def _keys_of(ids: pl.Series) -> Ints:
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
    save_details(job, name, edges)
    return _Read(name, gaps, count_negative(edges.weights))


def _read_labels(job: Job, task: tuple[str, LabelReader, Part]) -> str:
    name, reader, part = task
    _save_by_key(job, name, reader.read(part))
    return name


def _read_features(job: Job, task: tuple[str, FeatureReader, Part], first_number: int) -> str:
    name, reader, part = task
    _save_by_key(job, name, reader.read(part, first_number))
    return name


def _save_by_key(job: Job, name: str, rows: pl.DataFrame) -> Ints:
    order = np.argsort(keys := _keys_of(rows["id"]))
    job.save(f"{name}-keys", keys[order])
    job.save_frame(name, rows[order].with_columns(key=keys[order]))
    return order


def _finder(job: Job, parts: list[str]) -> Callable[[str], bool]:
    """Says whether any of those parts has a node. One is open at a time."""

    def is_node(text: str) -> bool:
        key = _keys_of(pl.Series([text]))
        listed = (job.load(f"{name}-keys") for name in parts)
        return any(len(k) and k.take(k.searchsorted(key), mode="clip") == key for k in listed)

    return cache(is_node)


@kernel
def _hash(text: Ints, starts: Ints, keys: Ints) -> None:
    for i in range(len(keys)):
        key = np.uint64(starts[i + 1] - starts[i])
        for at in range(starts[i], starts[i + 1]):
            key = scramble(key, int(text[at]))
        keys[i] = key
