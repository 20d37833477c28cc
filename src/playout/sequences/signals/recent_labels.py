"""How often each class came lately in the round's own sequence, fading at several rates."""

import math
from typing import NamedTuple

from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total
from playout.sequences.data.pasts import FADING
from playout.sequences.data.setup import Setup, Step


class RecentLabels(NamedTuple):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {f"labels that fade by {rate} a round": 0.0 for rate in FADING}

    @inlined
    def read(self, at: Step, rows: Floats) -> None:
        for rate in range(len(FADING)):
            counts = at.past.recent[rate]
            floor = 0.3 * (1.0 + total(counts)) / len(counts)
            for c in range(len(counts)):
                rows[rate, c] = math.log1p(counts[c] / floor)
