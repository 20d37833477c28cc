"""The real data sets under PLAYOUT_DATA. docs/reference/data.md says where each is published."""

import json
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

import playout


def data_folder() -> Path | None:
    folder = os.environ.get("PLAYOUT_DATA")
    return Path(folder) if folder and Path(folder, "graphs").is_dir() else None


def data_path(*parts: str) -> Path:
    return Path(os.environ["PLAYOUT_DATA"], *parts)


@dataclass(frozen=True)
class LabeledGraph:
    """Node `i` has the class `labels[i]`, a number from 0."""

    graph: playout.Graph
    labels: np.ndarray
    features: Any

    @property
    def classes(self) -> range:
        return range(self.labels.max() + 1)

    def order(self, seed: int) -> np.ndarray:
        return np.random.default_rng(seed).permutation(len(self.labels))

    def pairs(self, seed: int = 0) -> list[tuple[int, int]]:
        order = self.order(seed)
        return list(zip(order.tolist(), self.labels[order].tolist(), strict=True))

    def classifier(self, with_features: bool = False) -> playout.NodeClassifier:
        features = self.features if with_features else None
        return playout.NodeClassifier(self.graph, self.classes, features=features, seed=0)


SEQUENCES = {
    "human_bits_study1": ("choice", "player"),
    "rps_humans": ("move", "player"),
    "elec2": ("label", None),
    "phishing": ("is_phishing", None),
    "bananas": ("label", None),
}
"""The label and the key. A keyed table is read without covariates, the others with all."""


@cache
def stream(name: str) -> tuple[list[tuple[dict[str, Any], Any]], str | None]:
    label, by = SEQUENCES[name]
    table = pl.read_csv(data_path("sequences", name, "sequence.csv"), infer_schema_length=None)
    xs = table.select(by) if by else table.drop(label)
    return list(zip(xs.to_dicts(), table[label], strict=True)), by


@cache
def labeled_graph(name: str) -> LabeledGraph:
    folder = data_path("graphs", name)
    names = pl.read_csv(folder / "labels.csv").sort("node")["label"].to_numpy()
    labels = np.unique(names, return_inverse=True)[1]
    graph = playout.read_graph(next(folder.glob("edges.csv*")), nodes=range(len(labels)))
    has_features = (folder / "features.npz").exists()
    features = sparse.load_npz(folder / "features.npz") if has_features else None
    return LabeledGraph(graph, labels, features)


@dataclass(frozen=True)
class Log:
    """`rows` has the columns `time` and `label`, which is 1 for the rare class and else 0."""

    rows: pl.DataFrame
    ids: list[str]
    is_one_kind: bool
    delay: float
    label_time: str | None

    @property
    def due(self) -> np.ndarray:
        """The time from which each label is known."""
        return (self.rows[self.label_time or "time"] + self.delay).to_numpy()

    def replay(self) -> Any:
        model = playout.EventClassifier(
            [0, 1], ids=[tuple(self.ids)] if self.is_one_kind else self.ids, seed=0
        )
        timing = {"delay": self.delay, "label_time": self.label_time}
        return playout.replay(model, self.rows, label="label", **timing)


def event_log(name: str) -> Log:
    task = json.loads(data_path("logs", name, "task.json").read_text())
    rows = pl.read_csv(data_path("logs", name, "events.csv.gz"), infer_schema_length=None)
    timing = task.get("delay", 0), task.get("label_time")
    return Log(rows, task["ids"], task.get("same_kind", False), *timing)
