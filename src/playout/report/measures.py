"""Calibration: whether a belief means what it says."""

from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.core.replay import Replay
from playout.runtime.arrays import Floats, Ints

N_BINS = 10
RARE_EDGES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8)
"""Most beliefs in a rare class are small, so the bins are narrow there."""


class Calibration(NamedTuple):
    """For each bin of confidence that has rounds in it."""

    confidence: Floats
    accuracy: Floats
    size: Floats

    @property
    def error(self) -> float:
        return float(np.abs(self.confidence - self.accuracy) @ self.size / max(self.size.sum(), 1))


def calibration(result: Replay) -> Calibration:
    """How often the likeliest class of `predict_proba_one` was right, by its probability."""
    confidences, hits = result.likeliest
    confidences, hits = confidences[confidences > 0], hits[confidences > 0]
    bins = np.minimum((confidences * N_BINS).astype(int), N_BINS - 1)
    return _binned(bins, confidences, hits)


def class_calibration(result: Replay, label: Label) -> Calibration:
    """How often the label was this class, by the belief in it."""
    beliefs, is_member = result.beliefs_in(label)
    return _binned(np.digitize(beliefs, RARE_EDGES), beliefs, 1.0 * is_member)


def _binned(bins: Ints, confidences: Floats, hits: Floats) -> Calibration:
    size, summed, right = (np.bincount(bins, each) for each in (None, confidences, hits))
    used = size > 0
    return Calibration(summed[used] / size[used], right[used] / size[used], 1.0 * size[used])
