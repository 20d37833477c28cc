"""The forecasts that wait for their labels. A node has at most one."""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, clear, largest_excess
from playout.storage.model_file import Arrays, filled, require_within

NOT_OPEN = -1


class Issued(NamedTuple):
    """A row for each open forecast, and room for more."""

    nodes: Ints
    predictions: Ints
    strategies: Floats
    beliefs: Floats
    revisions: Floats
    """By how much it can lose less than the forecasts that it replaced."""
    size: Ints
    """One number: how many are open."""
    scratch: Ints
    """Per node: the row of its forecast, from 1."""


def new_issued(n_nodes: int, n_classes: int, room: int = 0) -> Issued:
    nodes, predictions = np.zeros((2, room), np.int32)
    rows = np.zeros((room, n_classes)), np.zeros((room, n_classes), np.float32), np.zeros(room)
    return Issued(nodes, predictions, *rows, np.zeros(1, np.int64), np.zeros(n_nodes, np.int32))


def with_more_room(issued: Issued) -> Issued:
    n_nodes, (room, n_classes) = len(issued.scratch), issued.strategies.shape
    return carry_over(issued, new_issued(n_nodes, n_classes, min(2 * room + 256, n_nodes)))


def restored_issued(arrays: Arrays, n_nodes: int, n_classes: int) -> Issued:
    issued = filled(new_issued(n_nodes, n_classes, len(arrays["issued.nodes"])), arrays, "issued.")
    require_within(issued.size, 0, len(issued.nodes))
    require_within(issued.nodes, 0, n_nodes - 1)
    require_within(issued.predictions, -1, max(n_classes - 1, 0))
    issued.scratch[issued.nodes[: issued.size[0]]] = 1 + np.arange(issued.size[0])
    if np.count_nonzero(issued.scratch) != issued.size[0]:
        raise ValueError("a node has two open forecasts")
    return issued


@inlined
def row_of(issued: Issued, node: int) -> int:
    """Or NOT_OPEN. While none is open, that takes no wait for memory."""
    return int(issued.scratch[node]) - 1 if issued.size[0] else NOT_OPEN


@inlined
def has_room(issued: Issued, node: int) -> bool:
    return bool(issued.size[0] < len(issued.nodes) or row_of(issued, node) != NOT_OPEN)


@inlined
def file(issued: Issued, node: int, strategy: Floats, belief: Floats, prediction: int) -> None:
    """It replaces the node's open forecast. There must be room."""
    row = row_of(issued, node)
    if row == NOT_OPEN:
        row = issued.size[0]
        issued.nodes[row], issued.scratch[node], issued.size[0] = node, row + 1, row + 1
    else:
        issued.revisions[row] += largest_excess(strategy, issued.strategies[row])
    issued.predictions[row] = prediction
    assign(issued.strategies[row], strategy)
    assign(issued.beliefs[row], belief)


@inlined
def close(issued: Issued, row: int) -> None:
    """The last row takes its place."""
    last, node = issued.size[0] - 1, issued.nodes[row]
    issued.nodes[row], issued.predictions[row] = issued.nodes[last], issued.predictions[last]
    issued.revisions[row] = issued.revisions[last]
    assign(issued.strategies[row], issued.strategies[last])
    assign(issued.beliefs[row], issued.beliefs[last])
    issued.scratch[issued.nodes[row]] = row + 1
    issued.scratch[node], issued.size[0] = 0, last
    issued.nodes[last], issued.predictions[last], issued.revisions[last] = 0, 0, 0.0
    clear(issued.strategies[last])
    clear(issued.beliefs[last])
