"""An interval for a count, from random draws, that holds at all times at once.

A count is ruled out once bets against it have multiplied a stake by 2 / RISK. The method is
Waudby-Smith and Ramdas's (2020). docs/theory/guarantees.md has the bets, and the proof.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats

RISK = 0.05
ODDS_RATIOS = np.exp([0.03, 0.08, 0.2, 0.45, 0.8, 1.3, 2.2])
STAKES = np.array([0.02, 0.03, 0.08, 0.17, 0.3, 0.28, 0.12])
"""Each bet is that the class is commoner by an odds ratio. The boldest suit tens of audits."""


class Draws(NamedTuple):
    """What each audit says of one class. Its *pool* is the nodes that it was drawn from."""

    hits: Floats
    """1 if its node is known to have the class."""
    beliefs: Floats
    """The belief in the class at its node, when it was drawn."""
    usual_beliefs: Floats
    """The mean of that over a random panel from the pool, of which its node was one."""
    sizes: Floats
    """Of its pool."""
    found: Floats
    """How many of its pool have been given the class since."""


def wealth(draws: Draws, count: int) -> Floats:
    """After each audit: what the bets have made of 1, if so many unlabeled nodes have the class."""
    gains, damping = ODDS_RATIOS[:, None] - 1, 1 - 1 / ODDS_RATIOS[:, None]
    handicaps = (1 - damping * draws.beliefs) / (1 - damping * draws.usual_beliefs)
    shares = np.minimum((count + draws.found) / draws.sizes, 1.0)
    growths = np.log((handicaps + gains * draws.hits) / (1 + gains * shares))
    return np.asarray(STAKES @ np.exp(np.minimum(np.cumsum(growths, axis=1), 100)))


def least_count(draws: Draws, n_nodes: int) -> int:
    """So many of `n_nodes` unlabeled nodes have the class, but for an event of half the risk."""
    return bisect_left(range(n_nodes), True, key=lambda n: wealth(draws, n).max() < 2 / RISK)
