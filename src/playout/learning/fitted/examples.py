"""The inputs of earlier rounds, each as it was before its label. Such rows cannot leak."""

import math
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined

MAX_SCORED = 32
"""The most classes for which the ranker's scores are kept, and so for which there are trees."""
LOWEST_SCORE = -12.0
WITHDRAWN = -1


class Examples(NamedTuple):
    rows: Floats
    scores: Floats
    """Per class: the ranker's log belief less the trees' part, counted from LOWEST_SCORE."""
    labels: Ints
    owners: Ints
    """The node of each, or its round."""
    seen: Floats
    """Per class: how many there were, those that are no longer kept included."""
    size: Ints
    """One number: how many rows are in use."""


def new_examples(n_rows: int, width: int, n_classes: int) -> Examples:
    return Examples(
        np.zeros((n_rows, width), np.float32),
        np.zeros((n_rows, min(n_classes, MAX_SCORED)), np.float32),
        np.zeros(n_rows, np.int32),
        np.zeros(n_rows, np.int64),
        np.zeros(n_classes),
        np.zeros(1, np.int64),
    )


def weights_of(labels: Ints, seen: Floats) -> Floats:
    """How many examples each kept one stands for."""
    kept = np.bincount(labels[labels != WITHDRAWN], minlength=len(seen))
    return np.asarray(np.append(np.maximum(seen / np.maximum(kept, 1), 1.0), 0.0)[labels])


def thin(examples: Examples, most: int, keeps_latest: bool) -> None:
    """Drop examples of the largest classes until `most` are left, so that a rare class loses none.

    Of each class it keeps the latest, or else a uniform sample of all that there ever were.
    """
    size = int(examples.size[0])
    if size <= most:
        return
    labels, owners = examples.labels[:size], examples.owners[:size]
    urgency = -owners if keeps_latest else _shuffled(owners)
    order = np.lexsort((urgency, labels))
    rank_in_class = np.empty(size)
    rank_in_class[order] = np.arange(size) - np.searchsorted(labels[order], labels[order])
    rank_in_class[labels == WITHDRAWN] = np.inf
    is_kept = np.zeros(size, bool)
    is_kept[np.argsort(rank_in_class, kind="stable")[:most]] = True
    holes, moved = np.flatnonzero(~is_kept[:most]), most + np.flatnonzero(is_kept[most:])
    for column in (examples.rows, examples.scores, examples.labels, examples.owners):
        column[holes] = column[moved]
    examples.size[0] = most


@inlined
def keep(
    examples: Examples, inputs: Floats, belief: Floats, own_part: Floats, label: int, owner: int
) -> None:
    at = examples.size[0]
    if at < len(examples.labels):
        write_example(examples.rows[at], examples.scores[at], inputs, belief, own_part)
        examples.labels[at], examples.owners[at] = label, owner
        examples.seen[label] += 1
        examples.size[0] += 1


@inlined
def write_example(row: Floats, scores: Floats, inputs: Floats, belief: Floats, own: Floats) -> None:
    """`own` is the trees' part of the log belief."""
    for column in range(len(row)):
        row[column] = inputs[column]
    for c in range(len(scores)):
        scores[c] = max(math.log(belief[c] + 1e-30) - own[c] - LOWEST_SCORE, 0.0)


@inlined
def withdraw(examples: Examples, owner: int, label: int) -> int:
    """Take the owner's label back, and return its place, or WITHDRAWN if it is no longer kept."""
    for at in range(examples.size[0]):
        if examples.owners[at] == owner and examples.labels[at] == label:
            examples.labels[at] = WITHDRAWN
            examples.seen[label] -= 1
            return at
    return WITHDRAWN


def _shuffled(owners: Ints) -> Ints:
    bits = (owners.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    return np.asarray((bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9))
