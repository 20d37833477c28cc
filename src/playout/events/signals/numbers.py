"""The event's own numbers, and its place in the day and in the week."""

import math
from itertools import combinations
from typing import NamedTuple

from playout.events.data.pending import as_kept
from playout.events.data.setup import Event, Fact, Setup, put
from playout.learning.logs.amounts import signed_log
from playout.learning.logs.clock import SECOND, second_at
from playout.runtime.kernel import inlined

GAP = -31.0
N_COMPARED = 3
"""So many numbers are also divided by each other, as for a price per kilo. Trees cannot divide."""


class Numbers(NamedTuple):
    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {}

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [
            *(Fact(name, "number") for name in setup.numbers),
            *(Fact(names, "ratio") for names in combinations(setup.numbers[:N_COMPARED], 2)),
            *(Fact(None, "calendar", part) for part in ("hour", "weekday")),
        ]

    @inlined
    def describe(self, at: Event) -> None:
        for value in at.numbers:
            put(at, GAP if math.isnan(value) else as_kept(signed_log(value)))
        for one in range(min(len(at.numbers), N_COMPARED)):
            for other in range(one + 1, min(len(at.numbers), N_COMPARED)):
                put(at, as_kept(at.work.inputs[one] - at.work.inputs[other]))
        second = at.clock.times[SECOND] if at.serial else second_at(at.time)
        days = at.time / second / 86_400 if second else 0.0
        put(at, 24 * (days % 1))
        put(at, (math.floor(days) + 3) % 7)
