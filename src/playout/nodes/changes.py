"""Changes to a running classifier: labels that are taken back, and new features."""

from playout.learning.round import State
from playout.nodes.data.hooks import NodeExpert, NodeSignal
from playout.nodes.data.network import (
    UNLABELED,
    count_label,
    label_of,
    recount,
)
from playout.nodes.data.setup import Labeling, Region
from playout.nodes.round import NO_NODE, Workspace
from playout.runtime.arrays import Ints
from playout.runtime.compose import each
from playout.runtime.growable import (
    LENGTH,
    GrowableRows,
    entries,
)
from playout.runtime.kernel import kernel

SMALL_DEGREE = 200

_add_label, _unteach = each(NodeSignal.add_label), each(NodeSignal.unteach)
_repair, _reopen = each(NodeSignal.repair), each(NodeExpert.reopen)
_set_features = each(NodeSignal.set_features)


@kernel
def relabel(state: State, out: Workspace, node: int, label: int) -> None:
    """Take a node's label back, and give it another unless that is UNLABELED."""
    network = state.data.network
    old = Labeling(network, node, label_of(network, node))
    _unteach(state.signals, old)
    count_label(network, node, old.label, -1.0)
    start_over_around(state, out, node)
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
def start_over_around(state: State, out: Workspace, node: int) -> None:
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
