"""Do nearly as well as a class for each id that may change, at a price for each change.

The method is a variant of Herbster and Warmuth's variable share (*Tracking the best expert*, 1998).
docs/theory/guarantees.md proves the bound, as Theorem 7.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.core.errors import counted
from playout.events.data.pasts import is_full
from playout.events.data.setup import Data, Event, Setup
from playout.events.experts.by_id import each_id
from playout.learning.parts import Rival
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, normalize, total

KEPT, SHARED = 0.5, 0.1
"""A class that was wrong keeps so much of its weight, and gives so much of that to the label."""
PRIOR = 0.04
WEIGHTS, PRICES, MISTAKES, CHANGES = range(4)
"""By class. The last three are of the cheapest rival that now says that class. Its price is 1 plus
minus the log of its part of the weight, or 0 if there is no such rival."""


class Changing(NamedTuple):
    tracks: Floats
    """By the rows of the pasts, the four above, and class."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        named = ["a changing class", *(f"a changing class for each {name}" for name in setup.ids)]
        return dict.fromkeys(named, PRIOR / len(named))

    @classmethod
    def new(cls, setup: Setup) -> "Changing":
        return cls(np.zeros((setup.n_rows, 4, setup.n_classes)))

    def rivals(self, setup: Setup, data: Data, stakes: float, late_classes: int) -> list[Rival]:
        return self.rivals_from(self.sums(setup, data), setup, is_full(data.pasts), late_classes)

    def sums(self, setup: Setup, data: Data) -> Floats:
        used = np.flatnonzero(self.tracks[:, PRICES].any(axis=1))
        prices = np.where(self.tracks[used, PRICES] > 0, self.tracks[used, PRICES], np.inf)
        best = self.tracks[used, :, prices.argmin(axis=1)] if len(used) else np.zeros((0, 4))
        terms = (best[:, PRICES] - 1) / (1 - KEPT), best[:, MISTAKES], best[:, CHANGES]
        columns = data.pasts.columns[used]
        return np.array([np.bincount(columns, own, 1 + len(setup.ids)) for own in terms])

    @staticmethod
    def rivals_from(sums: Floats, setup: Setup, is_full: bool, late_classes: int) -> list[Rival]:
        bounds, mistakes, changes = sums.tolist()
        whose = ["one class", *(f"a class for {each_id(name, is_full)}" for name in setup.ids)]
        return [
            Rival(
                f"{rival} that {_changing(int(changes[at]), at > 0)}, in hindsight",
                "sequence",
                at,
                mistakes[at],
                bounds[at] - mistakes[at] + late_classes,
            )
            for at, rival in enumerate(whose)
        ]

    @inlined
    def advise(self, at: Event, rows: Floats) -> None:
        for view in range(len(rows)):
            weights = self.tracks[at.rows[view], WEIGHTS]
            assign(rows[view], weights if total(weights) else at.prior)

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        for view in range(len(rows)):
            own = self.tracks[at.rows[view]]
            if not total(own[WEIGHTS]):  # a new id starts from how common the classes are
                for c in range(len(at.prior)):
                    own[WEIGHTS, c], own[PRICES, c] = at.prior[c], 1 - math.log(at.prior[c])
            _follow(own, at.label, at.work.costs[at.label])


def _changing(n_changes: int, is_by_id: bool) -> str:
    if not n_changes:
        return "may change and never does"
    return f"changes {counted(n_changes, 'time')}{' in all' * is_by_id}"


@inlined
def _follow(own: Floats, label: int, cost: float) -> None:
    kept, stays = KEPT**cost, (1 - SHARED) ** cost
    to_stay, to_change = -math.log(kept * stays), -math.log(kept * (1 - stays))
    for c in range(own.shape[1]):
        if c != label and own[PRICES, c]:
            own[WEIGHTS, label] += own[WEIGHTS, c] * kept * (1 - stays)
            own[WEIGHTS, c] *= kept * stays
            if not own[PRICES, label] or own[PRICES, c] + to_change < own[PRICES, label]:
                own[PRICES, label] = own[PRICES, c] + to_change
                own[MISTAKES, label], own[CHANGES, label] = own[MISTAKES, c], own[CHANGES, c] + 1
            own[PRICES, c] += to_stay
            own[MISTAKES, c] += cost
    normalize(own[WEIGHTS])
