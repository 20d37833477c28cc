"""The order in which the labels of a data set are revealed, and what each forecast may see."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.core.forecaster import Pair
from playout.core.timeline import Moments, Timeline
from playout.graph.arcs import Arcs
from playout.graph.graph import Graph, log_of
from playout.graph.log import EdgeLog, no_log, running_weights
from playout.io.dataset import Dataset
from playout.learning.logs.clock import EARLIEST_DATE
from playout.nodes.arrivals import Arrivals
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats, Ints

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Order:
    pairs: list[Pair]
    known: Ints
    """For each pair: how many labels are out when it is predicted."""
    times: Floats | None
    """Of the pairs, if they are in order of time."""
    has_ties: bool = False

    def seen(self, rows: EdgeLog) -> Ints:
        """For each pair: how many of the rows have come by its time."""
        if self.times is None or rows.times is None:
            return np.full(len(self.pairs), len(rows.rows.sources))
        return np.searchsorted(rows.times, self.times, "right")

    def timeline(self, model: Any, graph: Graph, rows: EdgeLog | None) -> Timeline | None:
        """None if a fixed delay says all. `rows` are those of `graph` that the model lacks."""
        if rows is None and not self.has_ties:
            return None
        if not isinstance(model, NodeClassifier):
            return Moments(self.known)
        rows = rows or no_log()
        return Arrivals(model, graph, rows, self.pairs, self.known, self.seen(rows))


def in_order(data: Dataset, order: str, seed: int, delay: int = 0) -> Order:
    """Equal times are shuffled too, because files are often sorted by label."""
    late = np.maximum(np.arange(len(data.pairs)) - min(delay, len(data.pairs)), 0)
    if order == "file":
        return Order(data.pairs, late, None)
    rows = np.random.default_rng(seed).permutation(len(data.pairs))
    if order != "time" or data.times is None:
        return Order([data.pairs[row] for row in rows.tolist()], late, None)
    rows = rows[np.argsort(data.times[rows], kind="stable")]
    known = np.minimum(np.searchsorted(times := data.times[rows], times), late)
    return Order(
        [data.pairs[row] for row in rows.tolist()], known, times, bool((known < late).any())
    )


def as_changes(rows: EdgeLog, graph: Graph) -> EdgeLog:
    """With the weights for `add_edge` after which each edge weighs what its rows so far do."""
    weights = rows.rows.weights
    if graph.repeats == "mean" and weights.min(initial=1) != weights.max(initial=1):
        weights = running_weights(rows.rows, graph.directed, "mean")[1]
    elif graph.repeats in ("sum", "max"):  # there, add_edge would take a 0 to remove the edge
        weights = np.where(weights == 0, np.nan, weights)
    return rows._replace(rows=Arcs(*rows.rows[:3], weights))


def check_clocks(data: Dataset, name: object) -> None:
    """Refuse times of labels and of edges that cannot be on one clock."""
    rows = log_of(data.graph) or no_log()
    if data.times is None or rows.times is None or not (len(data.times) and len(rows.times)):
        return
    are_dates = [bool(np.median(times) >= EARLIEST_DATE) for times in (data.times, rows.times)]
    is_apart = data.times.max() < rows.times[0] or rows.times[-1] < data.times.min()
    if is_apart and are_dates[0] != are_dates[1]:
        dated, plain = ("labels", "edges") if are_dates[0] else ("edges", "labels")
        raise PlayoutError(
            f"the times of the {dated} are dates, but those of the {plain} are plain numbers; "
            "write both alike, so that each forecast can be given the edges up to its moment"
        )
    if data.times.max() < rows.times[0]:
        log.warning("all edges of %s come after the last label, so no forecast sees any", name)


def no_backtest(edge_time: str, order: str, first_step: str = "") -> str:
    return (
        f"The edges have times ({edge_time!r}), but each forecast sees all of them, in {order} "
        f"order, so the score is not a backtest. For one, {first_step}give the labels times too, "
        "and pass --order time."
    )


def warn_of(sentence: str) -> None:
    """Log a report's sentence in the form of a warning, with no capital and no full stop."""
    log.warning("%s", sentence[0].lower() + sentence[1:-1])


def caveat(data: Dataset, order: str, name: object, follows_edges: bool) -> str | None:
    """What a reader must know so as not to take the score for more than it is."""
    if order != "time" and data.edge_time:
        return no_backtest(data.edge_time, order)
    if order == "time" and not data.edge_time:
        return (
            f"The edges of {name} have no times, so each forecast sees all of them, and later "
            "ones may be among them."
        )
    if order == "time" and not follows_edges:
        return (
            "This forecaster needs a fixed graph, so each forecast sees later edges too, and the "
            "score is not a backtest. For one, drop --forecaster."
        )
    return None
