"""Room in a classifier's state for more nodes, classes and features."""

import numpy as np

from playout.core.arrays import Floats, Ints, carry_over
from playout.core.linear import new_linear
from playout.core.pool import with_room, with_rows
from playout.core.tallies import new_tallies
from playout.nodes.census import new_census
from playout.nodes.content import Content
from playout.nodes.field import lengthened
from playout.nodes.neighborhoods import enlarged_opposition, new_opposition
from playout.nodes.network import enlarged
from playout.nodes.rounds import PRIOR, State
from playout.nodes.signals import Evidence, new_node_ranker


def resized(state: State, n_nodes: int, n_classes: int, n_columns: int) -> State:
    """The same state in arrays of those sizes, none smaller than before."""
    census, field, content = state.evidence
    linears = (carry_over(old, new_linear(n_columns, n_classes)) for old in content[1:])
    n_guests = len(state.mixture.weights) - len(PRIOR)
    return state._replace(
        network=enlarged(state.network, n_nodes, n_classes),
        evidence=Evidence(
            carry_over(census, new_census(n_classes)),
            lengthened(field, n_nodes),
            Content(with_rows(content.features, n_nodes), *linears),
        ),
        ranker=carry_over(state.ranker, new_node_ranker(n_columns > 0, n_guests)),
        neighborhoods=carry_over(
            state.neighborhoods, new_tallies(np.full(n_nodes, np.inf), n_classes)
        ),
        whole_graph=carry_over(state.whole_graph, new_tallies(np.array([np.inf]), n_classes)),
        issued=carry_over((state.issued,), (np.zeros((n_nodes, n_classes)),))[0],
        revisions=np.pad(state.revisions, (0, n_nodes - len(state.revisions))),
        opposition=enlarged_opposition(state.opposition, n_nodes, n_classes),
    )


def with_room_for(state: State, n_nodes: int = 0, n_classes: int = 0, n_columns: int = 0) -> State:
    """The state itself if it is large enough. Else nodes and columns get room to spare."""
    (rows, classes), columns = state.issued.shape, len(state.evidence.content.classifier.weights)
    if n_nodes <= rows and n_classes <= classes and n_columns <= columns:
        return state
    rows = rows if n_nodes <= rows else n_nodes * 3 // 2 + 16
    columns = columns if n_columns <= columns else 2 * n_columns
    return resized(state, rows, max(n_classes, classes), columns)


def signed(state: State) -> State:
    """The state of a graph that may have negative edges."""
    if len(state.opposition.shares):
        return state
    return state._replace(opposition=new_opposition(*state.issued.shape))


def with_edge_room(state: State, needed: int) -> State:
    edges = with_room(state.network.edges, needed)
    return state._replace(network=state.network._replace(edges=edges))


def with_features(state: State, node: int, columns: Ints, values: Floats) -> State:
    """Give a node its row of features, in place of any that it had."""
    content, size = state.evidence.content, len(columns)
    pool = content.features
    start, _, room = pool.spans[node]
    if size > room:
        if pool.used[0] + size > len(pool.columns):
            pool = with_room(pool, size)
            evidence = state.evidence._replace(content=content._replace(features=pool))
            state = state._replace(evidence=evidence)
        start, room = pool.used[0], size
        pool.used[0] += size
    pool.spans[node] = start, size, room
    pool.columns[start : start + size], pool.values[start : start + size] = columns, values
    return state
