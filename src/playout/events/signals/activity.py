"""How many events each id has had lately, how long ago the last was, and how old the id is."""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.clock import DAY, MONTHS, N_HORIZONS, fading, span
from playout.events.data.setup import Event, Fact, Setup, put
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total

LAST, FIRST, USUAL_GAP = range(N_HORIZONS, N_HORIZONS + 3)
NEVER = 24.0
"""Stands for the gap before an id's first event."""
DETAILS = (*range(N_HORIZONS), "events", "unlabeled", "gap", "usual gap", "age", "burst")


class Activity(NamedTuple):
    sums: Floats
    """Per row: the count of events on each horizon as of the last, and then the three above."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {}

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(view, "activity", detail) for view in setup.views[1:] for detail in DETAILS]

    @classmethod
    def new(cls, setup: Setup) -> "Activity":
        return cls(np.zeros((setup.n_rows, USUAL_GAP + 1)))

    @inlined
    def describe(self, at: Event) -> None:
        for row in at.rows[1:]:
            own, n_events, first = self.sums[row], at.pasts.n_events[row], at.n_inputs[0]
            for rung in range(N_HORIZONS):
                put(at, math.log1p(own[rung] * fading(at.clock, rung, at.time - own[LAST])))
            put(at, math.log1p(n_events))
            put(at, math.log1p(max(n_events - total(at.pasts.labels[row]), 0.0)))
            put(at, span(at.clock, at.time - own[LAST]) if n_events else NEVER)
            put(at, own[USUAL_GAP] if n_events > 1 else NEVER)
            put(at, span(at.clock, at.time - own[FIRST]) if n_events else -1.0)
            put(at, at.work.inputs[first + DAY] - at.work.inputs[first + MONTHS])

    @inlined
    def remember(self, at: Event) -> None:
        for row in at.rows[1 : 1 + at.n_ids]:
            own, n_events = self.sums[row], at.pasts.n_events[row]
            for rung in range(N_HORIZONS):
                own[rung] = own[rung] * fading(at.clock, rung, at.time - own[LAST]) + 1
            if n_events:
                gap = span(at.clock, at.time - own[LAST])
                own[USUAL_GAP] += (gap - own[USUAL_GAP]) * max(1 / n_events, 0.2)
            else:
                own[FIRST] = at.time
            own[LAST] = at.time
