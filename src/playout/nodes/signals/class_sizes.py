"""What holds for every node: how common each class is, and how many edges its nodes have."""

import math
from typing import NamedTuple

import numpy as np

from playout.learning.parts import scaled
from playout.nodes.data.block import DEGREE_AT_LABEL, FACTS
from playout.nodes.data.network import Network
from playout.nodes.data.setup import Labeling, Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total


@scaled
class ClassSizes(NamedTuple):
    degrees: Floats
    """Per class: the summed degree of its nodes."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"how common each class is": 0.3, "how well connected each class is": 0.0}

    @classmethod
    def new(cls, setup: Setup) -> "ClassSizes":
        return cls(np.zeros(setup.n_classes))

    def rescale(self, network: Network, factor: float) -> None:
        self.degrees[:] *= factor

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        sizes = at.network.class_sizes
        n_labeled = total(sizes)
        usual_degree = 1.0 + total(self.degrees) / (n_labeled + 1.0)
        for c in range(len(sizes)):
            size = sizes[c] + 1.0
            rows[0, c] = math.log(size / (n_labeled + len(sizes)))
            rows[1, c] = math.log((self.degrees[c] + usual_degree) / size)

    @inlined
    def add_label(self, at: Labeling) -> None:
        self.degrees[at.label] += at.network.blocks[at.node, FACTS, DEGREE_AT_LABEL]

    @inlined
    def unteach(self, at: Labeling) -> None:
        degree = at.network.blocks[at.node, FACTS, DEGREE_AT_LABEL]
        self.degrees[at.label] = max(self.degrees[at.label] - degree, 0.0)
