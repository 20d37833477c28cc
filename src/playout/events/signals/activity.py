"""How many events each id has had lately, how long ago the last was, and how old the id is."""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.setup import Event, Fact, Setup, put
from playout.learning.logs.activity import FIRST, LAST, N_SUMS, USUAL_GAP, add_time
from playout.learning.logs.clock import DAY, MONTHS, N_HORIZONS, fading, span
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total

NEVER = 24.0
"""Stands for the gap before an id's first event."""
DETAILS = (*range(N_HORIZONS), "events", "unlabeled", "gap", "usual gap", "age", "burst")


class Activity(NamedTuple):
    sums: Floats
    """Per row: the sums of its events' times."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {}

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(view, "activity", detail) for view in setup.views[1:] for detail in DETAILS]

    @classmethod
    def new(cls, setup: Setup) -> "Activity":
        return cls(np.zeros((setup.n_rows, N_SUMS)))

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
            add_time(self.sums[row], at.clock, at.time, at.pasts.n_events[row])
