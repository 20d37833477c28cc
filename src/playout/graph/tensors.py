"""PyTorch Geometric's `Data`, and a bare `edge_index`, without importing either library."""

from typing import Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.graph.adjacency import unit_weights
from playout.runtime.arrays import Floats, Ints


def is_data(value: object) -> bool:
    if (
        hasattr(value, "edge_index_dict")
        and hasattr(value, "node_types")
        and hasattr(value, "to_homogeneous")
    ):
        raise PlayoutError(
            "a HeteroData numbers each kind of node apart; pass data.to_homogeneous()"
        )
    return hasattr(value, "edge_index") and not hasattr(value, "columns")


def is_edge_index(value: Any) -> bool:
    """Two rows of ends. A NumPy array of two or three columns is a list of edges instead."""
    shape = tuple(getattr(value, "shape", ()))
    if len(shape) != 2 or shape[0] != 2 or hasattr(value, "columns"):
        return False
    return hasattr(value, "detach") or (isinstance(value, np.ndarray) and shape[1] not in (2, 3))


def as_array(tensor: Any) -> Any:
    return np.asarray(tensor.detach().cpu().numpy() if hasattr(tensor, "detach") else tensor)


def tensor_edges(value: Any) -> tuple[int, Ints, Ints, Floats]:
    """The number of nodes, and the sources, targets and weights of the edges."""
    index = getattr(value, "edge_index", value)
    ends = np.empty((2, 0), np.int64) if index is None else as_array(index)
    if (
        ends.ndim != 2
        or len(ends) != 2
        or (ends.size and (ends.dtype.kind not in "iu" or ends.min() < 0))
    ):
        raise PlayoutError(
            f"edge_index has the shape {ends.shape} and the type {ends.dtype}; "
            "give two rows of node numbers from 0"
        )
    needed, features = int(ends.max(initial=-1)) + 1, getattr(value, "x", None)
    n_nodes = getattr(value, "num_nodes", None) or (needed if features is None else len(features))
    if n_nodes < needed:
        raise PlayoutError(
            f"edge_index names node {needed - 1:,}, but there are {n_nodes:,}; correct num_nodes"
        )
    given = getattr(value, "edge_weight", None)
    weights = (
        unit_weights(ends.shape[1]) if given is None else as_array(given).astype(float).ravel()
    )
    if len(weights) != ends.shape[1]:
        raise PlayoutError(f"edge_weight has {len(weights):,} numbers; give one for each edge")
    return int(n_nodes), ends[0].astype(np.int64), ends[1].astype(np.int64), weights
