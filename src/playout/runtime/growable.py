"""Sparse rows that can grow. A full row moves to the free end, with twice the room."""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import prefetch, window

START, LENGTH, ROOM = range(3)
ABSENT = -1
NO_ROOM = -2
"""A kernel cannot allocate. One that needs larger arrays changes nothing and returns this, and its
caller makes room and calls it again."""


class GrowableRows(NamedTuple):
    spans: Ints
    """Per row: where it starts, its length, and how long it may get where it is."""
    columns: Ints
    """Unsigned, which spares kernels the test for a negative index."""
    values: Floats
    used: Ints
    """One number: where the free end starts."""


def new_rows(starts: Ints, columns: Ints, values: Floats, copy: bool = True) -> GrowableRows:
    """From the three arrays of a CSR matrix."""
    lengths = np.diff(starts)
    spans = np.column_stack([starts[:-1], lengths, lengths]).astype(np.int64, copy=False)
    return GrowableRows(
        spans,
        columns.astype(np.uint32, copy=copy),
        values.astype(np.float32, copy=copy),
        np.array([len(columns)]),
    )


def no_rows(n_rows: int) -> GrowableRows:
    """That many empty rows."""
    return new_rows(np.zeros(n_rows + 1, int), np.empty(0, int), np.empty(0))


def with_entries(rows: GrowableRows, row: int, columns: Ints, values: Floats) -> GrowableRows:
    """Put the entries in place of the row's. The arrays are the same unless they lacked room."""
    (start, _, room), size = rows.spans[row], len(columns)
    erase(rows, row)
    if size > room:
        rows = with_room(rows, size)
        start, room = rows.used[0], size
        rows.used[0] += size
    rows.spans[row] = start, size, room
    rows.columns[start : start + size], rows.values[start : start + size] = columns, values
    return rows


def erase(rows: GrowableRows, row: int) -> None:
    """Empty a row, and leave no trace of it where it was."""
    start, _, room = rows.spans[row]
    rows.columns[start : start + room] = rows.values[start : start + room] = 0
    rows.spans[row, LENGTH] = 0


def n_filled(rows: GrowableRows) -> int:
    """How many rows have an entry."""
    return int(np.count_nonzero(rows.spans[:, LENGTH]))


def row_columns(rows: GrowableRows, row: int) -> list[int]:
    start, length, _ = rows.spans[row]
    return list(rows.columns[start : start + length].tolist())


def unused_places(rows: GrowableRows) -> Ints:
    """The places before the free end that hold no entry. A row that moved or shrank leaves some."""
    filled = rows.spans[rows.spans[:, LENGTH] > 0]
    starts, lengths, _ = filled[np.argsort(filled[:, START], kind="stable")].T
    firsts = np.append(0, starts + lengths)
    sizes = np.append(starts, rows.used[0]) - firsts
    return owners_and_places(rows._replace(spans=np.column_stack([firsts, sizes, sizes])))[1]


def with_rows(rows: GrowableRows, n_rows: int) -> GrowableRows:
    return rows._replace(spans=np.pad(rows.spans, ((0, n_rows - len(rows.spans)), (0, 0))))


def with_room(rows: GrowableRows, needed: int) -> GrowableRows:
    """The rows with that much free. New arrays get half as much again as is in use."""
    if rows.used[0] + needed <= len(rows.columns):
        return rows
    more = (0, needed + int(rows.used[0]) // 2)
    return rows._replace(columns=np.pad(rows.columns, more), values=np.pad(rows.values, more))


def with_room_between(rows: GrowableRows, one: int, other: int) -> GrowableRows:
    """The rows with room to append an entry to each of those two."""
    return with_room(rows, room_to_append(rows, one) + room_to_append(rows, other))


def owners_and_places(rows: GrowableRows) -> tuple[Ints, Ints]:
    """For each entry: its row, and its place in `columns` and `values`."""
    starts, lengths, _ = rows.spans.T
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]


@inlined
def entries(rows: GrowableRows, row: int) -> tuple[Ints, Floats]:
    start, length = rows.spans[row, START], rows.spans[row, LENGTH]
    return window(rows.columns, start, length), window(rows.values, start, length)


@inlined
def prefetch_entries(rows: GrowableRows, row: int) -> None:
    first, length = rows.spans[row, START], rows.spans[row, LENGTH]
    for place in (first, first + min(length, 16)):
        prefetch((rows.columns, place))
        prefetch((rows.values, place))


@kernel
def room_to_append(rows: GrowableRows, row: int) -> int:
    """How much of the free end `append` would take."""
    length = int(rows.spans[row, LENGTH])
    return 0 if length < rows.spans[row, ROOM] else max(2 * length, 4)


@inlined
def has_free(rows: GrowableRows, needed: int) -> bool:
    return bool(rows.used[0] + needed <= len(rows.columns))


@kernel
def append(rows: GrowableRows, row: int, column: int, value: float) -> None:
    span, room = rows.spans[row], room_to_append(rows, row)
    if room:
        for i in range(span[LENGTH]):
            rows.columns[rows.used[0] + i] = rows.columns[span[START] + i]
            rows.values[rows.used[0] + i] = rows.values[span[START] + i]
        span[START], span[ROOM] = rows.used[0], room
        rows.used[0] += room
    rows.columns[span[START] + span[LENGTH]] = column
    rows.values[span[START] + span[LENGTH]] = value
    span[LENGTH] += 1


@kernel
def find(rows: GrowableRows, row: int, column: int) -> int:
    """The entry's place in its row, or ABSENT."""
    columns, _ = entries(rows, row)
    for i in range(len(columns)):
        if columns[i] == column:
            return i
    return ABSENT


@kernel
def remove(rows: GrowableRows, row: int, column: int) -> None:
    """The entry must be there. The row's last one takes its place."""
    (columns, values), at = entries(rows, row), find(rows, row, column)
    columns[at], values[at] = columns[-1], values[-1]
    rows.spans[row, LENGTH] -= 1
