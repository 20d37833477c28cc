"""Tests of whether some numbers are linked with the classes of nodes.

Each asks whether some class is too common somewhere, and gives p-values: how easily chance alone
would do as much. A test that could not have come out either way gives NaN, and does not count.
`members` always has a row for each node, with a 1 in the column of its class.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln, ndtr

from playout.runtime.arrays import Floats, Ints

CUTS = (0.05, 0.25, 0.5, 0.75, 0.95)
"""The ranks that part the bins of a number."""
N_BINS = len(CUTS) + 1
FIRST_BINS, LAST_BINS = np.triu_indices(N_BINS)
"""Every run of bins is tested, so a class that avoids the middle, or seeks it, is found too."""
DECIMALS = 4
"""Finer differences are rounding, which can depend on a node's other features."""


def of_counts(counts: Floats, sizes: Floats) -> Floats:
    """From the count of each class in each group, and in all: Fisher's exact test, rounded up."""
    total, drawn = sizes.sum(), counts.sum(axis=1, keepdims=True)
    rest = total - sizes - drawn + counts
    log_chance = _log_ways(sizes, counts) + _log_ways(total - sizes, drawn - counts)
    # Each further term of the tail is at most this share of the one before.
    ratio = (sizes - counts) * (drawn - counts) / ((counts + 1) * (rest + 1))
    tail = np.exp(log_chance - _log_ways(total, drawn)) / np.maximum(1 - ratio, 1e-300)
    p_values = np.where(ratio < 1, np.minimum(tail, 1.0), 1.0)
    return np.where((drawn > 1) & (drawn < total) & (sizes > 0), p_values, np.nan)


def of_number(values: Floats, members: Floats) -> Floats:
    counts = _by_run(values, members, np.zeros(len(values), np.int64))[:, 0]
    return of_counts(counts, members.sum(axis=0))


def of_number_among_peers(values: Floats, members: Floats, peers: Ints) -> Floats:
    """Nodes are compared only with those that have the same number in `peers`, from 0."""
    counts = _by_run(values, members, peers)
    sizes = _summed(peers, members, peers.max() + 1)
    total, drawn = sizes.sum(axis=1, keepdims=True), counts.sum(axis=2, keepdims=True)
    shares = sizes / np.maximum(total, 1)
    spreads = drawn * shares * (1 - shares) * (total - drawn) / np.maximum(total - 1, 1)
    excess = (counts - drawn * shares).sum(axis=1) - 0.5  # as counts are whole numbers
    return _tail(excess, spreads.sum(axis=1), 1.0)


def of_trend_among_peers(values: Floats, members: Floats, peers: Ints) -> Floats:
    """Whether a class ranks higher or lower than its peers. It finds a shift with fewer labels."""
    ranks, total = _ranks(values), np.bincount(peers)
    ranks -= (np.bincount(peers, ranks) / total)[peers]
    shares = _summed(peers, members, len(total)) / total[:, None]
    squares = np.bincount(peers, ranks**2) * total / np.maximum(total - 1, 1)
    variances = squares @ (shares * (1 - shares))
    return 2 * _tail(np.abs(ranks @ members), variances, np.abs(ranks).max())


def of_means(means: Any, values: Floats, members: Floats) -> Floats:
    """Per column of `values`, of its means around the nodes, which the sparse `means` takes.

    Chance here is to shuffle the values among the neighbors. That leaves the graph as it is, so
    noise gains nothing from how many neighbors a class has, or from those that it shares.
    """
    pulls = means.T @ (members - members.mean(axis=0))
    values = values.round(DECIMALS)
    values = values - values.mean(axis=0, dtype=float)
    variances = np.outer(values.var(axis=0), (pulls**2).sum(axis=0))
    steps = np.outer(np.abs(values).max(axis=0), np.abs(pulls).max(axis=0))
    return 2 * _tail(np.abs(values.T @ pulls), variances, steps)


def _by_run(values: Floats, members: Floats, peers: Ints) -> Floats:
    """The count for each distinct run of bins, group of peers and class."""
    bins, n_groups = np.digitize(_ranks(values), CUTS), peers.max() + 1
    counts = _summed(bins * n_groups + peers, members, N_BINS * n_groups)
    counts = counts.reshape(N_BINS, n_groups, -1)
    is_used, upto = counts.sum(axis=(1, 2)) > 0, np.cumsum(counts, axis=0)
    runs = upto[LAST_BINS] - upto[FIRST_BINS] + counts[FIRST_BINS]
    return np.asarray(runs[is_used[FIRST_BINS] & is_used[LAST_BINS]])


def _ranks(values: Floats) -> Floats:
    """From 0 to 1. Equal values share their mean rank."""
    _, which, repeats = np.unique(values.round(DECIMALS), return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(repeats) - repeats / 2)[which] / len(values))


def _summed(groups: Ints, members: Floats, n_groups: int) -> Floats:
    return np.stack([np.bincount(groups, column, n_groups) for column in members.T], axis=1)


def _tail(excess: Floats, variance: Floats, step: Floats | float) -> Floats:
    """About the chance that a sum of terms, none over `step`, exceeds its mean by so much.

    It is the normal tail with Bennett's exponent, which allows for a sum that rests on few terms.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.maximum(excess, 0) * step / variance
        exponent = variance / np.square(step) * ((1 + ratio) * np.log1p(ratio) - ratio)
        return np.where(variance > 1e-12, ndtr(-np.sqrt(2 * np.maximum(exponent, 0))), np.nan)


def _log_ways(n: Any, k: Any) -> Any:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
