"""The Lasserre relaxation of minimizing a polynomial over the signs `w` with `w'y >= beta`.

A pseudo-distribution of level `r` gives a moment to each product of up to `2r` signs. Its moment
matrix is positive semidefinite, and so is the localizing matrix, which holds the moments of
`(w'y - beta)` times products of up to `r - 1` signs. That confines its support, not just its mean.
"""

import math
import warnings
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.errors import PlayoutError, import_extra, whole_number
from playout.runtime.arrays import Floats

Monomial = frozenset[int]
Polynomial = dict[Monomial, float]

MAX_SIDE = 70
"""The largest moment matrix for CVXPY: 69 variables at level 1, 11 at level 2, 6 at any level."""

SOLVERS = [("SCS", {"eps": 1e-8, "max_iters": 20_000}), ("CLARABEL", {})]
"""These programs often have no interior, which SCS bears better."""


class Lasserre:
    def __init__(self, polynomial: Polynomial, n: int, level: int) -> None:
        side = require_moments_fit(n, level)
        require_degree_fits(polynomial, level)
        self.seconds = 0.01 + 2e-4 * side**2
        self._n = n
        self._index = {monomial: at for at, monomial in enumerate(_monomials(n, 2 * level))}
        self._objective = np.zeros(len(self._index))
        for monomial, coefficient in polynomial.items():
            self._objective[self._index[monomial]] = coefficient
        self._scale = float(np.abs(self._objective).max()) or 1.0
        self._objective /= self._scale
        self._moment = self._entries(level, frozenset())
        # At the top level all moments exist, and the localizing matrix can be as large.
        order = level if level == n else level - 1
        factors = [frozenset(), *(frozenset([place]) for place in range(n))]
        self._localizing = [self._entries(order, factor) for factor in factors]

    def minimum(self, beta: float, y: Floats) -> float:
        moments = _cvxpy().Variable(len(self._index))
        terms = zip([-beta, *y], self._localizing, strict=True)
        support = _semidefinite(sum(c * entries for c, entries in terms), moments)
        return self._scale * self._solve(self._objective @ moments, moments, support)

    def largest_mean(self, limit: float, y: Floats) -> float:
        """The most that `w'y` can average while the polynomial averages at most `limit`."""
        moments = _cvxpy().Variable(len(self._index))
        within = self._objective @ moments <= limit / self._scale
        return -self._solve(-y @ moments[1 : self._n + 1], moments, within)

    def _solve(self, objective: Any, moments: Any, condition: Any) -> float:
        cvxpy = _cvxpy()
        conditions = [moments[0] == 1, _semidefinite(self._moment, moments), condition]
        problem = cvxpy.Problem(cvxpy.Minimize(objective), conditions)
        for solver, options in SOLVERS:
            with warnings.catch_warnings(action="ignore"), suppress(cvxpy.SolverError):
                problem.solve(solver=solver, **options)
            if problem.status in ("optimal", "infeasible"):
                return float(problem.value)
        raise PlayoutError(f"no solver could finish the relaxation ({problem.status}); lower level")

    def _entries(self, order: int, factor: Monomial) -> Any:
        """The map from moments to the matrix of `E[S * T * factor]`; a sign squared is 1."""
        basis = _monomials(self._n, order)
        columns = [self._index[left ^ right ^ factor] for left in basis for right in basis]
        entries = (np.ones(len(columns)), (np.arange(len(columns)), columns))
        return sparse.csr_array(entries, shape=(len(columns), len(self._index)))


def needs_low_rank(n: int, level: int) -> bool:
    return level == 1 and n >= MAX_SIDE


def require_degree_fits(polynomial: Polynomial, level: int) -> None:
    if (degree := max(map(len, polynomial), default=0)) > 2 * level:
        raise PlayoutError(f"a term on {degree} variables needs level={(degree + 1) // 2} or more")


def require_moments_fit(n: int, level: int) -> int:
    """The side of the moment matrix, unless it is too large."""
    side = sum(math.comb(n, size) for size in range(min(whole_number(level, "level"), 7) + 1))
    if side > MAX_SIDE:
        raise PlayoutError(
            f"level {level} on {n:,} variables would take hours; it can handle 11 variables at "
            "level 2 and 6 at any level, so use level 1, or the box or spectral relaxation"
        )
    return side


def _semidefinite(entries: Any, moments: Any) -> Any:
    side = math.isqrt(entries.shape[0])
    return _cvxpy().reshape(entries @ moments, (side, side), order="C") >> 0


def _monomials(n: int, degree: int) -> list[Monomial]:
    return [frozenset(m) for size in range(degree + 1) for m in combinations(range(n), size)]


def _cvxpy() -> Any:
    return import_extra("cvxpy", extra="sdp")
