"""Ridge regression on the classes. With tens of labels it finds what trees need thousands for."""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.threads import one_thread
from playout.runtime.vectors import assign

PENALTY = 10.0
"""In examples, for a standardized column that is alone in its group."""
N_REVISIONS, STUBBORNNESS = 2, 0.3
"""How often each column's penalty is revised by the evidence, and what the first one counts for."""
LEAST_VARIANCE = 1e-3
LEAST_LIVE = 1e-10
"""A column with less variance is constant."""
ROWS_A_STEP = 2048
FEW_ROWS = 0.45
"""With fewer rows than this share of the columns, it is cheaper to solve by rows."""

Gathering = Generator[None, None, tuple[Floats, Floats, Callable[[Floats], tuple[Floats, Floats]]]]
"""It gives the columns' means and variances, and a function. That takes the penalties of the
columns that vary, and gives their slopes for each class, and how far the data determine each."""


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
    sizes = np.bincount(labels[labels >= 0], weights[labels >= 0], n_classes)
    gather = _by_rows if len(labels) < FEW_ROWS * width else _by_columns
    mean, variances, solve = yield from gather(rows[:, :width], labels, weights, n_classes)
    live = np.flatnonzero(variances > LEAST_LIVE)
    first = _penalties(variances[live], groups[live], shares_scale[live])
    penalties = first = first * np.broadcast_to(doubts, width)[live]
    shares = (sizes + 1) / (max(weights.sum(), 1e-9) + n_classes)
    noise = np.maximum(shares * (1 - shares), 1e-4)
    ridge, gain = new_ridge(width, n_classes), 0.5 / np.sqrt(noise).mean() ** 2
    if not len(live):
        return ridge
    for _ in range(N_REVISIONS):  # MacKay's relevance determination: noise is penalized more
        slopes, determined = solve(penalties)
        strengths = (slopes**2).mean(axis=0) / noise.mean()
        penalties = (np.maximum(determined, 0) + STUBBORNNESS) / (strengths + STUBBORNNESS / first)
        yield
    ridge.weights[:, live] = gain * solve(penalties)[0]
    ridge.intercepts[:] = -(ridge.weights * mean).sum(axis=1)
    return ridge


def _by_columns(rows: Floats, labels: Ints, weights: Floats, n_classes: int) -> Gathering:
    """Its systems have an equation for each column."""
    width = rows.shape[1]
    moments = np.zeros((width + 1, width + 1))
    sums = np.zeros((n_classes + 1, width + 1))  # the last row takes the withdrawn labels
    for start in range(0, len(labels), ROWS_A_STEP):
        part = slice(start, start + ROWS_A_STEP)
        roots = np.sqrt(weights[part])[:, None]
        block, members = np.empty((len(roots), width + 1)), np.zeros((n_classes + 1, len(roots)))
        np.multiply(roots, rows[part], out=block[:, :-1])
        block[:, -1] = members[labels[part], np.arange(len(roots))] = roots[:, 0]
        with one_thread():
            moments += block.T @ block
            sums += members @ block
        yield
    total, sizes = max(moments[-1, -1], 1e-9), sums[:-1, -1]
    mean = moments[-1, :-1] / total
    scatter = moments[:-1, :-1] - total * np.outer(mean, mean)
    is_live = (variances := np.diag(scatter) / total) > LEAST_LIVE
    scatter = scatter[is_live][:, is_live]
    targets = (sums[:-1, :-1] - np.outer(sizes, mean))[:, is_live]

    def solve(penalties: Floats) -> tuple[Floats, Floats]:
        root = _inverse_root(scatter, penalties)
        with one_thread():
            return targets @ root.T @ root, 1 - penalties * np.einsum("ij,ij->j", root, root)

    return mean, variances, solve


def _by_rows(rows: Floats, labels: Ints, weights: Floats, n_classes: int) -> Gathering:
    """The same by Woodbury's identity, with an equation for each row."""
    total, roots = max(weights.sum(), 1e-9), np.sqrt(weights)[:, None]
    mean = (weights[:, None] * rows).sum(axis=0) / total
    centered = roots * (rows - mean)
    variances = np.einsum("ij,ij->j", centered, centered) / total
    centered = centered[:, variances > LEAST_LIVE]
    members = roots * (labels[:, None] == np.arange(n_classes))
    yield

    def solve(penalties: Floats) -> tuple[Floats, Floats]:
        scaled = centered / np.sqrt(penalties)
        with one_thread():
            root = _inverse_root(scaled @ scaled.T, 1.0)
            whitened = root @ scaled
            slopes = (root @ members).T @ whitened / np.sqrt(penalties)
        return slopes, np.einsum("ij,ij->j", whitened, whitened)

    return mean, variances, solve


def _inverse_root(matrix: Floats, diagonal: Floats | float) -> Floats:
    """R such that R'R inverts their sum. By Cholesky, that takes a third of a plain inversion."""
    from scipy.linalg import lapack  # slow to import

    summed = matrix.copy(order="F")
    summed[np.diag_indices_from(summed)] += diagonal
    with one_thread():
        lower, failed = lapack.dpotrf(summed, lower=True, overwrite_a=True)
        if failed:  # rounding has outweighed a tiny penalty
            values, vectors = np.linalg.eigh(
                matrix + np.diag(np.broadcast_to(diagonal, len(matrix)))
            )
            return np.asarray(vectors.T / np.sqrt(np.maximum(values, np.min(diagonal)))[:, None])
        return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0])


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
