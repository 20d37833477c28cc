"""A running score for each class, in memory that does not grow with the rounds."""

import math
from typing import NamedTuple

import numpy as np

from playout.core.scores import ClassScore, class_score
from playout.runtime.arrays import Floats, Ints, carry_over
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
    is_ranked = levels[:, 1:, 1].any(axis=1) & levels[:, :, 0].any(axis=1)
    levels[:, 0, 0] += levels.sum(axis=(1, 2)).max(initial=0) - levels.sum(axis=(1, 2))
    for (wrong, right), (others, members), has_ranks in zip(
        card.predicted.tolist(), levels.swapaxes(1, 2), np.ravel(is_ranked), strict=True
    ):
        counts = (members, others) if has_ranks else None
        scores.append(class_score(int(members.sum()), wrong + right, right, counts))
    return scores


def unrank_first_label(card: Scorecard, label: int) -> None:
    """Put a class's only label at the lowest level: the class had no belief until that came."""
    if card.levels[label, :, 1].sum() == 1:
        card.levels[label, :, 1] = 0
        card.levels[label, 0, 1] = 1


def widened(card: Scorecard, n_classes: int) -> Scorecard:
    return card if len(card.levels) == n_classes else carry_over(card, new_scorecard(n_classes))


def move_marks(card: Scorecard, before: Scorecard, target: Scorecard) -> None:
    """Take what `card` has gained since it was as `before`, and give it to `target`."""
    for own, earlier, other in zip(card, before, target, strict=True):
        other += own - earlier
        own[:] = earlier


@inlined
def mark(card: Scorecard, belief: Floats, prediction: int, label: int) -> None:
    if 0 <= prediction < len(belief):
        card.predicted[prediction, int(prediction == label)] += 1
    for c in range(len(belief)):
        log_odds = math.log((belief[c] + 1e-30) / (1.0 - belief[c] + 1e-30))
        level = (log_odds / MOST_LOG_ODDS + 1.0) * N_LEVELS / 2
        card.levels[c, int(min(level, N_LEVELS - 1)) if level > 0 else 0, int(c == label)] += 1
