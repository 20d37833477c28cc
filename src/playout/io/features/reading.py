"""Reading a feature file, and matching its rows to the nodes of a graph."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import NODE_NAMES, name_key
from playout.graph.graph import Graph, ids_of
from playout.graph.ids import Node
from playout.io.graphs.formats.matrices import load_matrix
from playout.io.labels.known_ids import KnownIds
from playout.io.labels.node_column import node_column, row_ids
from playout.io.labels.reading import LabelColumns, NodeLabels
from playout.io.tables.features import feature_column
from playout.io.tables.ids import as_integers, canonical, one_spelling
from playout.io.tables.measured import extend_measured
from playout.io.tables.reading import MATRICES, Dialect, content_table
from playout.io.tables.table import Table, first
from playout.io.text.content import Source, read_content
from playout.nodes.data.features.given import FeatureTable, matrix_table

SURE_MATCH = 10
"""A column of text that agrees with so many labels, and contradicts none, holds them."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class NodeFeatures:
    name: str
    nodes: Sequence[Node]
    columns: dict[Any, Any]
    matrix: Any = None
    """The features as one matrix, in which case `columns` is empty."""
    roles: str = "by column 1"

    def strangers(self, known: KnownIds) -> list[Node]:
        """The nodes that have a row and are not in the graph. If all are such, it is a mistake."""
        graph_ids = known.ids
        found = [node for node in self.nodes if graph_ids.find(node) is None]
        texts = pl.Series(list(map(str, found)), dtype=pl.String)
        known.explain_misses(self.name, texts, len(found) == len(self.nodes))
        if len(found) == len(self.nodes):
            raise PlayoutError(
                f"{self.name} describes the nodes {listing(self.nodes, 3)}, but the graph has "
                f"{listing(graph_ids.nodes, 3)}; use the same ids in both files"
            )
        return found

    def aligned(self, graph: Graph) -> FeatureTable:
        """The graph must have all of its nodes."""
        positions = ids_of(graph).indices(self.nodes)
        if self.matrix is not None:
            return matrix_table(self.matrix, positions)
        return FeatureTable(positions, self.columns)


def read_features(
    source: Source,
    dialect: Dialect,
    nodes: KnownIds,
    named: LabelColumns,
    labels: NodeLabels | None,
) -> NodeFeatures:
    """Read a table or a matrix. Columns of labels are left out, as no prediction may see them."""

    def named_in(table: Table) -> str | None:
        return named.node if named.node in table.names else None

    def extend(head: Table, data: bytes, delimiter: str) -> Table | None:
        ids = node_column(head, nodes, named_in(head), None)
        is_ids = any(map(nodes.is_node, head.sample(ids).values)) or head.header is not None
        return extend_measured(head, data, delimiter, ids if is_ids else -1)

    content = read_content(source)
    if content.data.startswith(MATRICES):
        matrix = load_matrix(content)
        numbers = nodes.by_position(matrix.shape[0]) or range(matrix.shape[0])
        roles = f"by position, from node {numbers.start}"
        return NodeFeatures(content.name, numbers, {}, matrix, roles)
    if content.suffix == ".content":
        return linqs_features(content_table(content, dialect, NODE_NAMES, nodes.is_node))
    table = content_table(content, dialect, NODE_NAMES, nodes.is_node, extend)
    del content  # the text is larger than all that is made from it
    if table.header == [str(at) for at in range(len(table.columns))]:
        table = replace(table, header=None)
    node, ids, roles = row_ids(table, nodes, named_in(table))
    _require_distinct(table, ids := nodes.spelled(ids))
    skip = other_columns(table, node, ids, labels)
    return replace(_features(table, ids, skip, named.day_first), roles=roles)


def other_columns(
    table: Table, node: int | None, ids: pl.Series, labels: NodeLabels | None
) -> set[int | None]:
    """The columns that are no features: those of the ids, of labels and of row numbers."""
    hidden = [at for at in _label_columns(table, ids, labels) if at != node]
    if hidden:
        shown = listing([table.names[at] for at in hidden])
        log.info("%s: labels are not features: %s not used", table.name, shown)
    indices = [at for at in range(min(len(table.columns), 3)) if _numbers_rows(table, at, node)]
    return {node, *hidden, *indices}


def linqs_features(table: Table) -> NodeFeatures:
    """In a LINQS `.content` file, the features stand between the node and its label."""
    _require_distinct(table, ids := one_spelling(canonical(table.filled(0, "node"), table.name)))
    return _features(table, ids, {0, len(table.columns) - 1}, None)


def _numbers_rows(table: Table, column: int, node: int | None) -> bool:
    """Whether the column holds row numbers, which must not become a feature.

    Rows are often sorted by label, so their numbers would give the labels away. A column that does
    not count 0, 1, 2 stays a feature even if it is called `index`.
    """
    sample = table.sample(column)
    return sample.counts_rows and (sample.is_index or (node is not None and column < node))


def _require_distinct(table: Table, ids: pl.Series) -> None:
    if not (fresh := ids.is_first_distinct()).all():
        at = first(~fresh)
        raise table.fault(at, f"a second row for node {ids[at]!r}; keep one row for each node")


def _label_columns(table: Table, ids: pl.Series, labels: NodeLabels | None) -> list[int]:
    """The columns that are named like labels, or whose text is each node's label."""
    keys = {"label", "class"}
    if labels and labels.column and (labels.name == table.name or not labels.column.isdigit()):
        keys.add(name_key(labels.column))
    found = [at for at, name in enumerate(table.names) if name_key(name) in keys]
    texts = [at for at, c in enumerate(table.columns) if c.dtype == pl.String and at not in found]
    if labels is None or not texts or labels.labels.cast(pl.Float64, strict=False).count():
        return found
    given = ids.replace_strict(labels.nodes, labels.labels, default=None)
    same = ((at, (table.columns[at] == given).drop_nulls()) for at in texts)
    return found + [at for at, agree in same if len(agree) >= SURE_MATCH and agree.all()]


def _features(
    table: Table, ids: pl.Series, skip: Collection[int | None], day_first: bool | None
) -> NodeFeatures:
    places = feature_places(table, skip)
    columns = {name: feature_column(table, at, day_first) for name, at in places.items()}
    return NodeFeatures(table.name, as_integers(ids).to_list(), columns)


def feature_places(table: Table, skip: Collection[int | None]) -> dict[Any, int]:
    """The name of each feature, and its column."""
    used = [at for at, name in enumerate(table.names) if name and at not in skip]
    if not used or not len(table):
        raise PlayoutError(
            f"{table.name} has no features; give each node a row with its id and some facts"
        )
    return dict(zip(_names(table, used), used, strict=True))


def _names(table: Table, used: list[int]) -> Sequence[Any]:
    """Features without names of their own are numbered from 0, as in a matrix."""
    if table.header is None or all(table.header[at] == str(n) for n, at in enumerate(used)):
        return range(len(used))
    names: dict[str, None] = {}
    for at in used:
        name = table.header[at]
        names[f"{name} (column {at + 1})" if name in names else name] = None
    return list(names)
