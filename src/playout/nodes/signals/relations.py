"""The labels across each kind of edge, one and two steps away: who pays is not who is paid."""

import math
from typing import NamedTuple

from playout.nodes.data.arcs import arcs_at, channel_of
from playout.nodes.data.block import AROUND, FACTS, SEEN
from playout.nodes.data.network import UNLABELED, label_of
from playout.nodes.data.setup import Setup, Visit, Why
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear, total

SMOOTHING = 2.0
"""Each count starts with this many labels, spread like the classes at large."""
MOST_HEARD = 20.0
"""However many labels lie around one neighbor, they count as no more than this many."""


class Relations(NamedTuple):
    sides: int

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {
            f"labels {where} its {channel}": 0.1
            for channel in setup.channels
            for where in ("across", "two steps away, beyond")
        }

    @classmethod
    def new(cls, setup: Setup) -> "Relations":
        return cls(1 + setup.is_directed)

    def attribute(self, setup: Setup, why: Why) -> None:
        channels = setup.channels
        for row, odds in enumerate(why.odds.tolist()):
            why.edges[channels[row // 2]] += odds

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        neighbors, weights, relations = arcs_at(at.network.arcs, at.node)
        sizes, buckets = at.network.class_sizes, at.network.buckets[AROUND]
        for row in range(len(rows)):
            clear(rows[row])
        for i in range(len(neighbors)):
            row = 2 * channel_of(relations[i], self.sides)
            label = label_of(at.network, neighbors[i])
            if weights[i] > 0:
                if label != UNLABELED:
                    rows[row, label] += 1
                block = at.network.blocks[neighbors[i]]
                share = 1.0 / (1.0 + block[FACTS, SEEN] / MOST_HEARD)
                for c in range(len(sizes)):
                    rows[row + 1, c] += share * max(block[AROUND, buckets[c]], 0.0)
        population = total(sizes) + len(sizes)
        for row in range(len(rows)):
            heard = total(rows[row])
            for c in range(len(sizes) if heard else 0):
                lifted = rows[row, c] * population / (sizes[c] + 1.0)
                rows[row, c] = math.log((lifted + SMOOTHING) / (heard + SMOOTHING))
