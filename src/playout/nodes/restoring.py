"""A node classifier's state from the arrays of a model file, checked before a kernel sees it."""

import numpy as np

from playout.core.arrays import Floats
from playout.core.model_file import Arrays, filled, require_within
from playout.core.pool import Pool, with_room
from playout.nodes.growth import resized, signed
from playout.nodes.neighborhoods import Opposition, new_opposition
from playout.nodes.network import DEGREE, DEGREE_AT_LABEL, FACTS, LABEL
from playout.nodes.rounds import State


def restored(empty: State, arrays: Arrays, n_nodes: int, n_features: int) -> State:
    """`empty` is the state of a classifier with the same classes and no nodes."""
    n_rows, n_classes = len(arrays["issued"]), empty.issued.shape[1]
    n_columns = len(arrays["evidence.content.classifier.weights"])
    state = resized(empty, n_rows, n_classes, n_columns)
    state = signed(state) if len(arrays["opposition.shares"]) else state
    network, content = state.network, state.evidence.content
    edges = with_room(network.edges, len(arrays["network.edges.columns"]))
    features = with_room(content.features, len(arrays["evidence.content.features.columns"]))
    evidence = state.evidence._replace(content=content._replace(features=features))
    filled(
        state := state._replace(network=network._replace(edges=edges), evidence=evidence), arrays
    )

    require_within(np.array([n_nodes, n_rows - n_nodes, n_columns - n_features]), 0, np.inf)
    require_within(network.size, n_nodes, n_nodes)
    require_within(network.ledger[:, FACTS, LABEL], 0, n_classes)
    require_within(network.ledger[:, FACTS, [DEGREE, DEGREE_AT_LABEL]], 0, 1e38)
    require_within(evidence.field.queue, 0, max(n_nodes - 1, 0))
    require_within(evidence.field.cursor[:2], 0, n_rows)
    _check_pool(edges, n_nodes)
    _check_pool(features, n_columns)
    return state


def added_in_version_2(issued: Floats, weights: Floats) -> tuple[Floats, Opposition]:
    n_rows, n_classes = issued.shape
    return np.zeros(n_rows), new_opposition(n_rows * bool((weights < 0).any()), n_classes)


def _check_pool(pool: Pool, n_columns: int) -> None:
    starts, lengths, rooms = pool.spans.T
    require_within(pool.used, 0, len(pool.columns))
    for each in (pool.spans, rooms - lengths, starts + rooms):
        require_within(each, 0, pool.used[0])
    require_within(pool.columns, 0, n_columns - 1)
