"""The ranker: a softmax over classes with one weight per signal, shared by all classes.

Sharing is why it learns in tens of labels and takes a new class in its stride. It is trained by
an online Newton step on the log loss, and has no guarantee of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.learning.simplex import softmax
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, clear, dot

CURVATURE = 0.5
"""The multiple of a gradient's outer product that stands in for the Hessian."""


class Ranker(NamedTuple):
    weights: Floats
    inverse_hessian: Floats
    """The inverse of the summed curvature: how far the weights may still move."""


def new_ranker(weights: Sequence[float], variances: Sequence[float]) -> Ranker:
    return Ranker(np.array(weights, dtype=float), np.diag(np.array(variances, dtype=float)))


def rearranged_ranker(old: Ranker, places: Sequence[int], new: Ranker) -> Ranker:
    """Put what the old ranker has learned into those places of the new one."""
    new.weights[places], new.inverse_hessian[np.ix_(places, places)] = old
    return new


@inlined
def rank(ranker: Ranker, signals: Floats, belief: Floats) -> None:
    """Turn `signals[signal, class]` into a probability for each class."""
    clear(belief)
    for signal in range(len(signals)):
        add_scaled(belief, ranker.weights[signal], signals[signal])
    softmax(belief)


@inlined
def train(ranker: Ranker, signals: Floats, error: Floats, scratch: Floats) -> None:
    """Take a Newton step. `scratch` has two rows, each as long as the weights."""
    gradient, step = scratch[0], scratch[1]
    clear(step)
    for signal in range(len(signals)):
        gradient[signal] = dot(signals[signal], error)
        add_scaled(step, gradient[signal], ranker.inverse_hessian[signal])
    # Sherman-Morrison, with the products in an order that keeps the matrix exactly symmetric.
    damping = 1.0 / (1.0 + CURVATURE * dot(gradient, step))
    add_scaled(ranker.weights, damping, step)
    for i in range(len(step)):
        for j in range(len(step)):
            ranker.inverse_hessian[i, j] -= CURVATURE * damping * (step[i] * step[j])


@inlined
def loosen(ranker: Ranker, drift: float, most: float) -> None:
    """Let a little variance return, so that the weights can follow a change."""
    for signal in range(len(ranker.weights)):
        if ranker.inverse_hessian[signal, signal] < most:
            ranker.inverse_hessian[signal, signal] += drift


@inlined
def measure_error(belief: Floats, label: int, error: Floats) -> None:
    """The label's indicator minus the belief: the way that the scores should move."""
    for c in range(len(belief)):
        error[c] = (c == label) - belief[c]
