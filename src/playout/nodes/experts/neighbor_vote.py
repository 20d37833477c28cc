"""The weighted vote of a node's labeled neighbors."""

from typing import NamedTuple

from playout.learning.simplex import pick_leaders
from playout.nodes.data.setup import Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign


class NeighborVote(NamedTuple):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"the neighbor vote": 0.02}

    @inlined
    def advise(self, at: Visit, rows: Floats) -> None:
        assign(rows[0], at.votes)
        elect(rows[0], at.network.class_sizes)


@inlined
def elect(votes: Floats, class_sizes: Floats) -> None:
    """Turn votes into a strategy: the winner, with ties to the commonest class so far."""
    pick_leaders(votes)
    for c in range(len(votes)):
        votes[c] = class_sizes[c] if votes[c] > 0 else -1.0
    pick_leaders(votes)
