"""An undirected graph with weighted, possibly negative, edges."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from playout.core.errors import PlayoutError
from playout.core.frames import INDEX, columns_of, find_column, is_frame
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES
from playout.graph.adjacency import is_unweighted, symmetric_rows
from playout.graph.ids import Ids, Node, distinct_ids, graph_order
from playout.runtime.arrays import Floats, Ints
from playout.runtime.sparse import SparseRows


class Graph:
    """Nodes with any hashable ids, and edges between them. It does not change once built.

    Build one with `from_edges`, `from_networkx`, `from_scipy` or `playout.read_graph`. All drop
    self-loops, ignore directions and give a repeated pair the mean of its weights. A negative
    weight says that the two ends tend to differ.

    >>> graph = Graph.from_edges([("a", "b"), ("b", "a"), ("b", "c", -2.0), ("c", "c")])
    >>> graph
    <Graph: 3 nodes, 2 edges>
    >>> graph.neighbors("b")
    {'a': 1.0, 'c': -2.0}
    """

    def __init__(self, nodes: Any, sources: Ints, targets: Ints, weights: Floats):
        self._ids = Ids(nodes)
        if not is_unweighted(weights) and not (finite := np.isfinite(weights)).all():
            at = int(finite.argmin())
            raise _bad_weight(nodes[sources[at]], nodes[targets[at]], float(weights[at]))
        self._rows = symmetric_rows(len(nodes), sources, targets, weights)

    @classmethod
    def from_edges(cls, edges: Iterable[Sequence[Any]], *, nodes: Iterable[Node] = ()) -> Self:
        """Build from `(source, target)` or `(source, target, weight)` tuples, or from a frame.

        Graph order is `nodes`, which may have no edges, then the rest: ascending if they are all
        integers, else as they first appear.
        """
        edges = _frame_edges(edges) if is_frame(edges) else edges
        triples = [_triple(edge) for edge in edges]
        ends = [end for triple in triples for end in triple[:2]]
        order = graph_order(distinct_ids(nodes), distinct_ids(ends))
        index = {node: position for position, node in enumerate(order)}
        positions = np.array([index[end] for end in ends], dtype=np.int64)
        weights = np.array([triple[2] for triple in triples], dtype=float)
        return cls(order, positions[::2], positions[1::2], weights)

    @classmethod
    def from_networkx(cls, graph: Any, *, weight: str | None = "weight") -> Self:
        """Build from any NetworkX graph, in its node order. Edges without `weight` weigh 1."""
        if not hasattr(graph, "adj"):
            raise PlayoutError(f"a {type(graph).__name__} is not a NetworkX graph; try from_edges")
        edges = graph.edges() if weight is None else graph.edges(data=weight, default=1.0)
        return cls.from_edges(edges, nodes=graph.nodes)

    @classmethod
    def from_scipy(cls, matrix: Any, *, nodes: Iterable[Node] | None = None) -> Self:
        """Build from a square matrix, sparse or dense. Row `i` is `nodes[i]`, by default `i`."""
        from scipy import sparse

        try:
            entries = sparse.coo_array(matrix).astype(float, casting="same_kind")
        except (TypeError, ValueError) as error:
            raise PlayoutError(f"the adjacency matrix must hold real numbers ({error})") from None
        n_rows = entries.shape[0]
        if entries.shape != (n_rows, n_rows):
            raise PlayoutError(
                f"the adjacency matrix has shape {entries.shape}; pass a square one, "
                "or give a list of edges to Graph.from_edges"
            )
        ids = list(range(n_rows) if nodes is None else nodes)
        if len(ids) != n_rows or len(distinct_ids(ids)) != n_rows:
            raise PlayoutError(f"nodes= must hold {n_rows:,} different ids, one for each row")
        entries.sum_duplicates()
        entries.eliminate_zeros()
        return cls(range(n_rows) if nodes is None else ids, entries.row, entries.col, entries.data)

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """The ids, in graph order."""
        return tuple(self._ids.nodes)

    @property
    def n_edges(self) -> int:
        """The number of distinct undirected pairs."""
        return len(self._rows.columns) // 2

    def __len__(self) -> int:
        return len(self._ids)

    def __contains__(self, node: Node) -> bool:
        return self._ids.find(node) is not None

    def __repr__(self) -> str:
        return f"<Graph: {len(self):,} nodes, {self.n_edges:,} edges>"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def index(self, node: Node) -> int:
        """The node's place in graph order. `7` and `"7"` find each other if only one exists."""
        return self._ids.index(node)

    def neighbors(self, node: Node) -> dict[Node, float]:
        """The weight of the edge to each neighbor."""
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


def checked(graph: object) -> Graph:
    """The argument, which must be a Graph."""
    if not isinstance(graph, Graph):
        raise PlayoutError(
            f"graph must be a playout.Graph, not {type(graph)}; "
            "convert it with Graph.from_networkx, Graph.from_scipy, Graph.from_edges or read_graph"
        )
    return graph


def _frame_edges(frame: Any) -> Iterable[Sequence[Any]]:
    """Columns are found by their usual names; without those, the ends are the first two."""
    columns = columns_of(frame)
    ends = [find_column(columns, SOURCE_NAMES), find_column(columns, TARGET_NAMES)]
    others = (name for name in columns if name not in ends and name != INDEX)
    ends = [next(others, None) if name is None else name for name in ends]
    if None in ends:
        raise PlayoutError("a frame of edges needs two columns; call them source and target")
    weight = 2 if list(columns)[:3] == [0, 1, 2] else find_column(columns, WEIGHT_NAMES, ends)
    return zip(*(columns[name] for name in (*ends, weight) if name is not None), strict=True)


def _triple(edge: Sequence[Any]) -> tuple[Node, Node, float]:
    if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) not in (2, 3):
        raise PlayoutError(
            f"{edge!r:.60} is not an edge; write (source, target) or (source, target, weight)"
        )
    source, target, weight = (*edge, 1.0)[:3]
    return source, target, as_weight(source, target, weight)


def as_weight(source: Node, target: Node, weight: Any) -> float:
    try:
        if math.isfinite(number := float(weight)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise _bad_weight(source, target, weight)


def _bad_weight(source: Node, target: Node, weight: object) -> PlayoutError:
    return PlayoutError(
        f"the edge {source!r}-{target!r} has the weight {weight!r:.60}; "
        "give it a finite number or drop the edge"
    )
