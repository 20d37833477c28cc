"""One step further: the labels and the activity of the ids that an id has lately met.

An id's partner in an event is the id in the next id column, or in the first after the last.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.pasts import BLANK
from playout.events.data.setup import Event, Fact, Setup, View, lift, put
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, clear, total

N_PARTNERS = 4


class Partners(NamedTuple):
    latest: Ints
    """Per row: the rows of its last distinct partners, newest first. 0 stands for none."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {f"labels of the partners of {setup.name_of(v)}": 0.0 for v in _views(setup)}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(view, "partners") for view in _views(setup)]

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        return [Fact(view, "partners", "events") for view in _views(setup)]

    @classmethod
    def new(cls, setup: Setup) -> "Partners":
        return cls(np.zeros((setup.n_rows, N_PARTNERS), np.int32))

    @inlined
    def describe(self, at: Event) -> None:
        for view in range(1, len(at.rows) if at.n_ids > 1 else 0):
            activity, n_partners = 0.0, 0
            for partner in self.latest[at.rows[view]]:
                activity += math.log1p(at.pasts.n_events[partner or BLANK])
                n_partners += partner > 0
            put(at, activity / max(n_partners, 1))

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        for view in range(1, len(at.rows)):
            clear(at.work.scratch)
            for partner in self.latest[at.rows[view]]:
                known = at.pasts.labels[partner or BLANK]
                add_scaled(at.work.scratch, 1 / (total(known) + 2), known)  # a hub is one voice
            lift(at.work.scratch, at.prior, 0.5, rows[view - 1])

    @inlined
    def remember(self, at: Event) -> None:
        for column in range(at.n_ids if at.n_ids > 1 else 0):
            own, newest = self.latest[at.rows[1 + column]], at.rows[1 + (column + 1) % at.n_ids]
            moved = newest
            for place in range(N_PARTNERS):
                own[place], moved = moved, own[place]
                if moved == newest:
                    break


def _views(setup: Setup) -> tuple[View, ...]:
    return setup.views[1:] if len(setup.ids) > 1 else ()
