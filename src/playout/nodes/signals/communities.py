"""The shares of the classes in a node's communities, each smoothed by the one around it."""

from typing import NamedTuple

import numpy as np

from playout.learning.simplex import log_shares
from playout.nodes.data.hierarchy import is_new_at
from playout.nodes.data.network import labels_of
from playout.nodes.data.setup import Labeling, Regrouping, Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.simd import prefetch_row
from playout.runtime.vectors import total

SMOOTHING = 4.0
"""A community starts with this many labels, spread as in its parent."""


class CommunityShares(NamedTuple):
    counts: Floats
    """Per community and class: the labeled nodes."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        """Beside the fitted models, it gains nothing on average."""
        is_used = setup.n_levels and not setup.has_profiles
        return {"labels in its community": 0.0} if is_used else {}

    @classmethod
    def new(cls, setup: Setup) -> "CommunityShares":
        return cls(np.zeros((setup.n_communities, setup.n_classes), np.float32))

    def regrouped(self, setup: Setup, at: Regrouping) -> "CommunityShares":
        new, labels = self.new(setup), labels_of(at.network)
        paths = at.network.hierarchy.paths[labeled := np.flatnonzero(labels >= 0)]
        nodes, levels = np.nonzero(np.diff(paths, prepend=-1))
        np.add.at(new.counts, (paths[nodes, levels], labels[labeled[nodes]]), 1)
        return new

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        path, shares = at.network.hierarchy.paths[at.node], rows[0]
        for c in range(len(shares)):
            shares[c] = 1.0 / len(shares)
        for level in range(len(path)):
            if is_new_at(path, level):
                counts = self.counts[path[level]]
                scale = 1.0 / (total(counts) + SMOOTHING)
                for c in range(len(shares)):
                    shares[c] = scale * (counts[c] + SMOOTHING * shares[c])
        log_shares(shares)

    @inlined
    def look_ahead(self, at: Labeling) -> None:
        for community in at.network.hierarchy.paths[at.node]:
            prefetch_row(self.counts, community)

    @inlined
    def add_label(self, at: Labeling) -> None:
        _count(self, at, 1.0)

    @inlined
    def unteach(self, at: Labeling) -> None:
        _count(self, at, -1.0)


@inlined
def _count(signal: CommunityShares, at: Labeling, times: float) -> None:
    path = at.network.hierarchy.paths[at.node]
    for level in range(len(path)):
        signal.counts[path[level], at.label] += times * is_new_at(path, level)
