"""What each sequence remembers of its own recent past."""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear, multiply
from playout.storage.model_file import require_within

DEPTH = 6
"""The longest context."""
RANKS = 3
"""A change goes to one of this many latest classes, or elsewhere."""
FADING = (0.6, 0.9, 0.99)
MAX_COLUMNS = 128
BLANK, LATE = range(RESERVED := 2)
"""Rows that belong to no sequence: one stays empty, and one holds the past of a late label."""
NONE = 0
"""Labels are stored from 1, so that a row of zeros is a sequence that has not begun."""


class Pasts(NamedTuple):
    """A row for each sequence; or, from `past_of`, one such row."""

    labels: Ints
    """The latest first."""
    changes: Ints
    """For each label: its rank among the `latest` classes when it came, from 1."""
    latest: Ints
    """The latest different classes."""
    recent: Floats
    """Per rate of fading and class: a count."""
    covariates: Floats
    """Per column: the covariate of the previous round, and its moving average."""
    owners: Ints
    """Per column: the name that `covariates` belongs to, or 0 before its first value."""


def new_pasts(n_rows: int, n_classes: int) -> Pasts:
    return Pasts(
        labels=np.zeros((n_rows, DEPTH), np.int32),
        changes=np.zeros((n_rows, DEPTH), np.int32),
        latest=np.zeros((n_rows, RANKS), np.int32),
        recent=np.zeros((n_rows, len(FADING), n_classes)),
        covariates=np.zeros((n_rows, MAX_COLUMNS, 2)),
        owners=np.zeros((n_rows, MAX_COLUMNS), np.int32),
    )


def check_pasts(pasts: Pasts, n_classes: int) -> None:
    """For pasts from a file: kernels use these as indices."""
    require_within(pasts.labels, NONE, n_classes)
    require_within(pasts.latest, NONE, n_classes)


@inlined
def past_of(pasts: Pasts, row: int) -> Pasts:
    return Pasts(
        pasts.labels[row],
        pasts.changes[row],
        pasts.latest[row],
        pasts.recent[row],
        pasts.covariates[row],
        pasts.owners[row],
    )


@kernel
def restart(past: Pasts) -> None:
    for at in range(DEPTH):
        past.labels[at] = past.changes[at] = NONE
    for rank in range(RANKS):
        past.latest[rank] = NONE
    for rate in range(len(FADING)):
        clear(past.recent[rate])
    for column in range(MAX_COLUMNS):
        past.owners[column] = 0


@inlined
def rank_of(past: Pasts, label: int) -> int:
    """0 for a repeat, 1 for a return to the class before, and so on up to RANKS."""
    for rank in range(RANKS):
        if past.latest[rank] == label + 1:
            return rank
    return RANKS


@kernel
def extend(past: Pasts, label: int) -> None:
    rank = rank_of(past, label)
    _push(past.labels, DEPTH - 1, label + 1)
    _push(past.changes, DEPTH - 1, rank + 1)
    _push(past.latest, min(rank, RANKS - 1), label + 1)
    for rate in range(len(FADING)):
        multiply(past.recent[rate], FADING[rate])
        past.recent[rate, label] += 1.0


@inlined
def _push(items: Ints, dropped: int, item: int) -> None:
    for at in range(dropped, 0, -1):
        items[at] = items[at - 1]
    items[0] = item
