"""The published records of tuned graph networks, on the splits on which they were set."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from sklearn.metrics import roc_auc_score

import playout
from benchmarks.checkpoints import task
from benchmarks.data import data_path
from benchmarks.measure import print_table

AUC, ACCURACY = "ROC AUC", "accuracy"

# docs/reference/performance.md says where each is published.
RECORDS = {
    "tolokers": (AUC, 85.11),
    "amazon_photo": (ACCURACY, 96.78),
    "chameleon_filtered": (ACCURACY, 46.29),
    "minesweeper": (AUC, 97.86),
}


def splits(name: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Of each split: the nodes to learn, in their order, and those to score."""
    table = pl.read_csv(data_path("graphs", name, "splits.csv"))
    for column in table.drop("node").columns:
        train, test = (table["node"].filter(table[column] == part) for part in ("train", "test"))
        yield np.random.default_rng(0).permutation(train.to_numpy()), test.to_numpy()


def split_score(name: str, train: np.ndarray, test: np.ndarray) -> float:
    """In points. The nodes that a split sets aside for tuning stay unlabeled."""
    data = task(name)
    labels, model = np.full(len(data.graph), -1), data.classifier()
    labels[data.nodes] = data.labels
    playout.replay(model, list(zip(train.tolist(), labels[train].tolist(), strict=True)))
    beliefs = model.predict_proba_many(test.tolist())
    if RECORDS[name][0] == AUC:
        return 100 * roc_auc_score(labels[test], beliefs[:, 1])
    return 100 * float((beliefs.argmax(axis=1) == labels[test]).mean())


def rows() -> Iterator[list[str]]:
    gaps = []
    for name, (measure, record) in RECORDS.items():
        ours = np.mean([split_score(name, *split) for split in splits(name)])
        gaps.append(record - ours)
        yield [name, measure, f"{record:.2f}", f"{ours:.2f}", f"{gaps[-1]:+.2f}"]
    yield ["mean", "", "", "", f"{np.mean(gaps):+.2f}"]


def main() -> None:
    print_table(["graph", "measure", "record", "Playout", "gap, points"], rows())
