"""Erasing what a classifier holds of one node, once its label and its edges are gone."""

import numpy as np

from playout.learning.late.issued import NOT_OPEN, close, row_of
from playout.learning.round import State
from playout.nodes.data.block import FACTS, LABEL
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.network import REMOVED
from playout.runtime.growable import GrowableRows, erase


def erase_node(state: State, node: int) -> None:
    network, issued = state.data.network, state.data.issued
    if (row := row_of(issued, node)) != NOT_OPEN:
        close(issued, row)
    for rows in (network.edges, network.arcs.rows):
        if len(rows.spans):
            erase(rows, node)
    network.blocks[node, FACTS + 1 :] = network.hierarchy.paths[node] = 0
    network.blocks[node, FACTS, LABEL] = REMOVED + 1
    for signal in state.signals:
        if hasattr(signal, "forget"):
            signal.forget(node)


def forget_tokens(encoding: Encoding, features: GrowableRows, columns: list[int]) -> None:
    """Of those columns, the categories and words that no node has any more."""
    if tokens := encoding.tokens_among(set(columns)):
        is_used = np.zeros(encoding.n_columns, bool)
        is_used[features.columns] = True  # what is not in a row is 0
        if unused := {column for column in tokens if not is_used[column]}:
            encoding.forget(unused)
