"""The store, in arrays, of the forecasts that wait for their labels. Compiled loops use this one.

A forecast is filed under a small number, such as the position of its node, which has at most one.
"""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, clear, largest_excess
from playout.storage.model_file import Arrays, filled, require_within

NOT_OPEN = -1


class Issued(NamedTuple):
    """A row for each open forecast, and room for more."""

    keys: Ints
    predictions: Ints
    strategies: Floats
    beliefs: Floats
    revisions: Floats
    """The most by which a forecast that this one replaced can lose more than this one."""
    size: Ints
    """One number: how many are open."""
    scratch: Ints
    """Per key: 1 plus the row of its forecast, or 0. It is not saved, as `keys` imply it."""


def new_issued(n_keys: int, n_classes: int, room: int = 0) -> Issued:
    keys, predictions = np.zeros((2, room), np.int32)
    rows = np.zeros((room, n_classes)), np.zeros((room, n_classes), np.float32), np.zeros(room)
    return Issued(keys, predictions, *rows, np.zeros(1, np.int64), np.zeros(n_keys, np.int32))


def with_more_room(issued: Issued) -> Issued:
    n_keys, (room, n_classes) = len(issued.scratch), issued.strategies.shape
    return carry_over(issued, new_issued(n_keys, n_classes, min(2 * room + 256, n_keys)))


def restored_issued(arrays: Arrays, n_keys: int, n_classes: int) -> Issued:
    issued = filled(new_issued(n_keys, n_classes, len(arrays["issued.keys"])), arrays, "issued.")
    require_within(issued.size, 0, len(issued.keys))
    require_within(issued.keys, 0, n_keys - 1)
    require_within(issued.predictions, -1, max(n_classes - 1, 0))
    issued.scratch[issued.keys[: issued.size[0]]] = 1 + np.arange(issued.size[0])
    if np.count_nonzero(issued.scratch) != issued.size[0]:
        raise ValueError("a key has two open forecasts")
    return issued


@inlined
def row_of(issued: Issued, key: int) -> int:
    """The row of the key's open forecast, or NOT_OPEN."""
    # Looking at the size first skips a cache miss while nothing is open.
    return int(issued.scratch[key]) - 1 if issued.size[0] else NOT_OPEN


@inlined
def has_room(issued: Issued, key: int) -> bool:
    return bool(issued.size[0] < len(issued.keys) or row_of(issued, key) != NOT_OPEN)


@inlined
def file(issued: Issued, key: int, strategy: Floats, belief: Floats, prediction: int) -> None:
    """Keep a forecast in place of any that the key had open. There must be room."""
    row = row_of(issued, key)
    if row == NOT_OPEN:
        row = issued.size[0]
        issued.keys[row], issued.scratch[key], issued.size[0] = key, row + 1, row + 1
    else:
        issued.revisions[row] += largest_excess(strategy, issued.strategies[row])
    issued.predictions[row] = prediction
    assign(issued.strategies[row], strategy)
    assign(issued.beliefs[row], belief)


@inlined
def close(issued: Issued, row: int) -> None:
    """Drop the forecast in that row. The last row takes its place."""
    last, key = issued.size[0] - 1, issued.keys[row]
    issued.keys[row], issued.predictions[row] = issued.keys[last], issued.predictions[last]
    issued.revisions[row] = issued.revisions[last]
    assign(issued.strategies[row], issued.strategies[last])
    assign(issued.beliefs[row], issued.beliefs[last])
    issued.scratch[issued.keys[row]] = row + 1
    issued.scratch[key], issued.size[0] = 0, last
    issued.keys[last], issued.predictions[last], issued.revisions[last] = 0, 0, 0.0
    clear(issued.strategies[last])
    clear(issued.beliefs[last])
