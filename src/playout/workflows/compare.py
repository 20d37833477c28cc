"""Several forecasters over several random orders of the same labels."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import Classes, Label
from playout.core.errors import PlayoutError, listing, whole_number
from playout.core.forecaster import Forecaster, Pair
from playout.core.frames import is_frame
from playout.core.replay import replay
from playout.graph.graph import Graph, checked
from playout.graph.ids import Node
from playout.nodes.baselines import node_baselines
from playout.nodes.classifier import NodeClassifier
from playout.runtime.tasks import run_tasks

BASELINES = ("neighbor_vote", "majority")
NAMES = ("auto", *BASELINES, "spectral", "box", "penalized", "exact", "sdp")
QUICK_NODES = 3000
"""Up to this size, the spectral forecaster is quick enough to be compared unasked."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Score:
    """One forecaster's result. Its figures are means over the orders, or None if it refused.

    Attributes:
        forecaster: Its name.
        accuracy: The expected accuracy.
        spread: The standard deviation of that over the orders.
        bound: Its least bound on the expected mistakes; for "auto", the least that rests on the
            graph and the labels alone. A baseline has none.
        seconds: The time of one run, set-up included.
        accuracies: The expected accuracy in each order.
        refusal: Why it did not run.
    """

    forecaster: str
    accuracy: float | None = None
    spread: float | None = None
    bound: float | None = None
    seconds: float | None = None
    accuracies: list[float] = field(default_factory=list)
    refusal: str | None = None


class _Contest(NamedTuple):
    graph: Graph
    pairs: list[Pair]
    classes: list[Label]
    features: Any
    kappa: float | None


def compare(
    graph: Graph,
    labels: Mapping[Node, Label] | Iterable[Pair],
    forecasters: Sequence[str] | None = None,
    *,
    classes: Iterable[Label] | None = None,
    features: Any = None,
    kappa: float | None = None,
    orders: int = 5,
    seed: int = 0,
    executor: Executor | None = None,
) -> list[Score]:
    """Replay the labels with each forecaster, in the same random orders.

    Args:
        graph: The network.
        labels: The known labels.
        forecasters: Any of "auto", the baselines "neighbor_vote" and "majority", and the methods of
            `potentials.cut_forecaster`. By default the first three, and on a small graph
            "spectral".
        classes: Every label that can occur. By default, those that do.
        features: Node features, which only "auto" uses.
        kappa: What the cut forecasters are tuned for. By default they mix a grid.
        orders: How many orders. They have the seeds `seed`, `seed + 1` and so on.
        seed: Fixes the orders and the playouts.
        executor: Where to run: a `concurrent.futures` executor or a Dask client. It changes no
            figure but the time.

    >>> graph = Graph.from_edges([(node, node + 1) for node in range(99)])
    >>> scores = compare(graph, {node: node < 50 for node in range(100)}, ["auto", "majority"])
    >>> [(score.forecaster, round(score.accuracy, 1)) for score in scores]
    [('auto', 1.0), ('majority', 0.5)]
    """
    pairs = list(dict(labels).items())
    if not pairs:
        raise PlayoutError("there is nothing to compare without labels; pass some")
    if forecasters is None:
        forecasters = NAMES[: 4 if len(checked(graph)) <= QUICK_NODES else 3]
    for name in forecasters:
        if name not in NAMES:
            raise PlayoutError(f"no forecaster is called {name!r}; choose from {listing(NAMES)}")
    known = Classes({label for _, label in pairs} if classes is None else classes)
    for node, label in pairs:  # so that a fault of the input is not taken for a refusal
        checked(graph).index(node), known.position(label)
    if "auto" not in forecasters:
        features = None
    elif is_frame(features):  # Polars hangs in a forked worker
        from playout.nodes.data.features.given import feature_table  # SciPy is slow to import

        features = feature_table(features, graph)
    note_plain_graph(graph, [name for name in forecasters if name not in ("auto", *BASELINES)])
    contest = _Contest(graph, pairs, known.labels, features, kappa)
    seeds = range(whole_number(seed, "seed", least=0), seed + whole_number(orders, "orders"))
    tasks = [(name, each) for name in forecasters for each in seeds]
    runs = run_tasks(_run, contest, tasks, executor)
    return [_summed(runs[at : at + orders]) for at in range(0, len(runs), orders)]


def note_plain_graph(graph: Graph, names: Sequence[str]) -> None:
    """Say what these forecasters of the tutorial cannot see."""
    if names and (graph.directed or graph.edge_types):
        log.warning(
            "for %s, the edges of each pair are summed into one, without direction or type",
            ", ".join(names),
        )


def _run(contest: _Contest, task: tuple[str, int]) -> Score:
    name, seed = task
    order = np.random.default_rng(seed).permutation(len(contest.pairs))
    pairs = [contest.pairs[at] for at in order.tolist()]
    if name == "auto" or name in BASELINES:
        _load_kernels(contest)
    started, bound = time.perf_counter(), None
    if name in BASELINES:
        mistakes = node_baselines(contest.graph, pairs, contest.classes)[name]
    else:
        try:
            model = _forecaster(contest, name, seed)
        except PlayoutError as error:
            if name == "auto":
                raise
            return Score(name, refusal=str(error))
        result = replay(model, pairs)
        mistakes = result.mistake_chances
        bound = min(c.bound for c in result.certificates if c.kind == "graph")
    return Score(name, 1 - float(mistakes.mean()), 0.0, bound, time.perf_counter() - started)


def _forecaster(contest: _Contest, name: Any, seed: int) -> Forecaster:
    if name == "auto":
        return NodeClassifier(contest.graph, contest.classes, features=contest.features, seed=seed)
    from playout.potentials.cuts.named import cut_forecaster  # slow to import

    return cut_forecaster(contest.graph, contest.classes, name, kappa=contest.kappa, seed=seed)


def _load_kernels(contest: _Contest) -> None:
    """So that no run is charged for it."""
    classes, has_arcs = contest.classes, contest.graph.directed or bool(contest.graph.edge_types)
    graph, pairs = Graph.from_edges([(0, 1)], directed=has_arcs), [(0, classes[0])]
    features = None if contest.features is None else np.eye(2)
    replay(NodeClassifier(graph, classes, features=features), pairs)
    node_baselines(graph, pairs, classes)


def _summed(runs: list[Score]) -> Score:
    if runs[0].refusal:
        return runs[0]
    accuracies, bounds, times = np.array([(r.accuracy, r.bound, r.seconds) for r in runs], float).T
    return Score(
        runs[0].forecaster,
        float(accuracies.mean()),
        float(accuracies.std(ddof=1)) if len(runs) > 1 else 0.0,
        None if runs[0].bound is None else float(bounds.mean()),
        float(times.mean()),
        accuracies.tolist(),
    )
