from functools import partial
from itertools import product

import numpy as np
import pytest

from playout import NodeClassifier, replay
from playout.checks import check_certificates, check_contract
from tests.graphs import AWKWARD, edges_of, planted, random_graph

ORDERS = {"whole": [0, 1, 2, 3, 4], "shuffled": [3, 0, 4, 2, 1], "partly labeled": [4, 2, 0]}


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(("k", "order"), [(2, "whole"), *product([2, 3], list(ORDERS)[1:])])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_certificate_holds_on_every_labeling(name, k, order, declared):
    model = NodeClassifier(AWKWARD[name], range(k) if declared else None, seed=0)
    assert check_certificates(model, ORDERS[order], range(k)) >= 0


@pytest.mark.slow
@pytest.mark.parametrize(("n", "k"), [(8, 2), (5, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_certificates_hold_on_random_signed_graphs_with_features(n, k, seed):
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(n, 3))
    model = NodeClassifier(random_graph(n, seed, signed=True), range(k), features=features)
    assert check_certificates(model, rng.permutation(n), range(k)) >= 0


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("name", ["star", "signed", "all negative"])
def test_each_certified_expert_keeps_its_own_bound_without_the_mixtures_slack(name, declared):
    for labels in product(range(3), repeat=5):
        model = NodeClassifier(AWKWARD[name], range(3) if declared else None)
        replay(model, list(enumerate(labels)))
        neighborhoods, _, single_class, *_ = model._learner.state.experts
        for called, expert in [("neighborhoods", neighborhoods), ("single class", single_class)]:
            (rival,) = expert.rivals(
                model._learner.setup, None, 5, 0 if declared else len(set(labels))
            )
            mistakes = model.expert_scores()[f"the {called}"].mistakes
            assert mistakes <= rival.mistakes + rival.regret + 1e-12


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("name", AWKWARD)
def test_the_contract(name, declared):
    model = NodeClassifier(AWKWARD[name], "XYZ" if declared else None, seed=0)
    check_contract(model, ORDERS["shuffled"], "XYZ")


def test_the_benchmarks_are_what_their_names_say():
    graph, pairs = planted(90, 3, seed=1)
    pairs = pairs[:60]
    shares = graph.to_scipy().toarray() + np.eye(90)
    shares /= shares.sum(axis=1, keepdims=True)
    counts = sum(np.outer(shares[node], np.eye(3)[label]) for node, label in pairs)
    neighborhoods, one_class, *_ = replay(NodeClassifier(graph, range(3)), pairs).certificates
    assert neighborhoods.benchmark == pytest.approx(60 - counts.max(axis=1).sum())
    assert one_class.benchmark == 60 - np.bincount([label for _, label in pairs]).max()


def test_bounds_hold_against_labels_chosen_to_hurt():
    graph, pairs = planted(900, 3, seed=0)
    model = NodeClassifier(graph, range(3), seed=0)
    worst = ((x, min(range(3), key=model.strategy_one(x).get)) for x, _ in pairs)
    result = replay(model, worst)
    assert 600 <= result.expected_mistakes <= min(c.bound for c in result.certificates)
    assert all(certificate.vacuous for certificate in result.certificates)


def best_per_neighborhood(graph, pairs):
    """Tries every class for every row."""
    shares, classes = graph.to_scipy().toarray(), {label for _, label in pairs}
    shares = shares / np.abs(shares[shares != 0]).mean() + np.eye(len(graph))
    shares /= np.abs(shares).sum(axis=1, keepdims=True)

    def gain(share, named, label):
        if share >= 0 or len(classes) == 1:
            return abs(share) * (named == label)
        return -share * (named != label) / (len(classes) - 1)

    return len(pairs) - sum(
        max((sum(gain(shares[v, row], c, y) for v, y in pairs) for c in classes), default=0)
        for row in range(len(graph))
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weighted", "signed", "all negative"])
def test_with_undeclared_classes_the_benchmark_does_not_depend_on_their_order(name):
    graph = AWKWARD[name]
    rivals = {
        "the best class for each neighborhood, in hindsight": partial(best_per_neighborhood, graph)
    }
    assert check_certificates(NodeClassifier(graph), ORDERS["shuffled"], "abc", rivals=rivals) >= 0


def test_nor_does_it_when_the_negative_edges_come_later():
    model, pairs = NodeClassifier(AWKWARD["no edges"]), list(enumerate("aabcb"))
    for ends in edges_of(AWKWARD["all negative"]):
        model.add_edge(*ends, -1)
    expected = best_per_neighborhood(AWKWARD["all negative"], pairs)
    assert replay(model, pairs).certificates[0].benchmark == pytest.approx(expected)


def test_relearning_one_node_again_and_again_costs_a_square_root():
    model, regrets = NodeClassifier(AWKWARD["star"], "ab"), []
    for t in range(1, 1601):
        model.learn_one(0, "ab"[t % 2])
        model.retract_one(0)
        regrets += [model.certificates()[0].regret] if t in (400, 1600) else []
    assert regrets[1] < 2.1 * regrets[0]
    assert model.expected_mistakes <= min(c.bound for c in model.certificates())


def test_a_round_that_is_corrected_again_and_again_costs_one_mistake():
    model = NodeClassifier(AWKWARD["star"], "ab")
    for lateness in (1, 2):
        model.learn_one(0, "a")
        for label in "bababa":
            model.correct_one(0, label)
        model.retract_one(0)
        assert model.certificates()[0].lateness == lateness
