"""Boosted trees over the covariates, their steps, and what the other signals say."""

import math
from typing import Any, NamedTuple

import numpy as np

from playout.learning.fitted import schedule
from playout.learning.fitted.models import (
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
from playout.learning.parts import rows_through
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear
from playout.sequences.data.columns import LEVEL, STEP, is_category, n_columns, standardized
from playout.sequences.data.setup import Setup, Step
from playout.storage.model_file import Arrays

N_COLUMNS = 48
"""Trees read the first covariates only. Categories reach them through the other signals."""
MISSING = -5.0
RECIPE = Recipe(Boosting(20, 0.3, 600), 16_384, 4096, keeps_latest=True)
_NO_RIDGE = Penalties(np.zeros(0, np.int64), np.zeros(0, bool))


class Trees(NamedTuple):
    models: Models

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"boosted trees": 0.3} if setup.has_covariates else {}

    @classmethod
    def new(cls, setup: Setup) -> "Trees":
        return cls(new_models(_inputs(setup), NEVER, FIRST_FIT))

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> "Trees":
        return cls(restored_models(arrays, "Trees.models.", _inputs(setup)))

    def grown(self, setup: Setup) -> "Trees":
        return Trees(rearranged_models(self.models, _inputs(setup)))

    def tend(self, setup: Setup, fit: Fit | None) -> tuple[Any, Fit | None, int]:
        load_library()
        models, fit, wait = schedule.tend(self.models, fit, RECIPE, _NO_RIDGE, NEVER)
        return self if models is self.models else Trees(models), fit, wait

    @inlined
    def read(self, at: Step, rows: Floats) -> None:
        if not len(at.covariates.names):
            clear(rows[0])
            return
        for column in range(N_COLUMNS):
            level, step, value = 0.0, 0.0, at.point[column]
            if column >= n_columns(at.columns) or math.isnan(value):
                level = MISSING
            elif not is_category(at.columns.names[column]):
                level = standardized(at.columns, at.past, column, value, LEVEL)
                step = standardized(at.columns, at.past, column, value, STEP)
            at.work.inputs[2 * column], at.work.inputs[2 * column + 1] = level, step
        read_trees(self.models, at.work.signals, at.work.inputs, rows[0])

    @inlined
    def teach(self, at: Step, rows: Floats) -> None:
        self.models.clock[NOW] += 1
        if len(at.covariates.names):
            keep_example(self.models, at, self.models.clock[NOW])


def _inputs(setup: Setup) -> Inputs:
    own = [(column, kind) for column in range(N_COLUMNS) for kind in ("level", "step")]
    rows = rows_through(setup.rows, Trees)
    read = [at for at, row in enumerate(rows[:-1]) if not row.key.startswith("Contexts.")]
    return Inputs(own if setup.has_covariates else [], 0, rows, read, setup.n_classes)
