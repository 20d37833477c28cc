"""Accounts from a log: the score on all other labeled accounts after some of the labels."""

from collections.abc import Iterator

import numpy as np
import polars as pl

import playout
from benchmarks.checkpoints import SEED, Task, playout_scores
from benchmarks.data import data_path
from benchmarks.measure import print_table

# LightGBM with each account's summaries, measured once. docs/reference/performance.md says how.
TREES = {
    "eth_phishing": (0.949, 0.970, 0.991),
    "amlsim": (0.780, 0.802, 0.826),
    "wiki_users": (0.947, 0.952, 0.955),
}


def task(name: str, edge_features: str | None = "all") -> Task:
    folder = data_path("logs", name)
    labels = pl.read_csv(folder / "labels.csv")
    graph = playout.read_graph(
        folder / "events.csv.gz",
        nodes=labels["node"],
        directed=True,
        repeats="mean" if edge_features else "sum",
        weight=False,
        edge_features=edge_features,
    )
    codes = np.unique(labels["label"].to_numpy(), return_inverse=True)[1]
    return Task(pl.DataFrame(), graph, None, labels["node"].to_numpy(), codes)


def rows(seed: int = SEED) -> Iterator[list[str]]:
    leads = []
    for name, trees in TREES.items():
        without, ours = (list(playout_scores(task(name, read), seed)) for read in (None, "all"))
        leads.append(100 * np.mean(np.subtract(ours, trees)))
        cells = (" ".join(f"{score:.3f}" for score in each) for each in (trees, without, ours))
        yield [name, *cells, f"{leads[-1]:+.1f}"]
    yield ["mean", "", "", "", f"{np.mean(leads):+.1f}"]


def main() -> None:
    print_table(["log", "trees", "Playout, edges alone", "Playout", "lead, points"], rows())
