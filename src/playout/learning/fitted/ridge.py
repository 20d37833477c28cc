"""Ridge regression on the classes. With tens of labels it finds what trees need thousands for."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign

PENALTY = 10.0
"""In examples, for a standardized column that is alone in its group."""
N_REVISIONS, STUBBORNNESS = 2, 0.3
"""How often each column's penalty is revised by the evidence, and what the first one counts for."""
LEAST_VARIANCE = 1e-3
ROWS_A_STEP = 2048


class Ridge(NamedTuple):
    weights: Floats
    """Per class and column."""
    intercepts: Floats


class Penalties(NamedTuple):
    """What the first penalty of each column depends on."""

    groups: Ints
    shares_scale: Bools
    doubts: Floats | float = 1.0
    """A factor for the columns that are less likely to matter."""


def new_ridge(width: int, n_classes: int) -> Ridge:
    return Ridge(np.zeros((n_classes, width), np.float32), np.zeros(n_classes))


def fit_ridge(
    rows: Floats, labels: Ints, weights: Floats, by_column: Penalties, n_classes: int
) -> Generator[None, None, Ridge]:
    """Yields after each step. The scores are scaled to be about log odds.

    The penalty grows with the size of a column's group, so that a wide group does not drown out a
    narrow one. Columns that share a scale keep their relative sizes, as principal components must.
    """
    groups, shares_scale, doubts = by_column
    width, weights = len(groups), weights / max(weights.mean(), 1e-9)
    moments = np.zeros((width + 1, width + 1))
    sums = np.zeros((n_classes + 1, width + 1))  # the last row takes the withdrawn labels
    for start in range(0, len(labels), ROWS_A_STEP):
        part = slice(start, start + ROWS_A_STEP)
        roots = np.sqrt(weights[part])[:, None]
        block = np.hstack([roots * rows[part, :width], roots])
        moments += block.T @ block
        for label in set(labels[part].tolist()):
            sums[label] += roots[labels[part] == label, 0] @ block[labels[part] == label]
        yield
    total, sizes = max(moments[-1, -1], 1e-9), sums[:-1, -1]
    mean = moments[-1, :-1] / total
    scatter = moments[:-1, :-1] - total * np.outer(mean, mean)
    variances = np.diag(scatter) / total
    live = np.flatnonzero(variances > 1e-10)
    first = _penalties(variances[live], groups[live], shares_scale[live])
    penalties = first = first * np.broadcast_to(doubts, width)[live]
    scatter, targets = (
        scatter[np.ix_(live, live)],
        (sums[:-1, :-1] - np.outer(sizes, mean))[:, live],
    )
    shares = (sizes + 1) / (total + n_classes)
    noise = np.maximum(shares * (1 - shares), 1e-4)
    for _ in range(N_REVISIONS):  # MacKay's relevance determination: noise is penalized more
        inverse = np.linalg.inv(scatter + np.diag(penalties))
        determined = np.maximum(1 - penalties * np.diag(inverse), 0)
        strengths = ((targets @ inverse) ** 2).mean(axis=0) / noise.mean()
        penalties = (determined + STUBBORNNESS) / (strengths + STUBBORNNESS / first)
        yield
    ridge, gain = new_ridge(width, n_classes), 0.5 / np.sqrt(noise).mean() ** 2
    ridge.weights[:, live] = gain * np.linalg.solve(scatter + np.diag(penalties), targets.T).T
    ridge.intercepts[:] = -ridge.weights @ mean
    return ridge


@inlined
def ridge_scores(ridge: Ridge, inputs: Floats, scores: Floats) -> None:
    assign(scores, ridge.intercepts)
    width = ridge.weights.shape[1]
    for c in range(len(scores)):
        weights, even, odd = ridge.weights[c], np.float32(0), np.float32(0)
        for column in range(1, width, 2):  # two sums, as each must wait for its last addition
            even += weights[column - 1] * inputs[column - 1]
            odd += weights[column] * inputs[column]
        scores[c] += even + odd + (weights[width - 1] * inputs[width - 1] if width % 2 else 0.0)


def _penalties(variances: Floats, groups: Ints, shares_scale: Bools) -> Floats:
    sizes = np.bincount(groups)[groups]
    shared = np.bincount(groups, variances)[groups] / sizes
    scales = np.where(shares_scale, shared, variances) + LEAST_VARIANCE
    return np.asarray(PENALTY * np.sqrt(sizes) * scales)
