"""What two linear models make of the features of a node and of its neighbors."""

from typing import NamedTuple

from playout.learning.linear import Linear, add_scores, descend, new_linear
from playout.learning.parts import scaled
from playout.learning.ranker import measure_error
from playout.learning.simplex import softmax
from playout.nodes.data.network import Network
from playout.nodes.data.setup import Setup, Visit, Why
from playout.runtime.arrays import Floats
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, clear, multiply

OWN, ERRORS, NEIGHBORS = range(3)
MAX_NEIGHBORS = 24
"""A larger neighborhood is sampled at even steps."""


@scaled
class Features(NamedTuple):
    classifier: Linear
    """A softmax on the features alone."""
    corrector: Linear
    """Trained on the ranker's errors, so it learns what the other signals miss."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        weights = {
            "its features": 0.2,
            "past errors on nodes with similar features": 0.1,
            "features of its neighbors": 0.3,
        }
        return weights if setup.n_columns else {}

    @classmethod
    def new(cls, setup: Setup) -> "Features":
        return cls(*(new_linear(setup.n_columns, setup.n_classes) for _ in range(2)))

    def attribute(self, setup: Setup, why: Why) -> None:
        columns = why.columns_of_row
        own, errors = (why.lead(linear.weights[columns].T) for linear in self)
        odds = why.values_of_row * (why.weights[OWN] * own + why.weights[ERRORS] * errors)
        for column, share in zip(columns[1:], odds[1:].tolist(), strict=True):
            why.columns[why.name_of(column)] += share

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        columns, values = entries(at.network.features, at.node)
        for row in range(len(rows)):
            clear(rows[row])
        add_scores(self.classifier, columns, values, 1.0, rows[OWN])
        add_scores(self.corrector, columns, values, 1.0, rows[ERRORS])
        _average_neighbors(self.classifier, at.network, at.node, rows[NEIGHBORS])

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        columns, values = entries(at.network.features, at.node)
        descend(self.corrector, columns, values, 1.0, at.work.error)
        assign(at.work.scratch, rows[OWN])
        softmax(at.work.scratch)
        measure_error(at.work.scratch, at.label, at.work.scratch)
        descend(self.classifier, columns, values, 1.0, at.work.scratch)


@inlined
def _average_neighbors(classifier: Linear, network: Network, node: int, scores: Floats) -> None:
    neighbors, weights = entries(network.edges, node)
    n_sampled, sampled_weight = min(len(neighbors), MAX_NEIGHBORS), 1e-30
    for step in range(n_sampled):
        i = step * len(neighbors) // n_sampled
        columns, values = entries(network.features, neighbors[i])
        add_scores(classifier, columns, values, weights[i], scores)
        sampled_weight += abs(weights[i])
    multiply(scores, 1.0 / sampled_weight)
