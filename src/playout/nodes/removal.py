"""Erasing what a classifier holds of one node, once its label and its edges are gone."""

from playout.learning.late.issued import NOT_OPEN, close, row_of
from playout.learning.round import State
from playout.nodes.data.block import FACTS, LABEL
from playout.nodes.data.logs.sums import erase_sums
from playout.nodes.data.network import REMOVED, Network
from playout.runtime.growable import erase, unused_places


def erase_node(state: State, node: int) -> None:
    network, issued = state.data.network, state.data.issued
    if (row := row_of(issued, node)) != NOT_OPEN:
        close(issued, row)
    for rows in (network.edges, network.arcs.rows):
        if len(rows.spans):
            erase(rows, node)
    network.blocks[node, FACTS + 1 :] = network.hierarchy.paths[node] = 0
    network.blocks[node, FACTS, LABEL] = REMOVED + 1
    erase_sums(network.sums, node)
    for signal in state.signals:
        if hasattr(signal, "forget"):
            signal.forget(node)


def clear_unused_room(network: Network) -> None:
    """A row that moves or shrinks leaves copies of its entries, which may be a removed node's."""
    for rows in (network.edges, network.features, network.arcs.rows):
        places = unused_places(rows)
        rows.columns[places] = rows.values[places] = 0
        if rows is network.arcs.rows:
            network.arcs.relations[places] = 0
