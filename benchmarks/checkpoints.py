"""Fraud, tables, direction and types: the score on all other nodes after some of the labels."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_limits

import playout
from benchmarks.data import data_path
from benchmarks.measure import print_table, seconds
from benchmarks.trees_peer import trees_beliefs

SHARES = (0.02, 0.1, 0.5)
SEED = 7
RARE = 0.3
N_FRAUD_LIKE = 6

# The better of LightGBM and GraphSAGE, measured once. docs/reference/performance.md says how.
BEST_PEER = {
    "tolokers": (0.440, 0.525, 0.587),
    "minesweeper": (0.495, 0.617, 0.727),
    "yelpchi": (0.276, 0.359, 0.519),
    "reddit": (0.033, 0.059, 0.082),
    "imdb": (0.568, 0.624, 0.693),
    "chameleon_directed": (0.356, 0.336, 0.427),
    "cora": (0.673, 0.818, 0.871),
    "facebook_pages": (0.878, 0.922, 0.949),
    "amazon_photo": (0.912, 0.936, 0.952),
}


@dataclass(frozen=True)
class Task:
    edges: pl.DataFrame
    graph: playout.Graph
    features: Any
    nodes: np.ndarray
    labels: np.ndarray
    """A number from 0 for each of `nodes`."""

    def shuffled(self, seed: int = SEED) -> tuple[np.ndarray, np.ndarray]:
        order = np.random.default_rng(seed).permutation(len(self.nodes))
        return self.nodes[order], self.labels[order]

    def classifier(self) -> playout.NodeClassifier:
        classes = range(self.labels.max() + 1)
        return playout.NodeClassifier(self.graph, classes, features=self.features, seed=0)

    def score(self, labels: np.ndarray, beliefs: np.ndarray) -> float:
        """The average precision of a rare class, or else the accuracy."""
        shares = np.bincount(self.labels) / len(self.labels)
        if len(shares) == 2 and shares.min() < RARE:
            return average_precision_score(labels == shares.argmin(), beliefs[:, shares.argmin()])
        return float((beliefs.argmax(axis=1) == labels).mean())


@cache
def task(name: str) -> Task:
    folder = data_path("graphs", name)
    edges, labels = pl.read_csv(folder / "edges.csv"), pl.read_csv(folder / "labels.csv")
    n_nodes = max(edges["source"].max(), edges["target"].max(), labels["node"].max()) + 1
    graph = playout.Graph.from_edges(
        edges,
        nodes=range(n_nodes),
        directed=name.endswith("_directed"),
        edge_type="type" if "type" in edges.columns else None,
    )
    if (folder / "features.csv").exists():
        features = pl.read_csv(folder / "features.csv", infer_schema_length=None)
    else:
        features = sparse.load_npz(folder / "features.npz")
    codes = np.unique(labels["label"].to_numpy(), return_inverse=True)[1]
    return Task(edges, graph, features, labels["node"].to_numpy(), codes)


def playout_scores(data: Task, seed: int = SEED) -> Iterator[float]:
    (nodes, labels), model = data.shuffled(seed), data.classifier()
    for cut in (int(share * len(nodes)) for share in SHARES):
        part = slice(model.rounds, cut)
        playout.replay(model, list(zip(nodes[part].tolist(), labels[part].tolist(), strict=True)))
        yield data.score(labels[cut:], model.predict_proba_many(nodes[cut:].tolist()))


def trees_score(data: Task, share: float) -> tuple[float, float]:
    """The peer's score, and the seconds of its fit with the aggregates."""
    (nodes, labels), cut = data.shuffled(), int(share * len(data.nodes))
    started = time.perf_counter()
    beliefs = trees_beliefs(
        data.edges, data.graph.directed, data.features, len(data.graph), nodes[:cut], labels[:cut]
    )
    took = time.perf_counter() - started
    return data.score(labels[cut:], beliefs(nodes[cut:])), took


def score_rows() -> Iterator[list[str]]:
    leads = []
    for name, peer in BEST_PEER.items():
        ours = list(playout_scores(task(name)))
        trees = [trees_score(task(name), share)[0] for share in SHARES]
        leads.append(100 * np.mean(np.subtract(ours, peer)))
        cells = (" ".join(f"{score:.3f}" for score in scores) for scores in (peer, trees, ours))
        yield [name, *cells, f"{leads[-1]:+.1f}"]
        if len(leads) == N_FRAUD_LIKE:
            yield ["mean of these six", "", "", "", f"{np.mean(leads):+.1f}"]


def cost_row(name: str) -> list[str]:
    data = task(name)
    pairs = list(zip(*(part.tolist() for part in data.shuffled()), strict=True))
    with threadpool_limits(1):
        ours = seconds(lambda _: playout.replay(data.classifier(), pairs), runs=3)
        theirs = np.median([trees_score(data, 0.999)[1] for _ in range(3)])

    data.classifier().predict_one(0)  # which loads the kernels of single calls
    model, rounds = data.classifier(), []
    for node, label in pairs:
        started = time.perf_counter()
        model.predict_one(node)
        model.learn_one(node, label)
        rounds.append(time.perf_counter() - started)
    live = f"{np.median(rounds) * 1e6:.0f} µs", f"{max(rounds) * 1e3:.0f} ms"
    return [name, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}", *live]


def main() -> None:
    print_table(["graph", "better peer", "LightGBM", "Playout", "lead, points"], score_rows())
    header = ["graph", "whole replay", "one LightGBM fit", "fits", "usual round", "longest round"]
    print_table(header, map(cost_row, ["tolokers", "yelpchi"]))
