"""A graph, its labels and its features, read from their files and matched up."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.graph.graph import Graph
from playout.graph.ids import Node, as_integer
from playout.io.features.reading import NodeFeatures, linqs_features, read_features
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.graphs.reading import read_graph_file
from playout.io.tables.ids import as_integers
from playout.io.tables.labels import LabelColumns, NodeLabels, node_labels
from playout.io.tables.reading import Dialect, content_table
from playout.io.tables.table import Table
from playout.io.text.content import Source, read_content
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Floats

log = logging.getLogger("playout")


@dataclass(frozen=True)
class NodeFiles:
    graph: Source
    labels: Source | None
    features: Source | None
    dialect: Dialect
    edge_columns: EdgeColumns
    label_columns: LabelColumns


@dataclass(frozen=True)
class Dataset:
    graph: Graph
    pairs: list[tuple[Node, str]]
    """The known labels, in the order of their file."""
    times: Floats | None = None
    features: FeatureTable | None = None
    attributes: tuple[str, ...] = ()
    """What the graph file says of its nodes, and `--label` could name."""

    @cached_property
    def classes(self) -> list[str]:
        """Sorted, numbers by value, so that the order tells nothing of the rounds."""
        labels = {label for _, label in self.pairs}
        return sorted(labels, key=lambda label: (as_integer(label) or 0, label))


def read_dataset(files: NodeFiles, with_times: bool = False) -> Dataset:
    """A node that only the labels name is added to the graph, without edges."""
    found = read_graph_file(files.graph, files.dialect, files.edge_columns)
    known = _KnownIds(found)
    labels, features = _read_labels(files, found, known, with_times)
    pairs = []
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
    graph = found.graph(files.edge_columns.directed, files.edge_columns.repeats)
    if files.features is not None:
        features = read_features(
            files.features, files.dialect, known.is_node, files.label_columns, labels
        )
    return Dataset(
        graph,
        pairs,
        labels.times if labels else None,
        None if features is None else features.aligned(graph),
        tuple(found.attributes.names[1:]) if found.attributes else (),
    )


def _read_labels(
    files: NodeFiles, found: GraphFile, known: "_KnownIds", with_times: bool
) -> tuple[NodeLabels | None, NodeFeatures | None]:
    named = files.label_columns
    if files.labels is None:
        if named.label and found.attributes is None:
            raise PlayoutError(
                f"{files.graph} has no node attributes for --label; name a LABELS file after it"
            )
        if named.label and found.attributes is not None:
            return node_labels(found.attributes, replace(named, node="id"), with_times), None
        return None, None
    content = read_content(files.labels)
    if content.suffix != ".content":
        table = content_table(content, files.dialect, named.usual_names(), known.is_node)
        return node_labels(table, named, with_times), None
    table = content_table(content, replace(files.dialect, header=bool(files.dialect.header)), ())
    return _linqs(table, named, with_times)


def _linqs(
    table: Table, named: LabelColumns, with_times: bool
) -> tuple[NodeLabels, NodeFeatures | None]:
    """Each row is a node, its features and its label."""
    labels = node_labels(table, replace(named, label=named.label or table.names[-1]), with_times)
    if len(table.columns) < 3 or labels.column != table.names[-1]:
        return labels, None
    log.info("%s: %s read", table.name, counted(len(table.columns) - 2, "feature"))
    return labels, linqs_features(table)


class _KnownIds:
    """The graph's ids as text, which is how another file refers to them."""

    def __init__(self, found: GraphFile) -> None:
        self._found = found
        ids = pl.Series(np.asarray(found.nodes) if isinstance(found.nodes, range) else found.nodes)
        self._numbered, self._texts = ids.dtype.is_integer(), ids.cast(pl.String)

    def has(self, texts: pl.Series) -> pl.Series:
        return texts.is_in(self._texts.implode())

    def is_node(self, text: str) -> bool:
        aliases = self._found.aliases
        return text in self._texts or (aliases is not None and text in aliases)

    def typed(self, texts: pl.Series) -> list[Node]:
        if not self._numbered:
            return texts.to_list()
        if (integers := as_integers(texts)).dtype == pl.Int64:
            return integers.to_list()
        return [text if (number := as_integer(text)) is None else number for text in texts]

    def matched(self, labels: NodeLabels) -> NodeLabels:
        """The labels under the graph's ids, which they may know by their other names."""
        name, aliases, attributes = labels.name, self._found.aliases, self._found.attributes
        if labels.nodes.is_empty():
            raise PlayoutError(
                f"{name}: every label is empty; fill some in, or pass another --label"
            )
        strangers = labels.nodes.filter(~self.has(labels.nodes))
        n_aliased = 0 if aliases is None else labels.nodes.is_in(aliases.implode()).sum()
        if aliases is not None and attributes and n_aliased > len(labels.nodes) - len(strangers):
            log.info("%s: nodes matched by their other names, such as %r", name, aliases[0])
            listed, nodes = (
                texts.replace(aliases, attributes.columns[0])
                for texts in (labels.listed, labels.nodes)
            )
            labels, strangers = (
                replace(labels, listed=listed, nodes=nodes),
                nodes.filter(~self.has(nodes)),
            )
        if len(strangers) == len(labels.nodes):
            raise PlayoutError(
                f"{name}: no label matches a node of the graph. It names {listing(strangers, 3)}, "
                f"and the graph has {listing(self._texts, 3)}; use the same ids in both files, "
                "or pass --node with the column of ids"
            )
        if len(strangers):
            count = counted(len(strangers), "labeled node")
            log.warning("%s: %s without edges (%s)", name, count, listing(strangers, 3))
        return labels
