from itertools import product

import pytest

from playout import Certificate, Forecaster, NodeClassifier, SequenceClassifier, replay
from playout.core.certificate import certify, for_readers, with_lateness
from tests.graphs import AWKWARD, planted


def test_a_printed_bound_is_never_below_the_true_one():
    assert str(Certificate("x", 1.0, 0.01)).startswith("At most 1.1 mistakes")
    assert str(Certificate("x", 0.1, 0.2)).startswith("At most 0.3 mistakes")


def test_a_bound_no_better_than_guessing_says_so():
    assert not certify("x", 50, 9.9, rounds=90, n_classes=3).vacuous
    assert "no better than guessing" in str(certify("x", 50, 10, rounds=90, n_classes=3))


def test_the_three_terms_add_up_to_the_printed_bound():
    certificate = certify("x", 10.04, 0.02, rounds=90, n_classes=2, lateness=5.06)
    assert (certificate.regret, certificate.bound) == pytest.approx((5.08, 15.12))
    assert str(certificate) == (
        "At most 15.2 mistakes: 10.0 by x, plus 0.1 for learning, plus 5.1 for lateness."
    )
    later = with_lateness(certificate, 30, rounds=90, n_classes=2)
    assert (later.bound, later.lateness, later.vacuous) == pytest.approx((45.12, 35.06, True))


def test_readers_get_the_rivals_that_they_can_compute_first():
    graph, pairs = planted(300, 2, seed=0)
    certificates = replay(NodeClassifier(graph, range(2)), pairs).certificates
    assert min(certificates, key=lambda c: c.bound).against == "the learned ranker"
    assert [(c.kind, c.against.split()[2]) for c in for_readers(certificates[::-1])[:3]] == [
        ("graph", "of"),
        ("graph", "class"),
        ("graph", "single"),
    ]
    assert for_readers(certificates)[-1].against == "the learned ranker"


def test_a_bound_no_better_than_the_commonest_class_says_so():
    weak = certify("x", 1800, 18, rounds=4000, n_classes=2, commonest=171)
    assert (weak.vacuous, weak.beats_commonest) == (False, False)
    assert "(no better than always saying the commonest class, which makes 171.0)" in str(weak)
    strong = certify("x", 160, 10, rounds=4000, n_classes=2, commonest=171)
    assert (strong.beats_commonest, "better" in str(strong)) == (True, False)
    assert with_lateness(strong, 1, rounds=4000, n_classes=2).beats_commonest is False


@pytest.mark.slow
@pytest.mark.parametrize("costs", [{}, {"b": 2.5}])
@pytest.mark.parametrize("kind", ["nodes", "sequence"])
def test_the_commonest_class_is_counted_right_for_every_sequence(kind, costs):
    for labels in product("abc", repeat=4):
        if kind == "nodes":
            model, questions = NodeClassifier(AWKWARD["signed"], costs=costs), range(4)
        else:
            model, questions = SequenceClassifier(costs=costs), [None] * 4
        replay(model, list(zip(questions, labels, strict=True)))
        least = min(sum(costs.get(y, 1) for y in labels if y != said) for said in "abc")
        assert [c.commonest for c in model.certificates()] == pytest.approx(
            [least] * len(model.certificates())
        )


def test_a_replay_counts_the_commonest_class_for_a_forecaster_that_does_not():
    class Coin(Forecaster):
        def strategy_one(self, x):
            return {0: 0.5, 1: 0.5}

        def _update(self, x, y):
            pass

        def certificates(self):
            return [Certificate("a coin", self.rounds / 2, 0)]

    coin, pairs = Coin(), [(None, int(t < 3)) for t in range(10)]
    assert replay(coin, pairs).certificates[0].commonest == 3
    assert replay(coin, pairs).certificates[0].commonest is None  # its bound covers both replays
