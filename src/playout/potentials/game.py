"""The prediction game on a table that has a cost, in mistakes, for every sequence.

The table has one axis for each round. The *value* of a position is the least that a forecaster can
promise for its future mistakes less the final cost (`n * Rel_t` in the tutorial). The value of
the start is the least penalty.
"""

import numpy as np

from playout.learning.simplex import waterfill_rows
from playout.runtime.arrays import Floats

SLACK = 1e-9
"""What rounding may add to a difference of costs."""
ROUNDING = 1e-13
"""The share of its own size by which rounding may put a sum over its budget."""


def best_strategies(values: Floats) -> Floats:
    """The strategy with the best worst case, given the value after each label (last axis)."""
    strategies = np.array(values, dtype=float, order="C")
    waterfill_rows(strategies.reshape(-1, values.shape[-1]))
    return strategies


def step_back(values: Floats) -> Floats:
    """The values before a round, from those after each of its labels (last axis)."""
    return np.asarray((1 - best_strategies(values) + values).max(axis=-1))


def backward_induction(costs: Floats, keep: int = 0) -> Floats:
    """The value of each position that the first `keep` rounds can reach."""
    values = -costs
    while values.ndim > keep:
        values = step_back(values)
    return values


def instability(costs: Floats) -> Floats:
    """By how much the dearest label (last axis) breaks the tutorial's stability condition."""
    return np.asarray(costs.max(axis=-1) - costs.mean(axis=-1) - 1 / costs.shape[-1])


def nearest(prices: Floats) -> Floats:
    """For each `y`, the least over `w` of `prices[w]` plus the Hamming distance from `y` to `w`."""
    for axis in range(prices.ndim):
        prices = np.minimum(prices, prices.min(axis=axis, keepdims=True) + 1)
    return prices
