"""A feature that gives the label away makes every score too good to be true."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Ints

SAMPLED_LABELS = 3000
ENOUGH_TO_TELL = 10
"""So many labels must differ from the commonest."""
SLIPS = 0.02

log = logging.getLogger("playout")


def warn_of_leaks(name: str, table: FeatureTable, labels: Ints) -> None:
    """`labels` has a number from 0 for each row, or -1."""
    for column in telling_columns(table.columns, labels):
        log.warning(
            "%s: feature %r alone tells nearly every known label; if it is set only after "
            "the label is known, remove it, or the scores will be too good",
            name,
            column,
        )


def telling_columns(columns: Mapping[Any, Any], labels: Ints) -> list[Any]:
    """The names of those columns of which each alone tells nearly every label."""
    rows = np.flatnonzero(labels >= 0)
    ranks = np.argsort(labels[rows], kind="stable")
    ranks[ranks] = np.arange(len(rows)) - np.searchsorted(labels[rows][ranks], labels[rows][ranks])
    rows = rows[np.argsort(ranks, kind="stable")[:SAMPLED_LABELS]]  # a rare class keeps its rows
    n_others = len(rows) - np.bincount(labels[rows], minlength=1).max()
    return [
        column
        for column, cells in (columns.items() if n_others >= ENOUGH_TO_TELL else ())
        if _n_wrong(cells, rows, labels[rows]) <= SLIPS * n_others
    ]


def _n_wrong(cells: Sequence[Any] | np.ndarray, rows: Ints, labels: Ints) -> int:
    """The mistakes of the best rule on this column that is too simple to have learned by heart."""
    n_classes = int(labels.max()) + 1
    if isinstance(cells, np.ndarray):
        codes = np.unique(cells[rows], return_inverse=True)[1]
    else:
        codes = np.unique([str(cells[row]) for row in rows.tolist()], return_inverse=True)[1]
    counts = np.zeros((codes.max() + 1, n_classes), np.int64)
    np.add.at(counts, (codes, labels), 1)
    n_wrong = len(rows) - int(counts.max(axis=1).sum())
    # Each value beyond a few costs a mistake; among numbers, only each change of the class does.
    is_ordered = isinstance(cells, np.ndarray)
    n_parts = np.count_nonzero(np.diff(counts.argmax(axis=1))) + 1 if is_ordered else len(counts)
    return n_wrong + max(int(n_parts) - 2 * n_classes, 0)
