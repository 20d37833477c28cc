"""Covariates on a common scale, whatever their units, as they come and go.

A name gets a column when it is first learned from. Once all columns are taken, it takes over one
that has been absent for long; until then it is only an input of the linear models.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.sequences.data.pasts import MAX_COLUMNS, Pasts
from playout.storage.model_file import require_within

LEVEL, STEP, SWING = range(3)
"""A number's distance from its long-run center, its previous value, and its moving average."""
MEMORY = 1000
"""Roughly how many rounds a center and a spread remember."""
AVERAGE_MEMORY = 30
ABSENCE = 1024
NO_COLUMN = -1
_USED, _CLOCK = range(2)


class Covariates(NamedTuple):
    """One round's covariates, as `encoding.Question` has them."""

    names: Ints
    values: Floats


class Columns(NamedTuple):
    names: Ints
    last_seen: Ints
    centers: Floats
    spreads: Floats
    """Per column: the mean magnitude of its level, its step and its swing."""
    counts: Floats
    """How many values each of those has seen."""
    cursor: Ints
    """How many columns are in use, and how many rounds have been learned."""


def new_columns() -> Columns:
    return Columns(
        names=np.zeros(MAX_COLUMNS, np.int64),
        last_seen=np.zeros(MAX_COLUMNS, np.int64),
        centers=np.zeros(MAX_COLUMNS),
        spreads=np.zeros((MAX_COLUMNS, 3)),
        counts=np.zeros((MAX_COLUMNS, 3)),
        cursor=np.zeros(2, np.int64),
    )


def check_columns(columns: Columns) -> None:
    require_within(columns.cursor[:_CLOCK], 0, MAX_COLUMNS)


@inlined
def n_columns(columns: Columns) -> int:
    return int(columns.cursor[_USED])


@inlined
def is_category(name: int) -> bool:
    return name & 1 == 1


@inlined
def column_of(columns: Columns, name: int, guess: int) -> int:
    """Names mostly come in the order of their columns, so the search starts at a guess."""
    for at in range(n_columns(columns)):
        column = (guess + at) % n_columns(columns)
        if columns.names[column] == name:
            return column
    return NO_COLUMN


@kernel
def locate(columns: Columns, covariates: Covariates, point: Floats) -> None:
    """Fill `point` with the value of each column, or NaN."""
    for column in range(MAX_COLUMNS):
        point[column] = math.nan
    for i in range(len(covariates.names)):
        column = column_of(columns, covariates.names[i], i)
        if column != NO_COLUMN:
            point[column] = covariates.values[i]


@inlined
def standardized(columns: Columns, past: Pasts, column: int, value: float, kind: int) -> float:
    """About as large as a z-score, but an outlier counts only by its logarithm."""
    distance = _distance(columns, past, column, value, kind)
    if distance == 0 or math.isnan(distance):
        return 0.0
    ratio = abs(distance) / (1.25 * columns.spreads[column, kind])
    return math.copysign(math.asinh(min(ratio, 20.0)), distance)


@kernel
def admit(columns: Columns, name: int, value: float) -> int:
    """Give the name a column if one is free."""
    column, clock = n_columns(columns), columns.cursor[_CLOCK]
    if column == MAX_COLUMNS:
        column = (clock + name) % MAX_COLUMNS
        if clock - columns.last_seen[column] <= ABSENCE:
            return NO_COLUMN
    else:
        columns.cursor[_USED] += 1
    columns.names[column], columns.centers[column] = name, value
    for kind in range(3):
        columns.spreads[column, kind] = columns.counts[column, kind] = 0.0
    return column


@kernel
def observe(columns: Columns, past: Pasts, covariates: Covariates, point: Floats) -> None:
    """Learn the scales, extend the past, and leave each column's value, or NaN, in `point`."""
    columns.cursor[_CLOCK] += 1
    for i in range(len(covariates.names)):
        name, value = covariates.names[i], covariates.values[i]
        column = column_of(columns, name, i)
        if column == NO_COLUMN:
            column = admit(columns, name, value)
        if column != NO_COLUMN:
            point[column], columns.last_seen[column] = value, columns.cursor[_CLOCK]
            if not is_category(name):
                _rescale(columns, past, column, value)
            _remember(past, column, name, value)


@inlined
def follows(past: Pasts, column: int, name: int) -> bool:
    """Whether the past has a previous value of that name."""
    return bool(past.owners[column] == _short(name))


@inlined
def _distance(columns: Columns, past: Pasts, column: int, value: float, kind: int) -> float:
    if kind == LEVEL:
        return float(value - columns.centers[column])
    if not follows(past, column, columns.names[column]):
        return math.nan
    return float(value - past.covariates[column, kind - STEP])


@kernel
def _rescale(columns: Columns, past: Pasts, column: int, value: float) -> None:
    for kind in range(3):
        distance = _distance(columns, past, column, value, kind)
        if math.isnan(distance):
            continue
        spread = columns.spreads[column, kind]
        columns.counts[column, kind] += 1
        rate = 1.0 / min(columns.counts[column, kind], MEMORY)
        # One wild value may move a spread only so far: it would flatten all that follow.
        size = min(abs(distance), 50.0 * spread) if spread > 0 else abs(distance)
        columns.spreads[column, kind] += rate * (size - spread)
        if kind == LEVEL:
            columns.centers[column] += rate * math.copysign(size, distance)


@kernel
def _remember(past: Pasts, column: int, name: int, value: float) -> None:
    kept = past.covariates[column]
    kept[1] = kept[1] + (value - kept[1]) / AVERAGE_MEMORY if follows(past, column, name) else value
    kept[0], past.owners[column] = value, _short(name)


@inlined
def _short(name: int) -> int:
    return (name >> 32) | 1
