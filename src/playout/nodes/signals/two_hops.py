"""The shares of the classes around a node's neighbors."""

from typing import NamedTuple

from playout.learning.parts import scaled
from playout.learning.simplex import log_shares
from playout.nodes.data.block import AROUND, FACTS, LABEL, SEEN
from playout.nodes.data.network import by_class
from playout.nodes.data.setup import Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined
from playout.runtime.simd import add_row, clear_row


@scaled
class TwoHops(NamedTuple):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"labels two steps away": 0.2, "labels around its unlabeled neighbors": 0.1}

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        """Sum the shares around all neighbors, and average them around the unlabeled ones."""
        neighbors, weights = entries(at.network.edges, at.node)
        around_all, around_unlabeled, informed = at.vectors[0], at.vectors[1], 0.5
        clear_row(around_all)
        clear_row(around_unlabeled)
        for i in range(len(neighbors)):
            block = at.network.blocks[neighbors[i]]
            share = weights[i] / (block[FACTS, SEEN] + 0.5)
            add_row(around_all, share, block[AROUND])
            share *= block[FACTS, LABEL] == 0  # cheaper than a branch that is hard to guess
            add_row(around_unlabeled, share, block[AROUND])
            informed += abs(share) * block[FACTS, SEEN]
        for c in range(len(around_unlabeled)):
            around_unlabeled[c] /= informed
        by_class(rows[0], around_all, at.network.buckets[AROUND])
        by_class(rows[1], around_unlabeled, at.network.buckets[AROUND])
        log_shares(rows[0])
