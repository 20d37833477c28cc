"""Accuracy on real graphs, each node predicted before its label is shown."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import sparse
from sknetwork.classification import DiffusionClassifier

import playout
from benchmarks.data import LabeledGraph, labeled_graph
from benchmarks.measure import calibration_error, print_table
from playout.core.certificate import for_readers
from playout.nodes.baselines import node_baselines

REFITS = 60

# The best peer on the same orders. docs/reference/performance.md says how these were obtained.
BEST_PEER = {
    "polblogs": 0.9501,
    "cora": 0.8268,
    "citeseer": 0.6583,
    "pubmed": 0.8261,
    "email_eu_core": 0.6712,
    "lastfm_asia": 0.8670,
    "facebook_pages": 0.9235,
    "amazon_photo": 0.9055,
    "twitch_engb": 0.5817,
    "chameleon_filtered": 0.3748,
    "actor": 0.2370,
    "senate109_signed": 0.9760,
}
BEST_PEER_WITH_FEATURES = {
    "cora": 0.8579,
    "citeseer": 0.7427,
    "facebook_pages": 0.9272,
    "amazon_photo": 0.9323,
    "twitch_engb": 0.5822,
    "chameleon_filtered": 0.3798,
    "actor": 0.3425,
}


def seeds(data: LabeledGraph) -> range:
    return range(5 if len(data.graph) < 5000 else 1)


def playout_scores(name: str, with_features: bool) -> tuple[float, float]:
    """The expected accuracy, and the least bound from the graph alone as a share of the rounds."""
    data = labeled_graph(name)
    runs = [playout.replay(data.classifier(with_features), data.pairs(s)) for s in seeds(data)]
    accuracy = np.mean([run.expected_accuracy for run in runs])
    return accuracy, np.mean([for_readers(run.certificates)[0].bound / run.rounds for run in runs])


def refit_points(n_rounds: int) -> np.ndarray:
    """Rounds after which a batch method is refitted: often at first, when each label matters."""
    return np.unique(np.geomspace(1, n_rounds, REFITS + 10).round().astype(int))


def diffusion_predictions(matrix: sparse.csr_matrix, known: np.ndarray) -> np.ndarray:
    """One scikit-network refit. A node that no label reaches gets the commonest class."""
    predictions = DiffusionClassifier().fit_predict(matrix, known)
    return np.where(predictions < 0, np.bincount(known[known >= 0]).argmax(), predictions)


def sknetwork_accuracy(data: LabeledGraph, seed: int) -> float:
    matrix, order = sparse.csr_matrix(data.graph.to_scipy()), data.order(seed)
    known, right = np.full(len(order), -1), 1 / len(data.classes)
    points = refit_points(len(order))
    for start, stop in pairwise(points):
        known[order[:start]] = data.labels[order[:start]]
        batch = order[start:stop]
        right += (diffusion_predictions(matrix, known)[batch] == data.labels[batch]).sum()
    return right / len(order)


def _rows(peers: dict[str, float], with_features: bool) -> Iterator[list[str]]:
    leads = []
    for name, peer in peers.items():
        data = labeled_graph(name)
        accuracy, bound = playout_scores(name, with_features)
        leads.append(100 * (accuracy - peer))
        row = [name, f"{peer:.4f}", f"{accuracy:.4f}", f"{leads[-1]:+.2f}"]
        yield row if with_features else [*row, *_rivals(data), f"{bound:.3f}"]
    yield ["mean", "", "", f"{np.mean(leads):+.2f}", *[""] * (0 if with_features else 3)]


def _rivals(data: LabeledGraph) -> list[str]:
    votes = [node_baselines(data.graph, data.pairs(s), data.classes) for s in seeds(data)]
    vote = f"{1 - np.mean([mistakes['neighbor_vote'] for mistakes in votes]):.4f}"
    if data.graph.to_scipy().min() < 0:
        return [vote, "no signs"]
    return [vote, f"{np.mean([sknetwork_accuracy(data, s) for s in seeds(data)]):.4f}"]


def main() -> None:
    header = ["graph", "best peer", "Playout", "lead, points"]
    print_table([*header, "vote", "scikit-network", "bound / n"], _rows(BEST_PEER, False))
    print_table(["with features", *header[1:]], _rows(BEST_PEER_WITH_FEATURES, True))
    graphs = {name: labeled_graph(name) for name in ["cora", "pubmed", "facebook_pages"]}
    print_table(
        ["graph", "expected calibration error"],
        ([n, f"{calibration_error(d.classifier(), d.pairs()):.3f}"] for n, d in graphs.items()),
    )
