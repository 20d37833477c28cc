"""The shared round, played at a node."""

import math
from typing import Any, NamedTuple

import numpy as np

from playout.core.draws import NO_PREDICTION, draw
from playout.learning import round as shared
from playout.learning.late.issued import NOT_OPEN, close, file, has_room, row_of
from playout.learning.round import NO_LABEL, Forecast, Log, State
from playout.learning.scorecard import mark
from playout.nodes.data.hooks import NodeExpert, NodePart, NodeSignal
from playout.nodes.data.network import (
    UNLABELED,
    Network,
    count_label,
    count_votes,
    degree_of,
    label_of,
    prefetch_block,
)
from playout.nodes.data.patch import Patch, new_patch
from playout.nodes.data.setup import Labeling, Rules, Setup, Visit
from playout.runtime.arrays import Floats, Ints
from playout.runtime.compose import each
from playout.runtime.growable import NO_ROOM, entries, prefetch_entries
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import aligned_zeros, prefetch
from playout.runtime.vectors import assign, clear, largest, largest_excess

NO_NODE = -1
MAX_PREFETCHED = 512
KNOWN_CLASS: Any = np.False_
"""For the `new_class` of `learn`. A plain False would have Numba compile it a second time."""

_add_label, _lacks_room = each(NodeSignal.add_label), each(NodePart.lacks_room)
_prefetch, _look_ahead = each(NodeExpert.prefetch), each(NodePart.look_ahead)
_issue, _unissue = each(NodeSignal.issue), each(NodeSignal.unissue)


class Workspace(NamedTuple):
    node: Ints
    """One number: the node that the forecast is for."""
    forecast: Forecast
    votes: Floats
    vectors: Floats
    near: Ints
    rules: Rules
    patch: Patch


class Batch(NamedTuple):
    """Steps of a replay. Each predicts a node, and then learns an answer, unless there are none."""

    nodes: Ints
    labels: Ints
    """The labels of those nodes, which only the log gets to see."""
    answered: Ints
    answers: Ints


def new_workspace(state: State, setup: Setup) -> Workspace:
    return Workspace(
        np.array([NO_NODE]),
        shared.new_forecast(state, setup.n_classes, len(setup.user_names)),
        np.zeros((2, setup.n_classes)),
        aligned_zeros(2, state.data.network.blocks.shape[2]),
        np.zeros(64, np.int64),
        setup.rules,
        new_patch(),
    )


@inlined
def connectedness(degree: float) -> float:
    """The factor of the scaled signals."""
    return math.log((degree + 1.0) / 8.0) / 2.0


@kernel
def believe(state: State, out: Workspace, node: int) -> None:
    """Fill in the ranker's belief about a node, which is certain if the node has a label."""
    network = state.data.network
    label = label_of(network, node)
    if label == UNLABELED:
        at = _visit(network, out, node, NO_LABEL)
        count_votes(network, node, at.votes, at.close_votes)
        scale = connectedness(degree_of(network, node))
        shared.believe(state.signals, state.layout, state.ranker, out.forecast, at, scale)
    else:
        clear(out.forecast.belief)
        out.forecast.belief[label] = 1.0


@kernel
def forecast(state: State, out: Workspace, node: int) -> None:
    """Fill in the belief, each expert's advice and the strategy that blends it."""
    if out.node[0] == node:
        return
    out.node[0], network = node, state.data.network
    _prefetch_blocks(network, node)  # so that the waits for memory overlap
    for neighbor in entries(network.edges, node)[0][:MAX_PREFETCHED]:
        _prefetch(state.experts, np.int64(neighbor))
    believe(state, out, node)
    if label_of(network, node) == UNLABELED:
        at = _visit(network, out, node, NO_LABEL)
        shared.mix(state.experts, state.layout, state.mixture, out.forecast, at)
    else:
        assign(out.forecast.strategy, out.forecast.belief)


@kernel
def issue(state: State, out: Workspace, node: int, seed: int, round_: int) -> int:
    """Draw a prediction, or return NO_ROOM. It replaces any open forecast for the node."""
    forecast(state, out, node)
    prediction = draw(out.forecast.strategy, seed, round_, node)
    if label_of(state.data.network, node) == UNLABELED:
        if not _may_file(state, node):
            return NO_ROOM
        _file(state, out, node, prediction)
    return prediction


@kernel
def learn(
    state: State, out: Workspace, node: int, label: int, new_class: bool, seed: int, round_: int
) -> int:
    """Learn the label of an unlabeled node. Returns 0, or NO_ROOM.

    Of all that is learned, only the examples for the fits depend on what was issued.
    """
    if _is_short(state, node):
        return NO_ROOM
    forecast(state, out, node)
    network, fresh = state.data.network, out.forecast.strategy
    if new_class:
        shared.withhold(out.forecast, label)
        _unissue(state.signals, Labeling(network, node, label))
    if row_of(state.data.issued, node) != NOT_OPEN:
        _settle_filed(state, node, label, fresh)
    else:
        prediction = NO_PREDICTION if new_class else draw(fresh, seed, round_, node)
        shared.settle(state.score, state.costs[label], fresh[label], prediction != label, 0.0)
        mark(state.data.scorecard, out.forecast.belief, prediction, label)
    shared.learn(state, out.forecast, _visit(network, out, node, label))
    count_label(network, node, label, 1.0)
    _add_label(state.signals, Labeling(network, node, label))
    out.node[0] = NO_NODE
    return 0


@kernel
def play(
    state: State, out: Workspace, batch: Batch, is_late: bool, seed: int, round_: int, log: Log
) -> int:
    """Play up to a step that needs Python, and count the steps."""
    network, issued, nodes = state.data.network, state.data.issued, batch.nodes
    for t in range(len(nodes)):
        node, has_answer = nodes[t], t < len(batch.answered)
        answered = batch.answered[t] if has_answer else node
        if label_of(network, node) != UNLABELED or label_of(network, answered) != UNLABELED:
            return t
        is_open = row_of(issued, node) != NOT_OPEN
        if _is_short(state, answered) or (is_late and is_open):
            return t
        if (is_late or is_open) and not _may_file(state, node):
            return t
        if t + 3 < len(nodes):
            prefetch_ahead(state, nodes, t)
        forecast(state, out, node)
        prediction = draw(out.forecast.strategy, seed, round_, node)
        if is_late or is_open:
            _file(state, out, node, prediction)
        shared.write_down(log, t, out.forecast, prediction, batch.labels[t])
        if has_answer:
            learn(state, out, answered, batch.answers[t], KNOWN_CLASS, seed, round_)
            round_ += 1
    return len(nodes)


@kernel
def learn_many(
    state: State, out: Workspace, nodes: Ints, labels: Ints, seed: int, round_: int
) -> int:
    """Learn up to a label that needs Python, and count them."""
    for t in range(len(nodes)):
        if t + 3 < len(nodes):
            prefetch_ahead(state, nodes, t)
        is_known = label_of(state.data.network, nodes[t]) != UNLABELED
        if (
            is_known
            or learn(state, out, nodes[t], labels[t], KNOWN_CLASS, seed, round_ + t) == NO_ROOM
        ):
            return t
    return len(nodes)


@kernel
def believe_many(state: State, out: Workspace, nodes: Ints, beliefs: Floats) -> None:
    for i in range(len(nodes)):
        if i + 3 < len(nodes):
            prefetch_ahead(state, nodes, i)
        _prefetch_blocks(state.data.network, nodes[i])
        believe(state, out, nodes[i])
        assign(beliefs[i], out.forecast.belief)


@inlined
def _visit(network: Network, out: Workspace, node: int, label: int) -> Visit:
    votes, close = out.votes[0], out.votes[1]
    return Visit(network, int(node), int(label), votes, close, out.forecast, out.vectors, out.patch)


@inlined
def _is_short(state: State, node: int) -> bool:
    return _lacks_room(state.experts, Labeling(state.data.network, int(node), UNLABELED))


@inlined
def _may_file(state: State, node: int) -> bool:
    at = Labeling(state.data.network, int(node), UNLABELED)
    return has_room(state.data.issued, node) and not _lacks_room(state.signals, at)


@inlined
def _file(state: State, out: Workspace, node: int, prediction: int) -> None:
    file(state.data.issued, node, out.forecast.strategy, out.forecast.belief, prediction)
    if not out.rules.as_in_version_2:
        _issue(state.signals, _visit(state.data.network, out, node, NO_LABEL))


@inlined
def _settle_filed(state: State, node: int, label: int, fresh: Floats) -> None:
    issued, cost, row = state.data.issued, state.costs[label], row_of(state.data.issued, node)
    strategy, prediction = issued.strategies[row], issued.predictions[row]
    lateness = min(largest_excess(fresh, strategy) + issued.revisions[row], largest(fresh))
    shared.settle(state.score, cost, strategy[label], prediction != label, cost * lateness)
    mark(state.data.scorecard, issued.beliefs[row], prediction, label)
    close(issued, row)


@inlined
def _prefetch_blocks(network: Network, node: int) -> None:
    for neighbor in entries(network.edges, node)[0][:MAX_PREFETCHED]:
        prefetch_block(network, neighbor, network.blocks.shape[1])


@inlined
def prefetch_ahead(state: State, nodes: Ints, t: int) -> None:
    network = state.data.network
    coming = Labeling(network, nodes[t + 1], UNLABELED)
    _look_ahead(state.signals, coming)
    _look_ahead(state.experts, coming)
    _prefetch(state.experts, coming.node)
    prefetch((network.edges.spans, 3 * nodes[t + 3]))
    prefetch((network.hierarchy.paths, network.hierarchy.paths.shape[1] * nodes[t + 2]))
    prefetch_entries(network.edges, nodes[t + 2])
    prefetch_block(network, nodes[t + 1], network.blocks.shape[1])
