"""What the model believed of each id's latest events, whose labels are mostly still to come."""

from typing import NamedTuple

import numpy as np

from playout.events.data.setup import Event, Fact, Setup, lift
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, multiply

KEPT = 0.75
"""The share of the earlier beliefs that is left after each event."""


class Suspicion(NamedTuple):
    beliefs: Floats
    """Per row and class: their fading sum."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {f"recent beliefs about {setup.name_of(view)}": 0.0 for view in setup.views[1:]}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(view, "suspicion") for view in setup.views[1:]]

    @classmethod
    def new(cls, setup: Setup) -> "Suspicion":
        return cls(np.zeros((setup.n_rows, setup.n_classes)))

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        for view in range(1, len(at.rows)):
            lift(self.beliefs[at.rows[view]], at.prior, 0.25, rows[view - 1])

    @inlined
    def remember(self, at: Event) -> None:
        for row in at.rows[1 : 1 + at.n_ids]:
            multiply(self.beliefs[row], KEPT)
            add_scaled(self.beliefs[row], 1.0, at.work.belief)
