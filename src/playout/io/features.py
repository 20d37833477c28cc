"""Feature files: a table with a row for each node, or a matrix whose row `i` is node `i`."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.errors import PlayoutError, counted, listing
from playout.core.names import NODE_NAMES, name_key
from playout.graph.graph import Graph
from playout.graph.ids import Node
from playout.io.graphs.matrices import BINARY, load_matrix
from playout.io.tables import values
from playout.io.tables.ids import canonical
from playout.io.tables.labels import node_column
from playout.io.tables.reading import Dialect, content_table
from playout.io.tables.table import Table, first
from playout.io.text.content import Source, read_content

log = logging.getLogger("playout")


@dataclass(frozen=True)
class NodeFeatures:
    name: str
    nodes: Sequence[Node]
    matrix: Any

    def aligned(self, graph: Graph) -> Any:
        """The rows in graph order. A node without a row gets the mean of each filled column."""
        rows = [row for row, node in enumerate(self.nodes) if node in graph]
        if not rows:
            raise PlayoutError(
                f"{self.name} describes the nodes {listing(self.nodes, 3)}, but the graph has "
                f"{listing(graph.nodes, 3)}; use the same ids in both files"
            )
        positions = [graph.index(self.nodes[row]) for row in rows]
        shape = (len(graph), len(self.nodes))
        matrix = sparse.csr_array((np.ones(len(rows)), (positions, rows)), shape) @ self.matrix
        if len(rows) < len(self.nodes):
            spare = counted(len(self.nodes) - len(rows), "row")
            log.info("%s: %s for nodes outside the graph not used", self.name, spare)
        if len(rows) < len(graph):
            log.warning("%s: no row for %s", self.name, counted(len(graph) - len(rows), "node"))
            absent = np.ones((len(graph), 1))
            absent[positions] = 0
            filled = (self.matrix != 0).mean(axis=0) > 0.5
            usual = (self.matrix.mean(axis=0) * filled).reshape(1, -1)
            matrix = matrix + sparse.csr_array(absent) @ sparse.csr_array(usual)
        return matrix


def read_features(
    source: Source,
    dialect: Dialect,
    is_node: Callable[[str], bool],
    node_name: str | None,
    label_name: str,
) -> NodeFeatures:
    """A column called `label_name` is left out: no prediction may see its own label."""
    content = read_content(source)
    if content.data.startswith(BINARY):
        matrix = load_matrix(content)
        return NodeFeatures(content.name, range(matrix.shape[0]), matrix)
    table = content_table(content, dialect, NODE_NAMES, is_node)
    if content.suffix == ".content":
        return linqs_features(table)
    node = node_column(table, node_name if node_name in table.names else None)
    label = table.find([name_key(label_name), "label", "class"], [node])
    return table_features(table, node, label)


def linqs_features(table: Table) -> NodeFeatures:
    """LINQS puts the label last."""
    return table_features(replace(table, columns=table.columns[:-1]), 0, None)


def table_features(table: Table, node: int, label: int | None) -> NodeFeatures:
    ids = canonical(table.filled(node, "node"), table.name)
    if not (fresh := ids.is_first_distinct()).all():
        at = first(~fresh)
        raise table.fault(at, f"a second row for node {ids[at]!r}; keep one row for each node")
    names = table.names[: len(table.columns)]
    others = [at for at, name in enumerate(names) if name and at != node]
    used = [at for at in others if at != label and values.is_numeric(table.columns[at])]
    if not used or not len(table):
        raise PlayoutError(f"{table.name} has no features; give each node a row of numbers")
    if unused := [table.names[at] for at in others if at not in used]:
        log.warning(
            "%s: labels and text are not features: %s not used", table.name, listing(unused)
        )

    columns, n_gaps = [], 0
    for at in used:
        what = f"feature {names[at]!r}:"
        column = values.numbers(table, at, what, "fix it, or leave the cell empty", gaps=True)
        known = ~np.isnan(column)
        n_gaps += int((~known).sum())
        filled = np.where(known, column, column[known].mean() if known.any() else 0.0)
        columns.append(sparse.csc_array(filled.reshape(-1, 1)))
    if n_gaps:
        log.info("%s: %s filled with the column's mean", table.name, counted(n_gaps, "empty cell"))
    return NodeFeatures(table.name, ids.to_list(), sparse.hstack(columns, format="csr"))
