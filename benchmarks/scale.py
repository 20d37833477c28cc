"""The cost of a round as the graph grows, beside a compiled neighbor vote, and peak memory."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
import polars as pl

import playout
from benchmarks.generate import community_files, community_graph
from benchmarks.measure import peak_gigabytes, print_table, seconds
from playout.storage.model_file import read_model

N_CLASSES = 8
N_COLUMNS = 30


@numba.njit
def vote(starts, neighbors, order, labels) -> int:
    """The floor: one pass over each node's neighbors, and nothing else."""
    known, votes, hits = np.full(len(labels), N_CLASSES, np.int32), np.zeros(N_CLASSES + 1), 0
    for node in order:
        votes[:] = 0
        for at in range(starts[node], starts[node + 1]):
            votes[known[neighbors[at]]] += 1
        hits += votes[:N_CLASSES].argmax() == labels[node]
        known[node] = labels[node]
    return hits


def costs(n_nodes: int) -> tuple[float, float, list[str]]:
    sources, targets, labels = community_graph(n_nodes, 10 * n_nodes, N_CLASSES)
    graph = playout.Graph(range(n_nodes), sources, targets, np.ones(len(sources)))
    order, matrix = np.random.default_rng(0).permutation(n_nodes), graph.to_scipy()
    pairs, models = list(zip(order.tolist(), labels[order].tolist(), strict=True)), []

    def fresh() -> playout.NodeClassifier:
        models[:] = [playout.NodeClassifier(graph, range(N_CLASSES), seed=0)]
        return models[0]

    ours = seconds(lambda model: playout.replay(model, pairs), fresh, runs=2) / n_nodes
    floor = seconds(lambda _: vote(matrix.indptr, matrix.indices, order, labels)) / n_nodes
    accuracies = (
        1 - models[0].expected_mistakes / n_nodes,
        vote(matrix.indptr, matrix.indices, order, labels) / n_nodes,
    )
    return ours, floor, [f"{accuracy:.4f}" for accuracy in accuracies]


def round_rows() -> Iterator[list[str]]:
    small = None
    for n_nodes in (100_000, 1_000_000):
        ours, floor, accuracies = costs(n_nodes)
        small = small or ours
        times = [f"{ours * 1e6:.1f} µs", f"{ours / small:.2f}x", f"{floor * 1e6:.2f} µs"]
        yield [f"{n_nodes:,}", *times, f"{ours / floor:.0f}x", *accuracies]


def feature_file(labels: Path) -> Path:
    """Heavy-tailed numbers, of which the first follows the label."""
    frame, rng = pl.read_csv(labels), np.random.default_rng(0)
    columns = {f"x{at}": rng.lognormal(size=len(frame)).round(4) for at in range(N_COLUMNS)}
    columns["x0"] += frame["label"].to_numpy()
    frame.select("node").with_columns(**columns).write_csv(path := labels.with_name("features.csv"))
    return path


def command_rows() -> Iterator[list[object]]:
    for n_nodes, n_columns in ((1_000_000, 0), (1_000_000, N_COLUMNS), (5_000_000, 0)):
        files = community_files(n_nodes, 10 * n_nodes)
        options = ["--features", feature_file(files[1])] if n_columns else []
        started = time.perf_counter()
        peak = peak_gigabytes("nodes", *files, *options)
        took = f"{time.perf_counter() - started:.0f} s"
        yield [f"{n_nodes:,}", f"{10 * n_nodes:,}", n_columns, took, f"{peak:.2f} GB"]


def size_rows() -> Iterator[list[object]]:
    def n_bytes(n_nodes: int, n_edges: int, n_classes: int) -> int:
        graph = playout.Graph.from_edges(
            [(0, end + 1) for end in range(n_edges)], nodes=range(n_nodes)
        )
        model = playout.NodeClassifier(graph, range(n_classes))
        model.predict_one(0)  # which makes room for open forecasts
        with tempfile.TemporaryDirectory() as folder:
            model.save(path := Path(folder, "model"))
            return sum(array.nbytes for array in read_model(path).arrays.values())

    for k in (2, 8, 42):
        yield [k, n_bytes(11, 1, k) - n_bytes(10, 1, k), n_bytes(10, 2, k) - n_bytes(10, 1, k)]


def main() -> None:
    header = [
        "nodes",
        "round",
        "of the smaller",
        "floor",
        "of the floor",
        "accuracy",
        "of the vote",
    ]
    print_table(header, round_rows())
    print_table(["nodes", "edges", "columns", "`playout nodes`", "peak memory"], command_rows())
    print_table(["classes", "model bytes a node", "model bytes an edge"], size_rows())
