import pickle
from itertools import product

import pytest

import playout
from playout import NodeClassifier, PlayoutError, SequenceClassifier, replay
from playout.checks import check_certificates
from tests.graphs import AWKWARD, payments

COSTS = [{"b": 10}, {"a": 0.1, "c": 3}]


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["abc", None])
@pytest.mark.parametrize("costs", COSTS)
@pytest.mark.parametrize("name", ["path", "signed", "all negative", "sequence"])
def test_every_certificate_bounds_the_cost_on_every_labeling(name, costs, classes):
    if name == "sequence":
        model, xs = SequenceClassifier(classes, costs=costs), [None] * 5
    else:
        model, xs = NodeClassifier(AWKWARD[name], classes, costs=costs), [3, 0, 4, 2]
    assert check_certificates(model, xs, "abc") >= 0
    assert {certificate.unit for certificate in model.certificates()} == {"cost"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["star", "sequence"])
def test_with_late_labels_and_repeated_calls_by_a_score_kept_outside(name):
    for labels in product("ab", repeat=5):
        if name == "sequence":
            model = SequenceClassifier("ab", costs={"b": 10})
            calls = [((None,), {"ticket": t}) for t in range(5)]
        else:
            model = NodeClassifier(AWKWARD[name], "ab", costs={"b": 10})
            calls = [((t,), {}) for t in range(5)]
        first, cost = [model.strategy_one(*x, **more) for x, more in calls], 0.0
        for (x, more), label, strategy in zip(calls, labels, first, strict=True):
            model.strategy_one(*x, **more)
            model.learn_one(*x, label, **more)
            cost += (10 if label == "b" else 1) * (1 - strategy[label])
            assert cost <= min(certificate.bound for certificate in model.certificates()) + 1e-9


@pytest.mark.slow
def test_decisions_cost_less_and_beliefs_stay_as_they_are(tmp_path):
    graph, rows, pairs = payments(1500, fraud_share=0.05)
    blind, aware = (
        NodeClassifier(graph, [0, 1], features=rows, costs=c, seed=0) for c in ({}, {1: 10})
    )
    before, after = replay(blind, pairs[:1200]), replay(aware, pairs[:1200])
    assert (blind.predict_proba_many() == aware.predict_proba_many()).all()
    assert after.expected_cost < 0.8 * after.label_costs @ before.mistake_chances
    wrong = [y for (_, y), guess in zip(pairs, after.predictions, strict=False) if y != guess]
    assert (aware.cost, aware.mistakes) == pytest.approx(
        (sum(1 + 9 * y for y in wrong), len(wrong))
    )
    assert (after.cost, after.expected_cost) == pytest.approx((aware.cost, aware.expected_cost))
    assert (before.cost, blind.expected_cost) == (blind.mistakes, blind.expected_mistakes)
    assert str(after.certificates[-1]).startswith("A cost of at most")

    aware.save(tmp_path / "model")
    for copy in (playout.load(tmp_path / "model"), pickle.loads(pickle.dumps(aware))):
        assert (copy.costs, copy.certificates()) == ({1: 10}, aware.certificates())


def test_a_bound_is_vacuous_if_guessing_costs_no_more():
    result = replay(SequenceClassifier("ab", costs={"b": 10}), [(None, "b")] * 100)
    assert 50 < result.certificates[0].bound < 500
    assert not result.certificates[0].vacuous


@pytest.mark.parametrize(
    ("costs", "said"),
    [
        ([10], "not a dict"),
        ({"c": 2}, "not among"),
        ({"a": 0}, "cannot cost 0"),
        ({"a": "9"}, "cannot cost"),
    ],
)
def test_bad_costs_are_refused(costs, said):
    with pytest.raises(PlayoutError, match=said):
        SequenceClassifier("ab", costs=costs)
