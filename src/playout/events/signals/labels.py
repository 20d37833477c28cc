"""The labels of each id's earlier events, as far as they have become known."""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.pasts import EVERYONE
from playout.events.data.setup import Event, Fact, Setup, lift, put
from playout.learning.logs.clock import HOUR, NOW, WEEK, fading, span
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, multiply, total

OF_HOUR, OF_WEEK, LAST_FEW, LAST_DOZEN, LATEST = range(5)
"""The first four are counts that fade: over a horizon, or with each further label."""
UPDATED, NEWEST, RUN_START, RUN_CLASS = range(4)
"""The time when a label last came; that of its event; and when the run of that class began."""
ROWS = {
    "all labels": 0.2,
    "labels that just came": 0.0,
    "recent labels": 0.1,
    "the last few labels": 0.1,
    "the last dozen labels": 0.1,
    "the time since each class": 0.0,
    "the length of the run of labels": 0.0,
}
N_ROWS = len(ROWS)
LONG_AGO = 20.0


class Labels(NamedTuple):
    counts: Floats
    """Per row, per one of the five above, and per class. LATEST is the time of such an event."""
    facts: Floats

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        weights = {
            f"{name} of {setup.name_of(view)}": weight / math.sqrt(len(setup.views))
            for view in setup.views
            for name, weight in ROWS.items()
        }
        return weights | {"all labels of all events": 1.0}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(view, "labels", name) for view in setup.views for name in ROWS]

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(view, "labels", part) for view in setup.views[1:] for part in ("count", "age")]

    @classmethod
    def new(cls, setup: Setup) -> "Labels":
        return cls(np.zeros((setup.n_rows, 5, setup.n_classes)), np.zeros((setup.n_rows, 4)))

    @inlined
    def describe(self, at: Event) -> None:
        for row in at.rows[1:]:
            n_labels = total(at.pasts.labels[row])
            put(at, math.log1p(n_labels))
            put(at, span(at.clock, at.time - self.facts[row, NEWEST]) if n_labels else LONG_AGO)

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        for view in range(len(at.rows)):
            row, own, faded = at.rows[view], rows[N_ROWS * view :], at.work.scratch
            counts, facts, known = self.counts[row], self.facts[row], at.pasts.labels[row]
            lift(known, at.prior, 2.0, own[0])
            for kind, rung in (OF_HOUR, HOUR), (OF_WEEK, WEEK):
                assign(faded, counts[kind])
                multiply(faded, fading(at.clock, rung, at.time - facts[UPDATED]))
                lift(faded, at.prior, 1.0, own[1 + kind])
            lift(counts[LAST_FEW], at.prior, 0.5, own[3])
            lift(counts[LAST_DOZEN], at.prior, 1.0, own[4])
            for c in range(len(known)):
                since = span(at.clock, at.time - counts[LATEST, c]) if known[c] else LONG_AGO
                is_run = known[c] > 0 and facts[RUN_CLASS] == c
                own[5, c] = -since / 8
                own[6, c] = span(at.clock, at.time - facts[RUN_START]) / 8 if is_run else 0.0
                if row == EVERYONE:  # its lift is 0, so this row is the ranker's intercept
                    own[0, c] = math.log(at.prior[c])

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        now = at.clock.times[NOW]
        for row in at.rows[: 1 + at.n_ids]:
            counts, facts, known = self.counts[row], self.facts[row], at.pasts.labels[row]
            multiply(counts[OF_HOUR], fading(at.clock, HOUR, now - facts[UPDATED]))
            multiply(counts[OF_WEEK], fading(at.clock, WEEK, now - facts[UPDATED]))
            multiply(counts[LAST_FEW], 0.5 if row != EVERYONE else 0.95)
            multiply(counts[LAST_DOZEN], 0.9 if row != EVERYONE else 0.998)
            for kind in range(LATEST):
                counts[kind, at.label] += 1
            if not known[at.label] or at.time > counts[LATEST, at.label]:
                counts[LATEST, at.label] = at.time
            facts[UPDATED] = now
            is_first = not total(known)
            if is_first or at.time >= facts[NEWEST]:
                if is_first or facts[RUN_CLASS] != at.label:
                    facts[RUN_START], facts[RUN_CLASS] = at.time, at.label
                facts[NEWEST] = at.time
