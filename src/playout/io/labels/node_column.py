"""Which node each row of a table of labels or features belongs to."""

from typing import NamedTuple, Protocol

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import NODE_NAMES, name_key
from playout.core.roles.column import SAMPLE_ROWS
from playout.core.roles.ends import MOST_COLUMNS
from playout.core.roles.nodes import find_nodes
from playout.io.tables.ids import canonical, one_spelling
from playout.io.tables.table import Table


class Nodes(Protocol):
    """Those of a graph."""

    @property
    def second_kind(self) -> str | None:
        """In a bipartite graph: the column whose name the ids of its nodes start with."""

    def is_node(self, text: str) -> bool: ...

    def by_position(self, n_rows: int) -> range | None:
        """Their ids, if they are numbered so that as many rows can be theirs in turn."""


class RowIds(NamedTuple):
    column: int | None
    """None if the rows go by their position."""
    ids: pl.Series
    how: str


def row_ids(
    table: Table, nodes: Nodes | None, named: str | None, label: int | None = None
) -> RowIds:
    column = node_column(table, nodes, named, label)
    is_bare = table.header is None or table.header[0] == "0" or len(table.columns) == 1
    if nodes and not named and is_bare and (numbers := nodes.by_position(len(table))):
        sample = table.sample(column)
        has_ids = sample.is_named_as_ids or table.find(NODE_NAMES) is not None
        is_data = not sample.never_repeats or not any(map(nodes.is_node, sample.values))
        if is_data and not has_ids and _holds_no_ids(table, sample.values, nodes):
            ids = pl.int_range(numbers.start, numbers.stop, eager=True).cast(pl.String)
            return RowIds(None, ids, f"by position, from node {numbers.start}")
    ids = one_spelling(canonical(table.filled(column, "node"), table.name))
    if nodes and nodes.second_kind and name_key(table.names[column]) == name_key(nodes.second_kind):
        ids = f"{nodes.second_kind}:" + ids
    return RowIds(column, ids, f"by {table.title(column)}")


def node_column(table: Table, nodes: Nodes | None, named: str | None, label: int | None) -> int:
    if named:
        return table.column(named, "--node")
    kind = [name_key(nodes.second_kind)] if nodes and nodes.second_kind else []
    own, usual = table.find(kind, [label]), table.find(NODE_NAMES, [label])
    if own is not None and usual is None:
        return own
    usual = int(label == 0 and len(table.columns) > 1) if usual is None else usual
    if nodes is None or not len(table):
        return usual
    places = dict.fromkeys(
        [usual, *(at for at in range(min(len(table.columns), MOST_COLUMNS)) if at != label)]
    )
    samples = [table.sample(at) for at in places]
    found = find_nodes(samples, samples[0], nodes.is_node, has_labels=label is not None)
    if len(found) > 1:
        raise PlayoutError(
            f"{table.name}: the columns {listing([each.title for each in found])} all name nodes "
            "of the graph; pass --node with the right one"
        )
    return found[0].at


def _holds_no_ids(table: Table, first_values: set[str], nodes: Nodes) -> bool:
    """A column of ids with a row twice is a mistake to report, and no column of data."""
    if any(map(nodes.is_node, first_values)):
        return 2 * len(first_values) <= min(len(table), SAMPLE_ROWS) or len(table.columns) == 1
    return len(table.columns) == 1 or table.sample(0).is_measure
