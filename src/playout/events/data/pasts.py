"""The row of each id, and the counts that several parts read there.

An id has a row for each column in which it has occurred. Each part keeps arrays by those rows.
"""

from typing import NamedTuple

import numpy as np

from playout.events.data.lookup import ABSENT, find, insert, new_table
from playout.learning.logs.cells import NO_VALUE, combined
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined

EVERYONE, BLANK, FIRST_SPARE = range(3)
"""The row of all events together; one that stays empty, for an id that is new; and the first of
one for each id column, which its events share if they have no id there or MAX_ROWS are in use."""
MAX_ROWS = 1 << 23


class Pasts(NamedTuple):
    keys: Ints
    columns: Ints
    """Per row: 1 plus the place of its id column."""
    n_events: Floats
    labels: Floats
    """Per row and class: how many such labels have become known."""
    size: Ints
    """One number: how many rows are in use."""
    scratch: Ints
    """The table that finds a key's row."""


def new_pasts(n_rows: int, n_ids: int, n_classes: int) -> Pasts:
    keys, columns = np.zeros(n_rows, np.int64), np.zeros(n_rows, np.int32)
    columns[FIRST_SPARE : FIRST_SPARE + n_ids] = 1 + np.arange(n_ids)
    counts = np.zeros(n_rows), np.zeros((n_rows, n_classes))
    return Pasts(keys, columns, *counts, np.array([FIRST_SPARE + n_ids]), new_table(keys))


def is_full(pasts: Pasts) -> bool:
    return bool(pasts.size[0] >= MAX_ROWS)


@inlined
def row_for(pasts: Pasts, column: int, token: int) -> int:
    """The row of that id in that column. It is BLANK if the id is new and will get a row."""
    if token == NO_VALUE:
        return FIRST_SPARE + column
    row = find(pasts.scratch, pasts.keys, combined(token, column))
    if row != ABSENT:
        return row
    return FIRST_SPARE + column if pasts.size[0] >= MAX_ROWS else BLANK


@inlined
def admit(pasts: Pasts, column: int, token: int) -> int:
    """Give a new id its row. There must be room."""
    row = pasts.size[0]
    insert(pasts.scratch, pasts.keys, combined(token, column), row)
    pasts.columns[row] = column + 1
    pasts.size[0] += 1
    return int(row)
