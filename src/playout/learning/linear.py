"""A linear score for each class over sparse inputs, trained by AdaGrad."""

import math
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, dot

DAMPING = 0.1
"""Keeps the first steps of a faint input small."""


class Linear(NamedTuple):
    weights: Floats
    """Per input and class."""
    squares: Floats
    """Per input: its summed squared gradients."""


def new_linear(n_inputs: int, n_classes: int) -> Linear:
    return Linear(np.zeros((n_inputs, n_classes), np.float32), np.zeros(n_inputs, np.float32))


@inlined
def add_scores(linear: Linear, inputs: Ints, values: Floats, scale: float, scores: Floats) -> None:
    """Add the scores of the vector that has `scale * values` at `inputs`."""
    for i in range(len(inputs)):
        add_scaled(scores, scale * values[i], linear.weights[inputs[i]])


@inlined
def descend(linear: Linear, inputs: Ints, values: Floats, scale: float, error: Floats) -> None:
    """Move the scores of that vector along `error`."""
    squared_error = dot(error, error)
    for i in range(len(inputs)):
        at, value = inputs[i], scale * values[i]
        linear.squares[at] += value * value * squared_error
        add_scaled(linear.weights[at], value / math.sqrt(linear.squares[at] + DAMPING), error)
