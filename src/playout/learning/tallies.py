"""Example 1 of the tutorial, many times over: each row learns its own commonest class.

A round may be shared among rows. A row takes part with a signed `share`; the shares of a round
have magnitudes that sum to 1. With a negative share the row bets against its class. The bound is
proved in docs/theory/guarantees.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from playout.learning.simplex import waterfill
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import prefetch_row
from playout.runtime.vectors import add_scaled, largest

CAUTION = 2.0
"""A row's scale is this multiple of the length of its shares so far, up to its ceiling."""

_SQUARES, _CEILING, _STEP_COSTS = range(N_SUMS := 3)


class Tallies(NamedTuple):
    rows: Floats
    """A row holds, in this order:

    - the sum of its squared shares (`S`);
    - its largest scale. Any value is valid; the best is the final `sqrt(S)`;
    - the sum of squared share over scale, which is what changing its mind can cost;
    - for each class, what always naming that class would have got right (`C`).
    """


def new_tallies(ceilings: Floats, n_classes: int) -> Tallies:
    rows = np.zeros((len(ceilings), N_SUMS + n_classes))
    rows[:, _CEILING] = ceilings
    return Tallies(rows)


def tally_bound(
    tallies: Tallies, stakes: float, late_classes: int, sum_rows: Any = None
) -> tuple[float, float]:
    """The mistakes of the best class for each row, and the most that the rows can trail it by.

    `stakes` is the summed cost of the labels: the rounds, if each costs 1. `sum_rows` adds up
    `row_bound`, for tallies whose counts are kept elsewhere.
    """
    best, regret = (sum_rows or _sum_rows)(tallies)
    return max(stakes - best, 0.0), regret + late_classes


def ceilings_of(tallies: Tallies) -> Floats:
    return tallies.rows[:, _CEILING]


def counts_of(tallies: Tallies) -> Floats:
    return tallies.rows[:, N_SUMS:]


@inlined
def n_classes_of(tallies: Tallies) -> int:
    return int(tallies.rows.shape[1]) - N_SUMS


@inlined
def prefetch_tally(tallies: Tallies, row: int) -> None:
    prefetch_row(tallies.rows, row)


@inlined
def consult(tallies: Tallies, row: int, share: float, strategy: Floats, scratch: Floats) -> None:
    """Add the row's part of this round's strategy to `strategy`."""
    step, counts = 1.0 / _scale(tallies, row, share), tallies.rows[row, N_SUMS:]
    for c in range(len(strategy)):
        scratch[c] = counts[c] * step
    waterfill(scratch)
    if share >= 0:
        add_scaled(strategy, share, scratch)
    else:
        for c in range(len(strategy)):
            strategy[c] += _stake_against(share, scratch[c], len(strategy))


@inlined
def tally(tallies: Tallies, row: int, share: float, label: int, cost: float = 1.0) -> None:
    """Count the label in the row, for as much as it costs to miss it."""
    counts, weight = tallies.rows[row, N_SUMS:], cost * share
    tallies.rows[row, _STEP_COSTS] += weight * weight / _scale(tallies, row, share)
    tallies.rows[row, _SQUARES] += share * share
    if share >= 0:
        counts[label] += weight
    else:
        for c in range(len(counts)):
            counts[c] += _stake_against(weight, 1.0 if c == label else 0.0, len(counts))


@kernel
def lift_ceiling(tallies: Tallies, row: int) -> None:
    """For a row whose future shares are no longer known. A scale may rise, and never fall."""
    tallies.rows[row, _CEILING] = math.inf


@inlined
def _stake_against(share: float, chance: float, n_classes: int) -> float:
    """What a row with a negative share puts on a class that it names with the given chance."""
    return -share * (chance if n_classes == 1 else (1.0 - chance) / (n_classes - 1))


@inlined
def _scale(tallies: Tallies, row: int, share: float) -> float:
    length = math.sqrt(tallies.rows[row, _SQUARES] + share * share)
    return max(min(float(tallies.rows[row, _CEILING]), CAUTION * length), 1e-100)  # never 0


@inlined
def row_bound(tallies: Tallies, row: int) -> tuple[float, float]:
    """What the row's best class got right, and the most that the row can trail it by."""
    spread = 1 - 1 / max(n_classes_of(tallies), 1)
    best = max(largest(tallies.rows[row, N_SUMS:]), 0.0)
    return best, min(
        spread * (_scale(tallies, row, 0.0) + tallies.rows[row, _STEP_COSTS]) / 2, best
    )


@kernel
def _sum_rows(tallies: Tallies) -> tuple[float, float]:
    all_best = regret = 0.0
    for row in range(len(tallies.rows)):
        best, own_regret = row_bound(tallies, row)
        all_best, regret = all_best + best, regret + own_regret
    return all_best, regret
