"""Tallies that pay only for the rounds in which they are unsure, so a pure row costs one mistake.

A row takes whole rounds. docs/theory/guarantees.md proves the bound, as Theorem 3.
"""

import math

import numpy as np

from playout.learning.simplex import waterfill
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

UNSURE, STEP_COSTS = range(N_SUMS := 2)
"""A row starts with the summed squared weights of its unsure rounds (`M`), and with the sum of each
over the scale. Then comes the summed weight of each class (`C`)."""


def row_bounds(rows: Floats) -> tuple[Floats, Floats]:
    """For each row: the mistakes of its best class, and the most that it can trail that by."""
    counts, scales = rows[:, N_SUMS:], np.sqrt(np.maximum(rows[:, UNSURE], 1))
    best, spread = counts.max(axis=1, initial=0), 1 - 1 / max(counts.shape[1], 1)
    return counts.sum(axis=1) - best, np.minimum(spread * (scales + rows[:, STEP_COSTS]) / 2, best)


@inlined
def consult_row(row: Floats, strategy: Floats) -> None:
    step = 1.0 / _scale(row)
    for c in range(len(strategy)):
        strategy[c] = row[N_SUMS + c] * step
    waterfill(strategy)


@inlined
def tally_row(row: Floats, label: int, weight: float) -> None:
    """A round is sure if its label led every other class by the scale."""
    counts, runner_up, scale = row[N_SUMS:], 0.0, _scale(row)
    for c in range(len(counts)):
        runner_up = max(runner_up, counts[c] * (c != label))
    if counts[label] - runner_up < scale:
        row[UNSURE] += weight * weight
        row[STEP_COSTS] += weight * weight / scale
    counts[label] += weight


@inlined
def _scale(row: Floats) -> float:
    return math.sqrt(max(row[UNSURE], 1.0))
