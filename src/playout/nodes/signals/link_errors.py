"""A linear model of the ranker's errors, whose inputs are a node's neighbors. AdaGrad trains it."""

import math
from typing import NamedTuple

from playout.learning.linear import DAMPING
from playout.learning.parts import scaled
from playout.nodes.data.block import FACTS, in_block
from playout.nodes.data.network import FAINTEST, Network, by_class, degree_of
from playout.nodes.data.setup import Labeling, Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined
from playout.runtime.simd import add_row, clear_row
from playout.runtime.vectors import dot


@scaled
@in_block(rows=["weights"], facts=["squares"])
class LinkErrors(NamedTuple):
    weights: int
    """The row of the block that has the node's weight, as an input, for each class."""
    squares: int
    """The fact that has its summed squared gradients."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"past errors on nodes with the same neighbors": 0.5}

    @classmethod
    def new(cls, setup: Setup) -> "LinkErrors":
        return cls(**setup.block.places(cls))

    def rescale(self, network: Network, factor: float) -> None:
        """Its inputs have grown by the root of the factor."""
        network.blocks[:, self.weights] /= math.sqrt(factor)
        network.blocks[:, FACTS, self.squares] *= factor

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        neighbors, weights = entries(at.network.edges, at.node)
        scale, scores = _scale(at.network, at.node), at.vectors[0]
        clear_row(scores)
        for i in range(len(neighbors)):
            add_row(scores, scale * weights[i], at.network.blocks[neighbors[i], self.weights])
        by_class(rows[0], scores, at.network.buckets[self.weights])

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        neighbors, weights = entries(at.network.edges, at.node)
        scale, error, squared = (
            _scale(at.network, at.node),
            at.vectors[0],
            dot(at.work.error, at.work.error),
        )
        clear_row(error)
        for c in range(len(at.work.error)):
            error[at.network.buckets[self.weights, c]] += at.work.error[c]
        for i in range(len(neighbors)):
            block, value = at.network.blocks[neighbors[i]], scale * weights[i]
            block[FACTS, self.squares] += value * value * squared
            step = value / math.sqrt(block[FACTS, self.squares] + DAMPING)
            add_row(block[self.weights], step, error)

    @inlined
    def unteach(self, at: Labeling) -> None:
        """Clear every weight that the node's label has moved."""
        for neighbor in entries(at.network.edges, at.node)[0]:
            clear_row(at.network.blocks[neighbor, self.weights])
            at.network.blocks[neighbor, FACTS, self.squares] = 0


@inlined
def _scale(network: Network, node: int) -> float:
    return 1.0 / math.sqrt(max(degree_of(network, node), FAINTEST))
