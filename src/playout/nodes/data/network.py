"""The graph as the kernels see it, with its features and the labels known so far."""

import math
from typing import NamedTuple

import numpy as np

from playout.graph.adjacency import is_unweighted
from playout.graph.arcs import Arcs
from playout.graph.graph import Graph, arcs_of, rows_of
from playout.nodes.data.arcs import ArcRows, arc_rows, no_arcs
from playout.nodes.data.block import AROUND, DEGREE, DEGREE_AT_LABEL, FACTS, LABEL, SEEN
from playout.nodes.data.hierarchy import Hierarchy, new_hierarchy
from playout.nodes.data.logs.sums import EdgeSums
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, GrowableRows, entries, new_rows, owners_and_places
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import CACHE_LINE, clear_row, prefetch
from playout.runtime.vectors import clear

UNLABELED, REMOVED = -1, -2
"""In place of a label. A removed node keeps its position, and has nothing there."""
FAINTEST, HEAVIEST = 1e-20, 1e18
N_EDGES, RENEWAL = range(2)
FIRST_RENEWAL = 256
"""With fewer edges, communities and a mean weight say little."""


class Network(NamedTuple):
    edges: GrowableRows
    """Plain: between two nodes, the sum over directions and types."""
    arcs: ArcRows
    hierarchy: Hierarchy
    features: GrowableRows
    blocks: Floats
    buckets: Ints
    """Per row of a block, and class: the place of its number."""
    class_sizes: Floats
    size: Ints
    """One number: how many nodes there are. The arrays have room for more."""
    unit: Floats
    """One number: the weight that counts as 1, or 0 until there is an edge."""
    sums: EdgeSums
    growth: Ints
    """How many plain edges there are, and at how many the communities and the unit are renewed."""


def new_network(
    graph: Graph, features: GrowableRows, sums: EdgeSums, blocks: Floats, buckets: Ints
) -> Network:
    (edges, unit), listed, arcs = scaled_edges(graph), arcs_of(graph), no_arcs()
    if listed is not None:
        unit = unit or float(np.abs(listed.weights).max(initial=0))
        sizes = np.clip(np.abs(listed.weights) / (unit or 1), FAINTEST, HEAVIEST)
        scaled = listed._replace(weights=np.copysign(sizes, listed.weights))
        arcs = arc_rows(scaled, len(graph), graph.directed)
    numbers = buckets, np.zeros(buckets.shape[1]), np.array([len(graph)]), np.array([unit])
    tree, growth = new_hierarchy(edges), new_growth(edges)
    _sum_degrees(network := Network(edges, arcs, tree, features, blocks, *numbers, sums, growth))
    return network


def new_growth(edges: GrowableRows) -> Ints:
    n_edges = int(edges.spans[:, LENGTH].sum()) // 2
    return np.array([n_edges, max(2 * n_edges, FIRST_RENEWAL)])


def scaled_edges(graph: Graph) -> tuple[GrowableRows, float]:
    """Weights are scaled to a mean magnitude of 1, so their unit does not matter."""
    starts, columns, weights = rows_of(graph)
    unit = float(len(weights) > 0)
    if not is_unweighted(weights):
        sizes = np.abs(weights)
        unit = sizes.max() * (sizes / sizes.max()).mean()  # so that the mean cannot overflow
        weights = np.copysign(np.maximum(sizes / unit, FAINTEST), weights)
    return new_rows(starts, columns, weights), float(unit)


def labels_of(network: Network) -> Ints:
    return network.blocks[: network.size[0], FACTS, LABEL].astype(np.int32) - 1


def given_weight(network: Network, scaled: float) -> float:
    """A weight in the user's unit, to the six digits that 32 bits keep."""
    return float(f"{scaled * network.unit[0]:.6g}")


def given_weights(network: Network, scaled: Floats) -> Floats:
    distinct, which = np.unique(scaled, return_inverse=True)
    return np.array([given_weight(network, value) for value in distinct.tolist()])[which]


def plain_edges(network: Network) -> Arcs:
    """Each once, with the type 0."""
    owners, places = owners_and_places(network.edges)
    once = owners < network.edges.columns[places]
    owners, places = owners[once], places[once]
    others = network.edges.columns[places].astype(np.int64)
    return Arcs(owners, others, np.zeros_like(owners), network.edges.values[places])


@inlined
def label_of(network: Network, node: int) -> int:
    return int(network.blocks[node, FACTS, LABEL]) - 1


@inlined
def degree_of(network: Network, node: int) -> float:
    """The summed magnitude of its weights."""
    return float(network.blocks[node, FACTS, DEGREE])


@inlined
def exact_degree(network: Network, node: int) -> float:
    _, weights = entries(network.edges, node)
    degree = 0.0
    for i in range(len(weights)):
        degree += abs(np.float64(weights[i]))
    return degree


@inlined
def count_label(network: Network, node: int, label: int, times: float) -> None:
    """Give a node its label (`times` is 1), or take it back (-1)."""
    facts = network.blocks[node, FACTS]
    facts[LABEL], facts[DEGREE_AT_LABEL] = label + 1 if times > 0 else 0, facts[DEGREE]
    network.class_sizes[label] += times
    neighbors, weights = entries(network.edges, node)
    for i in range(len(neighbors)):
        hear_label(network, neighbors[i], label, weights[i], times)


@inlined
def hear_label(network: Network, node: int, label: int, weight: float, times: float) -> None:
    """Count a neighbor's label, if it has one, around the node."""
    if label != UNLABELED:
        block = network.blocks[node]
        block[AROUND, network.buckets[AROUND, label]] += times * weight
        block[FACTS, SEEN] = max(block[FACTS, SEEN] + times * abs(weight), 0)


@kernel
def recount(network: Network, node: int) -> None:
    """Count the node's degree and the labels around it afresh."""
    (neighbors, weights), block = entries(network.edges, node), network.blocks[node]
    block[FACTS, DEGREE], block[FACTS, SEEN] = exact_degree(network, node), 0
    clear_row(block[AROUND])
    for i in range(len(neighbors)):
        hear_label(network, node, label_of(network, neighbors[i]), weights[i], 1.0)


@kernel
def recount_all(network: Network) -> None:
    for node in range(network.size[0]):
        recount(network, node)


@inlined
def has_doubled(network: Network) -> bool:
    """Since its communities and its unit were worked out."""
    return bool(network.growth[N_EDGES] >= network.growth[RENEWAL])


@inlined
def count_votes(network: Network, node: int, votes: Floats, close_votes: Floats) -> None:
    neighbors, weights = entries(network.edges, node)
    clear(votes)
    clear(close_votes)
    for i in range(len(neighbors)):
        label = label_of(network, neighbors[i])
        if label != UNLABELED:
            votes[label] += weights[i]
            close_votes[label] += closeness(weights[i], degree_of(network, neighbors[i]))


@inlined
def by_class(target: Floats, source: Floats, buckets: Ints) -> None:
    """From a row of the block, or a sum of such rows, to a number for each class."""
    for c in range(len(target)):
        target[c] = source[buckets[c]]


@inlined
def closeness(weight: float, degree: float) -> float:
    return 2.0 * weight / math.sqrt(max(degree, FAINTEST))


@inlined
def prefetch_block(network: Network, node: int, n_rows: int) -> None:
    """Of a node's first rows. With many classes, the processor sees the rest coming by itself."""
    _, height, width = network.blocks.shape
    start = np.int64(node) * height * width
    for line in range(min((np.int64(n_rows) * width * 4 + CACHE_LINE - 1) // CACHE_LINE, 6)):
        prefetch((network.blocks, start + line * (CACHE_LINE // 4)))


@kernel
def _sum_degrees(network: Network) -> None:
    for node in range(network.size[0]):
        network.blocks[node, FACTS, DEGREE] = exact_degree(network, node)
