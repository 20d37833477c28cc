"""The ridge regression and the trees of a signal, with the examples that they are fitted to.

Their input is a vector: first the signal's own columns, then numbers that earlier signals gave.
Each column has a key, so that all that was learned survives new features, edge types and classes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.core.digests import digest
from playout.learning.fitted.examples import MAX_SCORED, WITHDRAWN, Examples, keep, new_examples
from playout.learning.fitted.ridge import Ridge, new_ridge
from playout.learning.fitted.trees import Trees, new_trees, tree_scores
from playout.learning.parts import Row
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total
from playout.storage.model_file import Arrays, filled, require_within

MAX_PICKED = 96
FIRST_ROOM = 128

NOW, NEXT_RIDGE, NEXT_FIT, FIT_ENDS, NEXT_THINNING, LAST_WITHDRAWN = range(6)
"""The clock. It counts the rounds that the signal was taught, and FIT_ENDS is 0 between fits."""


class Models(NamedTuple):
    keys: Ints
    examples: Examples
    ridge: Ridge
    trees: Trees
    clock: Ints
    fit_labels: Ints
    """The labels of the examples as they were when the fit in progress began."""
    fit_weights: Floats
    scratch: Ints
    """The row and the class of each number that is taken from the signals."""
    row: int
    """The trees' own row among the signals."""


class Inputs(NamedTuple):
    """What the input vector holds."""

    own: Sequence[Any]
    """A key for each of the signal's own columns."""
    n_linear: int
    """How many of those the ridge regression reads."""
    rows: Sequence[Row]
    """All the rows of the signals, up to the trees' own."""
    read: Sequence[int]
    """Those that the trees read."""
    n_classes: int


def new_models(inputs: Inputs, first_ridge: int, first_fit: int) -> Models:
    picks, k = _picks(inputs), inputs.n_classes
    keys = [*inputs.own, *((inputs.rows[row].key, c) for row, c in picks)]
    return Models(
        np.array(list(map(digest, keys)), np.int64),
        new_examples(FIRST_ROOM if keys else 0, len(keys), k),
        new_ridge(inputs.n_linear, k),
        new_trees(0, min(k, MAX_SCORED), len(keys)),
        np.array([0, first_ridge, first_fit, 0, 0, WITHDRAWN]),
        np.zeros(0, np.int32),
        np.zeros(0),
        np.array(picks, np.int64).reshape(-1, 2),
        len(inputs.rows) - 1,
    )


def rearranged_models(old: Models, inputs: Inputs) -> Models:
    """The same models on other inputs. A new column is 0 in the old examples."""
    new, k = new_models(inputs, 0, 0)._replace(clock=old.clock), inputs.n_classes
    new = new._replace(fit_labels=old.fit_labels, fit_weights=old.fit_weights)
    if np.array_equal(old.keys, new.keys) and len(old.examples.seen) == k:
        return old._replace(scratch=new.scratch, row=new.row)
    places = places_among(old.keys, new.keys)
    stays, size = places >= 0, int(old.examples.size[0])
    examples = new_examples(max(len(old.examples.labels), FIRST_ROOM), len(new.keys), k)
    carry_over(old.examples[1:], examples[1:])
    examples.rows[:size, places[stays]] = old.examples.rows[:size, stays]
    known, width = old.ridge.weights.shape
    new.ridge.weights[:known, places[:width][stays[:width]]] = old.ridge.weights[:, stays[:width]]
    new.ridge.intercepts[:known] = old.ridge.intercepts
    trees = new_trees(len(old.trees.columns), min(k, MAX_SCORED), len(new.keys))
    carry_over(old.trees[:-1], trees[:-1])
    trees.record[places[stays]] = old.trees.record[stays]
    trees.thresholds[~stays[trees.columns]] = np.inf
    trees.columns[...] = np.maximum(places, 0)[trees.columns]
    return new._replace(examples=examples, trees=trees)


def places_among(old_keys: Ints, keys: Ints) -> Ints:
    """Where each old column is now, or -1."""
    now = {key: at for at, key in enumerate(keys.tolist())}
    return np.array([now.get(key, -1) for key in old_keys.tolist()], np.int64)


def restored_models(arrays: Arrays, prefix: str, inputs: Inputs) -> Models:
    """The file says how large the arrays are, so they are checked before a kernel sees them."""
    k, width = inputs.n_classes, len(arrays[f"{prefix}keys"])
    n_rows, n_trees, n_fitted = (
        len(arrays[prefix + name]) for name in ("examples.labels", "trees.columns", "fit_labels")
    )
    blank = new_models(inputs, 0, 0)._replace(
        keys=np.zeros(width, np.int64),
        examples=new_examples(n_rows, width, k),
        ridge=new_ridge(min(arrays[f"{prefix}ridge.weights"].shape[1], width), k),
        trees=new_trees(n_trees, min(k, MAX_SCORED), width),
        fit_labels=np.zeros(n_fitted, np.int32),
        fit_weights=np.zeros(n_fitted),
    )
    models = filled(blank, arrays, prefix)
    require_within(models.examples.size, n_fitted, n_rows)
    require_within(models.clock[LAST_WITHDRAWN:], WITHDRAWN, n_rows - 1)
    require_within(models.trees.record, 0, 1e6)
    require_within(models.trees.columns, 0, width - 1)
    require_within(np.append(models.examples.labels, models.fit_labels), WITHDRAWN, max(k - 1, 0))
    return rearranged_models(models, inputs)


@inlined
def read_trees(models: Models, signals: Floats, inputs: Floats, scores: Floats) -> None:
    """Complete the inputs with what the signals say for and against each class, and score them."""
    picks, first = models.scratch, len(models.keys) - len(models.scratch)
    for at in range(len(picks)):
        row = signals[picks[at, 0]]
        inputs[first + at] = row[picks[at, 1]] - total(row) / len(row)
    tree_scores(models.trees, inputs, scores)


@inlined
def keep_example(models: Models, at: Any, owner: int) -> None:
    put_trees_part(models, at)
    keep(models.examples, at.work.inputs, at.work.belief, at.work.scratch, at.label, owner)


@inlined
def put_trees_part(models: Models, at: Any) -> None:
    """Into the forecast's scratch space: what the trees added to the log belief in each class."""
    for c in range(len(at.work.scratch)):
        at.work.scratch[c] = at.work.weights[models.row] * at.work.signals[models.row, c]


def _picks(inputs: Inputs) -> list[tuple[int, int]]:
    """Of two classes, one says all. With many, the first get a place and the rest none."""
    classes = [1] if inputs.n_classes == 2 else range(min(inputs.n_classes, MAX_PICKED))
    return [(row, c) for c in classes for row in inputs.read][:MAX_PICKED] if inputs.own else []
