"""Error control where only flagged nodes and audits get labels: the misses, and their estimate."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import playout
from benchmarks.checkpoints import task
from benchmarks.generate import fraud_groups
from benchmarks.measure import print_table

MAX_ERROR, AUDIT, LOOK_EVERY = 0.05, 0.1, 100
RUNS = {"tolokers": 20, "yelpchi": 10, "groups": 170}


class Outcome(NamedTuple):
    missed: float
    """The true share of the rare class that its sets lacked."""
    labeled: float
    share: float
    low: float
    high: float
    always_covers: bool


def outcome(name: str, seed: int, audit: float = AUDIT) -> Outcome:
    model, pairs, rare = _job(name, seed)
    sure = playout.ErrorControl(model, MAX_ERROR, per_class=True, audit=audit, seed=seed)
    n_cases, n_missed, covers = 0, 0, True
    for t, (node, label) in enumerate(pairs, 1):
        is_flagged = rare in sure.predict_set_one(node)
        n_cases += label == rare
        n_missed += label == rare and not is_flagged
        if is_flagged or sure.is_audit(node):
            sure.learn_one(node, label)
        if t % LOOK_EVERY == 0 or t == len(pairs):
            found, missed = sure.estimate()[rare], n_missed / max(n_cases, 1)
            covers &= found.low <= missed <= found.high
    share = np.nan if found.share is None else found.share
    return Outcome(missed, model.rounds / len(pairs), share, found.low, found.high, covers)


def _job(name: str, seed: int) -> tuple[playout.NodeClassifier, list[Any], Any]:
    if name == "groups":
        edges, pairs = fraud_groups(6000, seed)
        graph = playout.Graph.from_edges(edges, nodes=range(len(pairs)))
        return playout.NodeClassifier(graph, ["ok", "fraud"], seed=0), pairs, "fraud"
    nodes, labels = task(name).shuffled()
    order = np.random.default_rng(seed).permutation(len(nodes))
    pairs = list(zip(nodes[order].tolist(), labels[order].tolist(), strict=True))
    return task(name).classifier(), pairs, int(np.bincount(labels).argmin())


def main() -> None:
    rows = []
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for name, n in RUNS.items():
            blind = np.mean([o.missed for o in pool.map(outcome, [name] * 2, range(2), [0, 0])])
            runs = list(pool.map(outcome, [name] * n, range(n)))
            means, n_covered = np.mean(runs, axis=0), sum(run.always_covers for run in runs)
            rows.append([name, *(f"{x:.1%}" for x in (blind, *means[:5])), f"{n_covered} of {n}"])
    header = ["graph", "missed without audits", "missed", "labeled", "estimate", "low", "high"]
    print_table([*header, "covered at every look"], rows)
