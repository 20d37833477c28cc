"""For each id column: do nearly as well as giving each of its ids that id's best class."""

from typing import NamedTuple

import numpy as np

from playout.events.data.pasts import is_full
from playout.events.data.setup import Data, Event, Setup
from playout.learning.learner import SINGLE_CLASS
from playout.learning.parts import Rival
from playout.learning.small_loss import N_SUMS, consult_row, row_bounds, tally_row
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

PRIOR = 0.04
"""The weight of all of its rows together, before any label."""


class ById(NamedTuple):
    tallies: Floats
    """By the rows of the pasts. That of all events plays for the best single class."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        named = ["the single class", *(f"a class for each {name}" for name in setup.ids)]
        return dict.fromkeys(named, PRIOR / len(named))

    @classmethod
    def new(cls, setup: Setup) -> "ById":
        return cls(np.zeros((setup.n_rows, N_SUMS + setup.n_classes)))

    def rivals(self, setup: Setup, data: Data, stakes: float, late_classes: int) -> list[Rival]:
        return self.rivals_from(self.sums(setup, data), setup, is_full(data.pasts), late_classes)

    def sums(self, setup: Setup, data: Data) -> Floats:
        columns, n_sums = data.pasts.columns, 1 + len(setup.ids)
        return np.array([np.bincount(columns, own, n_sums) for own in row_bounds(self.tallies)])

    @staticmethod
    def rivals_from(sums: Floats, setup: Setup, is_full: bool, late_classes: int) -> list[Rival]:
        mistakes, regrets = sums
        phrases = [SINGLE_CLASS, *(f"the best class for {each_id(n, is_full)}" for n in setup.ids)]
        return [
            Rival(
                f"{phrase}, in hindsight", "sequence", at, mistakes[at], regrets[at] + late_classes
            )
            for at, phrase in enumerate(phrases)
        ]

    @inlined
    def advise(self, at: Event, rows: Floats) -> None:
        for view in range(len(rows)):
            consult_row(self.tallies[at.rows[view]], rows[view])

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        for view in range(len(rows)):
            tally_row(self.tallies[at.rows[view]], at.label, at.work.costs[at.label])


def each_id(column: object, is_full: bool) -> str:
    return f"each {column}" + " (those past the limit of ids count as one)" * is_full
