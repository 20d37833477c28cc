"""Edges and labels from the parts of their tables. The first rows settle the columns."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from playout.io.graphs.columns import EdgeColumns, edge_list, weights_and_types
from playout.io.graphs.ends import end_cells, end_columns
from playout.io.graphs.formats import edge_lists
from playout.io.graphs.numbering import number_nodes
from playout.io.graphs.reading import is_edge_table
from playout.io.labels.node_column import node_column, row_ids
from playout.io.labels.placeholders import without_placeholders
from playout.io.labels.reading import LabelColumns, node_labels
from playout.io.parts.cutting import Part, Top, not_a_table, read_part, read_top
from playout.io.tables.reading import Dialect
from playout.io.tables.table import Table
from playout.runtime.arrays import Floats, Ints

log = logging.getLogger("playout")


class Edges(NamedTuple):
    ids: pl.Series
    """The ids in this part, as text. `sources` and `targets` are places in it."""
    sources: Ints
    targets: Ints
    weights: Floats


@dataclass(frozen=True)
class EdgeReader:
    top: Top
    named: EdgeColumns
    ends: tuple[int, int]
    second_kind: str | None

    @classmethod
    def of_file(cls, first: Part, dialect: Dialect, named: EdgeColumns) -> "EdgeReader":
        bare = replace(dialect, has_no_words=not named.source and named.weight is True)
        top = read_top(
            first, bare, named.usual_names(), lambda text: is_edge_table(text, dialect, named)
        )
        found, table = edge_list(top.table, named), top.table
        log.info("edges: %s", found.roles)
        ends = end_columns(
            table, (named.source, named.target), None, named.weight_column(table), set
        )
        named = replace(named, weight="weighted by" in found.roles and named.weight)
        return cls(top, named, ends, found.second_kind)

    def read(self, part: Part) -> Edges | None:
        """The edges in one part of the file, or None if the part has no rows."""
        table = read_part(part, self.top, self.named.usual_names(), edge_lists.extend)
        if not len(table):
            return None
        cells = end_cells(table, self.ends, self.second_kind is not None)
        nodes, (sources, targets) = number_nodes(cells, table.name)
        weights = weights_and_types(table, self.named, self.ends)[0]
        return Edges(pl.Series(nodes).cast(pl.String), sources, targets, weights)


class GraphNodes(NamedTuple):
    """What a reader of labels asks of a graph, for one that no process holds."""

    is_node: Callable[[str], bool]
    second_kind: str | None

    def by_position(self, n_rows: int) -> None:
        return None


@dataclass(frozen=True)
class LabelReader:
    top: Top
    named: LabelColumns
    label: int
    second_kind: str | None

    @classmethod
    def of_file(
        cls, first: Part, dialect: Dialect, named: LabelColumns, nodes: GraphNodes
    ) -> "LabelReader":
        top = read_top(first, dialect, named.usual_names(), is_value=nodes.is_node)
        found, table = node_labels(top.table, named, False, nodes), top.table
        if found.column not in table.names or not found.column:
            raise not_a_table(first.name)
        log.info("labels: %s", found.roles)
        label = table.names.index(found.column)
        node = _name_of(table, node_column(table, nodes, named.node, label))
        return cls(top, replace(named, node=node), label, nodes.second_kind)

    def read(self, part: Part) -> pl.DataFrame:
        """Each row's `id` and `label`, as text. A node that is only listed has no label."""
        table = read_part(part, self.top, self.named.usual_names())
        ids = row_ids(table, GraphNodes(bool, self.second_kind), self.named.node).ids
        labels = without_placeholders(
            table.name, table.columns[self.label], self.named.unlabeled, False
        )
        return pl.DataFrame({"id": ids, "label": labels}).cast(pl.String)


def _name_of(table: Table, column: int) -> str:
    name = table.names[column]
    return name if name and table.names.count(name) == 1 else str(column + 1)
