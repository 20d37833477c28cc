"""A graph whose edges have weights, possibly negative, and may have directions and types."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from playout.core.errors import PlayoutError, listing
from playout.core.frames import INDEX, Columns, columns_of, find_column, is_frame
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES
from playout.graph.adjacency import is_unweighted, symmetric_rows
from playout.graph.arcs import (
    Arcs,
    EdgeType,
    EdgeTypes,
    Repeats,
    checked_repeats,
    commonest_first,
    merged,
    numbered_types,
    summed_by_pair,
)
from playout.graph.ids import Ids, Node, distinct_ids, graph_order
from playout.graph.tensors import as_array, is_data, is_edge_index, tensor_edges
from playout.runtime.arrays import Floats, Ints
from playout.runtime.sparse import SparseRows


class Graph:
    """Nodes with any hashable ids, and edges between them. It does not change once built.

    Build one with `from_edges`, `from_networkx`, `from_scipy` or `playout.read_graph`. All drop
    self-loops. A negative weight says that the two ends tend to differ.

    Attributes:
        directed: Whether an edge from `a` to `b` is another than one from `b` to `a`.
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
            raise _bad_weight(nodes[sources[at]], nodes[targets[at]], float(weights[at]))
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
    ) -> Self:
        """Build from tuples, from a frame, or from PyTorch Geometric's `Data` or `edge_index`.

        Args:
            edges: A tuple is `(source, target)`, and may go on with a weight and then a type.
            nodes: Ids that come first in graph order, and need not have edges. The rest follow:
                ascending if they are all integers, else as they first appear.
            directed: Whether an edge runs from its source to its target.
            edge_type: A type for each edge, or the name of the column or attribute that has them.
                That of a `Data` is `edge_type`, unless this is False.
            repeats: What a repeated edge weighs.
        """
        if is_data(edges) or is_edge_index(edges):
            n_nodes, sources, targets, weights = tensor_edges(edges)
            ids, types = list(nodes) or range(n_nodes), _tensor_types(edges, edge_type)
            if len(ids) < n_nodes or (isinstance(ids, list) and len(distinct_ids(ids)) < len(ids)):
                raise PlayoutError(f"nodes= must hold {n_nodes:,} different ids, or more")
            return cls(
                ids, sources, targets, weights, directed=directed, types=types, repeats=repeats
            )
        if is_frame(edges):
            edges, edge_type = _frame_edges(columns_of(edges), edge_type)
        elif isinstance(edge_type, str):
            raise PlayoutError(
                f"edge_type={edge_type!r} names a column, but the edges are not a frame; "
                "write each as (source, target, weight, type)"
            )
        listed = [_edge(edge) for edge in edges]
        ends = [end for edge in listed for end in edge[:2]]
        order = graph_order(distinct_ids(nodes), distinct_ids(ends))
        index = {node: position for position, node in enumerate(order)}
        sources, targets = np.array([index[end] for end in ends], dtype=np.int64).reshape(-1, 2).T
        weights = np.array([edge[2] for edge in listed], dtype=float)
        given = (
            (edge[3] for edge in listed) if edge_type is None or edge_type is True else edge_type
        )
        types = None if given is False else numbered_types(given)
        return cls(
            order, sources, targets, weights, directed=directed, types=types, repeats=repeats
        )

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
        """Build from any NetworkX graph, in its node order. Edges without `weight` weigh 1.

        `edge_type` names an attribute of the edges.
        """
        if not hasattr(graph, "adj"):
            raise PlayoutError(f"a {type(graph).__name__} is not a NetworkX graph; try from_edges")
        if directed and not graph.is_directed():
            raise PlayoutError(
                "the NetworkX graph has no directions; drop directed=, or pass a DiGraph"
            )
        listed = list(graph.edges(data=True))
        if edge_type is not None and listed and not any(edge_type in data for *_, data in listed):
            found = listing({name for *_, data in listed for name in data}) or "none"
            raise PlayoutError(f"no edge has the attribute {edge_type!r}; they have {found}")
        edges = ((a, b, data.get(weight, 1.0), data.get(edge_type)) for a, b, data in listed)
        return cls.from_edges(edges, nodes=graph.nodes, directed=directed, repeats=repeats)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, nodes: Iterable[Node] | None = None, directed: bool = False
    ) -> Self:
        """Build from a square matrix, sparse or dense, or from a dict with one for each edge type.

        Row `i` is `nodes[i]`, by default `i`. With `directed`, it has the node's outgoing edges.
        """
        by_type = (
            matrix if isinstance(matrix, dict) and not hasattr(matrix, "shape") else {None: matrix}
        )
        parts = list(map(_entries, by_type.values()))
        if len({part.shape for part in parts}) != 1:
            raise PlayoutError("give one or more adjacency matrices, all of one shape")
        n_rows = parts[0].shape[0]
        ids = list(range(n_rows) if nodes is None else nodes)
        if len(ids) != n_rows or len(distinct_ids(ids)) != n_rows:
            raise PlayoutError(f"nodes= must hold {n_rows:,} different ids, one for each row")
        codes, names = numbered_types(by_type)
        types = EdgeTypes(np.repeat(codes, [part.nnz for part in parts]), names)
        sources, targets, weights = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("row", "col", "data")
        )
        order = range(n_rows) if nodes is None else ids
        return cls(order, sources, targets, weights, directed=directed, types=types)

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
        """The node's place in graph order. `7` and `"7"` find each other if only one exists."""
        return self._ids.index(node)

    def neighbors(self, node: Node) -> dict[Node, float]:
        """The weight of the edge to each neighbor, summed over directions and types."""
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
    """None for a graph that has neither directions nor types."""
    return graph._arcs


def checked(graph: object) -> Graph:
    """The argument, which must be a Graph."""
    if not isinstance(graph, Graph):
        raise PlayoutError(
            f"graph must be a playout.Graph, not {type(graph)}; "
            "convert it with Graph.from_networkx, Graph.from_scipy, Graph.from_edges or read_graph"
        )
    return graph


def _entries(matrix: Any) -> Any:
    from scipy import sparse

    try:
        entries = sparse.coo_array(matrix).astype(float, casting="same_kind")
    except (TypeError, ValueError) as error:
        raise PlayoutError(f"the adjacency matrix must hold real numbers ({error})") from None
    if entries.shape != (entries.shape[0],) * 2:
        raise PlayoutError(
            f"the adjacency matrix has shape {entries.shape}; pass a square one, "
            "or give a list of edges to Graph.from_edges"
        )
    entries.sum_duplicates()
    entries.eliminate_zeros()
    return entries


def _tensor_types(edges: Any, edge_type: Any) -> EdgeTypes | None:
    if edge_type is None or edge_type is True or isinstance(edge_type, str):
        named = edge_type if isinstance(edge_type, str) else "edge_type"
        if (found := getattr(edges, named, None)) is None and edge_type is not None:
            raise PlayoutError(f"the edges have no attribute {named!r}; pass the types themselves")
        edge_type = False if found is None else found
    return None if edge_type is False else numbered_types(as_array(edge_type).ravel().tolist())


def _frame_edges(columns: Columns, edge_type: Any) -> tuple[Iterable[Sequence[Any]], Any]:
    """Columns are found by their usual names; without those, the ends are the first two."""
    if isinstance(edge_type, str | int) and not isinstance(edge_type, bool):
        if edge_type not in columns:
            raise PlayoutError(
                f"the frame has no column {edge_type!r}; pass edge_type= one of {listing(columns)}"
            )
        edge_type = columns.pop(edge_type)
    ends = [find_column(columns, SOURCE_NAMES), find_column(columns, TARGET_NAMES)]
    others = (name for name in columns if name not in ends and name != INDEX)
    ends = [next(others, None) if name is None else name for name in ends]
    if None in ends:
        raise PlayoutError("a frame of edges needs two columns; call them source and target")
    weight = 2 if list(columns)[:3] == [0, 1, 2] else find_column(columns, WEIGHT_NAMES, ends)
    used = (columns[name] for name in (*ends, weight) if name is not None)
    return zip(*used, strict=True), edge_type


def _edge(edge: Sequence[Any]) -> tuple[Node, Node, float, Any]:
    if isinstance(edge, str) or not hasattr(edge, "__len__") or not 2 <= len(edge) <= 4:
        raise PlayoutError(
            f"{edge!r:.60} is not an edge; write (source, target), (source, target, weight) "
            "or (source, target, weight, type)"
        )
    source, target, weight, kind = [*edge, *[1.0, None][len(edge) - 2 :]]
    return source, target, as_weight(source, target, weight), kind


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
