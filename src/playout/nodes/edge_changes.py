"""Edges that come, change their weight and go, while a classifier runs."""

import math

import numpy as np

from playout.learning.round import State
from playout.nodes.changes import start_over_around
from playout.nodes.data import arcs
from playout.nodes.data.block import DEGREE, FACTS
from playout.nodes.data.hierarchy import place
from playout.nodes.data.hooks import NodePart, NodeSignal
from playout.nodes.data.network import (
    FAINTEST,
    HEAVIEST,
    N_EDGES,
    UNLABELED,
    Network,
    degree_of,
    hear_label,
    label_of,
    recount,
)
from playout.nodes.data.setup import MAX, SUM, Edge, Region, Rules
from playout.nodes.round import NO_NODE, Workspace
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

_add_edge, _remove_edge = each(NodePart.add_edge), each(NodeSignal.remove_edge)
_repair = each(NodeSignal.repair)


@kernel
def set_edge(state: State, out: Workspace, one: int, other: int, kind: int, weight: float) -> int:
    """Give the edge one more row, in the user's unit; or remove it, if `weight` is 0.

    Returns 0, or NO_ROOM.
    """
    network, rules = state.data.network, out.rules
    lacks_arcs = rules.has_arcs and _lacks_room(network.arcs.rows, one, other)
    if lacks_arcs or _lacks_room(network.edges, one, other):  # even a removal can add a plain edge
        return NO_ROOM
    if rules.has_arcs:
        old = arcs.arc_weight(network.arcs, one, other, kind, rules.is_directed)
    else:
        old = weight_between(network.edges, one, other)
    new = _combined(rules, old, _scaled(weight, network.unit[0])) if weight else 0.0
    if np.float32(new) == old and not rules.as_in_version_2:
        return 0
    if rules.has_arcs:
        _set_arc(network.arcs, rules, (one, other, kind), old, new)
        new = arcs.pair_weight(network.arcs, one, other)
    _set_plain(state, out, one, other, float(np.float32(new)) if abs(new) >= FAINTEST / 2 else 0.0)
    return 0


@kernel
def weight_between(edges: GrowableRows, one: int, other: int) -> float:
    """The weight of the edge, or 0 if there is none. Only the shorter row is searched."""
    if edges.spans[one, LENGTH] > edges.spans[other, LENGTH]:
        one, other = other, one
    at = find(edges, one, other)
    return 0.0 if at == ABSENT else float(entries(edges, one)[1][at])


@inlined
def _set_arc(
    rows: arcs.ArcRows, rules: Rules, arc: tuple[int, int, int], old: float, new: float
) -> None:
    source, target, kind = arc
    if old and new and not rules.as_in_version_2:
        arcs.reweigh_arc(rows, source, target, kind, rules.is_directed, new)
        return
    if old:
        arcs.remove_arcs(rows, source, target, kind, rules.is_directed)
    if new:
        arcs.add_arc(rows, source, target, kind, rules.is_directed, new)


@inlined
def _set_plain(state: State, out: Workspace, one: int, other: int, weight: float) -> None:
    network = state.data.network
    old = weight_between(network.edges, one, other)
    if old == weight:
        return
    if old and (old * weight <= 0 or out.rules.as_in_version_2):
        _part(state, out, _edge(network, one, other, old, old))
        old = 0.0
    if weight:
        _join(state, out, _edge(network, one, other, weight, old))
    out.node[0] = NO_NODE


@kernel
def _join(state: State, out: Workspace, edge: Edge) -> None:
    """Add the edge, or give it another weight of the same sign where it is."""
    network, (one, other), old = edge.network, edge.ends, edge.old_weight
    for node, neighbor in ((one, other), (other, one)):
        if old:
            entries(network.edges, node)[1][find(network.edges, node, neighbor)] = edge.weight
        else:
            append(network.edges, node, neighbor, edge.weight)
        if abs(edge.weight) < abs(old):  # subtracting could leave more rounding than weight
            recount(network, node)
        else:
            network.blocks[node, FACTS, DEGREE] += abs(edge.weight - old)
            hear_label(network, node, label_of(network, neighbor), edge.weight - old, 1.0)
    for node in edge.ends:
        if not old and label_of(network, node) == UNLABELED:
            place(network.hierarchy, network.edges, node)
    network.growth[N_EDGES] += not old
    _add_edge(state.signals, edge)
    _add_edge(state.experts, edge)
    if abs(edge.weight) < abs(old):
        out.near[0], out.near[1] = edge.ends
        _repair(state.signals, Region(network, out.near[:2]))


@kernel
def _part(state: State, out: Workspace, edge: Edge) -> None:
    network, (one, other) = edge.network, edge.ends
    _remove_edge(state.signals, edge)
    remove(network.edges, one, other)
    remove(network.edges, other, one)
    network.growth[N_EDGES] -= 1
    start_over_around(state, out, one)
    start_over_around(state, out, other)


@inlined
def _edge(network: Network, one: int, other: int, weight: float, old: float) -> Edge:
    degrees = degree_of(network, one), degree_of(network, other)
    return Edge(network, (one, other), weight, old, degrees)


@inlined
def _lacks_room(rows: GrowableRows, one: int, other: int) -> bool:
    return not has_free(rows, room_to_append(rows, one) + room_to_append(rows, other))


@inlined
def _scaled(weight: float, unit: float) -> float:
    return math.copysign(min(max(abs(weight) / unit, FAINTEST), HEAVIEST), weight)


@inlined
def _combined(rules: Rules, old: float, new: float) -> float:
    if old and rules.repeats == SUM:
        return max(min(old + new, HEAVIEST), -HEAVIEST)
    return max(old, new) if old and rules.repeats == MAX else new
