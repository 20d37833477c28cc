"""The forms in which Python holds edges: tuples, frames, NetworkX graphs and matrices."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.core.errors import PlayoutError, listing
from playout.core.frames import columns_of, is_frame
from playout.graph.adjacency import count_negative, note_negative
from playout.graph.arcs import EdgeTypes, numbered_types
from playout.graph.frame_edges import frame_edges
from playout.graph.ids import Node, distinct_ids, graph_order, spelled_alike
from playout.runtime.arrays import Floats, Ints


class Edges(NamedTuple):
    """Edges as they were given. `sources` and `targets` are positions in `nodes`."""

    nodes: Any
    sources: Ints
    targets: Ints
    weights: Floats
    types: EdgeTypes | None


def listed_edges(edges: Any, nodes: Iterable[Node], edge_type: Any = None) -> Edges:
    """From tuples or a frame."""
    is_name = edge_type is not False and isinstance(edge_type, str | int)
    declared = distinct_ids(nodes)
    if is_table := is_frame(edges):
        edges, edge_type = frame_edges(columns_of(edges), declared, edge_type, is_name)
    elif is_name:
        raise PlayoutError(
            f"edge_type={edge_type!r} names a column, but the edges are not a frame; "
            "write each as (source, target, weight, type)"
        )
    listed = [_edge(edge) for edge in edges]
    ends = spelled_alike([end for edge in listed for end in edge[:2]], declared)
    order = graph_order(declared, distinct_ids(ends))
    index = {node: position for position, node in enumerate(order)}
    sources, targets = np.array([index[end] for end in ends], dtype=np.int64).reshape(-1, 2).T
    weights = np.array([edge[2] for edge in listed], dtype=float)
    if is_table:
        note_negative(count_negative(weights))
    if edge_type is None and any(edge[3] is not None for edge in listed):
        edge_type = [edge[3] for edge in listed]
    untyped = edge_type is None or edge_type is False
    return Edges(order, sources, targets, weights, None if untyped else numbered_types(edge_type))


def networkx_edges(graph: Any, weight: str | None, directed: bool, edge_type: str | None) -> Edges:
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
    weight = None if weight == edge_type else weight
    edges = ((a, b, data.get(weight, 1.0), data.get(edge_type)) for a, b, data in listed)
    return listed_edges(edges, graph.nodes)


def matrix_edges(matrix: Any, nodes: Iterable[Node] | None) -> Edges:
    """From a matrix, or from a dict with one for each type."""
    is_typed = isinstance(matrix, dict) and not hasattr(matrix, "shape")
    parts = list(map(_entries, matrix.values() if is_typed else [matrix]))
    if len({part.shape for part in parts}) != 1:
        raise PlayoutError("give one or more adjacency matrices, all of one shape")
    n_rows = parts[0].shape[0]
    ids = range(n_rows) if nodes is None else list(nodes)
    if len(ids) != n_rows or (nodes is not None and len(distinct_ids(ids)) != n_rows):
        raise PlayoutError(f"nodes= must hold {n_rows:,} different ids, one for each row")
    if not is_typed:
        return Edges(ids, parts[0].row, parts[0].col, parts[0].data, None)
    codes, names = numbered_types(matrix)
    types = EdgeTypes(np.repeat(codes, [part.nnz for part in parts]), names)
    sources, targets, weights = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("row", "col", "data")
    )
    return Edges(ids, sources, targets, weights, types)


def as_weight(source: Node, target: Node, weight: Any) -> float:
    try:
        if math.isfinite(number := float(weight)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise bad_weight(source, target, weight)


def bad_weight(source: Node, target: Node, weight: object) -> PlayoutError:
    return PlayoutError(
        f"the edge {source!r}-{target!r} has the weight {weight!r:.60}; "
        "give it a finite number or drop the edge"
    )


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


def _edge(edge: Sequence[Any]) -> tuple[Node, Node, float, Any]:
    if isinstance(edge, str) or not hasattr(edge, "__len__") or not 2 <= len(edge) <= 4:
        raise PlayoutError(
            f"{edge!r:.60} is not an edge; write (source, target), (source, target, weight) "
            "or (source, target, weight, type)"
        )
    source, target, *rest = edge
    weight, kind = rest[0] if rest else 1.0, rest[1] if len(rest) > 1 else None
    return source, target, as_weight(source, target, weight), kind
