"""Naive Bayes on the classes of a node's neighbors, for graphs where unlike nodes attach."""

import math
from typing import NamedTuple

import numpy as np

from playout.learning.parts import scaled
from playout.nodes.data.block import FACTS, SEEN
from playout.nodes.data.network import UNLABELED, Network, label_of
from playout.nodes.data.setup import Edge, Labeling, Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear, total

SMOOTHING = 5.0
"""A pair of classes starts with this many edges, on average."""


@scaled
class Attachment(NamedTuple):
    between: Floats
    """Per pair of classes: the weight of the positive edges between them."""
    edge_ends: Floats
    """The row sums of `between`."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"which classes tend to attach": 0.1}

    @classmethod
    def new(cls, setup: Setup) -> "Attachment":
        return cls(np.zeros((setup.n_classes, setup.n_classes)), np.zeros(setup.n_classes))

    def rescale(self, network: Network, factor: float) -> None:
        self.between[:] *= factor
        self.edge_ends[:] *= factor

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        lift, n_classes, seen = rows[0], len(at.votes), at.network.blocks[at.node, FACTS, SEEN]
        ends, all_ends = self.edge_ends, total(self.edge_ends)
        clear(lift)
        for other in range(n_classes):
            if at.votes[other] > 0:
                weight = at.votes[other] / math.sqrt(seen + 1.0)
                its_ends, between = ends[other], self.between[other]
                for c in range(n_classes):
                    ratio = lift_ratio(between[c], ends[c], its_ends, all_ends, n_classes)
                    lift[c] += weight * math.log(ratio)

    @inlined
    def add_label(self, at: Labeling) -> None:
        _count_edges(self, at, 1.0)

    @inlined
    def unteach(self, at: Labeling) -> None:
        _count_edges(self, at, -1.0)

    @inlined
    def add_edge(self, at: Edge) -> None:
        _count_edge(self, at.network, at.ends[0], at.ends[1], at.old_weight, -1.0)
        _count_edge(self, at.network, at.ends[0], at.ends[1], at.weight, 1.0)

    @inlined
    def remove_edge(self, at: Edge) -> None:
        _count_edge(self, at.network, at.ends[0], at.ends[1], at.weight, -1.0)


@inlined
def lift_ratio(between: float, own: float, other: float, all_ends: float, n_classes: int) -> float:
    """How many times more often than by chance two classes attach, smoothed toward 1.

    `between` is the weight of the edges that join the two classes. `own` and `other` are the
    weights of all edge ends in the node's class and in its neighbor's class.
    """
    rarity, smoothing = (all_ends + n_classes) / (other + 1.0), SMOOTHING * n_classes
    return (between * rarity + smoothing) / (own + smoothing)


@inlined
def _count_edges(counts: Attachment, at: Labeling, times: float) -> None:
    neighbors, weights = entries(at.network.edges, at.node)
    for i in range(len(neighbors)):
        _count_edge(counts, at.network, at.node, neighbors[i], weights[i], times)


@inlined
def _count_edge(
    counts: Attachment, network: Network, one: int, other: int, weight: float, times: float
) -> None:
    first, second = label_of(network, one), label_of(network, other)
    if first != UNLABELED and second != UNLABELED and weight > 0:
        for a, b in ((first, second), (second, first)):
            counts.between[a, b] = max(counts.between[a, b] + times * weight, 0.0)
            counts.edge_ends[a] = max(counts.edge_ends[a] + times * weight, 0.0)
