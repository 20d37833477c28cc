"""The labels of a node's neighbors."""

import math
from typing import NamedTuple

from playout.learning.parts import scaled
from playout.nodes.data.setup import Setup, Visit
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined


@scaled
class Votes(NamedTuple):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"labels of its neighbors": 0.2, "labels of its low-degree neighbors": 0.3}

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        for c in range(len(at.votes)):
            rows[0, c], rows[1, c] = _compressed(at.votes[c]), _compressed(at.close_votes[c])


@inlined
def _compressed(count: float) -> float:
    return math.copysign(math.log1p(abs(count)), count) if count != 0 else count
