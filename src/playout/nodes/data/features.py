"""From a user's node features to rows of unit length, whatever their units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import GrowableRows, new_rows

CONSTANT = 0
"""The column that is 1 in every row, so that a row keeps its magnitude when scaled to length 1."""
LARGEST = 1e6
"""How far a later node's feature may lie outside the scale that its column was given."""


@dataclass
class FeatureSpace:
    """The column of each named feature, and its scale. Without features there are no columns."""

    columns: dict[Any, int] = field(default_factory=dict)
    scales: list[float] = field(default_factory=list)
    """Per column: its largest magnitude at the start, or else its first."""
    standardized: dict[int, tuple[float, float]] = field(default_factory=dict)
    """The mean and deviation of each column that was mostly filled at the start."""

    def fit(self, matrix: Any, names: list[Any]) -> GrowableRows:
        """The rows of a CSR matrix. Columns that are mostly zero stay sparse."""
        from scipy import sparse

        used, matrix.indices = np.unique(matrix.indices, return_inverse=True)
        n_rows, parts = matrix.shape[0], (matrix.data, matrix.indices, matrix.indptr)
        matrix = sparse.csc_array(sparse.csr_array(parts, (n_rows, len(used))))
        filled = np.diff(matrix.indptr)
        scales = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1])
        matrix.data /= np.repeat(scales, filled)
        dense, others = np.flatnonzero(filled > n_rows / 2), np.flatnonzero(filled <= n_rows / 2)
        block = matrix[:, dense].toarray()
        means = block.sum(axis=0) / max(n_rows, 1)
        deviations = np.sqrt(((block - means) ** 2).sum(axis=0) / max(n_rows, 1))
        deviations[deviations < 1e-9] = 1.0

        order = [*dense, *others]
        self.columns = {names[used[at]]: column for column, at in enumerate(order, 1)}
        self.scales = [1.0, *scales[order].tolist()]
        self.standardized = dict(
            enumerate(zip(means.tolist(), deviations.tolist(), strict=True), 1)
        )
        blocks = [np.ones((n_rows, 1)), (block - means) / deviations, matrix[:, others]]
        matrix = sparse.hstack(list(map(sparse.csc_array, blocks)), format="csr")
        matrix.data /= np.repeat(
            np.sqrt(matrix.multiply(matrix).sum(axis=1)), np.diff(matrix.indptr)
        )
        return new_rows(matrix.indptr, matrix.indices, matrix.data)

    def row(self, named: Mapping[Any, float]) -> tuple[Ints, Floats]:
        """The row of a later node. A name that is new gets a column."""
        self.scales = self.scales or [1.0]
        row = {CONSTANT: 1.0}
        for name, value in named.items():
            if name not in self.columns:
                self.columns[name] = len(self.scales)
                self.scales.append(abs(value))
            row[self.columns[name]] = value / self.scales[self.columns[name]]
        for column, (mean, deviation) in self.standardized.items():
            row[column] = (row.get(column, 0.0) - mean) / deviation
        values = np.clip(list(row.values()), -LARGEST, LARGEST)
        return np.array(list(row)), values / np.linalg.norm(values)


def named_features(row: Any, node: object) -> dict[Any, float]:
    """One node's features that are not zero. Those of a sequence are named by their positions."""
    try:
        row = row.toarray().ravel() if hasattr(row, "toarray") else row
        items = row.items() if hasattr(row, "items") else enumerate(row)
        named = {name: number for name, value in items if (number := float(value))}
    except (TypeError, ValueError, OverflowError) as error:
        raise not_numbers(error) from None
    for value in named.values():
        if not math.isfinite(value):
            raise not_finite(node, value)
    return named


def not_numbers(error: Exception) -> PlayoutError:
    return PlayoutError(
        f"features must be numbers ({error}); give each node a list or a dict of them, "
        "and turn categories into 0/1 columns"
    )


def not_finite(node: object, value: float) -> PlayoutError:
    return PlayoutError(
        f"a feature of node {node!r} is {value}; "
        "replace it with a finite number, such as the mean of its column"
    )


class GivenRows:
    """Each node's features as the user gave them, as a dict: the default input of a user expert."""

    def __init__(self, matrix: Any, names: list[Any]) -> None:
        self._matrix, self._names = matrix.copy(), names
        self.later: dict[int, dict[Any, float]] = {}

    def at(self, position: int) -> dict[Any, float]:
        if position in self.later or position >= self._matrix.shape[0]:
            return dict.fromkeys(self._names, 0.0) | self.later.get(position, {})
        return dict(zip(self._names, self._matrix[[position]].toarray()[0].tolist(), strict=True))
