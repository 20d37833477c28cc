"""Calibration, and precision and recall for each class."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.core.replay import Replay
from playout.runtime.arrays import Floats

N_BINS = 10


class ClassScore(NamedTuple):
    label: Label
    size: int
    precision: float | None
    """None if the class was never predicted."""
    recall: float


class Calibration(NamedTuple):
    """For each bin of confidence that has rounds in it."""

    confidence: Floats
    accuracy: Floats
    size: Floats

    @property
    def error(self) -> float:
        return float(np.abs(self.confidence - self.accuracy) @ self.size / max(self.size.sum(), 1))


def class_scores(labels: Sequence[Label], predictions: Sequence[Label]) -> list[ClassScore]:
    """The commonest class first."""
    named = Counter(predictions)
    right = Counter(a for a, b in zip(labels, predictions, strict=True) if a == b)
    return [
        ClassScore(c, size, right[c] / named[c] if named[c] else None, right[c] / size)
        for c, size in Counter(labels).most_common()
    ]


def calibration(result: Replay) -> Calibration:
    """How often the likeliest class of `predict_proba_one` was right, by its probability."""
    confidences, hits = result.likeliest
    confidences, hits = confidences[confidences > 0], hits[confidences > 0]
    bins = np.minimum((confidences * N_BINS).astype(int), N_BINS - 1)
    size, summed, right = (np.bincount(bins, each) for each in (None, confidences, hits))
    used = size > 0
    return Calibration(summed[used] / size[used], right[used] / size[used], 1.0 * size[used])
