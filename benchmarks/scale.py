"""The cost of a round as the graph grows, beside a compiled neighbor vote, and peak memory."""

import time
from collections.abc import Iterator
from pathlib import Path

import numba
import numpy as np
import polars as pl

import playout
from benchmarks.generate import community_files, community_graph
from benchmarks.measure import in_turns, once, peak_gigabytes, print_table

N_NODES, N_CLASSES = 1_000_000, 8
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

    replaying = once(lambda model: playout.replay(model, pairs), fresh)
    voting = once(lambda _: vote(matrix.indptr, matrix.indices, order, labels))
    ours, floor = np.divide(in_turns(replaying, voting, turns=5), n_nodes)
    accuracies = (
        1 - models[0].expected_mistakes / n_nodes,
        vote(matrix.indptr, matrix.indices, order, labels) / n_nodes,
    )
    return ours, floor, [f"{accuracy:.4f}" for accuracy in accuracies]


def round_rows() -> Iterator[list[str]]:
    small = None
    for n_nodes in (N_NODES // 10, N_NODES):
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
    for n_classes, n_columns in ((N_CLASSES, 0), (N_CLASSES, N_COLUMNS), (100, 0)):
        files = community_files(N_NODES, 10 * N_NODES, n_classes)
        options = ["--features", feature_file(files[1])] if n_columns else []
        started = time.perf_counter()
        peak = peak_gigabytes("nodes", *files, *options)
        took = f"{time.perf_counter() - started:.0f} s"
        yield [n_classes, n_columns, took, f"{peak:.2f} GB"]


def size_rows() -> Iterator[list[object]]:
    """The arrays of a model that has learned a fifth of the labels, but for its edges."""
    for n_classes in (2, 8, 42, 100):
        sources, targets, labels = community_graph(n := N_NODES // 2, 10 * n, n_classes)
        graph = playout.Graph(range(n), sources, targets, np.ones(len(sources)))
        model = playout.NodeClassifier(graph, range(n_classes))
        playout.replay(model, list(enumerate(labels[: n // 5].tolist())))
        arrays = model._stored().arrays  # noqa: SLF001
        n_bytes = sum(array.nbytes for array in arrays.values())
        yield [n_classes, f"{(n_bytes - 16 * graph.n_edges) / n:,.0f}"]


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
    print_table(["classes", "columns", "`playout nodes`", "peak memory"], command_rows())
    print_table(["classes", "model bytes a node"], size_rows())
