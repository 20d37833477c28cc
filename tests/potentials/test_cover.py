"""Cover's lemma, for two classes and for more."""

import math

import numpy as np
import pytest

from playout import ExactForecaster, PlayoutError, PlayoutForecaster, replay
from playout.checks import check_certificates, check_contract
from playout.potentials import BestOf, FromFunction, HammingTo, Imbalance
from tests.potentials.support import cube, expected_mistakes, from_table, random_stable

STABLE = {
    "imbalance": lambda: Imbalance(10),
    "set": lambda: HammingTo(np.random.default_rng(0).choice([-1, 1], (5, 9)).tolist()),
    "random, 2 classes": lambda: random_stable(10, 2, seed=0),
    "random, 3 classes": lambda: random_stable(6, 3, seed=1),
    "random, 4 classes": lambda: random_stable(3, 4, seed=2),
    "one round": lambda: random_stable(1, 3, seed=3),
    "best of": lambda: BestOf(
        [Imbalance(6, range(2)), random_stable(6, 2, 4), random_stable(6, 2, 5)]
    ),
}


def every_future(phi):
    return PlayoutForecaster(phi, playouts="all")


@pytest.mark.slow
@pytest.mark.parametrize("forecaster", [ExactForecaster, every_future])
@pytest.mark.parametrize("name", STABLE)
def test_expected_mistakes_equal_a_stable_potential(name, forecaster):
    phi = STABLE[name]()
    assert phi.violating_pair() is None
    mistakes = expected_mistakes(forecaster(phi), [None] * phi.n, phi.classes)
    assert len(mistakes) == len(phi.classes) ** phi.n
    assert max(abs(count - phi.n * phi(y)) for y, count in mistakes.items()) < 1e-9
    assert np.mean([phi(y) for y in mistakes]) == pytest.approx(1 - 1 / len(phi.classes))


@pytest.mark.parametrize("forecaster", [ExactForecaster, every_future])
@pytest.mark.parametrize(
    "phi",
    [
        Imbalance(7),
        random_stable(4, 3, seed=0),
        BestOf([Imbalance(5), HammingTo([(1, -1, 1, -1, 1)])]),
    ],
)
def test_certificates_hold_in_every_round_and_are_tight_in_the_last(phi, forecaster):
    room = check_certificates(forecaster(phi), [None] * phi.n, phi.classes)
    assert room == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("k", [2, 3])
def test_an_unstable_potential_is_still_met_by_backward_induction(k):
    phi = from_table(3 * np.random.default_rng(k).random((k,) * 4))
    one, other = phi.violating_pair()
    assert np.not_equal(one, other).sum() == 1
    assert phi(one) - phi(other) > 1 / (4 * k)
    assert check_certificates(ExactForecaster(phi), [None] * 4, range(k)) == pytest.approx(0)
    with pytest.raises(PlayoutError, match="not stable at"):
        PlayoutForecaster(phi)


def test_a_potential_under_one_half_on_average_is_refused_with_the_reason():
    phi = FromFunction(Imbalance(4).distance, 4, penalty=0.18)
    assert phi.is_achievable() is False
    with pytest.raises(PlayoutError, match=r"no forecaster achieves.*needs 0\.1875"):
        ExactForecaster(phi)
    assert FromFunction(Imbalance(4).distance, 4, penalty=0.1875).is_achievable()


@pytest.mark.parametrize(("n", "mistakes"), [(4, 0.75), (10, 1.23046875), (100, 3.97946187)])
def test_the_least_penalty_of_example_1(n, mistakes):
    assert Imbalance(n).penalty * n == pytest.approx(mistakes, abs=1e-8)


def test_three_constant_sequences_need_more_than_the_naive_penalty():
    phi = HammingTo([(c,) * 5 for c in "abc"], classes="abc")
    naive = 5 * (2 / 3 - np.mean([phi.distance(y) for y in cube(5, "abc")]))
    assert (naive, 5 * phi.penalty) == pytest.approx((10 / 9, 11 / 9))
    assert phi.violating_pair() is not None
    assert Imbalance(5, "abc").penalty == pytest.approx(phi.penalty)
    assert check_certificates(ExactForecaster(phi), [None] * 5, "abc") == pytest.approx(0)


def test_the_minimum_of_stable_potentials_can_be_unstable_with_three_classes():
    members = [HammingTo([(c,) * 5], classes="abc") for c in "abc"]
    assert all(member.violating_pair() is None for member in members)
    assert BestOf(members).violating_pair() is not None
    assert check_certificates(ExactForecaster(BestOf(members)), [None] * 5, "abc") >= -1e-9


def test_the_playout_with_noise_keeps_its_own_bound_for_three_classes():
    model = every_future(HammingTo(["aaaa", "bbbb", "cccc", "abca"], classes="abc"))
    assert check_certificates(model, [None] * 4, "abc") >= 0
    assert "Monte Carlo" not in model.certificates()[0].against


@pytest.mark.slow
def test_the_playout_with_noise_learns_on_a_long_sequence():
    labels = np.random.default_rng(0).choice(3, 1500, p=[0.1, 0.8, 0.1]).tolist()
    result = replay(
        PlayoutForecaster(Imbalance(1500, range(3)), seed=0), [(None, y) for y in labels]
    )
    assert result.expected_mistakes < result.certificates[0].bound < 400


def test_aggregation_needs_no_more_than_mcdiarmids_penalty():
    phi = BestOf(HammingTo([y]) for y in np.random.default_rng(0).choice([-1, 1], (8, 10)).tolist())
    assert 0 < phi.penalty <= phi.penalty_bound() == math.sqrt(math.log(8) / 20)


def test_the_monte_carlo_interval_holds_the_exact_penalty_and_is_declared():
    exact = Imbalance(200).penalty
    phi = HammingTo([(1,) * 200, (-1,) * 200])
    for seed in range(5):
        estimate = phi.least_penalty(samples=500, seed=seed)
        assert estimate.low < exact < estimate.high < estimate.low + 0.013
    assert "99.9% confidence" in PlayoutForecaster(phi).certificates()[0].against
    small = Imbalance(8, "abc")
    estimate = small.least_penalty(samples=2000)
    assert estimate.low < small.penalty < estimate.high


def test_a_large_function_needs_a_word_on_stability_and_is_caught_breaking_it():
    def steep(y):
        return y.count(1) / 25

    assert FromFunction(steep, 50).violating_pair() is not None
    with pytest.raises(PlayoutError, match="stable=True"):
        PlayoutForecaster(FromFunction(steep, 50))
    with pytest.raises(PlayoutError, match="not stable in place 0"):
        PlayoutForecaster(FromFunction(steep, 50, stable=True)).strategy_one(None)


@pytest.mark.parametrize("forecaster", [ExactForecaster, PlayoutForecaster])
def test_imbalance_is_usable_at_a_million_rounds(forecaster):
    model = forecaster(Imbalance(1_000_000), seed=0)
    result = replay(model, [(None, 1)] * 5000)
    assert result.certificates[0].bound == pytest.approx(math.sqrt(1e6 / (2 * math.pi)), rel=1e-6)
    assert result.expected_mistakes == pytest.approx(399, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("phi", [Imbalance(7), HammingTo([(1, 1, -1, 1, 1, -1, 1), (-1,) * 7])])
@pytest.mark.parametrize("fresh", [True, False])
def test_sampled_futures_average_to_the_exact_strategy(phi, fresh):
    exact, sampled = (
        ExactForecaster(phi),
        PlayoutForecaster(phi, playouts=3000, fresh=fresh, seed=0),
    )
    for y in (1, 1, -1, 1):
        assert sampled.strategy_one(None) == pytest.approx(exact.strategy_one(None), abs=0.03)
        exact.learn_one(None, y)
        sampled.learn_one(None, y)


@pytest.mark.parametrize("forecaster", [ExactForecaster, PlayoutForecaster])
@pytest.mark.parametrize("phi", [Imbalance(6), Imbalance(5, "abc"), random_stable(5, 3, seed=0)])
def test_the_contract_and_the_horizon(phi, forecaster):
    model = forecaster(phi, seed=0)
    check_contract(model, [None] * phi.n, phi.classes)
    replay(model, [(None, phi.classes[0])] * phi.n)
    with pytest.raises(PlayoutError, match=f"past the horizon of n={phi.n}"):
        model.predict_one(None)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ExactForecaster(HammingTo([(1,) * 60])), "about n=2.*use PlayoutForecaster"),
        (
            lambda: PlayoutForecaster(Imbalance(10**6, "abc")),
            "would take hours.*SequenceClassifier",
        ),
        (lambda: PlayoutForecaster(Imbalance(60), playouts="all"), "a number of playouts"),
        (lambda: check_certificates(PlayoutForecaster(Imbalance(2)), [0, 0], [-1, 1]), "'all'"),
        (lambda: ExactForecaster(lambda y: 0.5), "FromFunction"),
        (lambda: HammingTo([]), "the set is empty"),
        (lambda: HammingTo([(1, 1), (1,)]), "give all 2"),
        (lambda: Imbalance(3)((1, 0, 1)), "0 is not among the declared classes"),
        (lambda: Imbalance(0), "whole number from 1"),
        (lambda: FromFunction(lambda y: math.nan, 2).least_penalty(), "finite"),
        (lambda: BestOf([Imbalance(2), Imbalance(3)]), "the same n"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_way_out(attempt, message):
    with pytest.raises(PlayoutError, match=message):
        attempt()


def test_the_aggregation_playout_has_a_bound_with_three_classes():
    members = [HammingTo([y], "abc") for y in ("abca", "ccbb")]
    phi = BestOf(members)
    model = PlayoutForecaster(phi, playouts="all")
    assert 0 <= check_certificates(model, [None] * 4, "abc") < 1
    for y, mistakes in expected_mistakes(model, [None] * 4, "abc").items():
        best = 4 * min(member.distance(y) for member in members)
        assert mistakes <= best + (4 * np.log(2) / 2) ** 0.5
