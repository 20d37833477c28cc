"""A graph, its labels and its features, read from their files and matched up."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.core.names import LABEL_NAMES, TIME_NAMES, name_key
from playout.core.roles.column import Column
from playout.graph.graph import Graph, ids_of
from playout.graph.ids import Ids, Node, as_integer
from playout.io.features.leaks import warn_of_leaks
from playout.io.features.reading import NodeFeatures, linqs_features, read_features
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.formats.ogb import ogb_file
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.graphs.reading import read_graph_file
from playout.io.labels.known_ids import KnownIds
from playout.io.labels.reading import LabelColumns, NodeLabels, label_table, node_labels
from playout.io.tables.reading import Dialect, content_table
from playout.io.tables.table import Table
from playout.io.text.content import Content, Source, read_content
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Floats, Ints

log = logging.getLogger("playout")


@dataclass(frozen=True)
class NodeFiles:
    graph: Source
    labels: Source | None
    features: Source | None
    dialect: Dialect
    edge_columns: EdgeColumns
    label_columns: LabelColumns
    saved_nodes: Sequence[Node] = ()
    """Those of a model that goes on, which the labels and the features may name too."""


@dataclass(frozen=True)
class Dataset:
    graph: Graph
    pairs: list[tuple[Node, str]]
    """The known labels, in the order of their file."""
    times: Floats | None = None
    features: FeatureTable | None = None
    attributes: tuple[str, ...] = ()
    """What the graph file says of its nodes, and `--label` could name."""
    target_name: str | None = None
    """The name of the column of targets, if the graph came from a table of edges."""
    is_bipartite: bool = False
    """Whether the ids of the targets were given that name as a prefix."""

    @property
    def second_kind(self) -> str | None:
        """In a bipartite table of edges: what the ids of the targets start with, as in "item:7"."""
        return self.target_name if self.is_bipartite else None

    @cached_property
    def classes(self) -> list[str]:
        return sorted_classes({label for _, label in self.pairs})


def sorted_classes(labels: set[str]) -> list[str]:
    """Sorted, with numbers by value. The order of first appearance would hint at the labels."""
    return sorted(labels, key=lambda label: (as_integer(label) or 0, label))


def read_dataset(files: NodeFiles, with_times: bool = False) -> Dataset:
    """A node that only the labels or the features name is added to the graph, without edges."""
    files = _with_ogb_files(files)
    content = None if files.labels is None else read_content(files.labels)
    labeled = cache(lambda: _mentioned(content, files))
    found = read_graph_file(
        files.graph,
        files.dialect,
        replace(files.edge_columns, labeled=labeled, declared=files.saved_nodes),
    )
    found = _with_saved_nodes(found, files.saved_nodes)
    known = KnownIds(found)
    labels, features = _read_labels(files, content, found, known, with_times)
    pairs, roles = [], [f"edges: {found.roles}"]
    if labels:
        labels = known.matched(labels)
        found = with_nodes(
            found, extra=known.typed(labels.listed.filter(~known.has(labels.listed)))
        )
        # One string for each class: a million copies would outweigh the graph.
        names = {name: name for name in labels.labels.unique()}
        pairs = list(
            zip(known.typed(labels.nodes), map(names.__getitem__, labels.labels), strict=True)
        )
        roles.append(f"labels: {labels.roles}, {labels.n_matched:,} of {len(pairs):,} matched")
    if files.features is not None:
        known = known if len(found.nodes) == known.size else KnownIds(found)
        features = read_features(files.features, files.dialect, known, files.label_columns, labels)
    if strangers := features.strangers(Ids(found.nodes)) if features else []:
        found = with_nodes(found, extra=known.typed(pl.Series(list(map(str, strangers)))))
        shown = counted(len(strangers), "node"), listing(strangers, 3)
        log.info("%s: %s without edges (%s), known by features alone", files.features, *shown)
    graph, table = found.graph(files.edge_columns.directed, files.edge_columns.repeats), None
    if features:
        table = features.aligned(graph)
        counts = f"{len(features.nodes) - len(strangers):,} of {len(features.nodes):,} rows matched"
        roles.append(f"features: {features.roles}, {counts}")
        warn_of_leaks(features.name, table, _codes(graph, pairs)[table.positions])
    log.info("%s", "; ".join(roles))
    attributes = tuple(found.attributes.names[1:]) if found.attributes else ()
    times = labels.times if labels else None
    return Dataset(graph, pairs, times, table, attributes, found.target_name, found.is_bipartite)


def _with_saved_nodes(found: GraphFile, saved: Sequence[Node]) -> GraphFile:
    """They are spelled as the file's are. One that no file could name, such as a tuple, is left."""
    own = Ids(found.nodes)
    extra = [node for node in saved if isinstance(node, int | str) and own.find(node) is None]
    if all(isinstance(node, int) for node in (*own.nodes[:1], *extra)):
        return with_nodes(found, extra=extra)
    as_text = replace(found, nodes=list(map(str, own.nodes)))
    return with_nodes(as_text, extra=list(map(str, extra))) if extra else found


def _with_ogb_files(files: NodeFiles) -> NodeFiles:
    """An OGB folder brings its own labels, in which NaN means no label, and its own features."""
    if not isinstance(files.graph, str | PathLike) or not Path(files.graph).is_dir():
        return files
    features = files.features or ogb_file(files.graph, "node-feat")
    if files.labels or not (labels := ogb_file(files.graph, "node-label")):
        return replace(files, features=features)
    return replace(
        files,
        labels=labels,
        features=features,
        label_columns=replace(files.label_columns, skips_nan=True),
    )


def _mentioned(content: Content | None, files: NodeFiles) -> set[str]:
    """The cells of a table of labels that may be ids. They help to find the ends of the edges.

    This parse cannot serve for the labels too. Whether their first row is a header, and whether
    their lines are communities, depends on the nodes of the graph, which are not known yet.
    """
    if content is None:
        return set()
    try:
        names = files.label_columns.usual_names()
        table = content_table(content, replace(files.dialect, header=False), names)
    except PlayoutError:  # reading the labels later reports it
        return set()
    found: set[str] = set()
    for cells in table.columns[: 1 if len(table.columns) == 2 else 10]:
        title, texts = str(cells[0] or ""), cells.cast(pl.String).drop_nulls().unique()
        is_other = name_key(title) in LABEL_NAMES + TIME_NAMES or Column(0, title, []).is_index
        found.update(texts if 2 * len(texts) > len(table) and not is_other else ())
    return found


def _codes(graph: Graph, pairs: list[tuple[Node, str]]) -> Ints:
    """For each node, a number for its class, or -1."""
    codes, numbers = np.full(len(graph), -1), dict[str, int]()
    positions = ids_of(graph).indices([node for node, _ in pairs])
    codes[positions] = [numbers.setdefault(label, len(numbers)) for _, label in pairs]
    return codes


def _read_labels(
    files: NodeFiles, content: Content | None, found: GraphFile, known: KnownIds, with_times: bool
) -> tuple[NodeLabels | None, NodeFeatures | None]:
    named, dialect = files.label_columns, files.dialect
    if content is None:
        if not named.label:
            return None, None
        if found.attributes is None:
            raise PlayoutError(
                f"{files.graph} has no node attributes for --label; name a LABELS file after it"
            )
        return node_labels(found.attributes, replace(named, node="id"), with_times), None
    if content.suffix != ".content":
        table = label_table(content, dialect, named, known)
        if files.saved_nodes and not len(table):  # a day without a verdict
            return None, None
        return node_labels(table, named, with_times, known), None
    table = content_table(content, replace(dialect, header=bool(dialect.header)), ())
    return _linqs(table, named, with_times)


def _linqs(
    table: Table, named: LabelColumns, with_times: bool
) -> tuple[NodeLabels, NodeFeatures | None]:
    """Read a LINQS file, in which each row is a node, its features and its label."""
    labels = node_labels(table, replace(named, label=named.label or table.names[-1]), with_times)
    if len(table.columns) < 3 or labels.column != table.names[-1]:
        return labels, None
    log.info("%s: %s read", table.name, counted(len(table.columns) - 2, "feature"))
    return labels, linqs_features(table)
