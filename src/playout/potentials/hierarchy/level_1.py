"""Level 1 for a quadratic constraint, in matrices whose row 0 stands for the constant 1."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.potentials.hierarchy.lasserre import Polynomial, require_degree_fits
from playout.potentials.hierarchy.low_rank import MAX_VARIABLES, maximum
from playout.potentials.potential import Warm
from playout.potentials.sampling import IS_AWAY
from playout.potentials.sets.distance import SignDistance
from playout.runtime.arrays import Floats

PRECISE = 1e-4
"""The gap at which a single value is solved."""
PLAYED_GAP = 0.01
"""The wider gap for the many solves of a forecaster. Each round adds half of it to the bound."""


class Level1:
    """What `Lasserre` does at level 1, for more variables."""

    def __init__(self, matrix: Any) -> None:
        if (n := matrix.shape[0] - 1) > MAX_VARIABLES:
            raise PlayoutError(
                f"level 1 on {n:,} variables would take hours; it can handle {MAX_VARIABLES:,}, "
                "so use the box or spectral relaxation"
            )
        self.matrix = sparse.csr_array(matrix)
        self.seconds = 0.003 + 4e-7 * matrix.nnz + 3e-11 * n**3

    @classmethod
    def of_polynomial(cls, polynomial: Polynomial, n: int) -> "Level1":
        require_degree_fits(polynomial, level=1)
        places = np.array([[0, 0, *sorted(at + 1 for at in term)][-2:] for term in polynomial], int)
        half = sparse.coo_array(
            (list(polynomial.values()), places.reshape(-1, 2).T), (n + 1, n + 1)
        )
        return cls((half + half.T) / 2)

    @classmethod
    def of_laplacian(cls, weights: Any) -> "Level1":
        laplacian = sparse.diags_array(abs(weights).sum(axis=1)) - weights
        return cls(sparse.block_diag([sparse.csr_array((1, 1)), laplacian]))

    def minimum(self, beta: float, y: Floats) -> float:
        """A bound from below, as near as PRECISE times the largest coefficient."""
        gap = PRECISE * float(
            abs(self.matrix - sparse.diags_array(self.matrix.diagonal())).max() or 1
        )
        return -maximum(-self.matrix, -_agreement(y), -beta, gap, {}).high

    def largest_mean(self, limit: float, y: Floats) -> float:
        """A bound from above, as near as PRECISE."""
        return maximum(_agreement(y), self.matrix, limit, PRECISE, {}).high


class MeanDistance(SignDistance):
    """The distance to the means of the pseudo-distributions that keep within `kappa`."""

    _growth = 2.0

    def __init__(self, program: Level1, kappa: float, classes: Iterable[Label]) -> None:
        super().__init__(program.matrix.shape[0] - 1, classes)
        self._program, self._kappa = program, kappa
        self._seconds, self._tolerance = program.seconds, PLAYED_GAP / 4

    @property
    def is_empty(self) -> bool:
        return self._program.largest_mean(self._kappa, np.ones(self.n)) == -math.inf

    def _support(self, direction: Floats, warm: Warm) -> float:
        """Where the solver stops short, the tolerance grows to the gap that it has proved."""
        if not direction.any():
            return 0.0
        low, high = maximum(
            _agreement(direction), self._program.matrix, self._kappa, PLAYED_GAP, warm
        )
        low = max(low, -float(np.abs(direction).sum()))
        if (tolerance := (high - low) / 4) > self._tolerance and warm.get(IS_AWAY):
            raise PlayoutError("the solver stopped short in a worker; leave out the executor")
        self._tolerance = max(self._tolerance, tolerance)
        return (low + high) / 2


def _agreement(y: Floats) -> Any:
    """`w'y`, as a matrix."""
    ends = np.zeros(len(y), int), np.arange(1, len(y) + 1)
    half = sparse.csr_array((y / 2, ends), (len(y) + 1, len(y) + 1))
    return half + half.T
