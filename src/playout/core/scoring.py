"""What is written down of each round, in Python and in kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.arrays import Floats, Ints
from playout.core.classes import Label
from playout.core.kernel import inlined
from playout.core.vectors import largest

MISTAKES, EXPECTED_MISTAKES, LATENESS = range(3)
"""A classifier's running score. Lateness is what late and corrected labels add to a bound."""
NO_PREDICTION = -1


class Rounds(NamedTuple):
    """What happened in consecutive rounds: one entry a round in each list."""

    labels: list[Label]
    predictions: list[Label]
    label_strategy: list[float]
    """The chance that the prediction was right."""
    label_belief: list[float]
    """The probability that `predict_proba_one` gave to the label."""
    top_belief: list[float]
    """The largest probability that it gave."""
    top_hit: list[float]
    """The label's share of the lead among those probabilities."""


class Log(NamedTuple):
    """The same, as a compiled replay writes it."""

    predictions: Ints
    label_strategy: Floats
    label_belief: Floats
    top_belief: Floats
    top_hit: Floats


def new_log(size: int) -> Log:
    return Log(np.empty(size, np.int64), *np.empty((4, size)))


def as_rounds(log: Log, labels: Ints, names: Sequence[Label]) -> Rounds:
    """As many rounds as there are labels."""
    return Rounds(
        [names[label] for label in labels.tolist()],
        [names[label] for label in log.predictions[: len(labels)].tolist()],
        *(column[: len(labels)].tolist() for column in log[1:]),
    )


def no_rounds() -> Rounds:
    return Rounds([], [], [], [], [], [])


@inlined
def write_down(
    log: Log, t: int, prediction: int, strategy: Floats, belief: Floats, label: int
) -> None:
    top, n_leaders = largest(belief), 0
    for c in range(len(belief)):
        n_leaders += belief[c] == top
    log.predictions[t], log.label_strategy[t] = prediction, strategy[label]
    log.label_belief[t], log.top_belief[t] = belief[label], top
    log.top_hit[t] = (belief[label] == top) / n_leaders


def new_score() -> Floats:
    return np.zeros(3)


@inlined
def settle(score: Floats, chance: float, is_mistake: bool, lateness: float) -> None:
    """Score a forecast that gave the label that chance."""
    score[LATENESS] += lateness
    score[EXPECTED_MISTAKES] += 1.0 - chance
    score[MISTAKES] += is_mistake


@inlined
def stale_by(fresh: Floats, issued: Floats) -> float:
    """`lateness.staleness`, for kernels."""
    most = 0.0
    for c in range(len(fresh)):
        most = max(most, fresh[c] - issued[c])
    return most
