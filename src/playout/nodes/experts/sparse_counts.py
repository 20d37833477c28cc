"""The counts of tallies as sparse rows, where one for each node and class would be too many.

They are exact. A row is unpacked into an ordinary tally whenever it is used.
"""

from typing import NamedTuple

import numpy as np

from playout.learning.tallies import (
    N_SUMS,
    Tallies,
    consult,
    counts_of,
    new_tallies,
    row_bound,
    tally,
)
from playout.runtime.arrays import Floats
from playout.runtime.growable import (
    ABSENT,
    GrowableRows,
    append,
    entries,
    find,
    new_rows,
    owners_and_places,
)
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear


class SparseCounts(NamedTuple):
    rows: GrowableRows
    """Per node: the classes that it has counted. There are none while the tallies hold them."""
    scratch: Tallies
    """One row."""


def sparse_counts(counts: Floats, n_classes: int) -> SparseCounts:
    owners, classes = np.nonzero(counts)
    starts = np.append(0, np.cumsum(np.bincount(owners, minlength=len(counts))))
    rows = new_rows(starts, classes, np.zeros(0))._replace(values=counts[owners, classes])
    return SparseCounts(rows, new_tallies(np.zeros(1), n_classes))


def fill_in(counts: SparseCounts, tallies: Tallies) -> None:
    owners, places = owners_and_places(counts.rows)
    counts_of(tallies)[owners, counts.rows.columns[places]] = counts.rows.values[places]


@inlined
def unpack(counts: SparseCounts, sums: Tallies, row: int, into: Tallies) -> None:
    (classes, values), dense = entries(counts.rows, row), into.rows[0]
    clear(dense)
    for at in range(N_SUMS):
        dense[at] = sums.rows[row, at]
    for i in range(len(classes)):
        dense[N_SUMS + classes[i]] = values[i]


@kernel
def consult_sparse(
    counts: SparseCounts, sums: Tallies, row: int, share: float, strategy: Floats, scratch: Floats
) -> None:
    unpack(counts, sums, row, counts.scratch)
    consult(counts.scratch, 0, share, strategy, scratch)


@kernel
def tally_sparse(
    counts: SparseCounts, sums: Tallies, row: int, share: float, label: int, cost: float
) -> None:
    """For a share that is not negative. The row must have room for one more class."""
    unpack(counts, sums, row, counts.scratch)
    tally(counts.scratch, 0, share, label, cost)
    dense, place = counts.scratch.rows[0], find(counts.rows, row, label)
    for at in range(N_SUMS):
        sums.rows[row, at] = dense[at]
    if place == ABSENT:
        append(counts.rows, row, label, dense[N_SUMS + label])
    else:
        entries(counts.rows, row)[1][place] = dense[N_SUMS + label]


@kernel
def sum_sparse_rows(counts: SparseCounts, sums: Tallies, spare: Tallies) -> tuple[float, float]:
    all_best = regret = 0.0
    for row in range(len(sums.rows)):
        unpack(counts, sums, row, spare)
        best, own_regret = row_bound(spare, 0)
        all_best, regret = all_best + best, regret + own_regret
    return all_best, regret
