"""The review loop: finding, teaching, estimating, ranking from one class, and its cost."""

import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_limits

import playout
from benchmarks.checkpoints import task
from benchmarks.data import labeled_graph
from benchmarks.generate import community_graph
from benchmarks.measure import print_table, seconds

BUDGET, BATCH, N_RUNS = 500, 10, 50
N_CASES, LABELS_A_CLASS, N_TEACHING_RUNS = 50, 20, 10

# Measured once; docs/reference/performance.md says how.
# What refitted trees find, and PageRank's precision.
PEERS = {
    "tolokers": (299, 0.397),
    "minesweeper": (290, 0.199),
    "yelpchi": (150, 0.144),
    "reddit": (22, 0.051),
}
TAUGHT = ["cora", "citeseer", "pubmed", "lastfm_asia", "amazon_photo", "facebook_pages"]


class Hunt(NamedTuple):
    found: int
    rate: float
    """The mean belief in the rare class, over the half that may not be reviewed."""
    covers: bool
    always_covers: bool
    """At every look. So it does wherever a run is stopped."""
    plain_always_covers: bool
    audits: int
    width: float
    plain_width: float
    fixed_width: float


@cache
def blank(name: str) -> playout.NodeClassifier:
    return task(name).classifier() if name in PEERS else labeled_graph(name).classifier(True)


def hunt(name: str, seed: int) -> Hunt:
    (nodes, labels), model = task(name).shuffled(), deepcopy(blank(name))
    rare, half = int(np.bincount(labels).argmin()), len(nodes) // 2
    truth, among = dict(zip(nodes.tolist(), labels.tolist(), strict=True)), nodes[:half].tolist()
    review, found, audits, looks = playout.Review(model, rare, seed=seed), 0, [], []
    while model.rounds < BUDGET:
        for node in review.next(BATCH, among):
            found += truth[node] == rare
            audits += [truth[node] == rare] * (review.explain_one(node).kind == "audit")
            review.learn_one(node, truth[node])
        share = (np.count_nonzero(labels[:half] == rare) - found) / (half - model.rounds)
        ours, fixed = review.estimate()[rare], binomtest(sum(audits), len(audits)).proportion_ci()
        looks.append([each.low - 1e-12 <= share <= each.high + 1e-12 for each in (ours, fixed)])
    rate = model.predict_proba_many(nodes[half:].tolist())[:, rare].mean()
    widths = (each.high - each.low for each in (ours, _without_beliefs(review)[rare], fixed))
    return Hunt(found, rate, looks[-1][0], *np.all(looks, axis=0), len(audits), *widths)


def _without_beliefs(review: playout.Review) -> dict:
    """The same kind of interval, around the plain mean of the same audits."""
    sample = review._desk.samples[-1]  # noqa: SLF001
    sample.audits = [audit._replace(beliefs=[], usual_beliefs=[]) for audit in sample.audits]
    return review.estimate()


def lesson(name: str, seed: int) -> list[float]:
    """The accuracy on all other nodes, after random labels and after those that it asked for."""
    data, accuracies = labeled_graph(name), []
    budget = LABELS_A_CLASS * len(data.classes)
    playout.replay(random := deepcopy(blank(name)), data.pairs(seed)[:budget])
    review = playout.Review(deepcopy(blank(name)), seed=seed)
    for _ in range(budget // BATCH):
        for node in review.next(BATCH):
            review.learn_one(node, int(data.labels[node]))
    for model in (random, review.model):
        guesses = model.predict_proba_many().argmax(axis=1)
        accuracies.append((guesses == data.labels[model.unlabeled()]).mean())
    return accuracies


def blocklist_precision(name: str) -> float:
    (nodes, labels), model = task(name).shuffled(), deepcopy(blank(name))
    rare = int(np.bincount(labels).argmin())
    playout.replay(model, dict.fromkeys(nodes[labels == rare][:N_CASES].tolist(), rare))
    ranked = playout.Review(model, rare, seed=0).next(len(nodes), nodes.tolist())
    return average_precision_score(np.isin(ranked, nodes[labels == rare]), -np.arange(len(ranked)))


def cost_rows() -> Iterator[list[str]]:
    sources, targets, labels = community_graph(1_000_000, 10_000_000)
    graph = playout.Graph(range(len(labels)), sources, targets, np.ones(len(sources)))
    for find in (0, None):
        model = playout.NodeClassifier(graph, range(labels.max() + 1), seed=0)
        playout.replay(model, list(enumerate(labels[:1000].tolist())))
        review, times = playout.Review(model, find, seed=0), []
        for _ in range(21):
            started, nodes = time.perf_counter(), review.next(BATCH)
            times.append(time.perf_counter() - started)
            for node in nodes:
                review.learn_one(node, int(labels[node]))
        scoring = seconds(lambda model: model.predict_proba_many(), lambda: model, runs=3)  # noqa: B023
        usual = np.median(times[1:])
        cells = f"{times[0]:.1f} s", f"{usual * 1e3:.0f} ms", f"{scoring:.2f} s"
        yield ["teach" if find is None else "find", *cells, f"1/{scoring / usual:.0f}"]


def main() -> None:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        hunts = {
            name: Hunt(*np.mean(list(pool.map(hunt, [name] * N_RUNS, range(N_RUNS))), axis=0))
            for name in PEERS
        }
        runs = [N_TEACHING_RUNS * [name] for name in TAUGHT]
        lessons = [np.mean(list(pool.map(lesson, each, range(len(each)))), axis=0) for each in runs]

    ratios = {name: hunts[name].found / trees for name, (trees, _) in PEERS.items()}
    rows = [
        [name, trees, f"{hunts[name].found:.0f}", f"{ratios[name]:.2f}", f"{hunts[name].rate:.3f}"]
        for name, (trees, _) in PEERS.items()
    ]
    rows.append(["geometric mean", "", "", f"{np.exp(np.log([*ratios.values()]).mean()):.2f}", ""])
    print_table(["graph", "trees find", "Playout finds", "ratio", "mean belief"], rows)
    header = ["graph", "covers at the end", "at every look", "Clopper-Pearson at every look"]
    print_table(
        [*header, "audits", "width", "without beliefs", "Clopper-Pearson"],
        (
            [
                name,
                *(f"{x:.0%}" for x in run[2:5]),
                f"{run.audits:.0f}",
                *(f"{x:.3f}" for x in run[6:]),
            ]
            for name, run in hunts.items()
        ),
    )
    named = [*zip(TAUGHT, lessons, strict=True), ("mean", np.mean(lessons, axis=0))]
    rows = [[name, f"{a:.3f}", f"{b:.3f}", f"{100 * (b - a):+.1f}"] for name, (a, b) in named]
    print_table(["graph", "random", "teaching", "lead, points"], rows)
    rows = [[name, peer[1], f"{blocklist_precision(name):.3f}"] for name, peer in PEERS.items()]
    print_table(["graph", "PageRank", "Playout"], rows)
    print_table(["review", "first next(10)", "later", "scoring all", "ratio"], cost_rows())
