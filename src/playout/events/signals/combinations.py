"""The labels of earlier events that agree with this one in two columns."""

import math
from typing import NamedTuple

from playout.events.data.counters import (
    N_FACTS,
    Counters,
    claim,
    moved_counters,
    new_counters,
    slot_of,
)
from playout.events.data.setup import Event, Fact, Setup, lift, put
from playout.learning.logs.cells import combined
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, clear, total

N_COMBINED = 12
"""Only so many columns are combined: the ids, and then the first categories."""
ROWS = {"mean": 0.2, "strongest": 0.0, "narrowest": 0.0}
"""Over the pairs of columns. In the last, a pair counts for more the fewer labels it has."""


class Combinations(NamedTuple):
    counters: Counters

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        named = {f"labels by pairs of columns, {how}": weight for how, weight in ROWS.items()}
        return named if n_pairs(setup) > 1 else {}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(None, "combinations", how) for how in ROWS] if n_pairs(setup) > 1 else []

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(None, "combinations", "share seen")] * (n_pairs(setup) > 1)

    @classmethod
    def new(cls, setup: Setup) -> "Combinations":
        n_keys = setup.n_events * n_pairs(setup) * (n_pairs(setup) > 1)
        return cls(new_counters(n_keys, setup.n_classes))

    def grown(self, setup: Setup) -> "Combinations":
        return Combinations(moved_counters(self.counters, self.new(setup).counters))

    @inlined
    def describe(self, at: Event) -> None:
        n_columns, n_seen = min(len(at.tokens), N_COMBINED), 0
        if n_columns > 2:
            for other in range(n_columns):
                for one in range(other):
                    n_seen += (
                        total(self.counters.slots[slot_of(self.counters, pair_key(at, one, other))])
                        > 0
                    )
            put(at, 2 * n_seen / (n_columns * (n_columns - 1)))

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        n_columns, own, weights = min(len(at.tokens), N_COMBINED), at.work.scratch, 0.5
        for row in range(len(rows)):
            clear(rows[row])
        for other in range(n_columns):
            for one in range(other):
                labels = self.counters.slots[slot_of(self.counters, pair_key(at, one, other))][
                    N_FACTS:
                ]
                if total(labels):
                    lift(labels, at.prior, 2.0, own)
                    add_scaled(rows[0], 2 / (n_columns * (n_columns - 1)), own)
                    for c in range(len(own)):
                        rows[1, c] = max(rows[1, c], own[c])
                    weights += 1 / math.sqrt(total(labels))
                    add_scaled(rows[2], 1 / math.sqrt(total(labels)), own)
        for c in range(len(own)):
            rows[2, c] /= weights

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        for other in range(min(len(at.tokens), N_COMBINED)):
            for one in range(other):
                self.counters.slots[claim(self.counters, pair_key(at, one, other))][
                    N_FACTS + at.label
                ] += 1


def n_pairs(setup: Setup) -> int:
    return math.comb(min(len(setup.ids) + len(setup.categories), N_COMBINED), 2)


@inlined
def pair_key(at: Event, one: int, other: int) -> int:
    return combined(combined(at.tokens[one], one * N_COMBINED + other), at.tokens[other])
