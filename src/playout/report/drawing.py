"""Where to draw the nodes of a graph, or of a sample of a large one."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csgraph, triu

from playout.graph.graph import Graph
from playout.runtime.arrays import Floats, Ints

MAX_NODES = 450
MAX_EDGES = 2500
WALK_LENGTH = 45


class Drawing(NamedTuple):
    positions: Ints
    """Of the nodes that are drawn, in graph order."""
    points: Floats
    """For each of them: x and y, from 0 to 1."""
    edges: list[tuple[int, int, bool]]
    """The two ends, as rows of `points`, and whether the weight is negative."""


def draw_graph(graph: Graph) -> Drawing:
    rng, matrix = np.random.default_rng(0), graph.to_scipy()
    positions = np.arange(len(graph)) if len(graph) <= MAX_NODES else _walks(matrix, rng)
    part = matrix[positions][:, positions]
    upper = triu(part).tocoo()
    shown = rng.permutation(upper.nnz)[:MAX_EDGES]
    ends = upper.row[shown].tolist(), upper.col[shown].tolist(), (upper.data[shown] < 0).tolist()
    return Drawing(positions, _layout(part), list(zip(*ends, strict=True)))


def _walks(matrix: Any, rng: np.random.Generator) -> Ints:
    """Random walks keep neighbors together, where a uniform sample would have hardly an edge."""
    found: set[int] = set()
    for node in rng.permutation(matrix.shape[0]):
        for _ in range(WALK_LENGTH):
            found.add(int(node))
            if len(found) == MAX_NODES:
                return np.array(sorted(found))
            neighbors = matrix.indices[matrix.indptr[node] : matrix.indptr[node + 1]]
            node = rng.choice(neighbors) if len(neighbors) else node
    return np.array(sorted(found))


def _layout(part: Any) -> Floats:
    """Springs along the positive edges, and weak ones that keep the components in view."""
    springs = (part > 0).astype(float).toarray()
    n_components, component = csgraph.connected_components(springs, directed=False)
    springs /= np.sqrt(np.maximum(springs.sum(axis=0), 1))
    springs = (springs + springs.T) / 2 + (n_components > 1) * 0.3 / len(component) ** 1.5
    spots = nx.spring_layout(nx.from_numpy_array(springs), iterations=120, seed=0)
    points = np.array([spots[row] for row in range(len(springs))])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    spread: Floats = 0.5 + points / np.maximum(np.ptp(points, axis=0), 1e-9)
    return spread
