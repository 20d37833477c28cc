"""The cost of a round beside that of a scikit-network refit, and the memory of a large run."""

import numpy as np
from scipy import sparse
from sknetwork.classification import DiffusionClassifier

import playout
from benchmarks.data import data_path, labeled_graph
from benchmarks.measure import in_turns, once, peak_gigabytes, print_table


def round_costs(name: str) -> list[str]:
    data = labeled_graph(name)
    pairs, matrix = data.pairs(), sparse.csr_matrix(data.graph.to_scipy())
    half_known = np.where(data.order(0) % 2, data.labels, -1)

    def from_python(model: playout.NodeClassifier) -> None:
        for node, label in pairs:
            model.predict_one(node)
            model.learn_one(node, label)

    refit, *replays = in_turns(
        once(lambda _: DiffusionClassifier().fit_predict(matrix, half_known)),
        once(lambda model: playout.replay(model, pairs), data.classifier),
        once(from_python, data.classifier),
        once(lambda model: playout.replay(model, pairs, delay=100), data.classifier),
        turns=25,
    )
    compiled, called, late = np.divide(replays, len(pairs))
    cells = [f"{cost * 1e6:.1f} µs ({refit / cost:,.0f}x)" for cost in (compiled, called)]
    return [
        name,
        f"{refit * 1e3:.1f} ms",
        *cells,
        f"{called / compiled:.1f}x",
        f"{late / compiled:.1f}x",
    ]


def main() -> None:
    header = [
        "graph",
        "scikit-network refit",
        "round in `replay`",
        "`predict_one` + `learn_one`",
        "of a compiled round",
        "with a delay of 100",
    ]
    print_table(header, map(round_costs, ["pubmed", "facebook_pages"]))
    walmart = data_path("graphs", "walmart")
    peak = peak_gigabytes("nodes", walmart / "edges.csv.gz", walmart / "labels.csv")
    print(f"\n`playout nodes` on walmart peaks at {peak:.2f} GB.")
