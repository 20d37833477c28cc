import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from playout import Graph, NodeClassifier, PlayoutError, replay
from playout.nodes.baselines import node_baselines
from tests.graphs import planted


@pytest.fixture
def half_trained():
    graph, pairs = planted(120, 3, seed=0)
    model = NodeClassifier(graph, range(3), features=np.arange(120) % 3 == 0, seed=0)
    replay(model, pairs[:60])
    return model


@pytest.mark.parametrize(("k", "shift"), [(2, 0), (5, 0), (2, 1), (5, 1)])
def test_it_learns_whether_like_or_unlike_nodes_attach(k, shift):
    graph, pairs = planted(2000, k, seed=0, shift=shift)
    accuracy = replay(NodeClassifier(graph, range(k)), pairs).expected_accuracy
    assert accuracy > max(0.7, 1 - node_baselines(graph, pairs, range(k))["neighbor_vote"].mean())


@pytest.mark.parametrize("unit", [1e-300, 1e-3, 1e308])
def test_the_unit_of_the_weights_does_not_matter(unit):
    graph, pairs = planted(60, 2, seed=0)
    plain, scaled = (
        replay(NodeClassifier(Graph.from_scipy(graph.to_scipy() * factor), range(2)), pairs)
        for factor in (1, unit)
    )
    assert scaled.mistake_chances == pytest.approx(plain.mistake_chances)


def test_weights_that_span_all_magnitudes_give_finite_answers():
    graph = Graph.from_edges([(0, 1, 1e300), (1, 2, 1e-300), (2, 3, -1e-20), (3, 4, 1e280)])
    result = replay(NodeClassifier(graph, "XY"), list(enumerate("XYXYX")))
    assert math.isfinite(result.log_loss)
    assert all(result.expected_mistakes <= c.bound for c in result.certificates)


def test_scoring_many_nodes_equals_asking_each(half_trained):
    each = [list(half_trained.predict_proba_one(node).values()) for node in range(120)]
    assert half_trained.predict_proba_many(range(120)).tolist() == each
    assert len(half_trained.unlabeled()) == 60
    assert half_trained.predict_proba_many().tolist() == [each[n] for n in half_trained.unlabeled()]


def test_an_explanation_adds_up_to_the_log_odds(half_trained):
    for node in half_trained.unlabeled():
        why, belief = half_trained.explain_one(node), half_trained.predict_proba_one(node)
        assert why.probability == belief[why.label] == max(belief.values())
        odds = math.log(belief[why.label] / belief[why.rival])
        assert sum(why.signals.values()) == pytest.approx(odds, abs=1e-9)


def test_an_explanation_lists_labeled_neighbors_by_weight():
    graph = Graph.from_edges([("c", "b", -1), ("c", "a", 10), ("c", "d", 50)])
    model = NodeClassifier(graph, "XY")
    replay(model, {"a": "X", "b": "Y"})
    assert model.explain_one("c").neighbors == [("a", "X", 10), ("b", "Y", -1)]
    assert "a (X), b (Y, negative edge)" in str(model.explain_one("c"))
    assert str(model.explain_one("a")).startswith("a is X")


def test_before_any_class_is_known_there_is_no_answer():
    model = NodeClassifier(Graph.from_edges([("a", "b")]))
    assert (model.predict_one("a"), model.strategy_one("a")) == (None, {})
    assert model.predict_proba_many().shape == (2, 0)
    model.learn_one("a", "X")
    assert model.predict_one("b") == "X"


@pytest.mark.parametrize(
    ("node", "label", "message"),
    [
        ("zed", "Z", "'zed' is not in the graph"),
        ("b", None, "None is not a label"),
        ("b", math.nan, "nan is not a label"),
        ("b", ["X"], "a list cannot be a label"),
        ("a", "Z", "has the label 'X' already"),
    ],
)
def test_a_refused_label_changes_nothing(node, label, message):
    model = NodeClassifier(Graph.from_edges([("a", "b")]))
    model.learn_one("a", "X")
    before = pickle.dumps(model)
    with pytest.raises(PlayoutError, match=message):
        model.learn_one(node, label)
    model.learn_one("a", "X")
    assert pickle.dumps(model) == before


def test_another_librarys_graph_is_refused_with_the_way_to_convert_it():
    with pytest.raises(PlayoutError, match=r"networkx.*Graph\.from_networkx"):
        NodeClassifier(nx.path_graph(3))


def test_threads_may_share_a_model(half_trained):
    nodes = half_trained.unlabeled() * 50
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(half_trained.strategy_one, nodes))
    assert answers == [half_trained.strategy_one(node) for node in nodes]


def test_the_baselines_on_a_case_worked_by_hand():
    graph = Graph.from_edges([("a", "b"), ("b", "c"), ("d", "c", 3)], nodes="e")
    pairs = list(zip("abdce", "XXYYX", strict=True))
    mistakes = {name: each.sum() for name, each in node_baselines(graph, pairs, "XY").items()}
    assert mistakes == {"majority": 3, "neighbor_vote": 2}
