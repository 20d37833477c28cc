import itertools
import pickle

import numpy as np
import pytest

import playout
from playout import Graph, NodeClassifier, PlayoutError, Review
from playout.decisions.review.audits import Audit, Sample
from playout.nodes.data.network import REMOVED, UNLABELED

EDGES = [("ann", "bob", 1, "pays"), ("cy", "bob", 2, "pays"), ("bob", "cy", 1, "calls")]
EDGES += [("cy", "dee", 1, "pays")]


@pytest.fixture(params=[False, True], ids=["plain", "directed"])
def model(request):
    edges = EDGES if request.param else [edge[:2] for edge in EDGES]
    return NodeClassifier(Graph.from_edges(edges, directed=request.param), "xy", seed=0)


@pytest.mark.parametrize("is_labeled", [False, True])
def test_a_removed_node_is_gone_from_every_view_and_from_the_file(model, tmp_path, is_labeled):
    model.add_node("bob", {"pet": "quokka", "age": 31})
    model.add_node("ann", {"pet": "cat"})
    model.predict_one("bob")
    if is_labeled:
        model.learn_one("bob", "x")
    model.remove_node("bob")
    model.save(tmp_path / "model")
    assert not any(word in (tmp_path / "model").read_bytes() for word in (b"bob", b"quokka"))
    for each in (model, playout.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        assert (each.n_nodes, each.n_edges, each.n_featured, each.labels()) == (3, 1, 1, {})
        assert each.unlabeled() == [*each.graph.nodes] == [*each.communities()]
        assert each.graph.neighbors("cy") == {"dee": 1}
        assert (each.rounds, each.explain_one("ann").neighbors) == (is_labeled, [])
        assert sorted(Review(each, seed=0).next(9)) == ["ann", "cy", "dee"]
        with pytest.raises(PlayoutError, match="not in the graph"):
            each.remove_node("bob")


def test_its_id_may_come_back_as_a_new_node():
    model = NodeClassifier(Graph.from_edges([(0, 1), (1, 2)]), "xy")
    model.learn_one(1, "x")
    model.remove_node(1)
    model.add_edge(1, 2)
    assert (model.unlabeled(), model.graph.neighbors(1)) == ([0, 2, 1], {2: 1})


def test_the_rows_that_the_trees_kept_of_it_are_erased_also_in_the_middle_of_a_fit():
    features = {node: {"size": node % 2 + node / 1000} for node in range(200)}
    graph = Graph.from_edges([(node, (node + 2) % 200) for node in range(200)])
    model = NodeClassifier(graph, [0, 1], features=features, seed=0)
    playout.replay(model, [(node, node % 2) for node in range(108)])
    assert model._stored().arrays["Fitted.models.examples.rows"][7].any()
    model.remove_node(7)
    assert not model._stored().arrays["Fitted.models.examples.rows"][7].any()
    twin = pickle.loads(pickle.dumps(model))
    for each in (model, twin):
        playout.replay(each, [(node, node % 2) for node in range(108, 150)])
    assert (model.predict_proba_many() == twin.predict_proba_many()).all()


@pytest.mark.slow
@pytest.mark.parametrize("gone", range(4))
def test_the_certificates_hold_on_all_labelings_with_late_labels_and_a_removal(gone):
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 3), (3, 4), (1, 4), (4, 5)])
    for labels in itertools.product("xy", repeat=6):
        model, issued, mistakes = NodeClassifier(graph, "xy"), {}, 0.0
        for node in range(7):
            issued[node] = model.strategy_one(node) if node < 6 else None
            if node and model.find_node(node - 1) is not None:
                model.learn_one(node - 1, labels[node - 1])
                mistakes += 1 - issued[node - 1][labels[node - 1]]
            if node == 3:
                model.remove_node(gone)
            assert all(mistakes <= each.bound + 1e-9 for each in model.certificates())
        assert model.expected_mistakes == pytest.approx(mistakes)


def test_the_interval_allows_that_the_removed_nodes_were_the_cases():
    sample, labels = Sample(None), np.full(400, UNLABELED)
    drawn = 4 * np.random.default_rng(0).permutation(100)
    sample.add([Audit(at, 400, [0.5, 0.5], [0.5, 0.5]) for at in drawn], labels)
    labels[:200], labels[:200:4], labels[200::4] = REMOVED, 1, 0
    estimate = sample.estimates(labels, 2)[1]
    assert (estimate.nodes, estimate.low) == (150, 0)
