"""Boosted trees over all that the other signals said of an event when it came."""

from typing import Any, NamedTuple

import numpy as np

from playout.events.data.setup import Event, Fact, Setup
from playout.learning.fitted import schedule
from playout.learning.fitted.examples import WITHDRAWN
from playout.learning.fitted.models import (
    FIT_ENDS,
    NOW,
    Inputs,
    Models,
    keep_example,
    new_models,
    read_trees,
    rearranged_models,
    restored_models,
)
from playout.learning.fitted.ridge import Penalties
from playout.learning.fitted.schedule import FIRST_FIT, NEVER, Fit, Recipe
from playout.learning.fitted.trees import Boosting, load_library
from playout.learning.logs.clock import EVENTS
from playout.learning.parts import rows_through
from playout.runtime.arrays import Floats, carry_over
from playout.runtime.kernel import inlined
from playout.storage.model_file import Arrays

MOST_EXAMPLES = 32_768
GROWTH, LONGEST_WAIT = 0.4, 131_072
"""A fit is due when the labels have grown by that share, or by that number."""
LAG, N_LABELS, CAME_AT = range(3)
_NO_RIDGE = Penalties(np.zeros(0, np.int64), np.zeros(0, bool))


class Trees(NamedTuple):
    models: Models
    lags: Floats
    """Per class: how many events its labels have lately come after their own, on average; how many
    labels it has had; and how many events there were at the last."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"boosted trees": 0.7}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(None, "trees")]

    @classmethod
    def new(cls, setup: Setup) -> "Trees":
        return cls(new_models(_inputs(setup), NEVER, FIRST_FIT), np.zeros((setup.n_classes, 3)))

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> "Trees":
        lags = arrays["Trees.lags"].astype(float).reshape(setup.n_classes, 3)
        return cls(restored_models(arrays, "Trees.models.", _inputs(setup)), lags)

    def grown(self, setup: Setup) -> "Trees":
        (lags,) = carry_over((self.lags,), (np.zeros((setup.n_classes, 3)),))
        return Trees(rearranged_models(self.models, _inputs(setup)), lags)

    def tend(self, setup: Setup, fit: Fit | None) -> tuple[Any, Fit | None, int]:
        load_library()
        clock = self.models.clock
        now, last_fit = int(clock[NOW]), int(clock[FIT_ENDS])
        recipe = _recipe(len(self.models.fit_labels), now)
        models, fit, wait = schedule.tend(self.models, fit, recipe, _NO_RIDGE, 2 * now)
        if clock[FIT_ENDS] not in (0, last_fit):
            _hold_back_the_newest(models, self.lags)
        return self if models is self.models else self._replace(models=models), fit, wait

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        read_trees(self.models, at.work.signals, at.work.inputs, rows[0])

    @inlined
    def reread(self, at: Event, rows: Floats) -> None:
        """The ranker must learn how far to trust today's trees, not those of the event's day."""
        read_trees(self.models, at.work.signals, at.work.inputs, rows[0])

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        own, n_events = self.lags[at.label], at.clock.counts[EVENTS]
        own[N_LABELS] += 1
        own[LAG] += (n_events - at.serial - own[LAG]) * max(1 / own[N_LABELS], 0.02)
        own[CAME_AT] = n_events
        self.models.clock[NOW] += 1
        keep_example(self.models, at, at.serial)


def _recipe(n_examples: int, now: int) -> Recipe:
    """Few examples need few trees."""
    n_trees = int(np.clip(np.sqrt(n_examples) / 2, 16, 64))
    wait = int(np.clip(GROWTH * now, FIRST_FIT, LONGEST_WAIT))
    return Recipe(Boosting(n_trees, 0.2, 2500), wait, MOST_EXAMPLES, keeps_latest=False)


def _hold_back_the_newest(models: Models, lags: Floats) -> None:
    """Leave out of a fit the events for which the slowest class has not had time to be reported.

    Where frauds are reported sooner than good events are cleared, those would all be frauds.
    """
    frontier = lags[:, CAME_AT].max() - lags[:, LAG].max()
    is_early = models.examples.owners[: len(models.fit_labels)] > frontier
    models.fit_labels[is_early], models.fit_weights[is_early] = WITHDRAWN, 0.0


def _inputs(setup: Setup) -> Inputs:
    rows = rows_through(setup.rows, Trees)
    return Inputs(setup.inputs, 0, rows, range(len(rows) - 1), setup.n_classes)
