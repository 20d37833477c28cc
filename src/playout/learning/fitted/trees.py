"""Boosted trees: scikit-learn grows them, and a kernel reads them from flat arrays.

Each tree is a Newton step on the log loss, from the scores that the ranker gave. The boosting loop
is here because scikit-learn's own cannot start from given scores or pause between two trees.
"""

from collections.abc import Generator
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from playout.learning.simplex import softmax
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import add_scaled, assign, clear

DEPTH = 6
N_SPLITS = 2**DEPTH - 1
COLUMNS_A_TREE = 18
EXACT_EVERY = 4
"""So often a tree has the best thresholds, which sharp rules need. Random ones cost no sort."""
SMALLEST_LEAF = 10
LEAF_PENALTY = 5.0
HEAD_START = 0.5
"""How much of the ranker's scores the trees start from. With all of it they add less."""


class Trees(NamedTuple):
    """Complete trees: the children of split `i` are `2i + 1` and `2i + 2`."""

    columns: Ints
    thresholds: Floats
    leaves: Floats
    """Per tree, leaf and class."""
    record: Floats
    """Per column: its share of the gain of the trees that it was offered to, and their number."""


class Boosting(NamedTuple):
    n_trees: int
    rate: float
    rows_a_tree: int


def new_trees(n_trees: int, n_classes: int, width: int) -> Trees:
    shape = n_trees, N_SPLITS
    return Trees(
        np.zeros(shape, np.uint32),
        np.full(shape, np.inf, np.float32),
        np.zeros((n_trees, N_SPLITS + 1, n_classes), np.float32),
        np.zeros((width, 2)),
    )


def load_library() -> Any:
    """It takes a second, which is better spent before the rounds than in one."""
    import sklearn.tree

    return sklearn


def library_versions() -> dict[str, str]:
    """Of the libraries that fit the trees and the ridge regression. Others may fit other models."""
    # By the metadata, as a plain graph never needs the second that scikit-learn's import takes.
    return {name: metadata.version(name) for name in ("scikit-learn", "NumPy", "SciPy")}


def fit_trees(
    rows: Floats,
    labels: Ints,
    weights: Floats,
    scores: Floats,
    earlier: Trees,
    boosting: Boosting,
    seed: int,
) -> Generator[None, None, Trees]:
    """Yields after each tree. The result depends on the arguments and on `library_versions`."""
    (n_rows, n_classes), rng = scores.shape, np.random.RandomState(seed % 2**32)
    trees = new_trees(boosting.n_trees, n_classes, rows.shape[1])
    trees.record[:] = earlier.record / 2
    live = np.flatnonzero(rows.min(axis=0) < rows.max(axis=0))
    scores, slopes, curvatures = HEAD_START * scores.astype(float), *np.empty((2, *scores.shape))
    leaf_of, sizes = np.empty(n_rows, np.int64), np.empty((2, n_rows))
    for tree in range(boosting.n_trees if len(live) and weights.any() else 0):
        _differentiate(scores, labels, weights, slopes, curvatures, sizes)
        # Rows are drawn by how much they can teach, so a rare class is in every tree.
        wanted = min(boosting.rows_a_tree, 0.7 * n_rows)
        chances = np.minimum(wanted * sizes[0] / sizes[0].sum(), 1.0)
        drawn = np.flatnonzero(rng.random_sample(n_rows) < chances)
        if len(drawn):
            steps = slopes[drawn, int(n_classes == 2) :] / sizes[1, drawn, None]
            is_exact = tree % EXACT_EVERY == EXACT_EVERY - 1
            offered = _offer(trees.record, live, is_exact, rng)
            table, masses = rows.take(drawn, axis=0)[:, offered], sizes[1, drawn] / chances[drawn]
            grown = _grow(table, steps, masses, is_exact, rng)
            _flatten(grown, offered, trees.columns[tree], trees.thresholds[tree])
            # Where nothing is left to gain, rounding can make a column's share of it anything.
            gains = np.nan_to_num(grown.compute_feature_importances()).clip(0, 1)
            np.add.at(trees.record[:, 0], offered, gains)
            trees.record[offered, 1] += 1
        sums = np.zeros((2, N_SPLITS + 1, n_classes))
        _sum_by_leaf(trees, tree, rows, slopes, curvatures, leaf_of, sums)
        step = boosting.rate * (1 - 1 / n_classes)
        trees.leaves[tree] = step * sums[0] / (sums[1] + LEAF_PENALTY)
        _add_leaves(trees.leaves[tree], leaf_of, scores)
        yield
    return trees


@inlined
def tree_scores(trees: Trees, inputs: Floats, scores: Floats) -> None:
    clear(scores)
    for tree in range(len(trees.columns)):
        leaf = _leaf(trees, tree, inputs)
        for c in range(trees.leaves.shape[2]):
            scores[c] += trees.leaves[tree, leaf, c]


def _offer(record: Floats, live: Ints, is_exact: bool, rng: np.random.RandomState) -> Ints:
    """Columns for a tree, drawn by their record. One drawn twice gets two random thresholds."""
    merits = ((record[live, 0] + 1 / COLUMNS_A_TREE) / (record[live, 1] + 1)) ** 1.5
    offered: Ints = rng.choice(live, COLUMNS_A_TREE, p=merits / merits.sum())
    return np.unique(offered) if is_exact else offered


def _grow(
    rows: Floats, targets: Floats, weights: Floats, is_exact: bool, rng: np.random.RandomState
) -> Any:
    sklearn = load_library()
    with sklearn.config_context(skip_parameter_validation=True, assume_finite=True):
        tree = sklearn.tree.DecisionTreeRegressor(
            splitter="best" if is_exact else "random",
            max_depth=DEPTH,
            min_samples_leaf=SMALLEST_LEAF,
            random_state=rng,
        )
        return tree.fit(np.asfortranarray(rows), targets, weights, check_input=False).tree_


def _flatten(grown: Any, offered: Ints, columns: Ints, thresholds: Floats) -> None:
    """Below one of its leaves, all rows go left."""
    left, right, features, cuts = (
        part.tolist()
        for part in (grown.children_left, grown.children_right, grown.feature, grown.threshold)
    )
    waiting = [(0, 0)]
    for node, split in waiting:
        if left[node] >= 0:
            columns[split], thresholds[split] = offered[features[node]], cuts[node]
            waiting += [(left[node], 2 * split + 1), (right[node], 2 * split + 2)]


@inlined
def _leaf(trees: Trees, tree: int, inputs: Floats) -> np.uint64:
    columns, thresholds, at = trees.columns[tree], trees.thresholds[tree], np.uint64(0)
    for _ in range(DEPTH):
        at = np.uint64(2) * at + np.uint64(1) + np.uint64(inputs[columns[at]] > thresholds[at])
    return at - np.uint64(N_SPLITS)


@kernel
def _differentiate(
    scores: Floats, labels: Ints, weights: Floats, slopes: Floats, curvatures: Floats, sizes: Floats
) -> None:
    """Of each row's weighted log loss. `sizes` gets what it can teach, and its whole curvature."""
    for row in range(len(scores)):
        chances, weight, lesson, curvature = slopes[row], weights[row], 0.0, 1e-3
        assign(chances, scores[row])
        softmax(chances)
        for c in range(len(chances)):
            chance = chances[c]
            error, spread = (c == labels[row]) - chance, chance * (1.0 - chance)
            slopes[row, c], curvatures[row, c] = weight * error, weight * spread
            lesson, curvature = lesson + abs(error) + spread, curvature + spread
        sizes[0, row], sizes[1, row] = weight * (lesson + 1e-6), weight * curvature


@kernel
def _sum_by_leaf(
    trees: Trees,
    tree: int,
    rows: Floats,
    slopes: Floats,
    curvatures: Floats,
    leaf_of: Ints,
    sums: Floats,
) -> None:
    for row in range(len(rows)):
        leaf = leaf_of[row] = _leaf(trees, tree, rows[row])
        add_scaled(sums[0, leaf], 1.0, slopes[row])
        add_scaled(sums[1, leaf], 1.0, curvatures[row])


@kernel
def _add_leaves(leaves: Floats, leaf_of: Ints, scores: Floats) -> None:
    for row in range(len(scores)):
        add_scaled(scores[row], 1.0, leaves[leaf_of[row]])


def tree_shares(trees: Trees, inputs: Floats, usual_rows: Floats, n_classes: int) -> Floats:
    """Per class and column: what the splits on the way to each leaf add to the mean score."""
    return path_shares(trees, inputs, branch_means(trees, usual_rows), n_classes)


def branch_means(trees: Trees, usual_rows: Floats) -> Floats:
    """Per tree, split or leaf, and class: the mean score of the rows that pass through it."""
    counts = np.zeros((len(trees.columns), N_SPLITS + 1))
    _count_leaves(trees, usual_rows, counts)
    counts, means = counts[:, :, None] + 1e-6, []
    for depth in range(DEPTH + 1):
        shape = len(counts), 2**depth, 2 ** (DEPTH - depth)
        sums = (counts * trees.leaves).reshape(*shape, trees.leaves.shape[2]).sum(axis=2)
        means.append(sums / counts.reshape(*shape, 1).sum(axis=2))
    return np.concatenate(means, axis=1)


def path_shares(trees: Trees, inputs: Floats, means: Floats, n_classes: int) -> Floats:
    """`tree_shares`, from the `branch_means`, which are the same for all inputs."""
    every, goes_right = np.arange(len(means)), inputs[trees.columns] > trees.thresholds
    path = np.zeros((DEPTH + 1, len(means)), np.int64)
    for depth in range(DEPTH):
        path[depth + 1] = 2 * path[depth] + 1 + goes_right[every, path[depth]]
    shares, on_path = np.zeros((n_classes, len(inputs))), means[every, path]
    columns = trees.columns[every, path[:-1]]
    np.add.at(shares[: means.shape[2]].T, columns, on_path[1:] - on_path[:-1])
    return shares


@kernel
def _count_leaves(trees: Trees, rows: Floats, counts: Floats) -> None:
    for tree in range(len(counts)):
        for row in range(len(rows)):
            counts[tree, _leaf(trees, tree, rows[row])] += 1
