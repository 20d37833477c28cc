"""General constraints, and the tutorial's hierarchy of optimization problems over them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import combinations, product
from statistics import median_low
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from playout.core.errors import PlayoutError, whole_number
from playout.graph.graph import Graph, checked
from playout.potentials.game import ROUNDING
from playout.potentials.hierarchy.lasserre import Lasserre, Polynomial, needs_low_rank
from playout.potentials.hierarchy.level_1 import Level1
from playout.potentials.potential import SIGNS
from playout.runtime.arrays import Bools, Floats

MAX_LISTED = 20
MAX_ARITY = 10
SDP_SLACK = 1e-5
"""SDP_2 counts as within kappa up to this share of the constraint's size: solvers are inexact."""
MAX_BLUR = 0.01
"""The share of a value that this slack may reach, once it also hides a typical term."""

Term = tuple[Sequence[int], Callable[..., float]]
Table = tuple[list[int], Floats]
"""The places of a term in rising order, and its values with an axis for each."""


class IntegralityGap(NamedTuple):
    worst: float
    expected: float


class Constraint:
    """A sum of terms, each a function of a few of `n` signs.

    `w'y` takes the values `n, n - 2, ..., -n`, and `beta` is searched over those.

    Args:
        n: The number of variables.
        terms: Pairs of the places of some variables and a function of their signs.

    >>> odd = Constraint(3, [((0, 1, 2), lambda a, b, c: a * b * c > 0)])
    >>> odd((1, 1, 1)), odd.opt1(kappa=0, y=(1, 1, 1))
    (1.0, 1.0)
    """

    def __init__(self, n: int, terms: Iterable[Term]) -> None:
        self.n = whole_number(n, "n")
        self._polynomial: Polynomial = defaultdict(float)
        self._terms = []
        for places, function in terms:
            self._add(list(places), function)
        self._size = sum(map(abs, self._polynomial.values()))
        if math.isinf(2 * self._size):
            raise PlayoutError("the terms sum to more than a float holds; divide them all by 1e10")
        self._programs: dict[int, Lasserre | Level1] = {}

    @classmethod
    def laplacian(cls, graph: Graph) -> Self:
        """`w'Lw`, which is four times the cut, with variables in graph order.

        Args:
            graph: The network.
        """
        edges = sparse.triu(checked(graph).to_scipy()).tocoo()
        return cls(len(graph), map(_edge_term, edges.row, edges.col, edges.data.tolist()))

    def __call__(self, w: Sequence[int]) -> float:
        """The value of the constraint.

        Args:
            w: A sign, -1 or 1, for each variable.
        """
        bits = (self._signs(w) > 0).astype(int)
        return math.fsum(values[tuple(bits[places])] for places, values in self._terms)

    def opt1(self, kappa: float, y: Sequence[int]) -> float:
        """The largest `w'y` among signs `w` with constraint at most `kappa`; `-inf` if none.

        Args:
            kappa: The largest value of the constraint that is allowed.
            y: A sign, -1 or 1, for each variable.
        """
        return float(self._agreements(y)[self._members(kappa)].max(initial=-np.inf))

    def opt2(self, beta: float, y: Sequence[int]) -> float:
        """The least constraint among signs `w` with `w'y >= beta`; `inf` if none.

        Args:
            beta: The least agreement `w'y` that is allowed.
            y: A sign, -1 or 1, for each variable.
        """
        return float(self._table[self._agreements(y) >= beta].min(initial=np.inf))

    def sdp1(self, kappa: float, y: Sequence[int], level: int = 1) -> float:
        """The largest `beta` at which `sdp2` is at most `kappa`; `-inf` if none.

        Args:
            kappa: The largest value of the constraint that is allowed.
            y: A sign, -1 or 1, for each variable.
            level: The Lasserre level. A higher one is tighter and slower, and level `n` is exact.
        """
        limit = self._sdp_limit(kappa)
        # Bounding only the mean of w'y gives a start, and at level 1 the answer.
        mean = self._program(level).largest_mean(limit, self._signs(y))
        for beta in range(self.n, -self.n - 1, -2):
            if beta <= mean + 1e-6 and (level == 1 or self._sdp2(beta, y, level) <= limit):
                return float(beta)
        return -math.inf

    def sdp2(self, beta: float, y: Sequence[int], level: int = 1) -> float:
        """`opt2` over pseudo-distributions of a Lasserre level, *supported* on `w'y >= beta`.

        Args:
            beta: The least agreement `w'y` that is allowed.
            y: A sign, -1 or 1, for each variable.
            level: The Lasserre level. A higher one is tighter and slower, and level `n` is exact.
        """
        value = self._sdp2(beta, y, level)
        if beta < self.n:
            self._require_resolved(value)
        return value

    def gap_at(self, y: Sequence[int], level: int = 1) -> float:
        """The tutorial's `alpha(y)`: the largest ratio of `opt2` to `sdp2`, where 0/0 is 1.

        Args:
            y: A sign, -1 or 1, for each variable.
            level: The Lasserre level. A higher one is tighter and slower, and level `n` is exact.
        """
        zero = self._slack
        if self._table.min() < -zero:
            raise PlayoutError("a ratio needs a constraint that is never negative; add a constant")
        ratios = [1.0]
        for beta in range(-self.n, self.n, 2):
            if (exact := self.opt2(beta, y)) > 0:
                self._require_resolved(exact)
            if exact > zero:
                relaxed = self._sdp2(beta, y, level)
                ratios.append(exact / relaxed if relaxed > zero else math.inf)
        return max(ratios)

    def integrality_gap(self, level: int = 1) -> IntegralityGap:
        """The largest and the mean of `gap_at` over all `y`.

        Args:
            level: The Lasserre level. A higher one is tighter and slower, and level `n` is exact.
        """
        if 2**self.n * self.n * self._program(level).seconds > 1200:
            raise PlayoutError(
                f"the gap over all 2^{self.n} sequences would take hours, and suits about 10 "
                "variables at level 1; average gap_at over a sample instead"
            )
        gaps = [self.gap_at(y, level) for y in product(SIGNS, repeat=self.n)]
        return IntegralityGap(max(gaps), float(np.mean(gaps)))

    def _sdp2(self, beta: float, y: Sequence[int], level: int) -> float:
        program, signs = self._program(level), self._signs(y)
        if beta >= self.n:  # only y itself is left, and solvers need an interior
            return self(y) if beta == self.n else math.inf
        return program.minimum(beta, signs)

    @property
    def _slack(self) -> float:
        """The low-rank solver needs none, as its values are bounds from the safe side."""
        return 0.0 if needs_low_rank(self.n, 1) else SDP_SLACK * self._size

    def _sdp_limit(self, kappa: float) -> float:
        """The largest SDP_2 that counts as within kappa."""
        self._require_resolved(kappa)
        return min(kappa + self._slack, 2 * self._size)  # no value is over the size

    def _require_resolved(self, value: float) -> None:
        """Refuse where a few large terms drown the others in the solver's error."""
        steps = [step for _, values in self._terms if (step := float(np.ptp(values)))]
        if steps and self._slack > max(median_low(steps) / 2, MAX_BLUR * abs(value)):
            raise PlayoutError(
                f"the largest terms blur the relaxation by {self._slack:.3g}, which hides the "
                "others; make them smaller, or use the exact values"
            )

    def _add(self, places: list[int], function: Callable[..., float]) -> None:
        """Expand a term into products of signs."""
        if len(places) > MAX_ARITY or not all(0 <= place < self.n for place in places):
            raise PlayoutError(
                f"a term has the places {places}; give up to {MAX_ARITY}, from 0 to {self.n - 1}"
            )
        distinct = sorted({int(place) for place in places})
        corners = np.array(list(product(SIGNS, repeat=len(distinct))), dtype=int)
        arguments = corners[:, [distinct.index(place) for place in places]].tolist()
        values = np.array([float(function(*signs)) for signs in arguments])
        if not np.isfinite(values).all():
            raise PlayoutError(f"the term on {places} is not always finite; use a large number")
        self._terms.append((distinct, values.reshape((2,) * len(distinct))))
        shares = values / len(values)  # divided first, so that their sum cannot overflow
        for size in range(len(distinct) + 1):
            for subset in combinations(range(len(distinct)), size):
                if coefficient := float((shares * corners[:, list(subset)].prod(axis=1)).sum()):
                    self._polynomial[frozenset(distinct[at] for at in subset)] += coefficient

    def _program(self, level: int) -> Lasserre | Level1:
        level = min(whole_number(level, "level"), self.n)
        if level not in self._programs:
            self._programs[level] = (
                Level1.of_polynomial(self._polynomial, self.n)
                if needs_low_rank(self.n, level)
                else Lasserre(self._polynomial, self.n, level)
            )
        return self._programs[level]

    @cached_property
    def _terms(self) -> list[Table]:
        """Exact values come from these: in the polynomial, a large term cancels the small ones.

        Only a pickle that holds just the polynomial derives them.
        """
        return [
            (sorted(places), np.asarray(c * math.prod(np.ix_(*[SIGNS] * len(places)))))
            for places, c in self._polynomial.items()
        ]

    @cached_property
    def _table(self) -> Floats:
        return self._everywhere(self._terms)

    @cached_property
    def _least_kappas(self) -> Floats:
        """The table, less what rounding may have added to each entry."""
        sizes = self._everywhere((places, np.abs(values)) for places, values in self._terms)
        return self._table - ROUNDING * sizes

    def _members(self, kappa: float) -> Bools:
        return self._least_kappas <= kappa

    def _agreements(self, y: Sequence[int]) -> Floats:
        return self._everywhere(([at], s * np.array(SIGNS)) for at, s in enumerate(self._signs(y)))

    def _everywhere(self, terms: Iterable[Table]) -> Floats:
        """The sum of the terms at every corner of the cube, with an axis for each variable."""
        if self.n > MAX_LISTED:
            raise PlayoutError(
                f"an exact value lists all 2^{self.n} labelings, and can handle {MAX_LISTED} "
                "variables; use a semidefinite relaxation"
            )
        total = np.zeros((2,) * self.n)
        for places, values in terms:
            total += values.reshape([2 if at in places else 1 for at in range(self.n)])
        return total

    def _signs(self, y: Sequence[int]) -> Floats:
        if len(y) != self.n or not all(sign in SIGNS for sign in y):
            raise PlayoutError(f"{y!r:.60} will not do; give {self.n} labels, each -1 or 1")
        return np.array(y, dtype=float)


def _edge_term(source: int, target: int, weight: float) -> Term:
    return (source, target), lambda a, b: 2 * (abs(weight) - weight * a * b)
