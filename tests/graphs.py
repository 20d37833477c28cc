"""Small, awkward graphs that many tests share."""

from datetime import date, timedelta
from itertools import combinations

import numpy as np

from playout import Graph
from playout.graph.graph import arcs_of

AWKWARD = {
    "no edges": Graph.from_edges([], nodes=range(5)),
    "path": Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4)]),
    "star": Graph.from_edges([(0, 1), (0, 2), (0, 3), (0, 4)]),
    "complete": Graph.from_edges(combinations(range(5), 2)),
    "disconnected": Graph.from_edges([(0, 1), (2, 3)], nodes=range(5)),
    "weighted": Graph.from_edges([(0, 1, 100), (1, 2, 0.01), (2, 3, 3), (3, 4, 1), (4, 0, 7)]),
    "signed": Graph.from_edges([(0, 1, 2), (1, 2, -1), (2, 3, 1), (3, 4, -3), (0, 2, -0.5)]),
    "all negative": Graph.from_edges((u, v, -1) for u, v in combinations(range(5), 2)),
}


def random_graph(n, seed, signed=False, density=0.6):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(-1 if signed else 0.1, 1, (n, n)) * (rng.random((n, n)) < density)
    return Graph.from_scipy(np.triu(weights, 1))


def planted(n, k, seed, shift=0, degree=6):
    """Node i has class i % k. Most of its edges go to the class that is `shift` further on."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(n, size=n * degree // 2)
    aimed = rng.integers(n // k, size=len(sources)) * k + (sources + shift) % k
    targets = np.where(rng.random(len(sources)) < 0.85, aimed, rng.integers(n, size=len(sources)))
    graph = Graph.from_edges(zip(sources, targets, strict=True), nodes=range(n))
    return graph, [(node, node % k) for node in rng.permutation(n).tolist()]


def block_row(model, name):
    """One row of every node's block, cut to the nodes and the classes that there are."""
    at = model._learner.setup.block.rows.index(name)
    return model._store.network.blocks[: model.n_nodes, at, : len(model._learner.classes)]


def edges_of(graph):
    """The graph's weights, keyed by the set of an edge's ends."""
    return {
        frozenset((node, other)): weight
        for node in graph.nodes
        for other, weight in graph.neighbors(node).items()
    }


def arcs_in(graph):
    """The weight of each (source, target, type)."""
    nodes, types = graph.nodes, graph.edge_types or [None]
    if (arcs := arcs_of(graph)) is None:
        matrix = graph.to_scipy().todok()
        return {(nodes[a], nodes[b], None): weight for (a, b), weight in matrix.items() if a < b}
    return {
        (nodes[a], nodes[b], types[kind]): weight for a, b, kind, weight in zip(*arcs, strict=True)
    }


def payments(n, seed=0, fraud_share=0.1):
    """A directed, typed graph, a table of every kind of column, and labels in a random order.

    A fraud is sent more refunds, and its `amount` is larger. All the rest is noise.
    """
    rng = np.random.default_rng(seed)
    is_fraud = rng.random(n) < fraud_share
    refunded = np.repeat(np.arange(n), rng.poisson(np.where(is_fraud, 2.5, 0.5)))
    edges = [(rng.integers(n), node, 1.0, "refund") for node in refunded]
    edges += [(*rng.integers(n, size=2), 1.0, "transfer") for _ in range(2 * n)]
    rows = {
        node: {
            "amount": rng.lognormal(2.0 * is_fraud[node]),
            "score": rng.normal() if rng.random() < 0.8 else None,
            "shop": f"shop {rng.integers(n // 5)}",
            "opened": date(2024, 1, 1) + timedelta(int(rng.integers(365))),
            "tags": [f"tag{at}" for at in rng.integers(30, size=3)],
        }
        for node in range(n)
        if node % 10
    }
    graph = Graph.from_edges(edges, nodes=range(n), directed=True, repeats="sum")
    return graph, rows, [(node, int(is_fraud[node])) for node in rng.permutation(n).tolist()]


def spelled(graph):
    """The edges in a short text, such as `a-b b-c:2.5`, and then the nodes that have none."""
    edges = [
        "-".join(sorted(map(str, ends))) + (f":{weight:g}" if weight != 1 else "")
        for ends, weight in edges_of(graph).items()
    ]
    return " ".join(sorted(edges) + sorted(str(n) for n in graph.nodes if not graph.neighbors(n)))
