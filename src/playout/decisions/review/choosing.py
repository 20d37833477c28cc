"""Which nodes to offer, without scoring all of a large graph each time."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from playout.nodes.by_position import ByPosition
from playout.runtime.arrays import Bools, Floats, Ints

NODE_COST = 30
"""Scoring a node costs as much as its edges and this many more."""
BUDGET = 60_000
"""What a call may spend on scoring, for each node that it offers."""
FEWEST_PAID, MOST_PAID = 2, 10
MOST_NEIGHBORS = 200


class Situation(NamedTuple):
    labels: Ints
    is_free: Bools
    """Whether a node may be offered."""
    held: Ints
    """Offered, and not answered yet."""
    offered: Ints
    """All that ever were."""
    rng: np.random.Generator


class Chooser(ABC):
    """It remembers each node's priority, and renews those that are likely to matter.

    Those are the highest, the neighbors of the latest labels, and the next stretch of all nodes.
    """

    budget_share = 1 / 2500
    """Where that is more than BUDGET pays for: the share of all nodes to score for each offer."""

    def __init__(self, view: ByPosition) -> None:
        self.view = view
        self._priorities: Floats = np.zeros(0, np.float32)
        self._was_labeled: Bools = np.zeros(0, bool)
        self._swept = 0

    @abstractmethod
    def prepare(self, now: Situation) -> str | None:
        """What its next offers will rest on; None if it has nothing to go by."""

    @abstractmethod
    def priorities(self, positions: Ints) -> Floats:
        """The higher, the sooner a node is offered."""

    def choose(self, n: int, now: Situation) -> Ints:
        positions, priorities = self._renew(n, now)
        return positions[best(priorities, n)]

    def _renew(self, n: int, now: Situation) -> tuple[Ints, Floats]:
        n_new, is_first = len(now.labels) - len(self._priorities), not len(self._priorities)
        if n_new:
            self._priorities = np.pad(self._priorities, (0, n_new), constant_values=np.inf)
            self._was_labeled = np.pad(self._was_labeled, (0, n_new))
        is_labeled, free = now.labels >= 0, np.flatnonzero(now.is_free)
        changed, self._was_labeled = np.flatnonzero(is_labeled != self._was_labeled), is_labeled
        usual_cost = NODE_COST + self.view.n_neighbors(free[:: len(free) // 4096 + 1]).mean()
        n_renewed = int(
            np.clip(n, FEWEST_PAID, MOST_PAID)
            * max(BUDGET / usual_cost, self.budget_share * len(free))
        )
        if not is_first and len(free) > max(n_renewed, 4 * n) > len(changed):
            third = n_renewed // 3
            highest = free[best(self._priorities[free], max(third, 2 * n))]
            near = self.view.edges(changed, MOST_NEIGHBORS).indices
            stretch = free.take(np.arange(self._swept, self._swept + third), mode="wrap")
            self._swept = (self._swept + third) % len(free)
            wanted = [self._affordable(each, third * usual_cost, 2 * n) for each in (highest, near)]
            free = np.unique(np.concatenate([*wanted, stretch]))
            free = free[now.is_free[free]]
        # The ids often follow the labels, so they must not break ties.
        priorities = self.priorities(free) + 1e-9 * now.rng.random(len(free))
        self._priorities[free] = priorities
        return free, priorities

    def _affordable(self, positions: Ints, budget: float, least: int) -> Ints:
        costs = np.cumsum(NODE_COST + self.view.n_neighbors(positions))
        return positions[: max(int(np.searchsorted(costs, budget)), least)]


def best(values: Floats, n: int) -> Ints:
    """The places of the `n` highest, highest first."""
    places = np.argpartition(-values, n)[:n] if n < len(values) else np.arange(len(values))
    return places[np.argsort(-values[places], kind="stable")]
