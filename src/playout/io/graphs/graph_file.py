"""What every reader returns, and how it becomes a graph."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from playout.core.errors import counted
from playout.graph.adjacency import count_negative, note_negative
from playout.graph.arcs import Arcs, EdgeTypes, Repeats, commonest_first
from playout.graph.graph import Graph, with_log
from playout.graph.ids import Node, as_integer, graph_order, id_key
from playout.graph.log import EdgeLog
from playout.io.graphs.edge_features import LogColumns
from playout.io.tables.table import Table
from playout.runtime.arrays import Bools, Floats, Ints

log = logging.getLogger("playout")


@dataclass(frozen=True)
class GraphFile:
    """A graph as a file has it. `sources` and `targets` are positions in `nodes`."""

    nodes: Any
    """A list, or a range or a sorted array of integers."""
    sources: Ints
    targets: Ints
    weights: Floats
    directed: bool = False
    """Whether the file says that some edge has a direction."""
    undirected: Bools | bool = False
    """Per edge, or for all of them: whether the file says that it has no direction."""
    types: EdgeTypes | None = None
    details: LogColumns = field(default_factory=LogColumns)
    """The times and the features of the edges."""
    attributes: Table | None = None
    """A row for each node that the file declares. The first column is its id."""
    aliases: pl.Series | None = None
    """For each such row: another name that a table of labels may use."""
    roles: str = "as the file lists them"
    """Which columns were read as the ends, the weight and the type, for a note to the user."""
    target_name: str | None = None
    """The name of the column of targets, if the file is a table of edges."""
    column_names: tuple[str, ...] = ()
    """Of a table of edges: the source's, the target's, and then the others."""
    is_bipartite: bool = False
    """Whether the ids of the targets were given that name as a prefix."""
    has_sides: bool = False
    """Whether the format itself keeps two kinds of node apart, as KONECT's "L1" and "R1" do."""
    shape: str = "edges"
    """The `--format` that it was read in."""

    @property
    def second_kind(self) -> str | None:
        """In a bipartite table of edges: what the ids of the targets start with, as in "item:7"."""
        return self.target_name if self.is_bipartite else None

    @property
    def has_columns(self) -> bool:
        """Whether its edges came as a table, or with attributes."""
        return bool(self.column_names) or self.attributes is not None

    def graph(self, directed: bool = False, repeats: Repeats | None = None) -> Graph:
        if self.directed and not directed:
            log.info("directions ignored (--directed keeps them)")
        note_negative(count_negative(self.weights))
        found = _both_ways(self) if directed and np.any(self.undirected) else self
        edges = found.nodes, found.sources, found.targets, found.weights
        rule = "mean" if repeats is None else repeats
        graph = Graph(*edges, directed=directed, types=found.types, repeats=rule)
        _, times, features = found.details
        if times is None and features is None:
            return graph
        codes = commonest_first(found.types).codes if found.types else np.zeros(len(edges[1]), int)
        rows = Arcs(found.sources, found.targets, codes, found.weights)
        return with_log(graph, EdgeLog(rows, times, features))


def no_edges() -> GraphFile:
    return GraphFile([], np.zeros(0, int), np.zeros(0, int), np.zeros(0), roles="none")


def with_nodes(
    found: GraphFile, first: Sequence[Node] = (), extra: Sequence[Node] = ()
) -> GraphFile:
    """The same edges, with more nodes: `first` lead in graph order, and `extra` go anywhere."""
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
    return id_key(node) if integer is None else integer


def _both_ways(found: GraphFile) -> GraphFile:
    """Add the reverse of each edge that the file marks as undirected.

    The direction as written could give labels away: it often follows the ids, and they the labels.
    """
    doubled = found.undirected & (found.sources != found.targets)
    if doubled.any():
        count = counted(int(doubled.sum()), "edge")
        log.warning("the file marks %s as undirected, so each runs both ways", count)
    rows = np.repeat(np.arange(len(doubled)), 1 + doubled)  # in place, so that the last stays last
    is_copy = np.diff(rows, prepend=-1) == 0
    sources, targets = found.sources[rows], found.targets[rows]
    return replace(
        found,
        sources=np.where(is_copy, targets, sources),
        targets=np.where(is_copy, sources, targets),
        weights=found.weights[rows],
        types=found.types and found.types._replace(codes=found.types.codes[rows]),
        details=found.details.taken(rows),
    )
