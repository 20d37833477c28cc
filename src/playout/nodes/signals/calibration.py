"""An offset for each class, which makes its beliefs add up to its labels.

The ranker damps a step by its size. The labels of a rare class make the large steps, so it comes to
believe too little in that class, and the more so the more signals it has.
"""

from typing import NamedTuple

import numpy as np

from playout.nodes.data.setup import Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign

FIRST_CURVATURE, MOST_CURVATURE = 8.0, 100.0
"""About how many labels of a rare class an offset rests on: at first, and at most."""


class Calibration(NamedTuple):
    offsets: Floats
    curvatures: Floats

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"a correction of past beliefs": 1.0} if setup.slots or setup.channels else {}

    @classmethod
    def new(cls, setup: Setup) -> "Calibration":
        return cls(np.zeros(setup.n_classes), np.zeros(setup.n_classes))

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        assign(rows[0], self.offsets)

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        """A Newton step on the log loss, with a curvature that does not depend on the label."""
        for c in range(len(self.offsets)):
            spread = at.work.belief[c] * (1.0 - at.work.belief[c])
            self.curvatures[c] = min(self.curvatures[c] + spread, MOST_CURVATURE)
            self.offsets[c] += at.work.error[c] / (self.curvatures[c] + FIRST_CURVATURE)
