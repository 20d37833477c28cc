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
from playout.graph.ids import Ids, Node, as_integer, id_key
from playout.io.features.joining import joined
from playout.io.features.leaks import warn_of_leaks
from playout.io.features.reading import NodeFeatures, linqs_features, read_features
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.formats.ogb import ogb_file
from playout.io.graphs.graph_file import GraphFile, no_edges, with_nodes
from playout.io.graphs.reading import read_graph_file
from playout.io.labels.known_ids import KnownIds
from playout.io.labels.logs import label_in_log, log_advice
from playout.io.labels.reading import LabelColumns, NodeLabels, label_table, node_labels
from playout.io.tables.reading import Dialect, content_table
from playout.io.tables.table import Table
from playout.io.text.content import Content, Source, read_content
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Floats, Ints

NO_GRAPH = "(no file of edges)"
"""In place of a graph's file, for labels or features that are added to a saved model."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class NodeFiles:
    graph: Source
    labels: Source | None
    features: Source | list[Source] | None
    """Several files are joined."""
    dialect: Dialect
    edge_columns: EdgeColumns
    label_columns: LabelColumns
    saved_nodes: Sequence[Node] = ()
    """Those of a model that goes on, which the labels and the features may name too."""

    @property
    def feature_files(self) -> list[Source]:
        if isinstance(self.features, list):
            return self.features
        return [] if self.features is None else [self.features]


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
    advice: str | None = None
    """What to type, if no labels were given and the table of edges seems to have some."""
    edge_time: str | None = None
    """The name of the edges' column of times, if they have one."""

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
    named = files.label_columns
    wanted = replace(
        files.edge_columns.log,
        in_order=with_times,
        time=named.time,
        label=named.label,
        day_first=named.day_first,
    )
    columns = replace(files.edge_columns, labeled=labeled, declared=files.saved_nodes, log=wanted)
    found = (
        no_edges()
        if files.graph == NO_GRAPH
        else read_graph_file(files.graph, files.dialect, columns)
    )
    files = replace(files, label_columns=replace(named, edge_time=found.details.time))
    found = _with_saved_nodes(found, files.saved_nodes)
    known = KnownIds(found)
    labels, own_features = _read_labels(files, content, found, known, with_times)
    pairs, roles = [], [f"edges: {found.roles}"] * (files.graph != NO_GRAPH)
    if labels:
        found = with_nodes(
            found, extra=known.typed(labels.listed.filter(~known.has(labels.listed)))
        )
        # One string for each class: a million copies would outweigh the graph.
        names = {name: name for name in labels.labels.unique()}
        pairs = list(
            zip(known.typed(labels.nodes), map(names.__getitem__, labels.labels), strict=True)
        )
        roles.append(f"labels: {labels.roles}, {labels.n_matched:,} of {len(pairs):,} matched")
    features = [own_features] if own_features and not files.feature_files else []
    if features or files.feature_files:
        known = known if len(found.nodes) == known.size else KnownIds(found)
    for source in files.feature_files:
        features.append(read_features(source, files.dialect, known, files.label_columns, labels))
    extra: dict[Node, str] = {}
    for each in features:
        if strangers := each.strangers(known):
            extra = {id_key(str(node)): str(node) for node in strangers} | extra
            shown = counted(len(strangers), "node"), listing(strangers, 3)
            log.info("%s: %s without edges (%s), known by features alone", each.name, *shown)
        counts = f"{len(each.nodes) - len(strangers):,} of {len(each.nodes):,} rows matched"
        roles.append(f"features: {each.roles}, {counts}")
    if extra:
        found = with_nodes(found, extra=known.typed(pl.Series(list(extra.values()))))
    graph = found.graph(files.edge_columns.directed, files.edge_columns.repeats)
    tables = [(each.name, each.aligned(graph)) for each in features]
    for name, table in tables:
        warn_of_leaks(name, table, _codes(graph, pairs)[table.positions])
    log.info("%s", "; ".join(roles))
    return Dataset(
        graph,
        pairs,
        labels.times if labels else None,
        joined(tables) if tables else None,
        tuple(found.attributes.names[1:]) if found.attributes else (),
        found.target_name,
        found.is_bipartite,
        None if labels or files.labels else _advice(files, found),
        found.details.time,
    )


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
            fix = _advice(files, found) or "name a LABELS file after it"
            raise PlayoutError(f"{files.graph} has no node attributes for --label; {fix}")
        labels = node_labels(found.attributes, replace(named, node="id"), with_times)
        return known.matched(labels), None
    if content.suffix != ".content":
        table = label_table(content, dialect, named, known)
        if files.saved_nodes and not len(table):  # a day without a verdict
            return None, None
        is_log = len(table.names) > 2 and sorted(table.names) == sorted(found.column_names)
        if is_log and (table.header or files.graph == files.labels):
            return _labels_in_log(files, table, found, known, with_times), None
        return known.matched(node_labels(table, named, with_times, known)), None
    table = content_table(content, replace(dialect, header=bool(dialect.header)), ())
    labels, features = _linqs(table, named, with_times)
    return known.matched(labels), features


def _labels_in_log(
    files: NodeFiles, table: Table, found: GraphFile, known: KnownIds, with_times: bool
) -> NodeLabels:
    """The table of edges serves for the labels too if all rows of a node agree."""
    named = replace(files.label_columns, in_log=True)
    advice = _advice(files, found) or log_advice(files.graph, found.column_names, None)
    try:
        labels = known.matched(node_labels(table, named, with_times, known))
    except PlayoutError as error:
        cause = str(error).partition("; ")[0]
        raise PlayoutError(f"{cause}. It is the table of edges too; {advice}") from None
    if not named.node and len(labels.listed) < len(table):
        log.warning("%s: each row's label read as a node's; %s", table.name, advice)
    return labels


def _advice(files: NodeFiles, found: GraphFile) -> str | None:
    label = label_in_log(found.column_names, files.label_columns.label)
    return None if label is None else log_advice(files.graph, found.column_names, label)


def _linqs(
    table: Table, named: LabelColumns, with_times: bool
) -> tuple[NodeLabels, NodeFeatures | None]:
    """Read a LINQS file, in which each row is a node, its features and its label."""
    labels = node_labels(table, replace(named, label=named.label or table.names[-1]), with_times)
    if len(table.columns) < 3 or labels.column != table.names[-1]:
        return labels, None
    log.info("%s: %s read", table.name, counted(len(table.columns) - 2, "feature"))
    return labels, linqs_features(table)
