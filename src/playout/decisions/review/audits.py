"""The nodes that were drawn at random, and what they say of those that nobody has looked at."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from playout.core.errors import counted
from playout.decisions.review.interval import Draws, least_count
from playout.nodes.data.network import REMOVED, UNLABELED
from playout.runtime.arrays import Bools, Floats, Ints

PANEL = 64
"""How many random nodes an audit's belief is compared with."""


@dataclass(frozen=True)
class Estimate:
    """A class's share of the nodes that are still unlabeled.

    Attributes:
        share: The audits' best guess. None until one is answered.
        low: With `high`, a 95% interval. It holds at all times at once, so you may stop on it.
        high: The other end.
        nodes: How many nodes these are shares of.
        audits: How many answered audits they rest on.

    >>> print(Estimate(0.05, 0.0114, 0.1211, nodes=1000, audits=80))
    5.0% of 1,000 nodes (95% interval: 1.1% to 12.2%), by 80 audits
    """

    share: float | None
    low: float
    high: float
    nodes: int
    audits: int

    def __str__(self) -> str:
        if self.share is None:
            return "no rate can be known yet, as no audit is answered"
        low, high = math.floor(1000 * self.low) / 1000, math.ceil(1000 * self.high) / 1000
        return (
            f"{self.share:.1%} of {self.nodes:,} nodes (95% interval: {low:.1%} to {high:.1%}), "
            f"by {counted(self.audits, 'audit')}"
        )


class Audit(NamedTuple):
    position: int
    pool: int
    """Each of so many nodes had the same chance."""
    beliefs: list[float]
    usual_beliefs: list[float]


class Sample:
    """The audits of one set of nodes, and how the unlabeled among those have changed since."""

    def __init__(self, members: Ints | None) -> None:
        self.members = members
        """None for all nodes, those that are added later included."""
        self.audits: list[Audit] = []
        self.pool: Bools = np.zeros(0, bool)
        """As it was at the last audit."""
        self.moves: list[Ints] = []
        """Rows of: how many audits came before, a position, and 1 if it came or -1 if it left."""

    def unlabeled(self, labels: Ints) -> Bools:
        if self.members is None:
            return np.asarray(labels == UNLABELED)
        pool = np.zeros(len(labels), bool)
        pool[self.members] = labels[self.members] == UNLABELED
        return pool

    def add(self, audits: list[Audit], labels: Ints) -> None:
        pool = self.unlabeled(labels)
        self.moves += [self._moves_to(pool)] if self.audits else []
        self.audits += audits
        self.pool = pool

    def estimates(self, labels: Ints, n_classes: int) -> list[Estimate]:
        pool = self.unlabeled(labels)
        n_nodes, answers = int(pool.sum()), labels[[audit.position for audit in self.audits]]
        is_answered = answers >= 0
        if not n_nodes or not is_answered.any():
            return [Estimate(None, 0.0, 1.0, n_nodes, int(is_answered.sum()))] * n_classes
        times, moved, signs = np.vstack([*self.moves, self._moves_to(pool)]).T

        def net_arrivals(counts: Bools) -> Floats:
            """For each audit: how many more of those nodes have come than gone since."""
            by_time = np.bincount(times, signs * counts, len(answers) + 1)
            return np.cumsum(by_time[::-1], dtype=float)[::-1][1:]

        sizes = np.array([audit.pool for audit in self.audits], float)
        newcomers, estimates = net_arrivals(labels[moved] == UNLABELED), []
        removed = -net_arrivals(labels[moved] == REMOVED)  # each may have had any class
        for c in range(n_classes):
            own, usual = np.array([_beliefs_in(audit, c) for audit in self.audits]).T
            found = -net_arrivals(labels[moved] == c)
            draws = Draws(1.0 * (answers == c), own, usual, sizes, found + removed)
            others = np.where(is_answered, 1 - draws.hits, 0.0), 1 - own, 1 - usual
            found_others = sizes - found - (n_nodes - newcomers)
            low = least_count(draws, n_nodes) / n_nodes
            high = 1 - least_count(Draws(*others, sizes, found_others), n_nodes) / n_nodes
            counts = sizes * (draws.hits - own + usual) - found
            guess = counts[is_answered].sum() / max(
                (n_nodes - newcomers + removed)[is_answered].sum(), 1
            )
            low, high = sorted([low, high])
            share = float(np.clip(guess, low, high))
            estimates.append(Estimate(share, low, high, n_nodes, int(is_answered.sum())))
        return estimates

    def _moves_to(self, pool: Bools) -> Ints:
        moved = np.flatnonzero(pool != np.pad(self.pool, (0, len(pool) - len(self.pool))))
        return np.column_stack([np.full(len(moved), len(self.audits)), moved, 2 * pool[moved] - 1])


def _beliefs_in(audit: Audit, c: int) -> tuple[float, float]:
    """A class that came later had none."""
    return (audit.beliefs[c], audit.usual_beliefs[c]) if c < len(audit.beliefs) else (0.0, 0.0)
