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
from playout.runtime.growable import START, GrowableRows, entries, new_rows
from playout.runtime.kernel import kernel
from playout.runtime.vectors import assign, clear


class _Poll(NamedTuple):
    labels: Ints
    class_sizes: Floats
    strategy: Floats


class Growth(NamedTuple):
    """Changes to the weights of edges, in the order in which they came."""

    sources: Ints
    targets: Ints
    added: Floats
    n_earlier: int
    """So many of them were there before the first row of the log."""


class _Rounds(NamedTuple):
    nodes: Ints
    labels: Ints
    known: Ints
    seen: Ints
    """Per round: how many labels, and how many changes to edges, have come."""


def node_baselines(
    graph: Graph, pairs: Sequence[Pair], classes: Sequence[Label], known: Ints | None = None
) -> dict[str, Floats]:
    """Each baseline's chance of a mistake in each round, when `known` labels are out by then."""
    nodes = ids_of(graph).indices([node for node, _ in pairs])
    known = np.arange(len(pairs)) if known is None else known
    rounds = _Rounds(nodes, _codes(pairs, classes), known, known)
    return _played(scaled_edges(graph)[0], np.zeros(0, np.int64), rounds, len(classes))


def growing_baselines(
    growth: Growth,
    nodes: Ints,
    pairs: Sequence[Pair],
    classes: Sequence[Label],
    known: Ints,
    seen: Ints,
) -> dict[str, Floats]:
    """The same, where each round sees only so many rows of a log. `nodes` are the pairs' places."""
    is_edge = np.tile((growth.sources != growth.targets) & (growth.added != 0), 2)
    owners = np.concatenate([growth.sources, growth.targets])
    order = np.flatnonzero(is_edge)[np.argsort(owners[is_edge], kind="stable")]
    sizes = np.bincount(owners[is_edge], minlength=nodes.max(initial=0) + 1)
    others, added = np.concatenate([growth.targets, growth.sources]), np.tile(growth.added, 2)
    unit = np.abs(added).max(initial=0) or 1.0  # so that single precision holds the weights
    edges = new_rows(np.append(0, np.cumsum(sizes)), others[order], added[order] / unit)
    rounds = _Rounds(nodes, _codes(pairs, classes), known, growth.n_earlier + seen)
    return _played(edges, order % max(len(growth.added), 1), rounds, len(classes))


def _codes(pairs: Sequence[Pair], classes: Sequence[Label]) -> Ints:
    index = {label: at for at, label in enumerate(classes)}
    return np.array([index[label] for _, label in pairs], np.int64)


def _played(edges: GrowableRows, turns: Ints, rounds: _Rounds, k: int) -> dict[str, Floats]:
    mistakes = np.ones((2, len(rounds.nodes)))
    if mistakes.size:
        poll = _Poll(np.full(len(edges.spans), UNLABELED, np.int32), *np.zeros((2, k)))
        _play_baselines(edges, turns, poll, rounds, mistakes)
    return {"majority": mistakes[0], "neighbor_vote": mistakes[1]}


@kernel
def _play_baselines(
    edges: GrowableRows, turns: Ints, poll: _Poll, rounds: _Rounds, mistakes: Floats
) -> None:
    """`turns` says when each entry of the edges came. It is empty if all were always there."""
    nodes, labels, n_out = rounds.nodes, rounds.labels, 0
    for t in range(len(nodes)):
        for out in range(n_out, rounds.known[t]):
            poll.labels[nodes[out]] = labels[out]
            poll.class_sizes[labels[out]] += 1
        n_out = rounds.known[t]
        assign(poll.strategy, poll.class_sizes)
        pick_leaders(poll.strategy)
        mistakes[0, t] -= poll.strategy[labels[t]]
        (neighbors, weights), first = entries(edges, nodes[t]), edges.spans[nodes[t], START]
        clear(poll.strategy)
        for i in range(len(neighbors)):
            has_come = not len(turns) or turns[first + i] < rounds.seen[t]
            if has_come and poll.labels[neighbors[i]] != UNLABELED:
                poll.strategy[poll.labels[neighbors[i]]] += weights[i]
        elect(poll.strategy, poll.class_sizes)
        mistakes[1, t] -= poll.strategy[labels[t]]
