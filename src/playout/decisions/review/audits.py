"""The nodes that were drawn at random, and what they say of those that nobody has looked at."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from playout.decisions.estimate import Estimate
from playout.decisions.review.interval import Draws, least_count
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Bools, Floats, Ints

PANEL = 64
"""How many random nodes an audit's belief is compared with."""
TRUSTED_CASES = 6
"""The audits weigh as much as the model's own count once they should have met so many cases."""


class Audit(NamedTuple):
    position: int
    pool: int
    """Each of so many nodes had the same chance."""
    beliefs: list[float]
    usual_beliefs: list[float]


class Sample:
    """The audits of one set of nodes, and how the unlabeled among those have changed since.

    The set may drift, as that of the doubtful nodes does. An audit says nothing of the nodes that
    joined the set after it, and the cases that it speaks for may be among those that left.
    """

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

    def estimates(
        self,
        labels: Ints,
        n_classes: int,
        pool: Bools | None = None,
        believe: Callable[[Ints], dict[int, float]] = lambda positions: {},
    ) -> list[Estimate]:
        """Of the unlabeled nodes in `pool`. `believe` gives some nodes' mean beliefs, if any."""
        pool = self.unlabeled(labels) if pool is None else pool
        n_nodes, answers = int(pool.sum()), labels[[audit.position for audit in self.audits]]
        is_answered, n_audits = answers >= 0, int(np.count_nonzero(answers >= 0))
        believed = believe(np.flatnonzero(pool)).get
        if not n_nodes or not n_audits:
            blank = None, 0.0, 1.0, n_nodes, n_audits
            return [Estimate(*blank, expected=believed(c)) for c in range(n_classes)]
        times, moved, signs = np.vstack([*self.moves, self._moves_to(pool)]).T

        def net_arrivals(counts: Bools) -> Floats:
            """For each audit: how many more of those nodes have come than gone since."""
            by_time = np.bincount(times, signs * counts, len(answers) + 1)
            return np.cumsum(by_time[::-1], dtype=float)[::-1][1:]

        sizes = np.array([audit.pool for audit in self.audits], float)
        newcomers, estimates = net_arrivals(pool[moved]), []
        # Those that were removed, or left the set without a label, may have had any class.
        removed = -net_arrivals(~pool[moved] & (labels[moved] < 0))
        has_left = ~pool[moved] & (labels[moved] == UNLABELED)
        n_left, believed_there = -net_arrivals(has_left), believe(np.unique(moved[has_left]))
        n_stayed = (n_nodes - newcomers + removed - n_left * bool(believed_there))[is_answered]
        for c in range(n_classes):
            own, usual = np.array([_beliefs_in(audit, c) for audit in self.audits]).T
            found = -net_arrivals(labels[moved] == c)
            draws = Draws(1.0 * (answers == c), own, usual, sizes, found + removed)
            others = np.where(is_answered, 1 - draws.hits, 0.0), 1 - own, 1 - usual
            found_others = sizes - found - (n_nodes - newcomers)
            low = least_count(draws, n_nodes) / n_nodes
            high = 1 - least_count(Draws(*others, sizes, found_others), n_nodes) / n_nodes
            counts = sizes * (draws.hits - own + usual) - found - n_left * believed_there.get(c, 0)
            guess = counts[is_answered].sum() / max(n_stayed.sum(), 1)
            low, high = sorted([low, high])
            if (own_count := believed(c)) is not None:
                n_met = n_audits * max(min(own_count, 1 - own_count), min(low, 1 - high))
                n_met *= ((n_nodes - newcomers) / (n_nodes + removed))[is_answered].mean()
                guess = own_count + n_met / (n_met + TRUSTED_CASES) * (guess - own_count)
            share = float(np.clip(guess, low, high))
            estimates.append(Estimate(share, low, high, n_nodes, n_audits, expected=own_count))
        return estimates

    def _moves_to(self, pool: Bools) -> Ints:
        moved = np.flatnonzero(pool != np.pad(self.pool, (0, len(pool) - len(self.pool))))
        return np.column_stack([np.full(len(moved), len(self.audits)), moved, 2 * pool[moved] - 1])


def _beliefs_in(audit: Audit, c: int) -> tuple[float, float]:
    """A class that came later had none."""
    return (audit.beliefs[c], audit.usual_beliefs[c]) if c < len(audit.beliefs) else (0.0, 0.0)
