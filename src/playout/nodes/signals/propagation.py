"""Label propagation, kept current at a bounded cost per label.

The field solves `f = source + keep * (weighted mean of f over neighbors)`. A labeled node is the
source of its class and keeps less of what its neighbors say. Its label is not clamped, because
labels are noisy, and it is divided by the degree, so that a hub's label does not flood the graph.

A change waits as a residual until it is pushed on to the neighbors. Pushes run first in, first
out, until every residual is small or the round's budget is spent. At all times, a node's value
plus its residual is the right side of that equation, taken over its neighbors' values.
"""

from typing import NamedTuple

import numpy as np

from playout.learning.parts import scaled
from playout.learning.simplex import log_shares
from playout.nodes.data.block import FACTS, SEEN, in_block
from playout.nodes.data.network import (
    FAINTEST,
    UNLABELED,
    Network,
    by_class,
    degree_of,
    label_of,
    prefetch_block,
)
from playout.nodes.data.setup import Edge, Labeling, Region, Setup, Visit
from playout.nodes.data.store import Data
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, entries, prefetch_entries
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import WIDTH, add_row, clear_row, exceeds, prefetch
from playout.runtime.vectors import total
from playout.storage.model_file import require_within

KEEP_UNLABELED = 0.97
KEEP_LABELED = 0.6
BUDGET = 200
"""Edge visits a round, before the factors of `_spread`."""
THRESHOLD = 0.003
"""The residual that is worth a push, once labels are dense."""
MAX_REACH = 1000.0
"""The most by which the budget is multiplied while labels are few."""
WELL_SEEN = 2.0
"""A label with this many labeled neighbors gets half of the budget."""
MAX_RELAY = 2000
"""A node with more neighbors passes on its own label, and no other's."""
EDGE_PORTION, REPAIR_PORTION = 0.05, 4.0
"""The part of a round's budget that a new edge gets, and a region that is worked out afresh."""
AHEAD = 48
"""Neighbors, in prefetching."""

_HEAD, _TAIL, _CREDIT = range(3)


@scaled
@in_block(rows=["residual", "value"], facts=["gain", "queued"])
class Propagation(NamedTuple):
    queue: Ints
    """A ring of the nodes that wait for a push, with one place to spare."""
    cursor: Ints
    """The ring's head and tail, and the edge visits that are left (or owed, after a hub)."""
    effort: float
    residual: int
    value: int
    gain: int
    """The fact that has what a node keeps of a neighbor's value, for each unit of weight."""
    queued: int

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"labels spreading through the graph": 0.7}

    @classmethod
    def new(cls, setup: Setup) -> "Propagation":
        queue, cursor = np.zeros(setup.n_nodes + 1, np.uint32), np.zeros(3, np.int64)
        return cls(queue, cursor, setup.effort, **setup.block.places(cls))

    def start(self, setup: Setup, data: Data) -> "Propagation":
        _set_gains(self, data.network)
        return self

    def grown(self, setup: Setup) -> "Propagation":
        (head, tail, credit), size = self.cursor, len(self.queue)
        queue = np.pad(np.roll(self.queue, -head), (0, setup.n_nodes + 1 - size))
        return self._replace(queue=queue, cursor=np.array([0, (tail - head) % size, credit]))

    def rescale(self, network: Network, factor: float) -> None:
        _rescale(self, network, factor)

    def check(self, setup: Setup, data: Data) -> None:
        require_within(self.queue, 0, max(data.network.size[0] - 1, 0))
        require_within(self.cursor[:_CREDIT], 0, setup.n_nodes)

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        """Sum the field over the node's neighbors, residuals included."""
        (neighbors, weights), pull = entries(at.network.edges, at.node), at.vectors[0]
        clear_row(pull)
        for i in range(len(neighbors)):
            add_row(pull, weights[i], at.network.blocks[neighbors[i], self.value])
            add_row(pull, weights[i], at.network.blocks[neighbors[i], self.residual])
        by_class(rows[0], pull, at.network.buckets[self.value])
        log_shares(rows[0])

    @inlined
    def add_label(self, at: Labeling) -> None:
        """Make the node a source of its class, and spread the news."""
        network, node = at.network, at.node
        _regain(self, network, node)
        _add_source(self, network, node, _source(degree_of(network, node)))
        _push(self, network, node, _threshold(_reach(network)))
        # As labels fill in, a node's neighbors say more and more of what the field could.
        _spread(self, network, 1.0 / (1.0 + (network.blocks[node, FACTS, SEEN] / WELL_SEEN) ** 2))

    @inlined
    def add_edge(self, at: Edge) -> None:
        """Restore the equation at both ends, whose degrees have just changed."""
        for end in range(2):
            network, node = at.network, at.ends[end]
            _add_source(self, network, node, -_source(at.old_degrees[end]))
            _regain(self, network, node)
            _add_source(self, network, node, _source(degree_of(network, node)))
            block = network.blocks[node]
            heard = network.blocks[at.ends[1 - end], self.value]
            added = at.weight - at.old_weight
            add_row(block[self.residual], added * block[FACTS, self.gain], heard)
            self.cursor[_TAIL] = _enlist(self, block, node, THRESHOLD, self.cursor[_TAIL])
        _spread(self, at.network, EDGE_PORTION)

    @inlined
    def repair(self, at: Region) -> None:
        for node in at.nodes:
            _take_back(self, at.network, node)
        for node in at.nodes:
            _solve_at(self, at.network, node)
        _spread(self, at.network, REPAIR_PORTION)


@kernel
def _spread(field: Propagation, network: Network, portion: float) -> None:
    """Push for that portion of a round's budget."""
    reach, cursor, queue = _reach(network), field.cursor, field.queue
    budget, threshold = BUDGET * field.effort * portion * reach, _threshold(reach)
    cursor[_CREDIT] = min(cursor[_CREDIT], 0) + int(budget)
    while cursor[_HEAD] != cursor[_TAIL] and cursor[_CREDIT] > 0:
        node = queue[np.uint64(cursor[_HEAD])]
        cursor[_HEAD] = _wrapped(field, cursor[_HEAD] + 1)
        if _wrapped(field, cursor[_TAIL] - cursor[_HEAD] + len(queue)) > 2:
            _prefetch_pushes(field, network)
        network.blocks[node, FACTS, field.queued] = 0
        length = network.edges.spans[node, LENGTH]
        if length <= MAX_RELAY:
            _push(field, network, node, threshold)
        cursor[_CREDIT] -= 1 + length * (length <= MAX_RELAY)


@inlined
def _take_back(field: Propagation, network: Network, node: int) -> None:
    """Undo the node's pushes. `_solve_at` must follow."""
    (neighbors, weights), value = entries(network.edges, node), network.blocks[node, field.value]
    for i in range(len(neighbors)):
        block = network.blocks[neighbors[i]]
        add_row(block[field.residual], -weights[i] * block[FACTS, field.gain], value)
    clear_row(value)


@inlined
def _solve_at(field: Propagation, network: Network, node: int) -> None:
    """Work out the residual of a node that has no value, from its label and its neighbors."""
    (neighbors, weights), block = entries(network.edges, node), network.blocks[node]
    block[FACTS, field.gain], residual = _gain(network, node), block[field.residual]
    clear_row(residual)
    for i in range(len(neighbors)):
        heard = network.blocks[neighbors[i], field.value]
        add_row(residual, weights[i] * block[FACTS, field.gain], heard)
    _add_source(field, network, node, _source(degree_of(network, node)))
    field.cursor[_TAIL] = _enlist(field, block, node, 0.0, field.cursor[_TAIL])


@inlined
def _push(field: Propagation, network: Network, node: int, threshold: float) -> None:
    """Move the node's residual into its value and on to its neighbors."""
    neighbors, weights = entries(network.edges, node)
    change, tail = network.blocks[node, field.residual], field.cursor[_TAIL]
    if len(change) == WIDTH:  # the compiler then knows the width, and drops the inner loops
        tail = _pass_on(field, network, neighbors, weights, change, threshold, tail)
    else:
        tail = _pass_on(field, network, neighbors, weights, change, threshold, tail)
    field.cursor[_TAIL] = tail
    add_row(network.blocks[node, field.value], 1.0, change)
    clear_row(change)


@inlined
def _pass_on(
    field: Propagation,
    network: Network,
    neighbors: Ints,
    weights: Floats,
    change: Floats,
    threshold: float,
    tail: int,
) -> int:
    for i in range(len(neighbors)):
        if i + AHEAD < len(neighbors):
            prefetch_block(network, neighbors[i + AHEAD], int(field.residual) + 1)
        block = network.blocks[neighbors[i]]
        add_row(block[field.residual], weights[i] * block[FACTS, field.gain], change)
        tail = _enlist(field, block, neighbors[i], threshold, tail)
    return tail


@inlined
def _prefetch_pushes(field: Propagation, network: Network) -> None:
    """A push needs its span, then its edges, then its neighbors: ask for each a push earlier."""
    head, queue = field.cursor[_HEAD], field.queue
    prefetch((network.edges.spans, 3 * np.int64(queue[np.uint64(_wrapped(field, head + 2))])))
    prefetch_entries(network.edges, queue[np.uint64(_wrapped(field, head + 1))])
    prefetch_block(network, queue[head], int(field.value) + 1)
    for neighbor in entries(network.edges, queue[head])[0][:AHEAD]:
        prefetch_block(network, neighbor, int(field.residual) + 1)


@inlined
def _enlist(field: Propagation, block: Floats, node: int, threshold: float, tail: int) -> int:
    """Queue the node if its residual is large, and return the new tail.

    That is too hard for the processor to guess, so there is no branch: the node is always written
    to the place after the last, and the tail moves past it only if it is to stay.
    """
    is_due, queued = exceeds(block[field.residual], threshold), block[FACTS, field.queued]
    joins = is_due & (not queued > 0)
    field.queue[np.uint64(tail)] = node
    block[FACTS, field.queued] = np.float32(1) if is_due else queued
    return _wrapped(field, tail + joins)


@inlined
def _regain(field: Propagation, network: Network, node: int) -> None:
    """Rescale what the node hears from its neighbors, after a change of its label or degree."""
    block, gain = network.blocks[node], _gain(network, node)
    old_gain = block[FACTS, field.gain]
    kept = gain / old_gain if old_gain else 0.0  # a new node has heard nothing
    block[FACTS, field.gain] = gain
    add_row(block[field.residual], kept - 1.0, block[field.residual])
    add_row(block[field.residual], kept - 1.0, block[field.value])


@inlined
def _gain(network: Network, node: int) -> float:
    keep = KEEP_UNLABELED if label_of(network, node) == UNLABELED else KEEP_LABELED
    return keep / max(degree_of(network, node), FAINTEST)


@inlined
def _add_source(field: Propagation, network: Network, node: int, strength: float) -> None:
    """To the residual of the node's class, if it has one."""
    label = label_of(network, node)
    if label != UNLABELED:
        network.blocks[node, field.residual, network.buckets[field.residual, label]] += strength


@inlined
def _source(degree: float) -> float:
    return (1.0 - KEEP_LABELED) / (1.0 + degree)


@inlined
def _reach(network: Network) -> float:
    """While labels are few, each must travel far, and the field is faint everywhere."""
    n_labeled = max(total(network.class_sizes), 1.0)
    return min(1.0 + 0.1 * float(network.size[0]) / n_labeled, MAX_REACH)


@inlined
def _threshold(reach: float) -> float:
    """It falls fast at first, and then as the field does: in proportion to the share of labels."""
    return THRESHOLD / max(min(reach, 8.0) ** 2, reach)


@inlined
def _wrapped(field: Propagation, place: int) -> int:
    return place if place < len(field.queue) else place - len(field.queue)


@kernel
def _set_gains(field: Propagation, network: Network) -> None:
    for node in range(network.size[0]):
        network.blocks[node, FACTS, field.gain] = _gain(network, node)


@kernel
def _rescale(field: Propagation, network: Network, factor: float) -> None:
    """A weighted mean is the same in any unit, so only the sources change."""
    for node in range(network.size[0]):
        block, degree = network.blocks[node], degree_of(network, node)
        block[FACTS, field.gain] = _gain(network, node)
        if label_of(network, node) >= 0:
            _add_source(field, network, node, _source(degree) - _source(degree / factor))
            field.cursor[_TAIL] = _enlist(field, block, node, 0.0, field.cursor[_TAIL])
