"""An amount against those that its ids usually have, and runs of amounts that are unusual."""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.setup import N_AMOUNTS, Event, Fact, Setup, put
from playout.learning.logs.amounts import (
    COUNT,
    HIGHS,
    LAST,
    MEAN,
    N_SUMS,
    RECENT,
    SIZE,
    SPREAD,
    add_amount,
    signed_log,
)
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

DETAILS = ("usual", "times usual", "spreads", "recent", "highs", "step")


class Amounts(NamedTuple):
    sums: Floats
    """Per row and number."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {}

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [
            Fact((view, name), "amount", detail)
            for view in setup.views[1:]
            for name in setup.numbers[:N_AMOUNTS]
            for detail in DETAILS
        ]

    @classmethod
    def new(cls, setup: Setup) -> "Amounts":
        return cls(np.zeros((setup.n_rows, len(setup.numbers[:N_AMOUNTS]), N_SUMS), np.float32))

    @inlined
    def describe(self, at: Event) -> None:
        for row in at.rows[1:]:
            for number in range(self.sums.shape[1]):
                own, value = self.sums[row, number], at.numbers[number]
                usual, level = signed_log(own[SIZE]), at.work.inputs[number]
                is_known = own[COUNT] > 0 and not math.isnan(value)
                spread = math.sqrt((own[SPREAD] * own[COUNT] + 0.25) / (own[COUNT] + 1))
                put(at, usual if own[COUNT] else -1.0)
                put(at, abs(level) - usual if is_known else 0.0)
                put(at, min(max((level - own[MEAN]) / spread, -30.0), 30.0) if is_known else 0.0)
                put(at, own[RECENT] - own[MEAN])
                put(at, own[HIGHS])
                put(at, abs(level - own[LAST]) if is_known else -1.0)

    @inlined
    def remember(self, at: Event) -> None:
        for row in at.rows[1 : 1 + at.n_ids]:
            for number in range(self.sums.shape[1]):
                if not math.isnan(at.numbers[number]):
                    size = min(abs(at.numbers[number]), 1e30)
                    add_amount(self.sums[row, number], size, at.work.inputs[number])
