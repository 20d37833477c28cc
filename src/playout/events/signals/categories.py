"""How common each of the event's categories is, and which labels it has had."""

import math
from typing import NamedTuple

from playout.events.data.counters import (
    EVENTS,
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
from playout.runtime.vectors import multiply

KEPT = 1 - 1 / 4000
"""The share of a category's labels that is left after each further one, so that it may drift."""


class Categories(NamedTuple):
    counters: Counters

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {f"labels of the category in {name!r}": 0.1 for name in setup.categories}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(name, "category") for name in setup.categories]

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(name, "category", "share") for name in setup.categories]

    @classmethod
    def new(cls, setup: Setup) -> "Categories":
        n_keys = min(setup.n_events, 1 << 14) * len(setup.categories)
        return cls(new_counters(n_keys, setup.n_classes))

    def grown(self, setup: Setup) -> "Categories":
        return Categories(moved_counters(self.counters, self.new(setup).counters))

    @inlined
    def describe(self, at: Event) -> None:
        for place in range(at.n_ids, len(at.tokens)):
            slot = self.counters.slots[slot_of(self.counters, combined(at.tokens[place], place))]
            put(at, math.log((slot[EVENTS] + 0.5) / (at.serial + 1)))

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        for place in range(at.n_ids, len(at.tokens)):
            slot = self.counters.slots[slot_of(self.counters, combined(at.tokens[place], place))]
            lift(slot[N_FACTS:], at.prior, 10.0, rows[place - at.n_ids])

    @inlined
    def remember(self, at: Event) -> None:
        for place in range(at.n_ids, len(at.tokens)):
            self.counters.slots[claim(self.counters, combined(at.tokens[place], place))][
                EVENTS
            ] += 1

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        for place in range(at.n_ids, len(at.tokens)):
            labels = self.counters.slots[claim(self.counters, combined(at.tokens[place], place))][
                N_FACTS:
            ]
            multiply(labels, KEPT)
            labels[at.label] += 1
