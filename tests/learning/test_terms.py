"""Terms that are added to the two theorems, each on a case small enough to work out by hand."""

import math
from collections import Counter
from copy import deepcopy

import numpy as np
import pytest
from river import naive_bayes

from playout import (
    Certificate,
    ExactForecaster,
    Forecaster,
    Graph,
    NodeClassifier,
    PlayoutForecaster,
    SequenceClassifier,
    potentials,
    replay,
)
from playout.compat import Expert
from playout.core.certificate import certify, with_lateness
from playout.learning.late.staleness import staleness
from playout.potentials.game import best_strategies

PATH = Graph.from_edges([(0, 1), (1, 2), (2, 3)])


def excess(fresh, issued):
    return staleness(list(fresh.values()), list(issued.values()))


@pytest.mark.parametrize(
    ("terms", "sentence"),
    [
        ((1.0, 0.01, 0), "At most 1.1 mistakes: 1.0 by x, plus 0.1 for learning."),
        ((0.1, 0.2, 0.04), "At most 0.4 mistakes: 0.1 by x, plus 0.3 for learning."),
        (
            (0.14, 0, 0.16),
            "At most 0.3 mistakes: 0.1 by x, plus 0.0 for learning, plus 0.2 for lateness.",
        ),
        (
            (0.16, 0, 0.14),
            "At most 0.3 mistakes: 0.2 by x, plus 0.0 for learning, plus 0.1 for lateness.",
        ),
        (
            (0.151, 0, 0.249),
            "At most 0.4 mistakes: 0.2 by x, plus 0.0 for learning, plus 0.2 for lateness.",
        ),
        (
            (0.35, 1, 2.26),
            "At most 3.7 mistakes: 0.3 by x, plus 1.1 for learning, plus 2.3 for lateness.",
        ),
    ],
)
def test_the_sentence_rounds_the_bound_up_and_its_terms_add_up(terms, sentence):
    benchmark, learning, lateness = terms
    assert str(certify("x", benchmark, learning, 100, 2, lateness)) == sentence


def test_lateness_is_shown_to_one_decimal_and_never_exceeds_the_regret():
    assert str(Certificate("x", 1, 1, lateness=0.04)).endswith("plus 1.0 for learning.")
    assert "0.5 for learning, plus 0.5 for" in str(Certificate("x", 1, 1, lateness=0.454))
    assert "0.0 for learning, plus 0.3 for" in str(Certificate("x", 1.051, 0.349, lateness=0.36))


def test_a_bound_is_vacuous_from_where_guessing_meets_it():
    near = certify("x", 50, 4.9, rounds=90, n_classes=3, lateness=5)
    assert (near.vacuous, with_lateness(near, 0.1, 90, 3).vacuous) == (False, True)
    later = with_lateness(near, 2, 90, 3)
    assert (later.regret, later.lateness, later.bound) == pytest.approx((11.9, 7, 61.9))
    assert certify("x", 0, 0, rounds=5, n_classes=1).vacuous


class Repeat(Forecaster):
    last = "a"

    def strategy_one(self, x):
        return {self.last: 1.0}

    def _update(self, x, y):
        self.last = y

    def certificates(self):
        return [Certificate("nothing", 0.0, 0.0)]


def test_a_replay_adds_the_lateness_of_a_forecaster_that_keeps_no_account():
    result = replay(Repeat(), [(None, y) for y in "bbbaa"], delay=2)
    assert result.certificates[0].lateness == 3  # rounds 2, 3 and 5 were asked before a change


def test_a_node_adds_its_staleness_and_each_revision_up_to_its_largest_chance():
    model, issued = NodeClassifier(PATH, "abc", seed=0), []
    issued.append(model.strategy_one(1))
    model.learn_one(0, "a")
    issued.append(model.strategy_one(1))
    model.learn_one(2, "a")
    fresh = copy_strategy(model, 1)
    model.learn_one(1, "b")
    revised = excess(fresh, issued[1]) + excess(issued[1], issued[0])
    assert model.certificates()[0].lateness == pytest.approx(revised)
    assert 0.5 < revised < max(fresh.values())

    before = model.expected_mistakes, model.mistakes
    model.retract_one(1)
    prediction, strategy = model.predict_one(1), model.strategy_one(1)
    model.learn_one(1, prediction)
    assert model.certificates()[0].lateness == pytest.approx(revised)
    assert model.expected_mistakes == pytest.approx(before[0] + 1 - strategy[prediction])
    assert model.mistakes == before[1]


def copy_strategy(model, x):
    return deepcopy(model).strategy_one(x)


def test_a_node_that_flips_again_and_again_adds_at_most_one_mistake():
    model = NodeClassifier(PATH, "ab", seed=0)
    model.learn_one(0, "a")
    for label in "baba":
        model.predict_one(1)
        model.correct_one(0, label)
    largest, prediction = max(copy_strategy(model, 1).values()), model.predict_one(1)
    mistakes = model.mistakes
    model.learn_one(1, "b" if prediction == "a" else "a")
    assert model.certificates()[0].lateness == pytest.approx(1 + largest)
    assert model.mistakes == mistakes + 1


def test_a_correction_adds_a_class_only_if_it_is_new():
    model = NodeClassifier(PATH)
    replay(model, {0: "a", 1: "b"})
    model.correct_one(0, "b")
    assert (model.classes, model.label_of(0)) == (["b"], "b")


def test_the_prediction_that_was_issued_is_the_one_that_is_scored():
    model = NodeClassifier(PATH, "ab", seed=0)
    model.learn_one(0, "b")
    before = model.mistakes
    model.learn_one(1, prediction := model.predict_one(1))
    assert (prediction, model.mistakes) == ("b", before)


def test_each_certificate_has_the_regret_of_its_own_expert_and_the_users_come_last():
    expert = Expert(naive_bayes.GaussianNB(), inputs=lambda node: {"v": node}, name="yours")
    model = NodeClassifier(PATH, "ab", experts=[expert])
    result = replay(model, dict(enumerate("aabb")), delay=1)
    learners = [result.certificates[at] for at in (2, -2, -1)]  # as in the first release
    assert [c.against.partition(", asked again")[::2] for c in learners] == [
        (name, " as each label arrived")
        for name in ("the neighbor vote", "the learned ranker", "yours")
    ]
    model = SequenceClassifier("ab")
    certificates = replay(model, [(None, "a")]).certificates
    mixture = model._learner.state.mixture
    mixture.log_prior[:] = [-1, -2, -3, -4, -5]
    price = (mixture.gap[0] + 1) / math.log(5)
    added = [b.regret - a.regret for a, b in zip(certificates, model.certificates(), strict=True)]
    assert np.diff(added[:4]) == pytest.approx([price] * 3)


def test_a_node_that_comes_twice_within_the_delay_adds_its_second_loss():
    result = replay(NodeClassifier(PATH, "abcd"), [(0, "a")] * 2, delay=2)
    assert result.certificates[0].lateness == pytest.approx(0.75)
    unknown = replay(NodeClassifier(PATH), [(0, "a")] * 2, delay=2)
    assert unknown.certificates[0].lateness == 1


@pytest.mark.parametrize("model", [NodeClassifier(PATH), SequenceClassifier()])
def test_every_expert_loses_the_round_of_a_new_class(model):
    for t, label in enumerate("ab"):
        model.learn_one(t if isinstance(model, NodeClassifier) else None, label)
    assert {score.mistakes for score in model.expert_scores().values()} == {2}
    assert (model.mistakes, model.expected_mistakes) == (2, 2)


def test_the_experts_play_their_tallies():
    graph = Graph.from_edges([(0, 1, 1), (1, 2, -1)])
    model = NodeClassifier(graph, "ab")
    replay(model, {0: "a", 2: "b", 1: "a"})
    losses = {name: score.mistakes for name, score in model.expert_scores().items()}

    def lead(count, scale):
        return min(1, (1 + count / scale) / 2)

    single = 0.5 + lead(1, 2 * math.sqrt(2)) + 0.5
    ends, middle = math.hypot(1 / 2, 1 / 3), math.hypot(1 / 2, 1 / 2, 1 / 3)
    second = 1 - 0.25 - 0.5 * lead(0.5, middle)
    third = 1 - (2 * lead(0.5, ends) + lead(1, middle)) / 3
    assert losses["the single class"] == pytest.approx(single)
    assert losses["the neighborhoods"] == pytest.approx(0.5 + second + third)


def test_a_signed_rival_is_restated_for_the_final_classes_under_the_same_bound():
    model = NodeClassifier(Graph.from_edges([(0, n, -1) for n in (1, 2, 3)]))
    replay(model, {1: "a", 2: "b", 3: "c"})
    neighborhoods = model._learner.state.experts[0]
    (rival,) = neighborhoods.rivals(model._learner.setup, None, 3, 3)
    (played,) = neighborhoods._replace(restated=0 * neighborhoods.restated).rivals(
        model._learner.setup, None, 3, 3
    )
    assert rival.mistakes == pytest.approx(3 - 3 * 0.5 - 0.5)
    assert played.mistakes == pytest.approx(3 - 3 * 0.5 - 1.25)
    assert rival.mistakes + rival.regret == pytest.approx(played.mistakes + played.regret)


def test_only_negative_shares_are_restated_and_no_term_falls_below_zero():
    model = NodeClassifier(Graph.from_edges([(0, 1, -1), (1, 2, 0.5), (2, 3, 1.5)]))
    model.learn_one(1, "a")
    neighborhoods = model._learner.state.experts[0]
    assert neighborhoods.opposed.ravel() == pytest.approx([0.4, 0, 0, 0])
    for extra, expected in [(9, (0, 0.5)), (-9, (36, 0))]:
        restated = neighborhoods._replace(restated=np.full((4, 1), extra))
        (rival,) = restated.rivals(model._learner.setup, None, 1, 0.5)
        assert (rival.row, rival.mistakes, rival.regret) == pytest.approx((0, *expected))


def test_a_markov_order_that_has_too_many_contexts_plays_as_order_0():
    replay(model := SequenceClassifier(range(40)), [(None, t * t % 7) for t in range(60)])
    scores = model.expert_scores()
    assert scores["Markov order 3"].mistakes == scores["the single class"].mistakes
    assert scores["Markov order 2"].mistakes != scores["the single class"].mistakes


@pytest.mark.parametrize("first", "abc")
def test_each_markov_order_plays_the_tally_of_its_own_context(first):
    labels, model = first + "abacbbaabcaabccacbcabbcca", SequenceClassifier("abc")
    certificates = replay(model, [(None, label) for label in labels]).certificates
    for order, (_, score) in enumerate(list(model.expert_scores().items())[1:]):
        seen, mistakes = {}, 0.0
        for t, label in enumerate(labels):
            counts = seen.setdefault(labels[max(t - order, 0) : t], Counter())
            scores = np.array([counts[c] for c in "abc"]) / (2 * math.sqrt(counts.total() + 1))
            mistakes += 1 - best_strategies(scores)["abc".index(label)]
            counts[label] += 1
        assert score.mistakes == pytest.approx(mistakes)
        assert certificates[order].benchmark == len(labels) - sum(
            max(c.values()) for c in seen.values()
        )


def test_the_tutorials_forecasters_add_the_staleness_of_what_they_issued():
    for x, asked, answered in [(None, None, None), (1, 1, 1), (1, None, 1), (1, 1, None)]:
        model = ExactForecaster(potentials.Balls(PATH, 1, "ab"))
        model.learn_one(0, "b")
        issued = model.strategy_one(asked)
        if asked is not None:
            model.learn_one(3, "a")
        fresh = model.predict_proba_one(x)
        model.learn_one(answered, "a")
        assert model.certificates()[0].lateness == pytest.approx(excess(fresh, issued))
        assert model.rounds == 2 + (asked is not None)


def test_a_forecast_for_none_is_answered_by_the_next_label_of_any_node():
    model = ExactForecaster(potentials.Balls(PATH, 1, "ab"))
    issued = model.strategy_one(None)
    fresh = model.predict_proba_one(1)
    model.learn_one(1, "a")
    assert model.certificates()[0].lateness == pytest.approx(excess(fresh, issued)) != 0
    assert not model._open_forecasts.filed


def test_a_playout_adds_one_for_each_late_label_and_nothing_for_one_on_time():
    model = PlayoutForecaster(potentials.Imbalance(6), seed=0)
    for n_open in (1, 3):
        for method in [model.predict_one] * n_open + [lambda x: model.learn_one(x, 1)] * n_open:
            method(None)
    model.learn_one(None, 1)
    assert model.certificates()[0].lateness == 2


@pytest.mark.parametrize("method", ["spectral", "penalized"])
def test_a_mixture_over_kappa_adds_theorem_2_to_each_member(method):
    model = potentials.cut_forecaster(PATH, "ab", method, seed=0)
    certificates = replay(model, dict(enumerate("aabb"))).certificates
    gap = model._mixture.gap[0] if method == "spectral" else math.sqrt(4 * math.log(3)) / 2
    for mixed, member in zip(certificates, model._members, strict=True):
        reaction = 0 if method == "spectral" else math.sqrt(4 * math.log(3) / 2)
        own = member.certificates()[0].regret
        assert mixed.regret == pytest.approx(own + 2 * gap + 1 + reaction)
