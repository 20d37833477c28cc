"""A running score for each class, in memory that does not grow with the rounds."""

import math
from typing import NamedTuple

import numpy as np

from playout.core.scores import ClassScore, class_score
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined

N_LEVELS = 512
MOST_LOG_ODDS = 10.0


class Scorecard(NamedTuple):
    predicted: Ints
    """Per class: how often it was predicted wrongly, and how often rightly."""
    levels: Ints
    """Per class and level of belief in it: how often the label was another, and how often it."""


def new_scorecard(n_classes: int) -> Scorecard:
    return Scorecard(
        np.zeros((n_classes, 2), np.int64), np.zeros((n_classes, N_LEVELS, 2), np.uint32)
    )


def class_scores(card: Scorecard) -> list[ClassScore]:
    """A class that came late was believed at the lowest level in the rounds before."""
    levels, scores = card.levels.astype(np.int64), []
    levels[:, 0, 0] += levels.sum(axis=(1, 2)).max(initial=0) - levels.sum(axis=(1, 2))
    for (wrong, right), (others, members) in zip(
        card.predicted.tolist(), levels.swapaxes(1, 2), strict=True
    ):
        scores.append(class_score(int(members.sum()), wrong + right, right, members, others))
    return scores


@inlined
def mark(card: Scorecard, belief: Floats, prediction: int, label: int) -> None:
    if 0 <= prediction < len(belief):
        card.predicted[prediction, int(prediction == label)] += 1
    for c in range(len(belief)):
        log_odds = math.log((belief[c] + 1e-30) / (1.0 - belief[c] + 1e-30))
        level = (log_odds / MOST_LOG_ODDS + 1.0) * N_LEVELS / 2
        card.levels[c, int(min(level, N_LEVELS - 1)) if level > 0 else 0, int(c == label)] += 1
