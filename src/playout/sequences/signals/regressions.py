"""Three linear models of the covariates, over hashed inputs.

- *Levels*: a softmax on the standardized numbers and the categories.
- *Moves*: a softmax that also has the last label and each covariate's change since then.
- *Shapes*: a step function of each number, fitted to the ranker's errors.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.core.draws import scramble
from playout.learning.linear import Linear, add_scores, descend, new_linear
from playout.learning.ranker import measure_error
from playout.learning.simplex import softmax
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign, clear
from playout.sequences.data.columns import (
    LEVEL,
    NO_COLUMN,
    STEP,
    SWING,
    Columns,
    Covariates,
    column_of,
    follows,
    is_category,
    standardized,
)
from playout.sequences.data.pasts import Pasts
from playout.sequences.data.setup import Setup, Step

LEVELS, MOVES, SHAPES = range(3)
N_WEIGHTS = 1 << 15
MAX_INPUTS = 4096
PACES = (0.5, 0.5, 0.2)
FADING = 0.998
"""What an input keeps of its summed gradients at each use, so that it never stops learning."""
_BIN, _FINE_BIN, _SIGN, _PREVIOUS = range(3, 7)


class Inputs(NamedTuple):
    """Working space that holds a sparse vector for each model."""

    places: Ints
    values: Floats
    sizes: Ints


class Regressions(NamedTuple):
    linear: Linear
    scratch: Inputs

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {
            "the levels of the covariates": 0.3,
            "their moves since the last round": 0.1,
            "past errors at similar values": 0.5,
        }

    @classmethod
    def new(cls, setup: Setup) -> "Regressions":
        shape = (3, MAX_INPUTS)
        inputs = Inputs(np.zeros(shape, np.uint32), np.zeros(shape), np.zeros(3, np.int64))
        return cls(new_linear(N_WEIGHTS, setup.n_classes), inputs)

    @inlined
    def read(self, at: Step, rows: Floats) -> None:
        _prepare(at.columns, at.past, at.covariates, self.scratch)
        for model in range(3):
            places, values = _vector(self.scratch, model)
            clear(rows[model])
            add_scores(self.linear, places, values, PACES[model], rows[model])

    @inlined
    def teach(self, at: Step, rows: Floats) -> None:
        for model in range(3):
            places, values = _vector(self.scratch, model)
            if model == SHAPES:
                assign(at.work.scratch, at.work.error)
            else:
                assign(at.work.scratch, rows[model])
                softmax(at.work.scratch)
                measure_error(at.work.scratch, at.label, at.work.scratch)
            descend(self.linear, places, values, 1.0, at.work.scratch)
            for place in places:
                self.linear.squares[place] *= FADING


@kernel
def _prepare(columns: Columns, past: Pasts, covariates: Covariates, inputs: Inputs) -> None:
    for model in range(3):
        inputs.sizes[model] = 0
    if len(covariates.names):
        _add(inputs, LEVELS, 0, 0, 1.0)
        _add(inputs, MOVES, 0, past.labels[0], 1.0)
    for i in range(len(covariates.names)):
        name, value = covariates.names[i], covariates.values[i]
        column = column_of(columns, name, i)
        if is_category(name):
            for model in range(3):
                _add(inputs, model, name, int(value), 1.0)
            if column != NO_COLUMN and follows(past, column, name):
                _add(inputs, MOVES, name + _PREVIOUS, int(past.covariates[column, 0]), 1.0)
        elif column == NO_COLUMN:  # its scale is unknown, so only its sign counts
            for model in range(3):
                _add(inputs, model, name, _SIGN, float(np.sign(value)))
        else:
            _add_number(inputs, columns, past, column, value)


@kernel
def _add_number(inputs: Inputs, columns: Columns, past: Pasts, column: int, value: float) -> None:
    name = columns.names[column]
    level = standardized(columns, past, column, value, LEVEL)
    _add(inputs, LEVELS, name, LEVEL, level)
    _add(inputs, MOVES, name, LEVEL, level)
    for kind in (STEP, SWING):
        _add(inputs, MOVES, name, kind, standardized(columns, past, column, value, kind))
    _add(inputs, SHAPES, name + _BIN, math.floor(level * 2), 1.0)
    _add(inputs, SHAPES, name + _FINE_BIN, math.floor(level * 8), 1.0)


@inlined
def _add(inputs: Inputs, model: int, name: int, detail: int, value: float) -> None:
    size = inputs.sizes[model]
    if size < MAX_INPUTS and value != 0:
        bits = scramble(scramble(np.uint64(name), model), detail)
        inputs.places[model, size] = bits & np.uint64(N_WEIGHTS - 1)
        inputs.values[model, size] = value
        inputs.sizes[model] += 1


@inlined
def _vector(inputs: Inputs, model: int) -> tuple[Ints, Floats]:
    size = inputs.sizes[model]
    return inputs.places[model, :size], inputs.values[model, :size]
