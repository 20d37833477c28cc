"""Faults that users of similar tools have reported."""

import os
import pickle
import subprocess
import sys
import tracemalloc
from copy import deepcopy

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from playout import Graph, NodeClassifier, PlayoutError, read_graph, replay
from tests.graphs import block_row, planted


def trained(graph, labels, classes=("X", "Y")):
    model = NodeClassifier(graph if isinstance(graph, Graph) else Graph.from_edges(graph), classes)
    replay(model, labels)
    return model


def leans(model, node, label):
    return model.predict_proba_one(node)[label] > 0.5 and model.strategy_one(node)[label] > 0.5


def test_a_component_without_labels_gets_a_proper_distribution():
    model = trained([("a", "b"), ("c", "d")], {"a": "X", "b": "Y"})
    assert model.predict_proba_one("c") == pytest.approx({"X": 0.5, "Y": 0.5})


@pytest.mark.parametrize("edges", [[], [("a", "b")]])
def test_an_isolated_node_with_no_labels_is_even(edges):
    model = trained(Graph.from_edges(edges, nodes=["alone"]), {})
    assert model.predict_proba_one("alone") == {"X": 0.5, "Y": 0.5}
    assert model.strategy_one("alone") == pytest.approx({"X": 0.5, "Y": 0.5})
    assert model.predict_one("alone") in ("X", "Y")


@pytest.mark.parametrize("ends", [[(0, "X"), (199, "Y")], [(199, "Y"), (0, "X")]])
def test_a_long_path_never_leans_to_its_far_end_in_either_class_order(ends):
    path = Graph.from_networkx(nx.path_graph(200))
    one, other = trained(path, ends, "XY"), trained(path, ends, "YX")
    assert one.predict_proba_one(150)["X"] <= 0.5
    assert one.strategy_one(150)["X"] <= 0.5 + 1e-12
    assert one.predict_proba_one(150) == pytest.approx(other.predict_proba_one(150))
    assert leans(one, 180, "Y")


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("classes", [(-1, 1), (0, 1), (False, True), ("NA", "EU")])
def test_labels_that_look_like_flags_are_classes_and_keep_their_type(classes, declared):
    labels = dict(zip("ac", classes, strict=True))
    model = trained([("a", "b"), ("c", "d")], labels, classes if declared else None)
    assert leans(model, "b", classes[0])
    assert leans(model, "d", classes[1])
    assert {type(model.predict_one("b")), *map(type, model.strategy_one("b"))} == {type(classes[0])}


def test_a_negative_edge_is_evidence_against_a_class():
    assert leans(trained([("a", "b", -1)], {"a": "X"}), "b", "Y")


def test_the_heavier_edge_wins_from_every_input_form(write):
    edges = [("c", "a", 10), ("c", "b", 1)]
    network = nx.Graph([(u, v, {"weight": w}) for u, v, w in edges])
    for graph in [
        Graph.from_edges(edges),
        Graph.from_networkx(network),
        Graph.from_scipy(nx.to_scipy_sparse_array(network), nodes=network),
        read_graph(write("source,target,weight\nc,a,10\nc,b,1\n")),
    ]:
        assert leans(trained(graph, {"a": "X", "b": "Y"}), "c", "X")
        assert leans(trained(graph, {"b": "Y", "a": "X"}), "c", "X")


@pytest.mark.parametrize("leaves", ["XXXXXXYY", "YYXXXXXX", "XYXXXYXX", "YXXXXXXY"])
def test_a_hub_follows_most_of_its_leaves(leaves):
    star = [("hub", leaf) for leaf in range(8)]
    assert leans(trained(star, list(enumerate(leaves))), "hub", "X")


def test_ids_with_gaps_are_not_positions():
    model = trained([(0, 2), (1, 10**12)], {0: "X", 1: "Y"})
    assert len(model.graph) == 4
    assert leans(model, 2, "X")
    assert leans(model, 10**12, "Y")


def test_the_index_width_of_a_matrix_does_not_matter():
    graph, pairs = planted(60, 2, seed=0)
    outputs = []
    for width in (np.int32, np.int64):
        matrix = graph.to_scipy()
        matrix.indices, matrix.indptr = matrix.indices.astype(width), matrix.indptr.astype(width)
        model = NodeClassifier(Graph.from_scipy(matrix), range(2), features=matrix)
        outputs.append(replay(model, pairs).mistake_chances.tolist())
    assert outputs[0] == outputs[1]


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["path", "star"])
def test_a_huge_path_or_star_takes_linear_memory_and_bounded_work(shape):
    n = 100_000
    targets = np.arange(1, n)
    sources = targets - 1 if shape == "path" else np.zeros_like(targets)
    graph = Graph.from_scipy(sparse.coo_array((np.ones(n - 1), (sources, targets)), (n, n)))
    pairs = [(node, int(node > n / 3)) for node in np.random.default_rng(0).permutation(n).tolist()]
    model = NodeClassifier(graph, range(2))
    assert replay(model, pairs).accuracy > 0.66
    assert len(pickle.dumps(model)) < 400 * n


def test_a_hub_does_not_relay_the_labels_of_its_leaves():
    star = Graph.from_edges([("hub", leaf) for leaf in range(100_000)])
    model = trained(star, [(leaf, "X") for leaf in range(5000)])
    assert not block_row(model, "Propagation.value")[star.index("hub")].any()
    assert model.predict_proba_one(99_999)["X"] > 0.9


def test_asking_changes_nothing_and_keeps_nothing():
    model = trained([("a", "b"), ("b", "c")], {"a": "X"})
    model.predict_one("b")  # which opens a forecast
    before = pickle.dumps(model)
    assert len({(model.predict_one("b"), *model.strategy_one("b").values()) for _ in range(5)}) == 1
    assert pickle.dumps(model) == before
    tracemalloc.start()
    for node in "bc" * 5000:
        model.predict_one(node)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 10_000


def test_a_new_class_is_learned_unless_classes_were_declared():
    edges, labels = [("a", "b"), ("c", "d"), ("e", "f")], {"a": "X", "c": "Y"}
    open_ended = trained(edges, labels | {"e": "Z"}, classes=None)
    assert open_ended.classes == ["X", "Y", "Z"]
    assert leans(open_ended, "f", "Z")

    declared = trained(edges, labels)
    before = pickle.dumps(declared)
    with pytest.raises(PlayoutError, match=r"'Z' is not among the declared classes.*classes="):
        declared.learn_one("e", "Z")
    assert pickle.dumps(declared) == before


@pytest.mark.slow
def test_the_hash_seed_does_not_matter():
    program = """
import playout
names = [f"user{i}" for i in range(40)]
graph = playout.Graph.from_edges((names[i], names[i * 7 % 40]) for i in range(40))
model = playout.NodeClassifier(graph, {"spam", "ham", "eggs"}, seed=3)
result = playout.replay(model, zip(names, ["spam", "ham", "eggs", "ham"] * 10))
print(result.predictions, result.expected_mistakes)
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def test_a_labeled_node_answers_with_its_label():
    model = trained([("a", "b"), ("b", "c")], {"a": "X", "b": "Y", "c": "X"})
    assert model.predict_one("b") == "Y"
    assert model.predict_proba_one("b") == model.strategy_one("b") == {"X": 0.0, "Y": 1.0}


@pytest.mark.parametrize("copy", [deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_of_a_trained_model_carries_on_alike_and_apart(copy):
    graph, pairs = planted(90, 3, seed=0)
    model = trained(graph, pairs[:40], classes=None)
    twin = copy(model)
    assert replay(twin, pairs[40:]).predictions == replay(model, pairs[40:]).predictions
    assert twin.certificates() == model.certificates()
