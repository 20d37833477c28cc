"""Edge lists: which columns hold the ends and the weight."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES
from playout.graph.adjacency import unit_weights
from playout.graph.graph import Graph
from playout.graph.ids import Node, as_integer, graph_order
from playout.io.graphs.numbering import number_nodes
from playout.io.tables import values
from playout.io.tables.table import Table
from playout.runtime.arrays import Floats, Ints

EDGE_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES)
UNIX_TIMES = (3e8, 4e12)
"""From 1979 in seconds to 2096 in milliseconds."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class EdgeColumns:
    """The columns that a user named. `weight=False` ignores weights."""

    source: str | None = None
    target: str | None = None
    weight: str | bool = True


@dataclass(frozen=True)
class GraphFile:
    """A graph as a file has it. `sources` and `targets` are positions in `nodes`."""

    nodes: Any
    """A list, or a range or a sorted array of integers."""
    sources: Ints
    targets: Ints
    weights: Floats
    directed: bool = False
    attributes: Table | None = None
    """A row for each node that the file declares. The first column is its id."""
    aliases: pl.Series | None = None
    """For each such row: another name that a table of labels may use."""

    def graph(self) -> Graph:
        return Graph(self.nodes, self.sources, self.targets, self.weights)


def edge_list(table: Table, named: EdgeColumns) -> GraphFile:
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each edge")
    if len(table.columns) < 2:
        raise PlayoutError(
            f"{table.name} has one column, but an edge needs a source and a target; "
            "if they are there, pass --delimiter"
        )
    ends = _end_columns(table, named)
    cells = [table.filled(ends[0], "source"), table.filled(ends[1], "target")]
    nodes, (sources, targets) = number_nodes(cells, table.name)
    kinds = table.columns[table.names.index("Type")] if "Type" in table.names else pl.Series()
    directed = "Directed" in kinds.cast(pl.String)  # as Gephi writes it
    return GraphFile(nodes, sources, targets, edge_weights(table, named.weight, ends), directed)


def with_nodes(
    found: GraphFile, first: Sequence[Node] = (), extra: Sequence[Node] = ()
) -> GraphFile:
    """The same edges, with nodes from elsewhere that come `first` or anywhere."""
    if not first and not extra:
        return found
    if isinstance(first, range) and isinstance(found.nodes, np.ndarray) and not extra:
        moved = found.nodes - first.start
        if moved[0] >= 0 and moved[-1] < len(first):  # a declared count needs no dictionary
            return replace(
                found, nodes=first, sources=moved[found.sources], targets=moved[found.targets]
            )
    own = found.nodes.tolist() if isinstance(found.nodes, np.ndarray) else found.nodes
    # A file cannot say whether 7 is a number or a string, so the caller's spelling holds.
    spelling = {_plain(node): node for node in first}
    spelled = [spelling.get(_plain(node), node) for node in (*own, *extra)]
    order = graph_order(first if first or found.attributes is None else own, spelled)
    index = {node: position for position, node in enumerate(order)}
    moved = np.array([index[node] for node in spelled], dtype=np.int64)
    return replace(found, nodes=order, sources=moved[found.sources], targets=moved[found.targets])


def _plain(node: Node) -> Node:
    integer = as_integer(node)
    return node if integer is None else integer


def _end_columns(table: Table, named: EdgeColumns) -> tuple[int, int]:
    source = table.column(named.source, "--source") if named.source else None
    target = table.column(named.target, "--target") if named.target else None
    source = table.find(SOURCE_NAMES, [target]) if source is None else source
    target = table.find(TARGET_NAMES, [source]) if target is None else target
    # A column without a name is the row index that pandas and R write.
    others = (at for at, name in enumerate(table.names) if name and at not in (source, target))
    source = next(others, None) if source is None else source
    target = next(others, None) if target is None else target
    if source is None or target is None or source == target:
        raise PlayoutError(
            f"{table.name}: pass --source and --target with two of its columns, {table.listing()}"
        )
    return source, target


def edge_weights(table: Table, named: str | bool, ends: tuple[int, int]) -> Floats:
    column = _weight_column(table, named, ends)
    if column is None:
        return unit_weights(len(table))
    fix = "fix it or pass --no-weights"
    weights = values.numbers(table, column, "weight", fix)
    if (empty := np.isnan(weights)).any():
        raise table.fault(int(empty.argmax()), f"the weight is missing; {fix}")
    return weights


def _weight_column(table: Table, named: str | bool, ends: tuple[int, int]) -> int | None:
    if isinstance(named, str):
        return table.column(named, "--weight")
    others = [at for at, name in enumerate(table.names) if name and at not in ends]
    if not named or not others:
        return None
    if table.header is None:
        third = table.columns[others[0]].head(1000).cast(pl.Float64, strict=False)
        if third.is_between(*UNIX_TIMES).fill_null(False).all():
            log.warning("%s: column 3 holds times, not weights (or pass --weight 3)", table.name)
            return None
        log.info(
            "%s: column %d read as weights (--no-weights ignores it)", table.name, others[0] + 1
        )
        return others[0]
    column = table.find(WEIGHT_NAMES, ends)
    if column is None:
        unused = listing([table.names[at] for at in others])
        log.warning("%s: %s not used (--weight names a column of weights)", table.name, unused)
    return column
