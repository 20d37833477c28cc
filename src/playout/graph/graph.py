"""A graph whose edges have weights, possibly negative, and may have directions and types."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from playout.core.errors import PlayoutError
from playout.core.frames import is_frame
from playout.core.upward import provided
from playout.graph.adjacency import is_unweighted, symmetric_rows
from playout.graph.arcs import (
    Arcs,
    EdgeType,
    EdgeTypes,
    Repeats,
    checked_repeats,
    commonest_first,
    merged,
    summed_by_pair,
)
from playout.graph.forms import bad_weight, listed_edges, matrix_edges, networkx_edges
from playout.graph.ids import Ids, Node
from playout.graph.log import EdgeLog
from playout.graph.tensors import is_data, is_edge_index, tensor_edges
from playout.runtime.arrays import Floats, Ints
from playout.runtime.sparse import SparseRows


class Graph:
    """Nodes with any hashable ids, and edges between them. It does not change once built.

    Build one with `from_edges`, `from_networkx`, `from_scipy` or `playout.read_graph`. All drop
    self-loops. A negative weight says that the two ends tend to differ.

    Args:
        nodes: The ids, in graph order. The builders above work out all these arguments for you.
        sources: For each edge, the position of one end in `nodes`.
        targets: The position of its other end.
        weights: The weight of each edge.
        directed: Whether an edge runs from its source to its target.
        types: The type of each edge, as codes and their names, or None.
        repeats: What a repeated edge weighs.

    Attributes:
        directed: Whether an edge from `a` to `b` differs from one from `b` to `a`.
        edge_types: The types that its edges have, commonest first; empty if they have none.
        repeats: How the weights of a repeated edge become one: "mean", "sum", "max" or "last".

    >>> graph = Graph.from_edges([("a", "b"), ("b", "a"), ("b", "c", -2.0), ("c", "c")])
    >>> graph
    <Graph: 3 nodes, 2 edges>
    >>> graph.neighbors("b")
    {'a': 1.0, 'c': -2.0}
    """

    directed = False
    edge_types: tuple[EdgeType, ...] = ()
    repeats: Repeats = "mean"
    _arcs: Arcs | None = None
    _log: EdgeLog | None = None

    def __init__(
        self,
        nodes: Any,
        sources: Ints,
        targets: Ints,
        weights: Floats,
        *,
        directed: bool = False,
        types: EdgeTypes | None = None,
        repeats: Repeats = "mean",
    ):
        self._ids = Ids(nodes)
        self.directed, self.repeats = bool(directed), checked_repeats(repeats)
        if not is_unweighted(weights) and not (finite := np.isfinite(weights)).all():
            at = int(finite.argmin())
            raise bad_weight(nodes[sources[at]], nodes[targets[at]], float(weights[at]))
        if types is not None and len(types.codes) != len(sources):
            raise PlayoutError(
                f"edge_type has {len(types.codes):,} values for {len(sources):,} edges; "
                "give one for each"
            )
        codes: Ints = np.zeros(len(sources), np.int8)
        if types is not None and list(types.names) not in ([], [None]):
            codes, names = commonest_first(types)
            self.edge_types = tuple(names)
        if self.directed or self.edge_types or repeats != "mean":
            arcs = merged(Arcs(sources, targets, codes, weights), self.directed, repeats)
            self._arcs = arcs if self.directed or self.edge_types else None
            sources, targets, weights = summed_by_pair(arcs)
        self._rows = symmetric_rows(len(nodes), sources, targets, weights)

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        *,
        nodes: Iterable[Node] = (),
        directed: bool = False,
        edge_type: Any = None,
        repeats: Repeats = "mean",
        source: str | None = None,
        target: str | None = None,
        weight: str | bool = True,
        edge_features: str | Sequence[str] | None = None,
        bipartite: bool | None = None,
    ) -> Self:
        """Build from tuples, from a frame, or from PyTorch Geometric's `Data` or `edge_index`.

        The last five arguments are for a frame. With any of them, `playout.read_graph` reads it.

        Args:
            edges: A tuple is `(source, target)`, and may go on with a weight and then a type.
            nodes: Ids that come first in graph order, and need not have edges. The rest follow:
                ascending if they are all integers, else as they first appear.
            directed: Whether an edge runs from its source to its target.
            edge_type: A type for each edge, or the name of the column or attribute that has them.
                For a `Data`, the default is its attribute `edge_type`. False ignores types.
            repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.
            source: The column of one end, if it does not have a usual name.
            target: The column of the other end.
            weight: The column of weights. True looks for one, and False ignores weights.
            edge_features: The columns that say what each row was and when, or "all".
            bipartite: Whether sources and targets are two kinds of node, whose ids may be alike.

        >>> Graph.from_edges([("a", "b", 2), ("a", "b", 3)], repeats="sum").neighbors("a")
        {'b': 5.0}
        """
        if weight is not True or any(
            x is not None for x in (source, target, edge_features, bipartite)
        ):
            if not is_frame(edges):
                raise PlayoutError(
                    "source=, target=, weight=, edge_features= and bipartite= are about the "
                    "columns of a frame; pass a pandas or Polars frame, or leave them out"
                )
            graph: Self = provided("read_graph")(
                edges,
                nodes=nodes,
                directed=directed,
                edge_type=None if edge_type is False else edge_type,
                repeats=repeats,
                bipartite=bipartite,
                source=source,
                target=target,
                weight=weight,
                edge_features=edge_features,
            )
            return graph
        read = tensor_edges if is_data(edges) or is_edge_index(edges) else listed_edges
        found = read(edges, nodes, edge_type)
        return cls(*found[:4], directed=directed, types=found.types, repeats=repeats)

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = "weight",
        directed: bool = False,
        edge_type: str | None = None,
        repeats: Repeats = "mean",
    ) -> Self:
        """Build from any NetworkX graph, in its node order.

        Args:
            graph: The NetworkX graph.
            weight: The attribute that has the weights. An edge without it weighs 1, and with None
                all edges do.
            directed: Whether to keep the directions of a `DiGraph`.
            edge_type: The attribute that has the type of each edge.
            repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.

        >>> import networkx
        >>> Graph.from_networkx(networkx.karate_club_graph())
        <Graph: 34 nodes, 78 edges>
        """
        found = networkx_edges(graph, weight, directed, edge_type)
        return cls(*found[:4], directed=directed, types=found.types, repeats=repeats)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, nodes: Iterable[Node] | None = None, directed: bool = False
    ) -> Self:
        """Build from an adjacency matrix.

        Args:
            matrix: A square matrix, sparse or dense, or a dict with one for each edge type.
            nodes: The id of each row. By default, row `i` is the node `i`.
            directed: Whether a row holds only the edges that leave its node.

        >>> Graph.from_scipy(np.array([[0, 2], [2, 0]]), nodes=["a", "b"]).neighbors("a")
        {'b': 2.0}
        """
        found = matrix_edges(matrix, nodes)
        return cls(*found[:4], directed=directed, types=found.types)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The ids, in graph order."""
        return tuple(self._ids.nodes)

    @property
    def n_edges(self) -> int:
        """The number of distinct edges. Those of another direction or type are counted apart."""
        return len(self._rows.columns) // 2 if self._arcs is None else len(self._arcs.weights)

    def __len__(self) -> int:
        return len(self._ids)

    def __contains__(self, node: Node) -> bool:
        return self._ids.find(node) is not None

    def __repr__(self) -> str:
        return f"<Graph: {len(self):,} nodes, {self.n_edges:,} edges>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def index(self, node: Node) -> int:
        """The node's place in graph order. An unknown node raises a `PlayoutError`.

        Args:
            node: Its id. `7` and `"7"` find each other if only one of them exists.

        >>> Graph.from_edges([(7, 3)]).index("7")
        1
        """
        return self._ids.index(node)

    def neighbors(self, node: Node) -> dict[Node, float]:
        """The weight of the edge to each neighbor, summed over directions and types.

        Args:
            node: The id of the node whose neighbors are wanted.
        """
        position = self.index(node)
        row = slice(*self._rows.starts[position : position + 2])
        ids = (self._ids.nodes[other] for other in self._rows.columns[row])
        return dict(zip(ids, self._rows.values[row].tolist(), strict=True))

    def to_scipy(self) -> Any:
        """A copy of the symmetric weight matrix, as a CSR array in graph order."""
        from scipy import sparse

        starts, columns, values = self._rows
        index_type = np.int32 if len(columns) < 2**31 else np.int64
        parts = np.array(values), columns.astype(index_type), starts.astype(index_type)
        return sparse.csr_array(parts, shape=(len(self), len(self)))


def ids_of(graph: Graph) -> Ids:
    return graph._ids


def rows_of(graph: Graph) -> SparseRows:
    return graph._rows


def arcs_of(graph: Graph) -> Arcs | None:
    """The edges with their directions and types, or None for a graph that has neither."""
    return graph._arcs


def log_of(graph: Graph) -> EdgeLog | None:
    """The rows that it was made from, if they were read with their features or their times."""
    return graph._log


def with_log(graph: Graph, log: EdgeLog) -> Graph:
    """For a reader, which has just built the graph from those rows."""
    graph._log = log.in_order()
    return graph


def checked(graph: object) -> Graph:
    """The argument, which must be a Graph."""
    if not isinstance(graph, Graph):
        raise PlayoutError(
            f"graph must be a playout.Graph, not {type(graph)}; "
            "convert it with Graph.from_networkx, Graph.from_scipy, Graph.from_edges or read_graph"
        )
    return graph
