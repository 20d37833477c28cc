"""PyTorch Geometric's `Data`, and a bare `edge_index`, without importing either library."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.graph.adjacency import unit_weights
from playout.graph.arcs import numbered_types
from playout.graph.forms import Edges
from playout.graph.ids import Node, distinct_ids
from playout.runtime.arrays import Ints


def is_data(value: object) -> bool:
    if hasattr(type(value), "to_homogeneous"):
        raise PlayoutError(
            "a HeteroData numbers each kind of node apart; pass data.to_homogeneous()"
        )
    return hasattr(value, "edge_index") and not hasattr(value, "columns")


def is_edge_index(value: Any) -> bool:
    """A tensor, or an array of two rows. One of two or three columns is a list of edges instead."""
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and len(value) == 2 and value.shape[1] not in (2, 3)
    return hasattr(type(value), "detach") and hasattr(value, "shape")


def tensor_edges(
    value: Any, nodes: Iterable[Node], edge_type: Any = None, weight: str | bool = True
) -> Edges:
    """Node `i` is `nodes[i]`, by default `i`. `edge_type` and `weight` may name attributes."""
    ends = _ends(value)
    needed, features = int(ends.max(initial=-1)) + 1, getattr(value, "x", None)
    n_nodes = getattr(value, "num_nodes", None) or (needed if features is None else len(features))
    if n_nodes < needed:
        raise PlayoutError(
            f"edge_index names node {needed - 1:,}, but there are {n_nodes:,}; correct num_nodes"
        )
    ids = distinct_ids(given := list(nodes))
    if given and len(ids) < max(len(given), n_nodes):
        raise PlayoutError(f"nodes= must hold {n_nodes:,} different ids, or more")

    found = _attribute(value, weight, "edge_weight")
    weights = unit_weights(ends.shape[1]) if found is None else _array(found).astype(float).ravel()
    if len(weights) != ends.shape[1]:
        raise PlayoutError(
            f"there are {len(weights):,} weights for {ends.shape[1]:,} edges; give one for each"
        )
    if edge_type is None or isinstance(edge_type, str | bool):
        edge_type = _attribute(value, True if edge_type is None else edge_type, "edge_type")
    edge_type = _array(edge_type).ravel().tolist() if hasattr(edge_type, "shape") else edge_type
    types = None if edge_type is None else numbered_types(edge_type)
    return Edges(ids or range(int(n_nodes)), ends[0], ends[1], weights, types)


def _array(tensor: Any) -> Any:
    return np.asarray(tensor.detach().cpu().numpy() if hasattr(tensor, "detach") else tensor)


def _ends(value: Any) -> Ints:
    index = getattr(value, "edge_index", value)
    if index is None and getattr(value, "adj_t", None) is not None:
        raise PlayoutError("the Data has adj_t but no edge_index; pass it before ToSparseTensor")
    ends = np.empty((2, 0), np.int64) if index is None else _array(index)
    is_pair = ends.ndim == 2 and len(ends) == 2
    if not is_pair or (ends.size and (ends.dtype.kind not in "iu" or ends.min() < 0)):
        raise PlayoutError(
            f"edge_index has the shape {ends.shape} and the type {ends.dtype}; "
            "give two rows of node numbers from 0"
        )
    return np.array(ends, np.int64)


def _attribute(value: Any, named: str | bool, usual: str) -> Any:
    """True takes the usual one if it is there, and False takes none."""
    if not isinstance(named, str):
        return getattr(value, usual, None) if named else None
    if (found := getattr(value, named, None)) is None:
        raise PlayoutError(f"the edges have no attribute {named!r}; name one that they have")
    return found
