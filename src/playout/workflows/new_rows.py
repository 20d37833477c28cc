"""The rows of a log that a model has not had, and the graph that each forecast then sees."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from playout.core.errors import PlayoutError, counted
from playout.graph.arcs import Arcs, Repeats
from playout.graph.graph import Graph, log_of
from playout.graph.log import EdgeLog, running_weights
from playout.io.dataset import Dataset
from playout.learning.logs.clock import EARLIEST_DATE
from playout.nodes.arrivals import is_known, n_rows_had
from playout.nodes.baselines import Growth
from playout.nodes.classifier import NodeClassifier
from playout.nodes.evidence import Evidence
from playout.runtime.arrays import Bools, Floats, Ints
from playout.workflows.grow import (
    Holds,
    add_edges,
    edge_frame,
    lacks_edge,
    places_in,
    what_it_holds,
)
from playout.workflows.order import as_changes

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Coming:
    rows: EdgeLog | None = None
    """With the weights that `add_edge` takes."""
    reweighs: bool = False
    """Whether the edges that the model has must take the file's weights afterwards."""

    def finish(self, model: NodeClassifier, graph: Graph, name: object) -> None:
        if self.reweighs:
            add_edges(model, graph, "all", name)


def first_rows(data: Dataset) -> tuple[Dataset, Coming]:
    """For a replay in order of time: the data that a model starts from, and all of the rows.

    A table of features has no times, so its nodes are there from the start. They go by their ids,
    since graph order depends on later rows.
    """
    graph, table, rows = data.graph, data.features, log_of(data.graph)
    assert rows is not None
    nodes = [graph.nodes[at] for at in table.positions.tolist()] if table else []
    order = np.array(sorted(range(len(nodes)), key=nodes.__getitem__), np.int64)
    empty = Graph.from_edges(
        [], nodes=sorted(nodes), directed=graph.directed, repeats=graph.repeats
    )
    table = table and replace(table.taken(order), positions=np.arange(len(nodes)))
    return replace(data, graph=empty, features=table), Coming(as_changes(rows, graph))


def new_rows(model: NodeClassifier, graph: Graph, holds: Holds | None, name: object) -> Coming:
    """`holds` says what the file has, if the user has said so."""
    rows = log_of(graph)
    assert rows is not None
    changes = as_changes(rows, graph)
    if rows.features:
        _check_times(model, rows.features.times, name)
        is_new = rows.rows.sources != rows.rows.targets
        if holds != "new":
            is_new &= ~_had(model, graph, rows, holds, name)
        return Coming(changes.taken(np.flatnonzero(is_new)))
    # Without features, a model keeps no rows, and only knows its edges.
    if (holds or what_it_holds(model, graph, name)) == "new":
        return Coming(changes)
    return Coming(changes.taken(np.flatnonzero(lacks_edge(model, graph, rows.rows))), True)


def _check_times(model: NodeClassifier, times: Floats | None, name: object) -> None:
    """A spreadsheet may turn dates into its own numbers, which would pass for moments of 1970."""
    if times is None or not n_rows_had(model) or np.isnan(times).all():
        return
    evidence, latest = Evidence(model), np.nanmax(times)
    if evidence.has_dates and latest < EARLIEST_DATE:
        raise PlayoutError(
            f"the model's times are dates, but those of {name} are numbers such as {latest:g}; "
            "export them as dates again"
        )


def _had(
    model: NodeClassifier, graph: Graph, rows: EdgeLog, holds: Holds | None, name: object
) -> Bools:
    """A row is known again by its ends, its type and its features."""
    had = is_known(model, graph, rows)
    n_had, has_times = int(had.sum()), rows.features and rows.features.times is not None
    n_edges = np.count_nonzero(rows.rows.sources != rows.rows.targets)
    if not (holds or has_times or n_had in (0, n_edges, n_rows_had(model))):
        raise PlayoutError(
            f"{counted(n_had, 'row')} of {name} look like rows that the model has had, but without "
            "times among the edge features they may be new ones; pass --edges all if the file may "
            "repeat earlier rows, or --edges new if it has only new ones"
        )
    if n_had:
        log.info(
            "%s: the model has had %s, which count once (--edges new counts them again)",
            *(name, counted(n_had, "row")),
        )
    return had


def growing_edges(before: Graph, graph: Graph, rows: EdgeLog) -> tuple[Ints, Growth]:
    """For the baselines: each of the graph's nodes as they number it, and the edges in order.

    The edges that were there `before` the rows come first.
    """
    types = list(dict.fromkeys([None, *before.edge_types, *graph.edge_types]))
    places = places_in(before, graph)
    had = edge_frame(before, np.arange(len(before)), types)
    parts = zip(had, edge_frame(graph, places, types, rows.rows), strict=True)
    both = Arcs(*(np.append(old.to_numpy(), new.to_numpy()) for old, new in parts))
    rule: Repeats = "last" if graph.repeats == "mean" else graph.repeats  # the rows have the means
    old, new = running_weights(
        both._replace(weights=np.nan_to_num(both.weights)), graph.directed, rule
    )
    return places, Growth(both.sources, both.targets, new - old, len(had))
