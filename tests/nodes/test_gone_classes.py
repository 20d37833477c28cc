"""A class that came with a label goes with its last label."""

import logging
import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

import playout
from playout import Graph, NodeClassifier, SequenceClassifier, replay
from playout.nodes.by_position import ByPosition
from playout.nodes.gone_classes import leave_out_gone
from tests.graphs import AWKWARD, planted


def mistyped(**options):
    """The typo is neither the oldest class nor the newest. Returns its node and unused pairs."""
    graph, pairs = planted(300, 2, seed=0)
    pairs = sorted([(n, "ab"[y]) for n, y in pairs[:2]]) + [(n, "ab"[y]) for n, y in pairs[2:]]
    model, typo = NodeClassifier(graph, seed=0, **options), pairs[-1][0]
    model.learn_one(*pairs[0])
    model.learn_one(typo, "typo")
    replay(model, pairs[1:100])
    return model, typo, pairs[100:-1]


def assert_shows(model, classes):
    nodes = model.unlabeled()[:20]
    assert model.classes == list(model.per_class()) == classes
    many = model.predict_proba_many(nodes)
    with ThreadPoolExecutor(1) as pool:
        assert model.predict_proba_many(nodes, executor=pool) == pytest.approx(many)
    for node, row in zip(nodes, many, strict=True):
        for chances in model.predict_proba_one(node), model.strategy_one(node):
            assert list(chances) == classes
            assert sum(chances.values()) == pytest.approx(1)
        assert list(model.predict_proba_one(node).values()) == pytest.approx(row)
        why = model.explain_one(node)
        assert {model.predict_one(node), why.label, why.rival} <= {*classes, None}
    view, labels = ByPosition(model), model.labels()
    assert [classes[c] for c in view.labels_at(view.positions(labels))] == list(labels.values())
    assert view.class_sizes().tolist() == [list(labels.values()).count(c) for c in classes]


@pytest.mark.slow
@pytest.mark.parametrize(
    "undo",
    [
        NodeClassifier.retract_one,
        NodeClassifier.remove_node,
        lambda model, node: model.correct_one(node, "a"),
    ],
)
def test_it_goes_with_its_last_label_and_comes_back_with_a_new_one(undo, tmp_path):
    model, typo, rest = mistyped()
    first, _, last = model.classes
    undo(model, typo)
    model.save(tmp_path / "model")
    for each in playout.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)), model:
        assert_shows(each, [first, last])
        assert each.find_class("typo") is None
        assert set(replay(each, rest[:50]).per_class) == {"a", "b"}
        each.learn_one(rest[50][0], "new")
        assert_shows(each, [first, last, "new"])
        each.learn_one(rest[51][0], "typo")
        replay(each, rest[52:80])
        assert_shows(each, [first, last, "new", "typo"])


def test_it_stays_while_it_has_another_label():
    model, typo, rest = mistyped()
    model.learn_one(rest[0][0], "typo")
    model.retract_one(typo)
    assert "typo" in model.classes


@pytest.mark.parametrize(
    "options", [{"classes": ["a", "b", "typo"]}, {"costs": {"typo": 3}}, {"costs": {"typo": 1}}, {}]
)
def test_a_class_that_the_user_named_stays(options):
    model, typo, _ = mistyped(**options)
    if not options:
        model.add_class("typo")
    model = pickle.loads(pickle.dumps(model))
    model.retract_one(typo)
    assert "typo" in model.classes


def test_add_class_and_a_correction_bring_it_back():
    model, typo, _ = mistyped()
    model.correct_one(typo, "a")
    model.correct_one(typo, "typo")
    model.retract_one(typo)
    model.predict_proba_one(typo)
    model.add_class("typo")
    assert model.predict_proba_one(typo)["typo"] > 0


def test_undoing_the_only_label_leaves_a_model_without_classes():
    model = NodeClassifier(AWKWARD["path"], seed=0)
    model.learn_one(0, "a")
    model.retract_one(0)
    assert (model.classes, model.predict_one(1), model.strategy_one(1)) == ([], None, {})
    assert (model.predict_proba_one(1), model.predict_proba_many().shape) == ({}, (5, 0))
    model.learn_one(1, "a")
    assert (model.classes, model.predict_one(2), model.expected_mistakes) == (["a"], "a", 2)


@pytest.mark.slow
def test_asking_changes_nothing_that_is_learned_while_a_class_is_gone():
    features = np.random.default_rng(0).normal(size=(300, 3))
    (model, typo, rest), (asked, *_) = mistyped(features=features), mistyped(features=features)
    for each in model, asked:
        each.retract_one(typo)
    for node, label in [*rest[:100], (typo, "typo"), *rest[100:-9]]:
        asked.predict_proba_one(node), asked.predict_one(node), asked.predict_proba_one(node)
        for each in model, asked:
            each.learn_one(node, label)
    assert np.array_equal(model.predict_proba_many(), asked.predict_proba_many())
    assert model.certificates() == asked.certificates()


def test_no_class_that_is_left_loses_any_chance():
    model, typo, rest = mistyped()
    model.retract_one(typo)
    learner = model._learner
    for node, _ in rest:
        learner.engine.forecast(node)
        forecast, weights = learner.engine.out.forecast, learner.state.mixture.weights
        leave_out_gone(forecast, learner.classes, weights)
        assert (forecast.strategy[1], forecast.strategy.sum()) == (0, pytest.approx(1))
        assert (forecast.strategy >= weights @ forecast.advice - 1e-12)[[0, 2]].all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["path", "signed"])
@pytest.mark.parametrize("asks", [True, False])
def test_the_bounds_hold_for_every_sequence_of_labels_and_undoings(name, asks):
    """Each label is kept or undone at once. A twin is asked where the model itself is not."""
    for steps in product(product("ab", [True, False]), repeat=3):
        model, own = NodeClassifier(AWKWARD[name], seed=0), 0.0
        for node, (label, is_undone) in enumerate(steps):
            is_back = label not in model.classes and label in dict(steps[:node])
            lateness = model.certificates()[0].lateness
            asked = model if asks else pickle.loads(pickle.dumps(model))
            own += 1 - asked.strategy_one(node).get(label, 0)
            model.learn_one(node, label)
            if is_undone:
                model.retract_one(node)
            assert set(model.classes) == set(model.labels().values())
            assert model.expected_mistakes == pytest.approx(own)
            assert all(own <= each.bound + 1e-9 for each in model.certificates())
            assert is_back or model.certificates()[0].lateness == lateness


@pytest.mark.slow
def test_a_class_that_keeps_coming_back_is_paid_for_each_time():
    model = NodeClassifier(Graph.from_edges([], nodes=range(2)), seed=0)
    for _ in range(100):
        model.learn_one(0, "a")
        model.retract_one(0)
    assert model.expected_mistakes == 100
    assert all(each.bound >= 100 for each in model.certificates())


@pytest.mark.parametrize("way", ["learn_one", "replay", "add_class"])
def test_one_late_label_has_no_average_precision(way):
    graph, pairs = planted(300, 2, seed=0)
    model, typo = NodeClassifier(graph, seed=0), (pairs[200][0], "typo")
    replay(model, pairs[:200])
    if way == "add_class":
        model.add_class("typo")
    if way == "learn_one":
        model.learn_one(*typo)
    else:
        assert replay(model, [typo]).per_class["typo"].average_precision is None
    assert model.per_class()["typo"].average_precision is None
    if way != "add_class":
        replay(model, pairs[201:])
        score = model.per_class()["typo"]
        assert (score.support, score.average_precision) == (1, None)


def test_a_replay_gives_none_either_to_a_class_that_had_no_belief_at_its_label():
    graph, pairs = planted(100, 2, seed=0)
    pairs[50] = pairs[50][0], "typo"
    assert replay(NodeClassifier(graph), pairs).per_class["typo"].average_precision is None


@pytest.mark.parametrize("way", ["learn_one", "correct_one", "add_class", "sequence"])
def test_a_class_that_differs_only_by_case_gets_one_warning(way, caplog):
    model = SequenceClassifier() if way == "sequence" else NodeClassifier(AWKWARD["path"])
    nodes = [None] * 4 if way == "sequence" else range(4)
    with caplog.at_level(logging.WARNING):
        model.learn_one(nodes[0], "fraud")
        model.learn_one(nodes[1], "fraud")
        if way == "add_class":
            model.add_class("Fraud")
        elif way == "correct_one":
            model.correct_one(1, "Fraud")
        replay(model, [(nodes[2], "Fraud"), (nodes[3], "Fraud")])
    assert caplog.messages == [
        "the classes 'fraud', 'Fraud' differ only in case, and are kept apart"
    ]
