"""How much commoner each class is among the labeled nodes that share a category or a keyword."""

import math
from typing import NamedTuple

import numpy as np

from playout.nodes.data.network import Network
from playout.nodes.data.setup import Labeling, Setup, Visit, Why
from playout.runtime.arrays import Floats
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear, total

SMOOTHING = 3.0
"""A column starts with this many labels, spread like the classes at large."""


class Categories(NamedTuple):
    counts: Floats
    """Per column and class: the labeled nodes that have it."""
    first: int
    """The columns before this one hold numbers that nearly every node has."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"labels of nodes with the same categories": 0.2} if setup.has_tokens else {}

    @classmethod
    def new(cls, setup: Setup) -> "Categories":
        shape = setup.n_columns * setup.has_tokens, setup.n_classes
        return cls(np.zeros(shape, np.float32), 1 + setup.n_dense)

    def attribute(self, setup: Setup, why: Why) -> None:
        columns = [column for column in why.columns_of_row if column >= self.first]
        lifts, root = np.zeros(setup.n_classes), math.sqrt(max(len(columns), 1))
        for column in columns:
            lifts[:] = 0
            _add_lifts(self.counts[column], why.network.class_sizes, lifts)
            why.columns[why.name_of(column)] += why.weights[0] * why.lead(lifts) / root

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        clear(rows[0])
        n_read = 0
        for column in entries(at.network.features, at.node)[0]:
            if column >= self.first:
                _add_lifts(self.counts[column], at.network.class_sizes, rows[0])
                n_read += 1
        for c in range(rows.shape[1] if n_read else 0):
            rows[0, c] /= math.sqrt(n_read)

    @inlined
    def add_label(self, at: Labeling) -> None:
        _count(self, at.network, at.node, at.label, 1.0)

    @inlined
    def unteach(self, at: Labeling) -> None:
        _count(self, at.network, at.node, at.label, -1.0)


@inlined
def _add_lifts(counts: Floats, sizes: Floats, lifts: Floats) -> None:
    n_labeled, population = total(counts), total(sizes) + len(sizes)
    for c in range(len(sizes) if n_labeled else 0):
        lifted = counts[c] * population / (sizes[c] + 1.0)
        lifts[c] += math.log((lifted + SMOOTHING) / (n_labeled + SMOOTHING))


@inlined
def _count(signal: Categories, network: Network, node: int, label: int, times: float) -> None:
    if len(signal.counts):
        for column in entries(network.features, node)[0]:
            signal.counts[column, label] = max(signal.counts[column, label] + times, 0.0)
