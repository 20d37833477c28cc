"""Rows that were worked out elsewhere. A shard gets what crosses the cut in this way."""

from typing import NamedTuple

import numpy as np

from playout.nodes.data.setup import Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

BY_DEGREE = ", by degree"
"""Ends the name of a scaled copy."""


class Given(NamedTuple):
    rows: Floats
    """Per node, row and class."""
    factors: Floats
    """Per node: that of a scaled copy of each row."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return dict(setup.given) | {name + BY_DEGREE: 0.0 for name, _ in setup.given}

    @classmethod
    def new(cls, setup: Setup) -> "Given":
        shape = setup.n_nodes * bool(setup.given), len(setup.given), setup.n_classes
        return cls(np.zeros(shape, np.float32), np.zeros(shape[0], np.float32))

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        own = self.rows[at.node]
        for row in range(len(own)):
            for c in range(rows.shape[1]):
                rows[row, c] = own[row, c]
                rows[len(own) + row, c] = own[row, c] * self.factors[at.node]
