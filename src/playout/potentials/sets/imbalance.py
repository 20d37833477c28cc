"""Example 1 of the tutorial: do nearly as well as always naming the commonest class."""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import betainc

from playout.core.classes import Label
from playout.potentials.estimate import Estimate
from playout.potentials.potential import SIGNS, Warm
from playout.potentials.sets.distance import SetDistance
from playout.runtime.arrays import Floats


class Imbalance(SetDistance):
    """The share of labels outside the commonest class. Two classes have a closed form.

    Args:
        n: The number of rounds.
        classes: The labels.

    >>> round(Imbalance(n=10).penalty * 10, 8)
    1.23046875
    """

    _against = "the best single class, in hindsight"

    def __init__(self, n: int, classes: Iterable[Label] = SIGNS) -> None:
        super().__init__(n, classes)
        self._seconds = 1e-5 + 1e-8 * n * len(self.classes)

    def _exact_penalty(self) -> Estimate | None:
        if len(self.classes) > 2:
            return super()._exact_penalty()
        from scipy.stats import binom  # slow to import

        # E |sum of n signs| / (2n)
        return Estimate.exactly(binom.pmf((self.n - 1) // 2, self.n - 1, 0.5) / 2)

    def penalty_bound(self) -> float:
        """`sqrt(ln k / (2n))`, as for any set of `k` sequences."""
        return math.sqrt(math.log(len(self.classes)) / (2 * self.n))

    def _best(self, gains: Floats, warm: Warm) -> float:
        return float(gains.sum(axis=0).max())


def has_closed_form(phi: object) -> bool:
    return isinstance(phi, Imbalance) and len(phi.classes) == 2


def exact_strategy(counts: Floats, n_future: int) -> Floats:
    """Play each class with the chance that it leads once `n_future` coins are added; ties halve."""
    needed = (n_future + counts[0] - counts[1]) / 2  # heads that would tie
    second = (_at_least(math.ceil(needed), n_future) + _at_least(needed // 1 + 1, n_future)) / 2
    return np.array([1 - second, second])


def _at_least(heads: float, tosses: int) -> float:
    if heads <= 0 or heads > tosses:
        return float(heads <= 0)
    return float(betainc(heads, tosses - heads + 1, 0.5))
