"""dblp_temporal as a growing graph: each node arrives with its edges to earlier nodes."""

import io
import json
from collections import deque
from contextlib import redirect_stderr, redirect_stdout
from itertools import groupby, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from sknetwork.classification import DiffusionClassifier

import playout
from benchmarks.data import data_path, labeled_graph
from benchmarks.measure import in_turns, print_table, seconds
from playout.cli.app import app
from playout.nodes.baselines import node_baselines

REFITS = 60


def arrivals() -> tuple[sparse.csr_array, np.ndarray]:
    """The graph and the labels, with nodes numbered by arrival. Equal times are shuffled."""
    data = labeled_graph("dblp_temporal")
    times = pl.read_csv(data_path("graphs", "dblp_temporal", "labels.csv")).sort("node")["time"]
    order = data.order(0)
    order = order[np.argsort(times.to_numpy()[order], kind="stable")]
    return data.graph.to_scipy()[order][:, order], data.labels[order]


def sknetwork_accuracies(matrix: sparse.csr_array, labels: np.ndarray) -> tuple[float, float]:
    """Refitted on the nodes so far. A node that came since gets its fitted neighbors' mean.

    The second figure is for a refit that is also shown the nodes and edges up to the next one.
    """
    borders, hits = np.linspace(0, len(labels), REFITS + 1).astype(int), np.zeros(2)
    for start, stop in pairwise(borders[1:]):
        known, commonest = labels[:start], np.bincount(labels[:start]).argmax()
        fitted = DiffusionClassifier().fit(sparse.csr_matrix(matrix[:start, :start]), known)
        scores = matrix[start:stop, :start] @ fitted.predict_proba()
        named = np.unique(known) if scores.shape[1] <= known.max() else np.arange(scores.shape[1])
        guesses = np.where(scores.any(axis=1), named[scores.argmax(axis=1)], commonest)
        seeds = np.append(known, np.full(stop - start, -1))
        ahead = DiffusionClassifier().fit_predict(sparse.csr_matrix(matrix[:stop, :stop]), seeds)
        ahead = np.where(ahead[start:] < 0, commonest, ahead[start:])
        hits += [(each == labels[start:stop]).sum() for each in (guesses, ahead)]
    first_batch = np.bincount(labels[: borders[1]]).max()  # nothing to fit: its best single class
    return tuple((hits + first_batch) / len(labels))


def by_hand(edges: pl.DataFrame, labels: pl.DataFrame, order: list[int]) -> list[float]:
    """Each round's chance of a mistake, from single calls. `order` is that of the command."""
    known = {node: (str(label), time) for node, label, time in labels.iter_rows()}
    classes = sorted({label for label, _ in known.values()}, key=int)
    model = playout.NodeClassifier(playout.Graph.from_edges([]), classes, seed=0)
    rows, chances = deque(edges.sort("time", maintain_order=True).iter_rows()), []
    for moment, group in groupby(order, lambda node: known[node][1]):
        while rows and rows[0][2] <= moment:
            model.add_edge(*rows.popleft()[:2])
        for node in (nodes := list(group)):
            model.add_node(node)
            chances.append(1 - model.strategy_one(node)[known[node][0]])
        for node in nodes:
            model.learn_one(node, known[node][0])
    return chances


def backtest_row(name: str, labels: pl.DataFrame, folder: Path) -> list[str]:
    """An edge gets the time of its later end, which is the earliest that it can have."""
    times = labels.sort("node")["time"]
    edges = pl.read_csv(data_path("graphs", "dblp_temporal", "edges.csv"))
    ends = [times.gather(edges[end]).alias(end) for end in ("source", "target")]
    edges = edges.with_columns(time=pl.DataFrame(ends).max_horizontal())
    edges.write_csv(folder / "edges.csv")
    labels.write_csv(folder / "labels.csv")

    def run(*flags: object) -> dict[str, Any]:
        words = ["nodes", folder / "edges.csv", folder / "labels.csv", "--json", *flags]
        with redirect_stdout(printed := io.StringIO()), redirect_stderr(io.StringIO()):
            app(list(map(str, words)), standalone_mode=False)
        return json.loads(printed.getvalue())

    result = run("--order", "time", "--trace", folder / "trace.csv")
    trace = pl.read_csv(folder / "trace.csv")
    gap = (
        trace["expected_mistake"] - pl.Series(by_hand(edges, labels, trace["node"].to_list()))
    ).abs()
    timed, fixed = in_turns(
        lambda: run("--order", "time")["seconds"]["replay"],
        lambda: run()["seconds"]["replay"],
        turns=5,
    )
    scores = result["accuracy"], result["baselines"]["neighbor_vote"]
    costs = f"{timed:.2f} s", f"{fixed:.2f} s", f"{timed / fixed:.1f}x"
    return [name, *(f"{score:.4f}" for score in scores), f"{gap.max():.0e}", *costs]


def backtests() -> None:
    labels = pl.read_csv(data_path("graphs", "dblp_temporal", "labels.csv"))
    apart = labels.sample(fraction=1, shuffle=True, seed=0).with_columns(
        pl.col("time").rank("ordinal")
    )
    header = ["moments", "Playout", "neighbor vote", "differs from single calls by"]
    header += ["`--order time`", "replay on the finished graph", "ratio"]
    with TemporaryDirectory() as folder:
        cases = {"the 25 of the data": labels, "one for each node": apart}
        print_table(header, (backtest_row(*case, Path(folder)) for case in cases.items()))


def main() -> None:
    matrix, labels = arrivals()
    classes, graph = range(labels.max() + 1), playout.Graph.from_scipy(matrix)
    earlier = sparse.lil_array(sparse.tril(matrix)).rows
    pairs = list(enumerate(labels.tolist()))

    def growing(model: playout.NodeClassifier) -> None:
        for node, label in pairs:
            model.add_node(node)
            for neighbor in earlier[node]:
                model.add_edge(node, neighbor)
            model.predict_one(node)
            model.learn_one(node, label)

    def fixed(model: playout.NodeClassifier) -> None:
        for node, label in pairs:
            model.predict_one(node)
            model.learn_one(node, label)

    def empty() -> playout.NodeClassifier:
        return playout.NodeClassifier(playout.Graph.from_edges([]), classes, seed=0)

    growing(model := empty())
    vote = node_baselines(graph, pairs, classes)["neighbor_vote"]  # which sees only earlier nodes
    accuracies = 1 - model.expected_mistakes / len(pairs), 1 - vote.mean()
    header = ["Playout", "neighbor vote", "scikit-network", "scikit-network, shown the next nodes"]
    print_table(
        header, [[f"{a:.4f}" for a in (*accuracies, *sknetwork_accuracies(matrix, labels))]]
    )

    grown = seconds(growing, empty) / len(pairs)
    still = seconds(fixed, lambda: playout.NodeClassifier(graph, classes, seed=0)) / len(pairs)
    row = [f"{grown * 1e6:.1f} µs", f"{still * 1e6:.1f} µs", f"{grown / still:.1f}x"]
    print_table(["round with its node and edges", "round on the fixed graph", "ratio"], [row])
    backtests()
