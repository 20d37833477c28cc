"""Giving a model the nodes and edges of newer files.

Nothing is removed, so the files may hold the whole graph or only what is new.
"""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from playout.graph.arcs import Arcs, EdgeType
from playout.graph.graph import Graph, arcs_of, ids_of
from playout.io.dataset import Dataset
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Ints

PAIR = ["source", "target"]

log = logging.getLogger("playout")


def add_nodes(model: NodeClassifier, data: Dataset) -> int:
    """Add the new nodes with their features, and count them."""
    nodes, rows = data.graph.nodes, np.full(len(data.graph), -1)
    new = [at for at, node in enumerate(nodes) if model.find_node(node) is None]
    table = _named_as_in(model, data.features) if new and data.features else None
    if table:
        rows[table.positions] = np.arange(len(table.positions))
    for at in new:
        model.add_node(nodes[at], table.row(rows[at]) if table and rows[at] >= 0 else None)
    return len(new)


def set_edges(model: NodeClassifier, graph: Graph) -> int:
    """Give each of the graph's edges its weight there, and count those that had another."""
    if not graph.n_edges:
        return 0
    own = model.graph
    types = list(dict.fromkeys([None, *own.edge_types, *graph.edge_types]))
    had = _edges(own, np.arange(len(own)), types)
    given = _edges(graph, ids_of(own).indices(graph.nodes), types)
    both = given.join(had, [*PAIR, "type"], "left", suffix="_had", maintain_order="left")
    changed = both.filter(~np.isclose(both["weight_had"], both["weight"], rtol=1e-5, atol=0))
    wanted = changed.drop("weight_had")
    if own.repeats in ("sum", "max"):  # add_edge would combine the two weights
        stale = changed.drop_nulls("weight_had")
        for source, target, kind in stale.select(*PAIR, "type").iter_rows():
            model.add_edge(own.nodes[source], own.nodes[target], 0, type=types[kind])
    for source, target, kind, weight in wanted.iter_rows():
        model.add_edge(own.nodes[source], own.nodes[target], weight, type=types[kind])
    return len(changed)


def _edges(graph: Graph, positions: Ints, types: list[EdgeType]) -> pl.DataFrame:
    """With the ends as `positions` has them, and each type as its place among `types`."""
    if (arcs := arcs_of(graph)) is None:
        upper = sparse.triu(graph.to_scipy()).tocoo()
        arcs = Arcs(upper.row, upper.col, np.zeros(upper.nnz, np.int32), upper.data)
    ends = np.array([positions[arcs.sources], positions[arcs.targets]])
    sources, targets = ends if graph.directed else np.sort(ends, axis=0)
    places = {name: at for at, name in enumerate(types)}
    kinds = np.array([places[name] for name in graph.edge_types or [None]])[arcs.types]
    return pl.DataFrame(
        {"source": sources, "target": targets, "type": kinds, "weight": arcs.weights}
    )


def _named_as_in(model: NodeClassifier, table: FeatureTable) -> FeatureTable:
    """A model from a matrix, or from the first release, knows columns of numbers by position."""
    known = model.feature_names
    is_numbered = known and all(isinstance(name, int) for name in known)
    if not is_numbered or not any(isinstance(name, str) for name in table.columns):
        return table
    log.warning("the saved model's features have no names, so columns of numbers go by position")
    numbers: list[Any] = [
        cells
        for cells in table.columns.values()
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "f"
    ]
    return replace(table, columns=dict(enumerate(numbers)))
