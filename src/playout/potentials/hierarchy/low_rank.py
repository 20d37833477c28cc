"""Level 1 of the hierarchy at size: unit vectors of low rank, and a dual bound that checks them.

The program is `max <A, X>` with `<B, X> <= limit`, over semidefinite `X` with a unit diagonal. It
is solved by searching a price for `B`. docs/theory/proofs.md shows that any vectors bound it
from above.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigvalsh, lapack

from playout.potentials.hierarchy.mixing import ascended
from playout.potentials.potential import Warm
from playout.runtime.arrays import Floats

MAX_VARIABLES = 2000
"""The dual bound factors a dense matrix."""
FIRST_RANK, MOST_PRICES = 6, 80


class Bracket(NamedTuple):
    """The optimum lies between these. Both are -inf if nothing meets the limit."""

    low: float
    high: float


class _Point(NamedTuple):
    price: float
    gain: float
    excess: float
    """Over the limit."""


class _Pair(NamedTuple):
    """A solution on each side of the limit, as far as one is known."""

    over: _Point | None = None
    under: _Point | None = None

    @property
    def gain(self) -> float:
        """Of their mixture that just meets the limit."""
        over, under = self
        if under is None or over is None:
            return -math.inf if under is None else under.gain
        share = under.excess / (under.excess - over.excess)
        return max(under.gain + share * (over.gain - under.gain), under.gain)

    def improved_by(self, point: _Point) -> "_Pair":
        pair = _Pair(point, self.under) if point.excess > 0 else _Pair(self.over, point)
        return pair if pair.gain >= self.gain or None in self else self

    def next_price(self, step: int) -> float:
        over, under = self
        if over is None or under is None:
            known, factor = over or under, math.pow(1.15, min(2**step, 16))
            assert known is not None
            return known.price * factor if over else known.price / factor
        spread = over.excess - under.excess
        if step % 2:  # the secant is fast
            return over.price * math.pow(under.price / over.price, over.excess / spread)
        # Where the two tie, a better solution is sure to improve their mixture.
        return max((over.gain - under.gain) / spread, min(over.price, under.price) / 4)


def maximum(gains: Any, costs: Any, limit: float, gap: float, warm: Warm) -> Bracket:
    """`gains` and `costs` are A and B, sparse and symmetric. It stops once within `gap`."""
    size, total = gains.shape[0], float(abs(gains).sum())
    costs, limit = _without_diagonal(costs), limit - costs.diagonal().sum()
    unit = max(total, 1e-12) / max(float(abs(costs).sum()), 1e-300)
    price, vectors = warm.get("low rank") or (unit, _random_vectors(size, FIRST_RANK))
    pair, least_gain, high = _Pair(), gap * 1e-2 / size, total

    for step in range(MOST_PRICES):
        matrix = sparse.csr_array(_without_diagonal(gains) - price * costs)
        vectors = ascended(matrix, vectors, least_gain)
        point = _Point(price, _inner(gains, vectors), _inner(costs, vectors) - limit)
        pair, priced = pair.improved_by(point), point.gain - price * point.excess
        if priced - pair.gain <= gap / 2 or priced < -total or step + 1 == MOST_PRICES:
            high = min(high, priced + _dual_slack(matrix, vectors, gap / 4))
            if high < -total or high - pair.gain <= gap:
                break
            # The vectors were slow or stuck. One more direction frees them.
            vectors = _unit(np.c_[vectors, 0.01 * _random_vectors(size, 2 + step)[:, -1:]])
            least_gain /= 10
        else:
            price = pair.next_price(step)
    if high < -total:
        return Bracket(-math.inf, -math.inf)
    warm["low rank"] = min(max(price, 1e-3 * unit), 1e3 * unit), _unit(vectors[:, :FIRST_RANK])
    return Bracket(pair.gain, max(high, pair.gain))


def _dual_slack(matrix: Any, vectors: Floats, wanted: float) -> float:
    """The most by which any vectors can collect more of the matrix than these."""
    slacks, size = -matrix.toarray(), len(vectors)
    slacks[np.diag_indices(size)] = ((matrix @ vectors) * vectors).sum(axis=1)
    if not lapack.dpotrf(slacks + np.eye(size) * wanted / size)[1]:
        return wanted
    return size * max(-float(eigvalsh(slacks, subset_by_index=[0, 0])[0]), 0.0)


def _inner(matrix: Any, vectors: Floats) -> float:
    return float(((matrix @ vectors) * vectors).sum())


def _without_diagonal(matrix: Any) -> Any:
    return matrix - sparse.diags_array(matrix.diagonal())


def _random_vectors(size: int, rank: int) -> Floats:
    return _unit(np.random.default_rng(0).normal(size=(size, rank)))


def _unit(vectors: Floats) -> Floats:
    vectors = vectors + 1e-12
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
