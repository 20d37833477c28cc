"""Edges and labels from the parts of their tables. The first rows settle the columns."""

import logging
from collections.abc import Callable, Container, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.roles.gaps import PLACEHOLDERS
from playout.core.roles.kinds import Kinds
from playout.graph.arcs import EdgeTypes
from playout.graph.log import EdgeFeatures
from playout.io.graphs.columns import EdgeColumns, find_end_columns, nodes_among, weights_and_types
from playout.io.graphs.edge_types import UNDIRECTED, direction_column
from playout.io.graphs.ends import end_cells, target_name
from playout.io.graphs.formats import edge_lists
from playout.io.graphs.gaps import Gaps, placeholders_in, without_gaps
from playout.io.graphs.kinds import need_prefixes, told_kinds
from playout.io.graphs.numbering import number_nodes
from playout.io.graphs.reading import is_edge_table
from playout.io.labels.node_column import node_column, row_ids
from playout.io.labels.placeholders import without_placeholders
from playout.io.labels.reading import LabelColumns, NodeLabels, node_labels
from playout.io.parts.cutting import Part, Top, not_a_table, read_part, read_top
from playout.io.tables.reading import Dialect
from playout.io.tables.table import Table
from playout.io.tables.values import with_gaps
from playout.runtime.arrays import Floats, Ints

log = logging.getLogger("playout")


class Edges(NamedTuple):
    ids: pl.Series
    """The ids in this part, as text. `sources` and `targets` are places in it."""
    sources: Ints
    targets: Ints
    weights: Floats
    types: EdgeTypes | None
    features: EdgeFeatures | None


@dataclass(frozen=True)
class EdgeReader:
    top: Top
    named: EdgeColumns
    ends: tuple[int, int]
    second_kind: str | None
    kinds: Kinds | None
    real: frozenset[str]
    """The placeholders that are names of nodes."""
    time: str | None
    """The name of the column of times, whether or not it is read."""

    @classmethod
    def of_file(cls, first: Part, dialect: Dialect, named: EdgeColumns) -> "EdgeReader":
        """If an earlier file has settled the features of the edges, `named.log.saved` has them."""
        bare = replace(dialect, has_no_words=not named.source and named.weight is True)
        top = read_top(
            first, bare, named.usual_names(), lambda text: is_edge_table(text, dialect, named)
        )
        ends = find_end_columns(top.table, named)
        real = nodes_among(PLACEHOLDERS, top.table, named, ends)
        table = without_gaps(top.table, ends, placeholders_in(top.table, ends) - real)[0]
        kinds = told_kinds(table, ends, named.type_column(table), named.bipartite, ())
        if kinds and not need_prefixes(table, ends, kinds, ()):
            kinds = None
            log.warning(
                "%s: in the first rows no two kinds of node share a number, so kinds are ignored; "
                "if later rows do, write each id with its kind",
                table.name,
            )
        end_cells(table, ends, named.bipartite, kinds)  # which refuses two kinds that share ids
        if lacking := [name for name in named.log.saved if name not in table.distinct_names]:
            raise PlayoutError(
                f"{table.name} has no column {lacking[0]!r}, which the first file of edges has; "
                "add it, or leave it out of --edge-features"
            )
        _, _, roles, details = weights_and_types(table, named, ends, _marks(table, ends, named))
        log.info("edges: from %s to %s%s", table.title(ends[0]), table.title(ends[1]), roles)
        settled = _kinds_of(details.features or EdgeFeatures())
        _note_empty(table, named, settled)
        wanted = replace(named.log, features=named.log.features if settled else (), saved=settled)
        is_weighted = ", weighted by" in roles
        named = replace(named, weight=is_weighted and named.weight, log=wanted)
        second_kind = target_name(table, ends) if named.bipartite else None
        return cls(top, named, ends, second_kind, kinds, frozenset(real), details.time)

    def read(self, part: Part) -> tuple[Edges | None, Gaps]:
        """The edges in one part of the file, or None if it has none, and its rows that are none."""
        table = read_part(part, self.top, self.named.usual_names(), edge_lists.extend)
        table, gaps = without_gaps(table, self.ends, placeholders_in(table, self.ends) - self.real)
        if not len(table):
            return None, gaps
        cells = end_cells(table, self.ends, self.second_kind is not None, self.kinds)
        nodes, (sources, targets) = number_nodes(cells, table.name)
        marks = _marks(table, self.ends, self.named)
        weights, types, _, details = weights_and_types(table, self.named, self.ends, marks)
        ids = pl.Series(nodes).cast(pl.String)
        return Edges(ids, sources, targets, weights, types, details.features), gaps


def _marks(table: Table, ends: tuple[int, int], named: EdgeColumns) -> int | None:
    """The column that calls each edge Directed or Undirected."""
    marks = direction_column(table, ends)
    if marks is not None and named.directed:
        is_mutual = table.columns[marks].str.to_lowercase().is_in(UNDIRECTED).fill_null(False)
        if is_mutual.any():
            raise table.fault(
                int(is_mutual.arg_true()[0]),
                "shards take no undirected edge among directed ones; write it once in each "
                "direction, or drop --directed",
            )
    return marks


def _kinds_of(features: EdgeFeatures) -> dict[Hashable, str]:
    by_kind: dict[str, Iterable[Hashable]]
    by_kind = {"number": features.numbers, "date": features.dates, "category": features.categories}
    kinds = {name: kind for kind, names in by_kind.items() for name in names}
    return kinds if features.time is None else kinds | {features.time: "time"}


def _note_empty(table: Table, named: EdgeColumns, settled: Container[Hashable]) -> None:
    asked = table.distinct_names if named.log.features == "all" else named.log.features
    empty = [
        name
        for name, cells in zip(table.distinct_names, table.columns, strict=True)
        if name in asked and name not in settled and not with_gaps(cells).count()
    ]
    if empty:
        log.warning(
            "%s: %s not used, as shards need a value in the first rows; move a row with one up",
            *(table.name, listing(empty)),
        )


class GraphNodes(NamedTuple):
    """What a reader of labels asks of a graph, for one that no process holds."""

    is_node: Callable[[str], bool]
    second_kind: str | None

    def by_position(self, n_rows: int) -> None:
        return None


@dataclass(frozen=True)
class LabelReader:
    top: Top
    asked: LabelColumns
    node: str
    label: int
    second_kind: str | None
    first_labels: NodeLabels

    @classmethod
    def of_file(
        cls, first: Part, dialect: Dialect, named: LabelColumns, nodes: GraphNodes
    ) -> "LabelReader":
        top = read_top(first, dialect, named.usual_names(), is_value=nodes.is_node)
        found, table = node_labels(top.table, named, False, nodes), top.table
        if found.column not in table.names or not found.column:
            raise not_a_table(first.name)
        if not found.is_as_written:
            raise PlayoutError(
                f"{first.name}: shards read each label as it is written; give each node one row "
                "with its final label, in one spelling, or run without shards"
            )
        log.info("labels: %s", found.roles)
        label = table.names.index(found.column)
        node = name_of(table, node_column(table, nodes, named.node, label))
        return cls(top, named, node, label, nodes.second_kind, found)

    def read(self, part: Part) -> pl.DataFrame:
        """Each row's `id` and `label`, as text. A node that is only listed has no label."""
        table = read_part(part, self.top, replace(self.asked, node=self.node).usual_names())
        ids = row_ids(table, GraphNodes(bool, self.second_kind), self.node).ids
        labels = without_placeholders(
            table.name, table.columns[self.label], self.asked.unlabeled, False
        )
        return pl.DataFrame({"id": ids, "label": labels}).cast(pl.String)


def name_of(table: Table, column: int) -> str:
    name = table.names[column]
    return name if name and table.names.count(name) == 1 else str(column + 1)
