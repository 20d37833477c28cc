"""The order in which the labels of a data set are revealed."""

import numpy as np

from playout.core.forecaster import Pair
from playout.io.dataset import Dataset


def in_order(data: Dataset, order: str, seed: int) -> list[Pair]:
    """Equal times are shuffled too, because files are often sorted by label."""
    if order == "file":
        return data.pairs
    rows = np.random.default_rng(seed).permutation(len(data.pairs))
    if order == "time" and data.times is not None:
        rows = rows[np.argsort(data.times[rows], kind="stable")]
    return [data.pairs[row] for row in rows.tolist()]
