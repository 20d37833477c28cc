"""How much commoner each class is among the nodes of about this degree than at large."""

import math
from typing import NamedTuple

import numpy as np

from playout.learning.parts import scaled
from playout.nodes.data.block import DEGREE_AT_LABEL, FACTS
from playout.nodes.data.network import Network, degree_of, label_of
from playout.nodes.data.setup import Labeling, Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear, total

N_BINS = 48
SMOOTHING = 20.0
"""A bin starts with this many nodes, spread like the classes at large."""


@scaled
class Degree(NamedTuple):
    counts: Floats
    """Per bin of degrees and class: the number of labeled nodes."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"classes of nodes with a similar degree": 0.3}

    @classmethod
    def new(cls, setup: Setup) -> "Degree":
        return cls(np.zeros((N_BINS, setup.n_classes)))

    def rescale(self, network: Network, factor: float) -> None:
        _count_afresh(self.counts, network)

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        peers, sizes = self.counts[_bin(degree_of(at.network, at.node))], at.network.class_sizes
        population, n_peers = total(sizes) + len(sizes), total(peers) + SMOOTHING
        for c in range(len(sizes)):
            weighed = peers[c] * population / (sizes[c] + 1.0)
            rows[0, c] = math.log((weighed + SMOOTHING) / n_peers)

    @inlined
    def add_label(self, at: Labeling) -> None:
        self.counts[_bin(at.network.blocks[at.node, FACTS, DEGREE_AT_LABEL]), at.label] += 1

    @inlined
    def unteach(self, at: Labeling) -> None:
        self.counts[_bin(at.network.blocks[at.node, FACTS, DEGREE_AT_LABEL]), at.label] -= 1


@kernel
def _count_afresh(counts: Floats, network: Network) -> None:
    for row in range(N_BINS):
        clear(counts[row])
    for node in range(network.size[0]):
        label = label_of(network, node)
        if label >= 0:
            counts[_bin(network.blocks[node, FACTS, DEGREE_AT_LABEL]), label] += 1


@inlined
def _bin(degree: float) -> int:
    return min(int(2.0 * math.log2(1.0 + degree)), N_BINS - 1)
