"""A regression from a node's features to how many of its neighbors are of a class.

It also learns how far off that count may be, again from the features. A count is *sharp* if it is
much surer than a guess from the size of the class. Only a class with sharp counts is kept.
"""

from typing import NamedTuple

import numpy as np

from playout.nodes.data.block import FACTS, SEEN
from playout.nodes.data.features.slots import Projection, place_columns
from playout.nodes.data.network import Network, label_of
from playout.nodes.data.patch import MAX_NEIGHBORS, WIDTH
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, entries
from playout.runtime.kernel import kernel
from playout.runtime.threads import one_thread

MAX_TRIED, MAX_KEPT = 8, 4
"""The largest classes are tried, and of those the sharpest are kept."""
MAX_SCANNED, MAX_SAMPLED, FEWEST_SAMPLED = 65_536, 8192, 50
PENALTY = 1.0
"""In nodes, for a standardized column."""
SHARP = 0.75
"""The most variance that a sharp count has, as a share of that of a guess."""
CAUTION = 2.0
"""By so many standard errors the counts of a class must be sharp."""
NO_CLASS = -1

FIXED, PER_NEIGHBOR, VAGUENESS = range(3)


class Counts(NamedTuple):
    classes: Ints
    """Those that are kept, and then NO_CLASS."""
    rates: Floats
    """For each of those: its share of the neighbors."""
    weights: Floats
    """For each of those, three rows of a weight for each slot. The count is FIXED plus PER_NEIGHBOR
    times the neighbors, so a feature may tell a number or a share. VAGUENESS is its variance, as a
    share of that of a guess."""


class Sample(NamedTuple):
    """Nodes that have features and a labeled neighbor."""

    summaries: Floats
    degrees: Floats
    n_labeled: Floats
    hits: Floats
    """Per node and class that is tried: its labeled neighbors of that class."""


def new_counts() -> Counts:
    return Counts(np.full(MAX_KEPT, NO_CLASS), np.zeros(MAX_KEPT), np.zeros((MAX_KEPT, 3, WIDTH)))


@one_thread()
def fit_counts(projection: Projection, network: Network) -> Counts:
    """From a bounded sample of the graph as it stands."""
    sizes, counts = network.class_sizes, new_counts()
    tried = np.argsort(-sizes, kind="stable")[: min(np.count_nonzero(sizes), MAX_TRIED)]
    tried = tried[1:] if len(tried) == 2 else tried  # of two classes, one says all
    sample = _sample(projection, network, tried)
    if len(sample.degrees) < FEWEST_SAMPLED:
        return counts
    summaries, degrees, n_labeled, hits = sample
    rates = (hits.sum(axis=0) + 1) / (n_labeled.sum() + 2)
    columns = np.hstack([summaries / degrees, summaries])
    # A share is the surer the more neighbors have a label, and the fewer have none.
    of_share = _regress(columns, hits / n_labeled, n_labeled / (1.2 - n_labeled / degrees))
    shares = np.clip(columns @ of_share, 0, 1)
    errors, trust = _squared_errors(sample, shares)
    of_vagueness = _regress(summaries, errors / (degrees * rates * (1 - rates)), trust)

    is_sharp, overfit = summaries @ of_vagueness < SHARP, columns.shape[1] / sizes.sum()
    relative = _relative_errors(errors / degrees, shares, trust * is_sharp) + overfit
    kept = np.argsort(relative, kind="stable")[: min((relative < SHARP).sum(), MAX_KEPT)]
    weights = np.vstack([of_share, of_vagueness]).T.reshape(len(tried), 3, -1)
    counts.classes[: len(kept)], counts.rates[: len(kept)] = tried[kept], rates[kept]
    counts.weights[: len(kept), :, : summaries.shape[1]] = weights[kept]
    return counts


def _sample(projection: Projection, network: Network, tried: Ints) -> Sample:
    scanned = slice(0, network.size[0], network.size[0] // MAX_SCANNED + 1)
    is_usable = network.edges.spans[scanned, LENGTH] <= MAX_NEIGHBORS
    is_usable &= network.features.spans[scanned, LENGTH] > 0
    nodes = scanned.step * np.flatnonzero(is_usable & (network.blocks[scanned, FACTS, SEEN] > 0))
    nodes = nodes[:: len(nodes) // MAX_SAMPLED + 1].copy()
    places = np.full(len(network.class_sizes), len(tried))  # the last place takes the other classes
    places[tried] = np.arange(len(tried))
    summaries = np.zeros((len(nodes), projection.slots.max() + 1), np.float32)
    hits = np.zeros((len(nodes), len(tried) + 1))
    _look_around(projection, network, nodes, places, summaries, hits)
    n_labeled = hits.sum(axis=1, keepdims=True)
    parts = summaries, network.edges.spans[nodes, LENGTH, None], n_labeled, hits[:, :-1]
    return Sample(*(part[n_labeled[:, 0] > 0].astype(float) for part in parts))


@kernel
def _look_around(
    projection: Projection,
    network: Network,
    nodes: Ints,
    places: Ints,
    summaries: Floats,
    hits: Floats,
) -> None:
    for i in range(len(nodes)):
        place_columns(projection, network.features, nodes[i], summaries[i])
        for neighbor in entries(network.edges, nodes[i])[0]:
            label = label_of(network, neighbor)
            if label >= 0:
                hits[i, places[label]] += 1


def _regress(columns: Floats, targets: Floats, trust: Floats) -> Floats:
    """Ridge regression. A constant column has no variance, and so next to no penalty."""
    trust = trust / max(trust.mean(), 1e-9)
    rooted = np.sqrt(trust) * columns
    moments, means = rooted.T @ rooted, trust[:, 0] @ columns / len(columns)
    variances = np.maximum(np.diag(moments) / len(columns) - means**2, 0)
    moments += np.diag(PENALTY * variances + 1e-6)
    return np.asarray(np.linalg.solve(moments, columns.T @ (trust * targets)))


def _squared_errors(sample: Sample, shares: Floats) -> tuple[Floats, Floats]:
    """An unbiased estimate of each count's squared error, and the share of pairs that it rests on.

    The square of a sum has a term for each neighbor and for each pair. The labeled stand for all.
    """
    _, degrees, n_labeled, hits = sample
    singles = hits * (1 - shares) ** 2 + (n_labeled - hits) * shares**2
    pairs = (hits - n_labeled * shares) ** 2 - singles
    n_pairs, n_seen = degrees * (degrees - 1), n_labeled * (n_labeled - 1)
    errors = singles * degrees / n_labeled + pairs * n_pairs / np.maximum(n_seen, 1)
    return errors, n_seen / np.maximum(n_pairs, 1)


def _relative_errors(errors: Floats, shares: Floats, weights: Floats) -> Floats:
    """Per class: at most how large the errors are, beside those of independent neighbors.

    Features that only tell how likely each neighbor is to be of the class come out at 1, and the
    means of features around a node say that already. Less means that neighbors rule each other out.
    """
    expected = (weights * shares * (1 - shares)).sum(axis=0) + 1e-9
    ratio = (weights * errors).sum(axis=0) / expected
    noise = ((weights * (errors - ratio * shares * (1 - shares))) ** 2).sum(axis=0)
    return np.asarray(ratio + CAUTION * np.sqrt(noise + 0.1) / expected)
