import copy
import pickle
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import playout
from playout import Graph, NodeClassifier, PlayoutError
from playout.nodes.data.block import DEGREE, FACTS
from tests.graphs import block_row


def trained(edges, labels, classes="XY"):
    model = NodeClassifier(Graph.from_edges(edges), classes, seed=0)
    playout.replay(model, labels)
    return model


def test_a_new_node_leans_like_its_neighbor_with_no_refit():
    model = trained([("a", "b")], {"a": "X"})
    graph = model.graph
    model.add_node("n")
    alone = model.predict_proba_one("n")["X"]
    model.add_edge("n", "a")
    model.add_edge("m", "a", -1)
    assert model.predict_proba_one("n")["X"] > alone > 0.5 > model.predict_proba_one("m")["X"]
    assert model.graph.neighbors("a") == {"b": 1, "n": 1, "m": -1}
    assert (graph.nodes, "n" in graph) == (("a", "b"), False)


@pytest.mark.parametrize("undo", ["retract", "remove", "zero"])
def test_what_is_taken_back_leaves_no_echo(undo):
    path = [(n, n + 1) for n in range(5)]
    model = trained([*path, ("p", "q"), ("r", "s")], {0: "X", "p": "X", "r": "Y"})
    assert model.predict_proba_one(3)["X"] > 0.8
    if undo == "retract":
        model.retract_one(0)
    else:
        model.remove_edge(1, 0) if undo == "remove" else model.add_edge(0, 1, 0)
    assert model.explain_one(3).signals["labels spreading through the graph"] == 0
    assert (0 in model.unlabeled()) == (undo == "retract")


def test_a_correction_turns_the_neighbors_and_is_no_round():
    model = trained([("a", "b"), ("b", "c")], {"a": "X"})
    before = model.certificates()
    with pytest.raises(PlayoutError, match="correct_one"):
        model.learn_one("a", "Y")
    model.correct_one("a", "Y")
    model.correct_one("a", "Y")
    assert min(model.predict_proba_one(node)["Y"] for node in "abc") > 0.5
    assert model.rounds == 1
    assert [c.bound for c in model.certificates()] == pytest.approx([c.bound + 1 for c in before])


@pytest.mark.slow
@pytest.mark.parametrize("at_start", [None, {"a": {"size": 3.0}, "b": {"size": 4.0}}])
def test_nodes_may_bring_features_that_were_never_seen(at_start):
    model = NodeClassifier(Graph.from_edges([("a", "b")]), range(2), features=at_start)
    for node in range(200):
        model.add_node(node, {f"word {node % 2}": 1e6, f"noise {node}": 1})
        model.learn_one(node, node % 2)
    assert model.expected_mistakes < 15


def test_a_later_node_is_scaled_like_the_first_ones():
    rows = np.random.default_rng(0).normal(5, 1, (60, 3)) * [1e6, 1, 1e-3]
    model = NodeClassifier(Graph.from_edges([], nodes=range(60)), features=rows)
    playout.replay(model, {node: bool(rows[node, 0] > 5e6) for node in range(59)})
    model.add_node("twin", rows[59])
    assert model.predict_proba_one("twin") == pytest.approx(model.predict_proba_one(59), abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.add_edge("n", "m", np.nan), "finite number"),
        (lambda model: model.add_edge("n", "m", 1e30), "one unit"),
        (lambda model: model.add_edge("n", None), "not a node id"),
        (lambda model: model.add_node("n", {"size": {"big": 1}}), "give a number"),
        (lambda model: model.add_node("n", [np.inf]), "finite number"),
        (lambda model: model.remove_edge("a", "c"), "no edge"),
        (lambda model: model.retract_one("b"), "no label"),
        (lambda model: model.correct_one("a", "Z"), "declared classes"),
    ],
)
def test_a_refused_change_changes_nothing(call, message):
    model = trained([("a", "b"), ("b", "c")], {"a": "X"})
    before = pickle.dumps(model)
    with pytest.raises(PlayoutError, match=message):
        call(model)
    assert pickle.dumps(model) == before


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["XY", "XYZ"])
def test_certificates_hold_on_all_labelings_of_a_changing_graph_with_late_labels(classes):
    for labels in product(classes, repeat=5):
        model = NodeClassifier(
            Graph.from_edges([(0, 1), (1, 2)]), classes if len(classes) == 2 else None
        )
        issued, mistakes = {}, 0.0
        for node in range(7):
            if node < 5:
                model.add_edge(node, (node + 2) % 5, [2.0, -1.0][node % 2])
                issued[node] = model.strategy_one(node)
            if node == 3:
                model.remove_edge(0, 1)
            if node >= 2:
                model.learn_one(node - 2, labels[node - 2])
                mistakes += 1 - issued[node - 2].get(labels[node - 2], 0)
                assert mistakes <= min(c.bound for c in model.certificates()) + 1e-9
        assert model.expected_mistakes == pytest.approx(mistakes)
    assert "as it stood in each round" in model.certificates()[0].against


@pytest.mark.slow
def test_certificates_hold_on_all_labelings_under_all_corrections():
    path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    for first, corrected in product(product("XY", repeat=4), repeat=2):
        model, issued = NodeClassifier(path, "XY"), []
        for node in range(4):
            issued.append(model.strategy_one(node))
            model.learn_one(node, first[node])
            model.correct_one(node, corrected[node])
            bound = min(c.bound for c in model.certificates())
            for labels in (first, corrected):
                assert sum(1 - q[y] for q, y in zip(issued, labels, strict=False)) <= bound + 1e-9


NODES, CLASSES = st.integers(0, 7), st.sampled_from("XYZ")


class Live(RuleBasedStateMachine):
    """`model` is saved, loaded and copied along the way. `twin` never is, and must agree."""

    def __init__(self):
        super().__init__()
        self.model, self.twin = (NodeClassifier(Graph.from_edges([(0, 1)]), seed=0) for _ in "ab")
        self.edges, self.labels, self.issued, self.scored = {(0, 1): 1.0}, {}, {}, []

    def both(self, method, *arguments):
        one, other = (getattr(model, method)(*arguments) for model in (self.model, self.twin))
        assert one == other
        return one

    @rule(u=NODES, v=NODES, weight=st.sampled_from([1.0, 1.0, -2.5, 0.125, 0.0]))
    def set_edge(self, u, v, weight):
        self.both("add_edge", u, v, weight)
        self.edges[min(u, v), max(u, v)] = weight * (u != v)

    @rule(
        node=NODES, features=st.none() | st.dictionaries(st.sampled_from("pqr"), st.floats(-9, 9))
    )
    def add_node(self, node, features):
        self.both("add_node", node, features)

    @rule(node=NODES)
    def predict(self, node):
        self.both("add_node", node)
        self.both("predict_one", node)
        if node not in self.labels:
            self.issued[node] = self.both("strategy_one", node)

    @rule(node=NODES, label=CLASSES)
    def label(self, node, label):
        if node in self.labels:
            self.both("correct_one", node, label)
            self.labels[node][1] = label
            return
        if node not in self.issued:
            self.predict(node)
        self.both("learn_one", node, label)
        self.scored.append([self.issued.pop(node), label, label])
        self.labels[node] = self.scored[-1]

    @rule(node=NODES)
    def retract(self, node):
        if self.labels.pop(node, None):
            self.both("retract_one", node)

    @rule(how=st.sampled_from(["file", "pickle", "copy"]))
    def save_and_load(self, how):
        if how == "file":
            with tempfile.TemporaryDirectory() as folder:
                self.model.save(Path(folder, "model"))
                self.model = playout.load(Path(folder, "model"))
        else:
            self.model = (
                copy.deepcopy(self.model)
                if how == "copy"
                else pickle.loads(pickle.dumps(self.model))
            )

    @invariant()
    def bounds_hold_for_the_first_labels_and_for_the_corrected_ones(self):
        first, latest = (
            sum(1 - round_[0].get(round_[at], 0) for round_ in self.scored) for at in (2, 1)
        )
        assert self.model.expected_mistakes == pytest.approx(first)
        assert max(first, latest) <= min(c.bound for c in self.both("certificates")) + 1e-9

    @invariant()
    def the_node_blocks_are_what_the_graph_and_the_labels_give(self):
        graph, classes = self.model.graph, self.model._learner.classes.labels  # gone ones too
        weights, onehot = np.zeros((len(graph), len(graph))), np.zeros((len(graph), len(classes)))
        for (u, v), weight in self.edges.items():
            weights[graph.index(u), graph.index(v)] = weights[graph.index(v), graph.index(u)] = (
                weight
            )
        for node, (_, label, _) in self.labels.items():
            onehot[graph.index(node), classes.index(label)] = 1
        assert graph.to_scipy().toarray().tolist() == weights.tolist()

        names = "around", "Propagation.value", "Propagation.residual"
        around, values, residuals = (block_row(self.model, name) for name in names)
        degrees = np.abs(weights).sum(axis=1, keepdims=True)
        keep = 0.97 - 0.37 * onehot.sum(axis=1, keepdims=True)
        field = 0.4 * onehot / (1 + degrees) + keep * weights @ values / np.maximum(degrees, 1e-9)
        assert np.allclose(
            self.model._store.network.blocks[: len(graph), FACTS, DEGREE], degrees[:, 0]
        )
        assert np.allclose(around, weights @ onehot)
        assert np.allclose(values + residuals, field, atol=1e-5)
        assert np.array_equal(self.model.predict_proba_many(), self.twin.predict_proba_many())


TestLive = pytest.mark.slow(Live.TestCase)
TestLive.settings = settings(max_examples=60, stateful_step_count=40)
