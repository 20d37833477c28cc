"""Giving a model the nodes, edges and features of newer files.

Nothing is removed, so the files may hold the whole graph or only what is new.
"""

import logging
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy import sparse

from playout.core.errors import PlayoutError, counted, listing
from playout.graph.arcs import Arcs, EdgeType
from playout.graph.graph import Graph, arcs_of, ids_of
from playout.io.dataset import Dataset
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Bools, Ints

Holds = Literal["all", "new"]
"""What a file of edges holds: all rows so far, or only those that the model has not had."""
PAIR = ["source", "target"]
TOLERANCE = 1e-5
"""Of a weight, which a model keeps in single precision."""

log = logging.getLogger("playout")


def add_nodes(model: NodeClassifier, data: Dataset, waits: bool = False) -> tuple[int, int]:
    """Count the nodes that are new, and the known nodes whose features change.

    With `waits`, a new node without features is left for the row or the label that brings it.
    """
    nodes, rows = data.graph.nodes, np.full(len(data.graph), -1)
    is_new = np.array([model.find_node(node) is None for node in nodes], bool)
    table = _named_as_in(model, data.features) if data.features else None
    lacking = [name for name in model.feature_names if table and name not in table.all_names]
    n_changed = 0
    if table:
        rows[table.positions] = np.arange(len(table.positions))
        known = table.taken(np.flatnonzero(~is_new[table.positions]))
        view = ByPosition(model)
        positions = view.positions([nodes[at] for at in known.positions.tolist()])
        n_changed = view.update_features(replace(known, positions=positions))
    for at in np.flatnonzero(is_new & ((rows >= 0) | (not waits))).tolist():
        model.add_node(nodes[at], table.row(rows[at]) if table and rows[at] >= 0 else None)
    if lacking and table and table.matrix is None:
        log.warning("the features lack %s, so known nodes keep theirs", listing(lacking, 4))
    return int(is_new.sum()), n_changed


def add_edges(model: NodeClassifier, graph: Graph, holds: Holds | None, name: object) -> int:
    """Count the edges that are new, or that get another weight. `name` is that of their file."""
    if not graph.n_edges:
        return 0
    own, types, both, n_had = _compared(model, graph)
    weight, earlier = pl.col("weight"), pl.col("weight_had")
    holds = holds or _what_it_holds(both, n_had, own.repeats, name)
    if holds == "new" and own.repeats == "max":
        both = both.filter(earlier.is_null() | (weight > earlier))
    if holds == "all" or own.repeats != "sum":
        both = both.filter(~pl.col("is_same"))
    known = both.drop_nulls("weight_had")
    if holds == "all" and own.repeats in ("sum", "max"):  # add_edge would combine the two weights
        for source, target, kind in known.select(*PAIR, "type").iter_rows():
            model.add_edge(own.nodes[source], own.nodes[target], 0, type=types[kind])
    if holds == "new" and own.repeats == "mean" and len(known):
        log.warning(
            "a model does not keep how many rows a mean is of, so %s take the mean of %s alone",
            *(counted(len(known), "edge"), name),
        )
    for source, target, kind, value in both.select(*PAIR, "type", "weight").iter_rows():
        model.add_edge(own.nodes[source], own.nodes[target], value, type=types[kind])
    return len(both)


def what_it_holds(model: NodeClassifier, graph: Graph, name: object) -> Holds:
    own, _, both, n_had = _compared(model, graph)
    return _what_it_holds(both, n_had, own.repeats, name)


def lacks_edge(model: NodeClassifier, graph: Graph, rows: Arcs) -> Bools:
    """For each of those rows of the graph, whether the model lacks its edge."""
    return _compared(model, graph, rows)[2]["weight_had"].is_null().to_numpy()


def _compared(
    model: NodeClassifier, graph: Graph, rows: Arcs | None = None
) -> tuple[Graph, list[EdgeType], pl.DataFrame, int]:
    """The model's graph, all types, the file's edges beside the model's, and the model's count."""
    own = model.graph
    types = list(dict.fromkeys([None, *own.edge_types, *graph.edge_types]))
    had = edge_frame(own, np.arange(len(own)), types)
    given = edge_frame(graph, places_in(own, graph), types, rows)
    both = given.join(had, [*PAIR, "type"], "left", suffix="_had", maintain_order="left")
    is_same = pl.col("weight").is_close(pl.col("weight_had"), rel_tol=TOLERANCE).fill_null(False)
    return own, types, both.with_columns(is_same=is_same), len(had)


def places_in(own: Graph, other: Graph) -> Ints:
    """The place in `own` of each node of `other`. Those that it lacks come after its own."""
    places = np.array([-1 if at is None else at for at in map(ids_of(own).find, other.nodes)], int)
    places[places < 0] = len(own) + np.arange(np.count_nonzero(places < 0))
    return places


def _what_it_holds(both: pl.DataFrame, n_had: int, repeats: str, name: object) -> Holds:
    """Tell by the edges that the model has too, or refuse. It matters only for their weights."""
    known = both.drop_nulls("weight_had")
    n_same = int(known["is_same"].sum())
    n_less = int((~known["is_same"] & (known["weight"] < known["weight_had"])).sum())
    n_at_stake = {"sum": len(known), "max": n_less, "mean": len(known) - n_same}.get(repeats, 0)
    if not n_at_stake:
        return "all"
    if len(known) == n_had and (repeats == "mean" or not n_less or 2 * n_same > n_had):
        if len(both) > n_same:
            log.info("%s has all of the model's edges, so it is read as all rows so far", name)
        return "all"
    is_partial = 2 * (len(known) - n_less) < n_had and repeats != "mean"
    # Summed rows that are all in the model may be a file that it has had.
    may_be_had = repeats == "sum" and len(both) == n_same + n_less
    if is_partial and not may_be_had:
        log.info("%s lacks most of the model's edges, so it is read as new rows only", name)
        return "new"
    effect = "adds to the weights" if repeats == "sum" else "combines them as add_edge does"
    raise PlayoutError(
        f"{name} has {len(known):,} of the saved model's {counted(n_had, 'edge')}, and may or may "
        "not repeat rows that the model has had; pass --edges all if it has every row so far of "
        f"its pairs, or --edges new if it has only new rows, which {effect}"
    )


def edge_frame(
    graph: Graph, positions: Ints, types: list[EdgeType], rows: Arcs | None = None
) -> pl.DataFrame:
    """With the ends as `positions` has them, and each type as its place among `types`.

    It has a row for each edge of the graph, or for each of its `rows`.
    """
    if (arcs := rows or arcs_of(graph)) is None:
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
