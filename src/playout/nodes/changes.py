"""Changes to a running classifier: edges that come and go, and labels that are taken back."""

import numpy as np

from playout.learning.round import State
from playout.nodes.data.block import DEGREE, FACTS
from playout.nodes.data.hierarchy import place
from playout.nodes.data.hooks import NodeExpert, NodePart, NodeSignal
from playout.nodes.data.network import (
    UNLABELED,
    Network,
    count_label,
    degree_of,
    hear_label,
    label_of,
    recount,
)
from playout.nodes.data.setup import Edge, Labeling, Region
from playout.nodes.round import NO_NODE, Workspace
from playout.runtime.arrays import Ints
from playout.runtime.compose import each
from playout.runtime.growable import (
    ABSENT,
    LENGTH,
    NO_ROOM,
    GrowableRows,
    append,
    entries,
    find,
    has_free,
    remove,
    room_to_append,
)
from playout.runtime.kernel import inlined, kernel

SMALL_DEGREE = 200

_add_edge, _remove_edge = each(NodePart.add_edge), each(NodeSignal.remove_edge)
_add_label, _unteach = each(NodeSignal.add_label), each(NodeSignal.unteach)
_repair, _reopen = each(NodeSignal.repair), each(NodeExpert.reopen)
_set_features = each(NodeSignal.set_features)


@kernel
def join(state: State, out: Workspace, one: int, other: int, weight: float) -> int:
    """Add the edge or replace its weight. Returns 0, or NO_ROOM."""
    network, edges = state.data.network, state.data.network.edges
    if not has_free(edges, room_to_append(edges, one) + room_to_append(edges, other)):
        return NO_ROOM
    weight, old_weight = float(np.float32(weight)), weight_between(edges, one, other)
    if old_weight == weight:
        return 0
    if old_weight:
        part(state, out, one, other)
    edge = _edge(network, one, other, weight)
    for node, neighbor in ((one, other), (other, one)):
        append(edges, node, neighbor, weight)
        network.blocks[node, FACTS, DEGREE] += abs(weight)
        hear_label(network, node, label_of(network, neighbor), weight, 1.0)
    for node in (one, other):
        if label_of(network, node) == UNLABELED:
            place(network.hierarchy, edges, node)
    _add_edge(state.signals, edge)
    _add_edge(state.experts, edge)
    out.node[0] = NO_NODE
    return 0


@kernel
def part(state: State, out: Workspace, one: int, other: int) -> bool:
    """Remove the edge. Returns whether there was one."""
    network = state.data.network
    weight = weight_between(network.edges, one, other)
    if weight == 0:
        return False
    _remove_edge(state.signals, _edge(network, one, other, weight))
    remove(network.edges, one, other)
    remove(network.edges, other, one)
    _start_over_around(state, out, one)
    _start_over_around(state, out, other)
    return True


@kernel
def relabel(state: State, out: Workspace, node: int, label: int) -> None:
    """Take a node's label back, and give it another unless that is UNLABELED."""
    network = state.data.network
    old = Labeling(network, node, label_of(network, node))
    _unteach(state.signals, old)
    count_label(network, node, old.label, -1.0)
    _start_over_around(state, out, node)
    if label == UNLABELED:
        _reopen(state.experts, old)
    else:
        count_label(network, node, label, 1.0)
        _add_label(state.signals, Labeling(network, node, label))


@kernel
def refeature(state: State, out: Workspace, node: int) -> None:
    """Tell the signals that the node's row of features was replaced."""
    network = state.data.network
    _set_features(state.signals, Labeling(network, node, label_of(network, node)))
    out.node[0] = NO_NODE


@kernel
def weight_between(edges: GrowableRows, one: int, other: int) -> float:
    """The weight of the edge, or 0 if there is none. Only the shorter row is searched."""
    if edges.spans[one, LENGTH] > edges.spans[other, LENGTH]:
        one, other = other, one
    at = find(edges, one, other)
    return 0.0 if at == ABSENT else float(entries(edges, one)[1][at])


@inlined
def _edge(network: Network, one: int, other: int, weight: float) -> Edge:
    return Edge(network, (one, other), weight, (degree_of(network, one), degree_of(network, other)))


@kernel
def _start_over_around(state: State, out: Workspace, node: int) -> None:
    """Work the node blocks out afresh near a node.

    Merely subtracting what is gone would leave a faint echo. The signals are shares, so where
    nothing else is heard, an echo would count as much as a label.
    """
    network = state.data.network
    near = out.near[: _find_nearest(network.edges, node, out.near)]
    for each_node in near:
        recount(network, each_node)
    _repair(state.signals, Region(network, near))
    out.node[0] = NO_NODE


@kernel
def _find_nearest(edges: GrowableRows, node: int, near: Ints) -> int:
    """Fill `near` breadth first, around the hubs, and count its nodes."""
    near[0], size, visited = node, 1, 0
    while visited < size < len(near):
        for neighbor in entries(edges, near[visited])[0]:
            wanted = size < len(near) and edges.spans[neighbor, LENGTH] <= SMALL_DEGREE
            for i in range(size * wanted):
                wanted &= near[i] != neighbor
            if wanted:
                near[size], size = neighbor, size + 1
        visited += 1
    return size
