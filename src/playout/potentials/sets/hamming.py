"""The Hamming distance to a finite set, to a set behind an oracle, and to the balls of a graph."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.classes import Label
from playout.core.errors import PlayoutError, whole_number
from playout.graph.graph import Graph, checked
from playout.potentials.game import nearest
from playout.potentials.potential import SIGNS, Warm
from playout.potentials.sets.distance import SetDistance, SignDistance
from playout.runtime.arrays import Floats

MAX_BALL_ENTRIES = 50_000_000


class HammingTo(SetDistance):
    """The share of labels that differ from the nearest of some sequences.

    Args:
        members: The sequences, all of one length.
        classes: The labels.

    >>> phi = HammingTo([(1, 1, 1), (-1, -1, -1)])
    >>> phi.distance((1, -1, 1)), phi.penalty
    (0.333..., 0.25)
    """

    _against = "the nearest sequence of the set"

    def __init__(self, members: Iterable[Sequence[Label]], classes: Iterable[Label] = SIGNS):
        members = list(members)
        if not members:
            raise PlayoutError("the set is empty; give at least one sequence")
        super().__init__(len(members[0]), classes)
        self._members = np.array([self._indices(member) for member in members])
        self._seconds = 1e-5 + 5e-9 * self._members.size

    def penalty_bound(self) -> float:
        """Massart's bound for two classes, `sqrt(ln N / (2n))`. By Hedge it holds for more."""
        return math.sqrt(math.log(len(self._members)) / (2 * self.n))

    def _best(self, gains: Floats, warm: Warm) -> float:
        return float(gains[np.arange(self.n), self._members].sum(axis=1).max())

    def _tabulate(self) -> Floats:
        prices = np.full((len(self.classes),) * self.n, np.inf)
        prices[tuple(self._members.T)] = 0
        return nearest(prices)


class HammingToOracle(SignDistance):
    """The distance to any subset of `[-1, 1]^n` over which a linear function can be maximized.

    Args:
        maximize: From a vector `d` to a member `w` with the largest `<w, d>`. It must be exact.
        n: The number of rounds.
        classes: The labels for -1 and +1.
    """

    _against = "the nearest member of the set"

    def __init__(self, maximize: Callable[[Floats], Any], n: int, classes: Iterable[Label] = SIGNS):
        super().__init__(n, classes)
        self._maximize, self._seconds = maximize, 3e-5 + 1e-7 * n

    def _support(self, direction: Floats, warm: Warm) -> float:
        member = np.asarray(self._maximize(direction.copy()), dtype=float)
        if member.shape != (self.n,) or not (np.abs(member) <= 1).all():
            raise PlayoutError(f"the oracle must return {self.n:,} numbers between -1 and 1")
        return float(member @ direction)


class Balls(SignDistance):
    """The second class fills a ball of unknown center, and the first the rest of the graph.

    This is the tutorial's voting exercise. A ball holds the nodes at most `radius` hops away.

    Args:
        graph: The network.
        radius: The radius of the balls, in hops.
        classes: The label outside the ball, and the label inside it.
    """

    _against = "the best ball"
    _instead = "NodeClassifier"

    def __init__(self, graph: Graph, radius: int, classes: Iterable[Label] = SIGNS) -> None:
        super().__init__(len(checked(graph)), classes)
        self._graph = graph
        self._balls = sparse.eye_array(self.n, dtype=bool, format="csr")
        step = (graph.to_scipy() != 0) + self._balls
        for hops in range(min(whole_number(radius, "radius", least=0), self.n)):
            reach = np.minimum(self._balls @ np.diff(step.indptr).astype(np.int64), self.n)
            if reach.sum() > MAX_BALL_ENTRIES:
                raise PlayoutError(
                    f"balls of radius {radius} would take gigabytes on this graph; "
                    f"it can handle radius {hops}, or use NodeClassifier"
                )
            self._balls = self._balls @ step
        self._seconds = 3e-5 + 2e-9 * self._balls.nnz

    def penalty_bound(self) -> float:
        """Massart's bound: `sqrt(2 * size of the largest ball * ln n) / n`."""
        return math.sqrt(2 * np.diff(self._balls.indptr).max() * math.log(self.n)) / self.n

    def _support(self, direction: Floats, warm: Warm) -> float:
        return float(2 * (self._balls @ direction).max() - direction.sum())
