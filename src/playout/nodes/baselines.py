"""The neighbor vote and the majority class: the two baselines that only count labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.core.forecaster import Pair
from playout.graph.graph import Graph, ids_of
from playout.learning.simplex import pick_leaders
from playout.nodes.data.network import UNLABELED, scaled_edges
from playout.nodes.experts.neighbor_vote import elect
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import GrowableRows, entries
from playout.runtime.kernel import kernel
from playout.runtime.vectors import assign, clear


class _Poll(NamedTuple):
    labels: Ints
    class_sizes: Floats
    strategy: Floats


def node_baselines(
    graph: Graph, pairs: Sequence[Pair], classes: Sequence[Label], delay: int = 0
) -> dict[str, Floats]:
    """Each baseline's chance of a mistake in each round, with labels `delay` rounds late."""
    mistakes = np.ones((2, len(pairs)))
    if pairs:
        index = {label: at for at, label in enumerate(classes)}
        nodes = ids_of(graph).indices([node for node, _ in pairs])
        labels = np.array([index[label] for _, label in pairs])
        poll = _Poll(np.full(len(graph), UNLABELED, np.int32), *np.zeros((2, len(classes))))
        _play_baselines(scaled_edges(graph)[0], poll, nodes, labels, delay, mistakes)
    return {"majority": mistakes[0], "neighbor_vote": mistakes[1]}


@kernel
def _play_baselines(
    edges: GrowableRows, poll: _Poll, nodes: Ints, labels: Ints, delay: int, mistakes: Floats
) -> None:
    for t in range(len(nodes)):
        assign(poll.strategy, poll.class_sizes)
        pick_leaders(poll.strategy)
        mistakes[0, t] -= poll.strategy[labels[t]]
        neighbors, weights = entries(edges, nodes[t])
        clear(poll.strategy)
        for i in range(len(neighbors)):
            if poll.labels[neighbors[i]] != UNLABELED:
                poll.strategy[poll.labels[neighbors[i]]] += weights[i]
        elect(poll.strategy, poll.class_sizes)
        mistakes[1, t] -= poll.strategy[labels[t]]
        if t >= delay:
            poll.labels[nodes[t - delay]] = labels[t - delay]
            poll.class_sizes[labels[t - delay]] += 1
