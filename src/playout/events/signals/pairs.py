"""Whether two ids have met before, in this direction or the other, and how many partners each has.

An id is paired with the one in the next id column, and the last with the first.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.counters import (
    EVENTS,
    LAST,
    N_FACTS,
    Counters,
    claim,
    moved_counters,
    new_counters,
    slot_of,
)
from playout.events.data.setup import Event, Fact, Setup, lift, put
from playout.learning.logs.cells import combined
from playout.learning.logs.clock import span
from playout.runtime.arrays import Floats, carry_over
from playout.runtime.kernel import inlined

DISTINCT, LATELY_NEW = range(2)
NEVER = 24.0
WAYS = ("", "reversed ")


class Pairs(NamedTuple):
    counters: Counters
    fans: Floats
    """Per row: its number of distinct partners, and a fading count of its events with new ones."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {
            f"labels of this {way}{a} and {b}": 0.0 if way else 0.1
            for a, b in _pairs(setup)
            for way in WAYS
        }

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(pair, f"{way}pair") for pair in _pairs(setup) for way in WAYS]

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        views = setup.views[1:] if len(setup.ids) > 1 else ()
        return [
            *(Fact(*row[:2], part) for row in Pairs.topics(setup) for part in ("events", "gap")),
            *(Fact(view, "fan", part) for view in views for part in ("count", "share", "lately")),
        ]

    @classmethod
    def new(cls, setup: Setup) -> "Pairs":
        counters = new_counters(setup.n_events * len(_pairs(setup)), setup.n_classes)
        return cls(counters, np.zeros((setup.n_rows, 2), np.float32))

    def grown(self, setup: Setup) -> "Pairs":
        new = self.new(setup)
        carry_over((self.fans,), (new.fans,))
        return Pairs(moved_counters(self.counters, new.counters), new.fans)

    @inlined
    def describe(self, at: Event) -> None:
        for place in range(2 * _n_pairs(at.n_ids)):
            slot = self.counters.slots[slot_of(self.counters, _key(at, place // 2, place % 2))]
            put(at, math.log1p(slot[EVENTS]))
            put(at, span(at.clock, at.time - slot[LAST]) if slot[EVENTS] else NEVER)
        for view in range(1, len(at.rows) if at.n_ids > 1 else 0):
            own = self.fans[at.rows[view]]
            put(at, math.log1p(own[DISTINCT]))
            put(at, (own[DISTINCT] + 0.5) / (at.pasts.n_events[at.rows[view]] + 1))
            put(at, own[LATELY_NEW])

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        for place in range(len(rows)):
            slot = self.counters.slots[slot_of(self.counters, _key(at, place // 2, place % 2))]
            lift(slot[N_FACTS:], at.prior, 1.0, rows[place])

    @inlined
    def remember(self, at: Event) -> None:
        for pair in range(_n_pairs(at.n_ids)):
            slot = self.counters.slots[claim(self.counters, _key(at, pair, 0))]
            for column in range(pair, pair + (2 if at.n_ids == 2 else 1)):
                own = self.fans[at.rows[1 + column]]
                own[DISTINCT] += not slot[EVENTS]
                own[LATELY_NEW] = 0.8 * own[LATELY_NEW] + (not slot[EVENTS])
            slot[EVENTS] += 1
            slot[LAST] = at.time

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        for pair in range(_n_pairs(at.n_ids)):
            self.counters.slots[claim(self.counters, _key(at, pair, 0))][N_FACTS + at.label] += 1


def _pairs(setup: Setup) -> list[tuple[object, object]]:
    ids = setup.ids
    return [(ids[at], ids[(at + 1) % len(ids)]) for at in range(len(ids) - (len(ids) < 3))]


@inlined
def _n_pairs(n_ids: int) -> int:
    return n_ids if n_ids > 2 else max(n_ids - 1, 0)


@inlined
def _key(at: Event, pair: int, is_reversed: int) -> int:
    one, other = at.tokens[pair], at.tokens[(pair + 1) % at.n_ids]
    return combined(combined(other if is_reversed else one, pair), one if is_reversed else other)
