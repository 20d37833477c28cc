"""Changes to a running classifier: edges that come and go, and labels that are taken back."""

import numpy as np

from playout.core.arrays import Ints
from playout.core.kernel import kernel
from playout.core.pool import ABSENT, LENGTH, append, entries, find, remove, room_to_append
from playout.core.tallies import lift_ceiling
from playout.core.vectors import total
from playout.nodes.census import count_edge, count_label, hear_label, recount
from playout.nodes.field import add_source, hear_new_neighbor, solve_at, spread, take_back
from playout.nodes.links import forget_links
from playout.nodes.neighborhoods import expect_again
from playout.nodes.network import DEGREE, FACTS, UNLABELED, Network, degree_of, label_of
from playout.nodes.rounds import NO_NODE, State, Workspace

EDGE_PORTION = 0.05
"""The part of a round's pushing that a new edge gets."""
SMALL_DEGREE = 200


@kernel
def join(state: State, out: Workspace, one: int, other: int, weight: float) -> int:
    """Add the edge or replace its weight. Returns 0, or the room that the pool must have first."""
    network, edges = state.network, state.network.edges
    needed = room_to_append(edges, one) + room_to_append(edges, other)
    if edges.used[0] + needed > len(edges.columns):
        return needed
    weight, old_weight = float(np.float32(weight)), weight_between(network, one, other)
    if old_weight == weight:
        return 0
    if old_weight:
        part(state, out, one, other)
    count_edge(state.evidence.census, network, one, other, weight, 1.0)
    for node, neighbor in ((one, other), (other, one)):
        old_degree = degree_of(network, node)
        append(edges, node, neighbor, weight)
        network.ledger[node, FACTS, DEGREE] += abs(weight)
        hear_label(network, node, label_of(network, neighbor), weight, 1.0)
        hear_new_neighbor(state.evidence.field, network, node, neighbor, weight, old_degree)
        lift_ceiling(state.neighborhoods, node)
    spread(state.evidence.field, network, total(state.evidence.census.class_sizes), EDGE_PORTION)
    out.node[0] = NO_NODE
    return 0


@kernel
def part(state: State, out: Workspace, one: int, other: int) -> bool:
    """Remove the edge. Returns whether there was one."""
    network, weight = state.network, weight_between(state.network, one, other)
    if weight == 0:
        return False
    count_edge(state.evidence.census, network, one, other, weight, -1.0)
    remove(network.edges, one, other)
    remove(network.edges, other, one)
    _start_over_around(state, out, one)
    _start_over_around(state, out, other)
    return True


@kernel
def relabel(state: State, out: Workspace, node: int, label: int) -> None:
    """Take a node's label back, and give it another unless that is UNLABELED."""
    network, census = state.network, state.evidence.census
    count_label(census, network, node, label_of(network, node), -1.0)
    forget_links(network, node)
    _start_over_around(state, out, node)
    if label != UNLABELED:
        count_label(census, network, node, label, 1.0)
        add_source(state.evidence.field, network, node, label, total(census.class_sizes))
    else:
        expect_again(state.neighborhoods, network, node)


@kernel
def weight_between(network: Network, one: int, other: int) -> float:
    """0 if there is no edge. Only the shorter row is searched."""
    if network.edges.spans[one, LENGTH] > network.edges.spans[other, LENGTH]:
        one, other = other, one
    at = find(network.edges, one, other)
    return 0.0 if at == ABSENT else float(entries(network.edges, one)[1][at])


@kernel
def _start_over_around(state: State, out: Workspace, node: int) -> None:
    """Work the ledger out afresh near a node.

    Merely subtracting what is gone would leave a faint echo. The signals are shares, so where
    nothing else is heard, an echo would count as much as a label.
    """
    network, near = state.network, out.near[: _find_nearest(state.network, node, out.near)]
    for each in near:
        take_back(network, each)
    for each in near:
        recount(network, each)
        solve_at(state.evidence.field, network, each)
    spread(state.evidence.field, network, total(state.evidence.census.class_sizes), 4.0)
    out.node[0] = NO_NODE


@kernel
def _find_nearest(network: Network, node: int, near: Ints) -> int:
    """Fill `near` breadth first, around the hubs, and count its nodes."""
    near[0], size, visited = node, 1, 0
    while visited < size < len(near):
        for neighbor in entries(network.edges, near[visited])[0]:
            wanted = size < len(near) and network.edges.spans[neighbor, LENGTH] <= SMALL_DEGREE
            for i in range(size * wanted):
                wanted &= near[i] != neighbor
            if wanted:
                near[size], size = neighbor, size + 1
        visited += 1
    return size
