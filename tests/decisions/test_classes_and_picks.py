"""What attachments make of a class that goes, and how a review's picks are scored."""

import pickle
from collections import Counter

import pytest

import playout
from playout import Bandit, ErrorControl, Review, replay
from playout.nodes.by_position import ByPosition
from tests.nodes.test_gone_classes import assert_shows, mistyped


def test_a_review_goes_on_without_a_class_that_went():
    model, typo, rest = mistyped()
    first, _, last = model.classes
    review, truth = Review(model, find=last, audit=0.5, seed=0), dict(rest) | {typo: "a"}
    for _ in range(3):
        for node in review.next(10):
            review.learn_one(node, truth[node])
    estimates, offsets = review.estimate(), model._correction.offsets
    model.correct_one(typo, first)
    assert_shows(model, [first, last])
    assert model._correction.offsets == [offsets[0], offsets[2]]
    assert list(review.estimate()) == [first, last]
    now, before = review.estimate()[last], estimates[last]
    assert (now.low, now.high, now.audits) == (before.low, before.high, before.audits)
    (node,) = review.next(1)
    review.learn_one(node, "typo")
    assert_shows(model, [first, last, "typo"])
    review.next(1), review.undo()
    assert list(review.estimate()) == [first, last]


@pytest.mark.parametrize("attach", [lambda model: Review(model, find="typo"), Bandit])
def test_a_class_stays_that_is_sought_or_may_be_guessed(attach):
    model, typo, _ = mistyped()
    attach(model)
    model.retract_one(typo)
    assert "typo" in model.classes


def test_a_set_made_while_a_class_was_gone_misses_it_by_surprise():
    model, typo, rest = mistyped()
    sure = ErrorControl(model, 0.01, per_class=True)
    for node, _ in rest[:40]:
        sure.predict_set_one(node)
    model.retract_one(typo)
    assert not any("typo" in sure.predict_set_one(node) for node, _ in rest[:40])
    for node, _ in rest[:40]:
        sure.learn_one(node, "typo")
    assert sure._controller.allowances["typo"].surprises == sure.misses == 40


def supports(scores):
    return +Counter({label: score.support for label, score in scores.items()})


@pytest.mark.parametrize("way", ["one by one", "batch", "replay", "late replay", "iterator"])
def test_picked_nodes_are_scored_apart_whichever_way_their_labels_come(way, tmp_path):
    model, _, rest = mistyped()
    review, before = Review(model, find="a", audit=0.3, seed=0), supports(model.per_class())
    picks = {node for node in review.next(40) if review.explain_one(node).kind != "audit"}
    picked = Counter(label for node, label in rest if node in picks)
    others = Counter(label for _, label in rest) - picked
    assert (model.per_class(picked=True), len(picks)) == ({}, 28)
    if way in ("one by one", "batch"):
        while rest:
            n_learned = ByPosition(model).learn_many(rest) if way == "batch" else 0
            n_learned or model.learn_one(*rest[0])
            rest = rest[n_learned or 1 :]
    else:
        pairs = iter(rest) if way == "iterator" else rest
        result = replay(model, pairs, delay=5 * (way == "late replay"))
        assert (supports(result.per_class), supports(result.picked_per_class)) == (others, picked)
        for label, score in result.picked_per_class.items():
            own = model.per_class(picked=True)[label]
            assert (own.missed, own.falsely_flagged) == (score.missed, score.falsely_flagged)
    model.save(tmp_path / "model")
    for each in model, playout.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert supports(each.per_class()) == before + others
        assert supports(each.per_class(picked=True)) == picked
