from itertools import product

import numpy as np
import pytest

from playout import Graph, NodeClassifier, replay
from playout.checks import check_certificates, check_contract
from playout.nodes.data.arcs import MAX_TYPES
from tests.graphs import payments

N = 600
RNG = np.random.default_rng(0)
PAIRS = [(node, node % 2) for node in RNG.permutation(N).tolist()]
ENDS = RNG.integers(N, size=(4 * N, 2)).tolist()
SMALL = [(0, 1, 2, "a"), (1, 0, 1, "a"), (0, 1, -1, "b"), (2, 1, 1, None), (3, 4, 5, "b")]


def error(graph):
    return replay(NodeClassifier(graph, range(2)), PAIRS).mistake_chances[N // 2 :].mean()


def test_who_pays_is_told_from_who_is_paid():
    edges = [(a, b) if a % 2 else (b, a) for a, b in ENDS]
    assert (
        error(Graph.from_edges(edges, directed=True)) < 0.1 < 0.4 < error(Graph.from_edges(edges))
    )


def test_one_type_may_join_like_nodes_and_another_unlike_ones():
    edges = [(a, b, 1, "friend" if a % 2 == b % 2 else "rival") for a, b in ENDS]
    untyped = Graph.from_edges(edges, edge_type=False)
    assert error(Graph.from_edges(edges)) < 0.05 < 0.4 < error(untyped)


def test_past_a_limit_more_types_cost_nothing():
    def n_signals(n_types):
        edges = [(a, b, 1, at % n_types) for at, (a, b) in enumerate(ENDS)]
        model = NodeClassifier(Graph.from_edges(edges, directed=True), range(2))
        model.add_edge(0, 1, type="one more")
        replay(model, PAIRS[:150])
        assert len(model.graph.edge_types) == n_types + 1
        return len(model.explain_one(PAIRS[-1][0]).signals)

    assert n_signals(2) < n_signals(MAX_TYPES + 1) == n_signals(1000)


@pytest.mark.slow
@pytest.mark.parametrize(("directed", "k"), list(product([True, False], [2, 3])))
def test_every_certificate_holds_on_every_labeling(directed, k):
    graph = Graph.from_edges(SMALL, directed=directed)
    rows = {0: {"town": "Rome", "size": 1}, 1: {"town": "Oslo"}, 3: {"town": "Rome", "size": None}}
    model = NodeClassifier(graph, range(k) if k == 2 else None, features=rows, seed=0)
    assert check_certificates(model, [3, 0, 4, 2, 1], range(k)) >= 0
    check_contract(model, [3, 0, 4, 2, 1], range(k))


@pytest.mark.slow
def test_they_hold_once_the_trees_speak_against_labels_chosen_to_hurt():
    graph, rows, pairs = payments(800)
    model, mistakes = NodeClassifier(graph, range(2), features=rows), 0.0
    for at, (node, label) in enumerate(pairs):
        strategy = model.strategy_one(node)
        label = label if at < 400 else min(strategy, key=strategy.get)
        mistakes += 1 - strategy[label]
        model.learn_one(node, label)
    assert 200 < mistakes <= min(each.bound for each in model.certificates())


def test_a_graph_built_edge_by_edge_is_read_like_the_same_graph_given_at_once():
    edges = [(a, b, 1, "xy"[(a + b) % 3 == 0]) for a, b in ENDS]
    options = {"nodes": range(N), "directed": True, "repeats": "sum"}
    whole = NodeClassifier(Graph.from_edges(edges, **options), range(2))
    grown = NodeClassifier(Graph.from_edges(edges[:100], **options), range(2))
    for source, target, _, kind in edges[100:]:
        grown.add_edge(source, target, type=kind)
    for model in (whole, grown):
        replay(model, PAIRS[:60])
    assert grown.n_edges == whole.n_edges
    assert grown.predict_proba_many() == pytest.approx(whole.predict_proba_many(), abs=0.03)


@pytest.mark.parametrize(
    ("change", "n_left"),
    [
        (lambda model: model.remove_edge(0, 1), 3),
        (lambda model: model.remove_edge(0, 1, type="b"), 4),
        (lambda model: model.add_edge(0, 1, 0, type="a"), 4),
        (lambda model: model.add_edge(0, 1, 0), 5),
        (lambda model: model.add_edge(2, 1, 0), 4),
        (lambda model: model.add_edge(1, 2, 0), 5),
    ],
)
def test_a_removal_takes_only_the_direction_and_the_type_that_it_names(change, n_left):
    change(model := NodeClassifier(Graph.from_edges(SMALL, directed=True)))
    assert model.n_edges == model.graph.n_edges == n_left
