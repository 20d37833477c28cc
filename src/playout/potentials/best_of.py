"""Aggregation: do nearly as well as the best of several potentials."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from playout.core.errors import PlayoutError
from playout.potentials.estimate import Estimate
from playout.potentials.potential import Potential, Warm
from playout.potentials.sampling import Sampling
from playout.runtime.arrays import Floats, Ints


class BestOf(Potential):
    """The least of the members, each with its own penalty, plus a penalty for the choice.

    With more than two classes the minimum of stable potentials need not be stable, so a
    `PlayoutForecaster` then plays each member, and weighs them by their mistakes.

    Args:
        members: One or more potentials with the same `n`, classes and nodes.
    """

    def __init__(self, members: Iterable[Potential]) -> None:
        self._members = list(members)
        shapes = {(phi.n, phi.classes) for phi in self._members}
        graphs = {phi._graph.nodes: phi._graph for phi in self._members if phi._graph}
        if len(shapes) != 1 or len(graphs) > 1:
            raise PlayoutError("give one or more potentials with the same n, classes and nodes")
        super().__init__(*shapes.pop())
        self._graph = next(iter(graphs.values()), None)
        self._against = f"the best of {len(self._members)} potentials"
        self._known_stable = len(self.classes) == 2 and all(p._is_stable for p in self._members)
        self._tolerance = max(phi._tolerance for phi in self._members)
        self._seconds = sum(phi._seconds for phi in self._members)

    def penalty_bound(self) -> float:
        """McDiarmid's `sqrt(ln N / (2n))`, for stable members that are certainly achievable."""
        certain = self._known_stable and all(
            phi.is_achievable() and phi._penalty.confidence == 1 for phi in self._members
        )
        return math.sqrt(math.log(len(self._members)) / (2 * self.n)) if certain else math.inf

    def _sampled_penalty(self, sampling: Sampling) -> Estimate:
        """The cost depends on the samples of the members' penalties, so these must be others."""
        return super()._sampled_penalty(replace(sampling, seed=sampling.seed + self._depth))

    @property
    def _depth(self) -> int:
        return 1 + max((phi._depth for phi in self._members if isinstance(phi, BestOf)), default=0)

    def _cost(self, labels: Ints, warm: Warm) -> float:
        costs = []
        for at, phi in enumerate(self._members):
            warm[at] = dict(warm.get(at, {}))
            costs.append(phi._cost(labels, warm[at]) + self.n * phi.penalty)
        return min(costs)

    def _benchmark(self, labels: Ints) -> float:
        return min(phi._benchmark(labels) + self.n * phi.penalty for phi in self._members)

    def _tabulate(self) -> Floats:
        return np.asarray(np.min([p._table + self.n * p.penalty for p in self._members], axis=0))
