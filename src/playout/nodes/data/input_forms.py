"""The forms in which node features may be given: a matrix, a frame, or a dict of rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.errors import PlayoutError
from playout.core.frames import INDEX, Columns, columns_of, find_column, is_frame, node_column
from playout.graph.graph import Graph
from playout.nodes.data.features import not_finite, not_numbers


def feature_matrix(features: Any, graph: Graph) -> tuple[Any, list[Any]]:
    """A CSR matrix with one row for each node, and the names of its columns."""
    try:
        matrix, names = _as_given(features, graph)
    except PlayoutError:
        raise
    except (TypeError, ValueError) as error:
        raise not_numbers(error) from None
    if matrix.shape[0] != len(graph):
        raise PlayoutError(
            f"features has {matrix.shape[0]:,} rows but the graph has {len(graph):,} nodes; "
            "give one row for each of graph.nodes, and name nodes without edges in nodes= "
            "when you build the graph"
        )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not (finite := np.isfinite(matrix.data)).all():
        at = int(finite.argmin())
        row = np.searchsorted(matrix.indptr, at, side="right") - 1
        raise not_finite(graph.nodes[row], matrix.data[at])
    return matrix, names


def _as_given(features: Any, graph: Graph) -> tuple[Any, Any]:
    if isinstance(features, Mapping):
        return _by_node(features, graph)
    if is_frame(features):
        return _from_frame(columns_of(features), graph)
    matrix = _as_csr(features)
    return matrix, range(matrix.shape[1])


def _from_frame(columns: Columns, graph: Graph) -> tuple[Any, list[Any]]:
    """Rows belong to the ids in a node column or in the index, else to the ids from 0."""
    if (label := find_column(columns, ["label", "class"])) is not None:
        raise PlayoutError(f"features has a column {label!r}, which no prediction may see; drop it")
    nodes = columns.pop(node_column(columns), None)
    columns.pop(INDEX, None)
    matrix = _as_csr(np.array(list(columns.values()), dtype=float).T)
    if nodes is None and set(graph.nodes) != set(range(matrix.shape[0])):
        return matrix, list(columns)  # in graph order, as in any other matrix
    positions = [graph.index(node) for node in (range(len(graph)) if nodes is None else nodes)]
    if len(set(positions)) < len(positions):
        raise PlayoutError("features has two rows for one node; keep one row for each")
    entries = np.ones(len(positions)), (positions, range(len(positions)))
    return sparse.csr_array(entries, (len(graph), len(positions))) @ matrix, list(columns)


def _as_csr(features: Any) -> Any:
    if not sparse.issparse(features):
        features = np.asarray(features, dtype=float)
    if features.ndim == 1:
        features = features.reshape(-1, 1)
    return sparse.csr_array(features, dtype=float, copy=True)


def _by_node(features: Mapping[Any, Any], graph: Graph) -> tuple[Any, list[Any]]:
    """Rows are sequences, or dicts from a feature's name to its value. A missing row is zeros."""
    names: dict[Any, int] = {}
    rows, columns, values = [], [], []
    for node, row in features.items():
        position = graph.index(node)
        for name, value in row.items() if isinstance(row, Mapping) else enumerate(row):
            rows.append(position)
            columns.append(names.setdefault(name, len(names)))
            values.append(float(value))
    shape = (len(graph), len(names))
    return sparse.csr_array((values, (rows, columns)), shape=shape, dtype=float), list(names)
