"""Which features the labels so far show a link with. Only those are named as reasons.

A fitted model gives some weight to every column, and noise can stand in for what is no column at
all: a mean over no neighbors is 0, and the span of a node's times grows with their number. So the
tests read the data, and not the model. A feature passes if any of its tests does, after
Bonferroni's correction for its tests and for the number of features.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from playout.nodes import links
from playout.nodes.data.arcs import MAX_TYPES
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.logs.facts import facts_of
from playout.nodes.data.network import UNLABELED, Network, labels_of
from playout.nodes.data.setup import Setup
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, GrowableRows
from playout.runtime.threads import one_thread

LEVEL = 0.05
"""About the most chance that any feature passes which has no link."""
MOST_NODES, MOST_CELLS, MOST_NEIGHBORS, MOST_CLASSES = 6000, 1_000_000, 32, 32
"""They bound the work. Of more classes, the rarest count as one."""
LEAST_FILLED = 0.05
"""A number that fewer nodes have is tested only for being there."""
MANY_TOKENS, SMOOTHING = 8, 3.0
PEERS_A_LOG = 10
"""Nodes are peers if their counts of rows are within about a tenth of each other."""

Tests = Iterator[tuple[Hashable, Floats]]
"""The name of a feature, and some of its p-values."""


class Telling(NamedTuple):
    """Names of features. One of the nodes and one of the edges may have the same name."""

    of_nodes: frozenset[Any] = frozenset()
    of_edges: frozenset[Any] = frozenset()


class Data(NamedTuple):
    """What the tests read."""

    setup: Setup
    network: Network
    encoding: Encoding
    summaries: Floats
    """Those of the profiles."""


def labeled_sample(network: Network) -> tuple[Ints, Ints]:
    """Nodes and their classes. A rare class keeps all its nodes.

    Beside labels of only one class, unlabeled nodes stand in for the others, as in a blocklist.
    """
    labels, rng = labels_of(network), np.random.default_rng(0)
    is_blocklist = np.count_nonzero(network.class_sizes) == 1
    nodes = rng.permutation(np.flatnonzero(labels >= (UNLABELED if is_blocklist else 0)))
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    rank_in_class = np.arange(len(nodes)) - np.searchsorted(labels[nodes], labels[nodes])
    nodes = nodes[np.argsort(rank_in_class, kind="stable")[:MOST_NODES]]
    return nodes, labels[nodes]


@one_thread()
def telling_features(data: Data, nodes: Ints, classes: Ints) -> Telling:
    """`classes` has a number for each of the nodes. The last nodes go if their rows are wide."""
    n_kept = np.searchsorted(np.cumsum(_n_cells(data.network, nodes)), MOST_CELLS) + 1
    _, which, sizes = np.unique(classes[:n_kept], return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return Telling()
    places = np.minimum(np.argsort(np.argsort(-sizes, kind="stable")), MOST_CLASSES - 1)
    nodes, members = nodes[:n_kept], np.eye(places.max() + 1)[places[which]]
    of_nodes = _corrected(_own(data, nodes, members), _around(data, nodes, members))
    tests = links.of_number_among_peers, links.of_trend_among_peers
    of_edges = _corrected(*(_of_edges(data, nodes, members, test) for test in tests))
    level = LEVEL / max(len(of_nodes) + len(of_edges), 1)
    passed = ({name for name, p in each.items() if p <= level} for each in (of_nodes, of_edges))
    return Telling(*map(frozenset, passed))


def _n_cells(network: Network, nodes: Ints) -> Ints:
    spans = network.features.spans
    return spans[nodes, LENGTH] if len(spans) else np.zeros(len(nodes), np.int64)


def _corrected(*families: Tests) -> dict[Hashable, float]:
    """One p-value for each feature. Each family of its tests gets an equal share of the level."""
    found = defaultdict[Hashable, list[float]](list)
    for tests in families:
        by_name = defaultdict[Hashable, list[Floats]](list)
        for name, p_values in tests:
            by_name[name].append(p_values[~np.isnan(p_values)])
        for name, parts in by_name.items():
            if len(p_values := np.concatenate(parts)):
                found[name].append(float(p_values.min()) * len(p_values))
    return {name: min(each) * len(each) for name, each in found.items()}


def _own(data: Data, nodes: Ints, members: Floats) -> Tests:
    """Among the nodes that have features, since to have none is no fact about any one feature."""
    has_row = _n_cells(data.network, nodes) > 0
    if not has_row.any():
        return
    rows, members = data.network.features, members[has_row]
    owners, places = _entries(rows, nodes[has_row], 2**31)
    # The constant comes first in a row, and tells by how much the row was scaled.
    values = rows.values[places] / rows.values[rows.spans[nodes[has_row], 0]][owners]
    shape = len(members), data.encoding.n_columns
    table = sparse.csc_array((values, (owners, rows.columns[places])), shape)
    present, n_filled = (table != 0).astype(float), np.diff(table.indptr)
    of_presence = links.of_counts(present.T @ members, members.sum(axis=0))
    columns, tokens = (defaultdict[Hashable, list[int]](list) for _ in range(2))
    for (name, detail), at in data.encoding.columns.items():
        if n_filled[at]:
            columns[name].append(at)
            tokens[name] += [at] * isinstance(detail, str)
            cells = slice(*table.indptr[at : at + 2])
            if n_filled[at] >= LEAST_FILLED * len(members) and np.ptp(table.data[cells]):
                number = np.zeros(len(members))
                number[table.indices[cells]] = table.data[cells]
                yield name, links.of_number(number, members)
    for name, own in columns.items():
        yield name, of_presence[own]
        if len(tokens[name]) >= MANY_TOKENS and len(members) > 1:
            yield name, _of_many_tokens(present[:, tokens[name]].tocsr(), members)


def _of_many_tokens(present: Any, members: Floats) -> Floats:
    """No one token may tell enough. So half of the nodes score them, and the rest test the sum."""
    is_taught = np.random.default_rng(0).permutation(len(members)) % 2 == 0
    taught, errors = present[is_taught], members[is_taught] - members[is_taught].mean(axis=0)
    lifts = (taught.T @ errors) / (taught.sum(axis=0)[:, None] + SMOOTHING)
    scores, tested = present[~is_taught] @ lifts, members[~is_taught]
    return np.concatenate([links.of_number(s, tested)[:, c] for c, s in enumerate(scores.T)])


def _around(data: Data, nodes: Ints, members: Floats) -> Tests:
    """The means over all neighbors and across each kind of edge, among nodes that have such."""
    columns = np.array(data.setup.slots[: data.summaries.shape[1]], int)
    if not len(slots := np.flatnonzero(columns > 0)):
        return
    names = [None, *(name for name, _ in data.encoding.columns)]
    for owners, others in _pairs(data, nodes):
        has_row = data.summaries[others, 0] > 0
        if has_row.any():
            kept, rows, sizes = np.unique(owners[has_row], return_inverse=True, return_counts=True)
            neighbors, places = np.unique(others[has_row], return_inverse=True)
            means = sparse.csr_array((1 / sizes[rows], (rows, places)))
            p_values = links.of_means(
                means, data.summaries[np.ix_(neighbors, slots)], members[kept]
            )
            yield from zip((names[at] for at in columns[slots]), p_values, strict=True)


def _pairs(data: Data, nodes: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Places among the nodes, and neighbors: for all edges, and then for each kind."""
    edges, arcs = data.network.edges, data.network.arcs
    owners, places = _entries(edges, nodes, MOST_NEIGHBORS)
    yield owners, edges.columns[places]
    if data.setup.has_arcs:
        owners, places = _entries(arcs.rows, nodes, MOST_NEIGHBORS)
        relations = arcs.relations[places]
        kinds = np.minimum(relations, 2 * (MAX_TYPES - 1) + relations % 2)
        for kind in np.unique(kinds):
            yield owners[kinds == kind], arcs.rows.columns[places[kinds == kind]]


def _of_edges(data: Data, nodes: Ints, members: Floats, test: Callable[..., Floats]) -> Tests:
    """Among nodes with about as many rows, or any sum would pass for what it says of the count."""
    if not (facts := facts_of(data.setup.log_shape)):
        return
    sums = data.network.sums.scratch.rows[nodes]
    counts = {
        (fact.side, fact.channel): np.rint(PEERS_A_LOG * sums[:, at]).astype(np.int64)
        for at, fact in enumerate(facts)
        if fact.column is None
    }
    if (1, None) in counts:
        counts[None, None] = counts[0, None] * (counts[1, None].max() + 1) + counts[1, None]
    peers = {key: np.unique(n[n > 0], return_inverse=True)[1] for key, n in counts.items()}
    for at, (name, _, side, channel) in enumerate(facts):
        if name is not None and (has_rows := counts[side, channel] > 0).any():
            among = sums[has_rows, at], members[has_rows], peers[side, channel]
            yield name, test(*among)


def _entries(rows: GrowableRows, nodes: Ints, most: int) -> tuple[Ints, Ints]:
    """Of up to `most` entries a row, at even steps: the row among `nodes`, and the place."""
    starts, lengths, _ = rows.spans[nodes].astype(np.int64).T
    taken = np.minimum(lengths, most)
    owners = np.repeat(np.arange(len(nodes)), taken)
    steps = np.arange(len(owners)) - (np.cumsum(taken) - taken)[owners]
    return owners, starts[owners] + steps * lengths[owners] // taken[owners]
