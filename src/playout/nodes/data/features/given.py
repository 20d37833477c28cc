"""The forms in which node features may be given: a matrix, a frame, or a dict of rows."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.cells import as_number, is_gap
from playout.core.errors import PlayoutError
from playout.core.frames import (
    INDEX,
    columns_of,
    find_column,
    is_frame,
    node_column,
    whole_id,
    with_amounts,
)
from playout.graph.graph import Graph, ids_of
from playout.nodes.data.features.encoding import named_features
from playout.runtime.arrays import Ints

_NO_NAME = "\0"
"""Holds the place of a column of the matrix whose name is erased."""


class Categories(list[Any]):
    """A column that is known to hold categories, even if they look like numbers."""


@dataclass(frozen=True)
class FeatureTable:
    """A row for each node that has features."""

    positions: Ints
    """Of those nodes, in graph order."""
    columns: dict[Any, Any] = field(default_factory=dict)
    """Each an array of floats with NaN for a gap, an array of `datetime64`, or a list."""
    matrix: Any = None
    """More columns, of numbers, as a SciPy CSR array. A row that lacks one of them has a 0."""
    names: Sequence[Any] = ()
    """Of the matrix's columns."""

    @property
    def all_names(self) -> set[Any]:
        return {*self.columns, *self.names}

    def taken(self, rows: Ints) -> "FeatureTable":
        """The table of only those rows, in that order."""
        if np.array_equal(rows, np.arange(len(self.positions))):
            return self
        columns = {
            name: cells[rows]
            if isinstance(cells, np.ndarray)
            else type(cells)(map(cells.__getitem__, rows.tolist()))
            for name, cells in self.columns.items()
        }
        matrix = None if self.matrix is None else self.matrix[rows]
        return replace(self, positions=self.positions[rows], columns=columns, matrix=matrix)

    def row(self, at: int) -> dict[Any, Any]:
        """As `add_node` takes it."""
        named = {name: cells[at] for name, cells in self.columns.items()}
        if self.matrix is not None:
            span = slice(*self.matrix.indptr[at : at + 2])
            names = map(self.names.__getitem__, self.matrix.indices[span].tolist())
            named |= dict(zip(names, self.matrix.data[span].tolist(), strict=True))
        return named


def feature_table(features: Any, graph: Graph) -> FeatureTable:
    if isinstance(features, FeatureTable):
        return features
    if isinstance(features, Mapping):
        return _by_node(features, graph)
    if is_frame(features):
        return _from_frame(features, graph)
    return matrix_table(_as_matrix(features), _all_positions(_n_rows(features), graph))


def matrix_table(matrix: Any, positions: Ints) -> FeatureTable:
    """A dense array that is narrow or mostly filled stays as it is, which takes far less memory."""
    if sparse.issparse(matrix) or 2 * np.count_nonzero(matrix) < matrix.size > 64 * len(matrix):
        matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return FeatureTable(positions, {}, matrix, range(matrix.shape[1]))
    return FeatureTable(positions, dict(enumerate(matrix.T)))


class GivenRows:
    """Each node's features as the user gave them, as a dict: the default input of a user expert."""

    _table: FeatureTable
    _owns_table = False
    """Until a row is erased, the table may share its arrays with the user's."""

    def __init__(self, table: FeatureTable) -> None:
        self._table = table
        self._rows = {at: row for row, at in enumerate(table.positions.tolist())}
        self.later: dict[int, Mapping[Any, Any]] = {}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        if "_matrix" in attributes:  # of the first release
            matrix = attributes["_matrix"]
            table = FeatureTable(np.arange(matrix.shape[0]), {}, matrix, attributes["_names"])
            attributes = vars(GivenRows(table)) | {"later": attributes["later"]}
        vars(self).update(attributes)

    def at(self, position: int) -> dict[Any, Any]:
        table, row = self._table, self._rows.get(position)
        given = self.later.get(position, {} if row is None else table.row(row))
        blank = dict.fromkeys(table.columns) | dict.fromkeys(table.names, 0.0)
        named = blank | {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
        named.pop(_NO_NAME, None)
        return named

    def erase(self, position: int) -> None:
        self.later[position] = {}
        if (row := self._rows.pop(position, None)) is None:
            return
        if not self._owns_table:
            self._table, self._owns_table = deepcopy(self._table), True
        for cells in self._table.columns.values():
            cells[row] = np.zeros((), cells.dtype) if isinstance(cells, np.ndarray) else None
        if (matrix := self._table.matrix) is not None:
            span = slice(*matrix.indptr[row : row + 2])
            matrix.data[span] = matrix.indices[span] = 0

    def forget_names(self, names: Collection[Any]) -> None:
        if names:
            table = self._table
            self._table = replace(
                table,
                columns={name: cells for name, cells in table.columns.items() if name not in names},
                names=[_NO_NAME if name in names else name for name in table.names],
            )


def _n_rows(features: Any) -> int:
    return int(features.shape[0]) if hasattr(features, "shape") else len(features)


def _as_matrix(features: Any) -> Any:
    if sparse.issparse(features):
        return features.reshape(-1, 1) if features.ndim == 1 else features
    features = features.detach().cpu().numpy() if hasattr(features, "detach") else features
    try:
        matrix = np.asarray(features)
        matrix = matrix if matrix.dtype.kind == "f" else matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise PlayoutError(
            f"a matrix of features must hold numbers ({error}); "
            "for categories and text, pass a frame or a dict from node to row"
        ) from None
    if matrix.ndim not in (1, 2):
        raise PlayoutError(f"features has the shape {matrix.shape}; give a row for each node")
    return matrix[:, None] if matrix.ndim == 1 else matrix


def _all_positions(n_rows: int, graph: Graph) -> Ints:
    if n_rows != len(graph):
        raise PlayoutError(
            f"features has {n_rows:,} rows but the graph has {len(graph):,} nodes; "
            "give one row for each of graph.nodes, and name nodes without edges in nodes= "
            "when you build the graph"
        )
    return np.arange(n_rows)


def _from_frame(frame: Any, graph: Graph) -> FeatureTable:
    """Rows belong to the ids in a node column or in the index, else to the ids from 0."""
    columns = columns_of(frame, _typed_cells)
    if (label := find_column(columns, ["label", "class"])) is not None:
        raise PlayoutError(f"features has a column {label!r}, which no prediction may see; drop it")
    id_column = node_column(columns, graph.__contains__)
    nodes = None if id_column is None else columns_of(frame, only=id_column)[id_column]
    columns = {name: cells for name, cells in columns.items() if name not in (id_column, INDEX)}
    columns = {name: with_amounts(columns, name) for name in columns}
    if nodes is None:
        n_rows = len(next(iter(columns.values()), ()))
        if set(graph.nodes) != set(range(n_rows)):  # in graph order, as in any other matrix
            return FeatureTable(_all_positions(n_rows, graph), columns)
        nodes = list(range(n_rows))
    is_whole = set(map(type, nodes)) <= {int, str}
    positions = ids_of(graph).indices(nodes if is_whole else list(map(whole_id, nodes)))
    if len(np.unique(positions)) < len(positions):
        raise PlayoutError("features has two rows for one node; keep one row for each")
    return FeatureTable(positions, columns)


def _typed_cells(series: Any) -> Any:
    kind = str(series.dtype).lower()
    if kind.startswith(("float", "int", "uint")) and not kind.startswith("interval"):
        with_gaps = series.cast(float) if hasattr(series, "cast") else series.astype(float)
        return with_gaps.to_numpy()
    return (
        Categories(series.to_list()) if kind.startswith(("categor", "enum")) else series.to_list()
    )


def _by_node(features: Mapping[Any, Any], graph: Graph) -> FeatureTable:
    """Rows are sequences, or dicts from a feature's name to its value.

    A number that a row lacks is 0. But if some feature is not a number, the rows are those of a
    table, and one that lacks what most have has a gap there.
    """
    nodes = [node for node, row in features.items() if row is not None]
    cells: dict[Any, dict[int, Any]] = defaultdict(dict)
    for at, node in enumerate(nodes):
        for name, value in named_features(features[node], node).items():
            cells[name][at] = value
    numeric = [name for name, found in cells.items() if all(map(_is_number, found.values()))]
    if len(numeric) < len(cells):
        numeric = [name for name in numeric if 2 * len(cells[name]) <= len(nodes)]
    entries = [
        (as_number(value), at, column)
        for column, name in enumerate(numeric)
        for at, value in cells.pop(name).items()
    ]
    data, rows, places = np.array(entries, float).reshape(-1, 3).T
    matrix = sparse.csr_array(
        (data, (rows.astype(int), places.astype(int))), (len(nodes), len(numeric))
    )
    matrix.eliminate_zeros()
    columns = {name: [found.get(at) for at in range(len(nodes))] for name, found in cells.items()}
    return FeatureTable(ids_of(graph).indices(nodes), columns, matrix, numeric)


def _is_number(value: Any) -> bool:
    return as_number(value) is not None and not is_gap(value)
