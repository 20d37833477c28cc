"""Each term of a certificate, against a computation that shares no code with it."""

import math
from itertools import product

import numpy as np
import pytest

from playout import ExactForecaster, Graph, PlayoutError, PlayoutForecaster, replay
from playout.potentials import (
    Balls,
    BestOf,
    FromFunction,
    HammingTo,
    HammingToOracle,
    Imbalance,
    distance,
    potential,
)
from playout.potentials.estimate import Estimate, mean_within
from playout.potentials.game import instability
from tests.potentials.support import cube, hamming

PAIR = [(1, 1, -1, 1), (-1, -1, -1, -1)]
TRIO = ["aab", "bbb", "cac"]
STAR = Graph.from_edges([(0, 1), (0, 2), (2, 3)])
BALLS = [(1, 1, 1, -1), (1, 1, -1, -1), (1, -1, 1, 1), (-1, -1, 1, 1)]


def margin(swing, inputs, samples, risk=0.001):
    """The distance at which McDiarmid's two tails together have the probability `risk`."""
    return swing * math.sqrt(inputs * math.log(2 / risk) / (2 * samples))


def least_mistakes(members, classes):
    """The minimax regret, by the dual game: the labels are uniform on the best subset."""
    n = len(members[0])

    def value(ys):
        if len(ys) == n:
            return -n * hamming(ys, [tuple(member) for member in members])
        after = sorted((value((*ys, y)) for y in classes), reverse=True)
        return max(1 - 1 / size + np.mean(after[:size]) for size in range(1, len(classes) + 1))

    return value(())


def noise_mistakes(members):
    gains = np.reshape(list(product((-2, 2), repeat=9)), (-1, 3, 3))
    totals = [sum(gains[:, t, "abc".index(c)] for t, c in enumerate(member)) for member in members]
    return np.max(totals, axis=0).mean()


@pytest.fixture
def sampled(monkeypatch):
    """No table is small enough to list, and a penalty takes 20 samples."""
    monkeypatch.setattr(potential, "MAX_TABLE", 2)
    monkeypatch.setattr(potential, "SAMPLING_SECONDS", 0)


def test_an_interval_is_mcdiarmids():
    estimate, width = Estimate.of_mean([1, 2, 6], 5 * 0.3**2, 0.9), margin(0.3, 5, 3, risk=0.1)
    assert (estimate.low, estimate.value, estimate.high) == pytest.approx((3 - width, 3, 3 + width))
    assert estimate.caveat == " (Monte Carlo bound, 90% confidence)"
    assert Estimate.exactly(1).caveat == ""
    for impossible in (0, 1):
        with pytest.raises(PlayoutError, match="between 0 and 1"):
            Estimate.of_mean([1], 1, impossible)


def test_an_interval_within_a_range_is_chernoffs():
    estimate = mean_within([0, 0, 0, 2] * 10, 2)
    assert estimate.low < estimate.value == 0.5 < estimate.high
    for p in (estimate.low / 2, estimate.high / 2):
        assert (p / 0.25) ** 10 * ((1 - p) / 0.75) ** 30 == pytest.approx(0.0005)


def test_instability_is_the_excess_of_the_dearest_label():
    assert instability(np.array([[0, 1, 5.0], [1, 1, 1]])) == pytest.approx([3 - 1 / 3, -1 / 3])


@pytest.mark.parametrize(
    ("make", "members"),
    [
        (lambda: HammingTo(PAIR), PAIR),
        (lambda: HammingTo(TRIO, "abc"), TRIO),
        (lambda: Imbalance(4), [(1,) * 4, (-1,) * 4]),
        (lambda: Imbalance(3), [(1,) * 3, (-1,) * 3]),
        (lambda: Imbalance(3, "abc"), ["aaa", "bbb", "ccc"]),
        (lambda: Balls(STAR, 1), BALLS),
        (lambda: HammingToOracle(lambda d: max(PAIR, key=d.dot), 4), PAIR),
        (lambda: BestOf(HammingTo([member]) for member in BALLS), BALLS),
    ],
)
def test_the_benchmark_is_the_best_rival_so_far_and_the_regret_is_minimax(make, members):
    phi = make()
    regret = least_mistakes(members, phi.classes)
    for y in cube(phi.n, phi.classes)[::3]:
        model = ExactForecaster(phi)
        assert phi(y) == pytest.approx(hamming(y, list(map(tuple, members))) + regret / phi.n)
        for played in range(1, phi.n + 1):
            model.learn_one(None, y[played - 1])
            rival = played * hamming(y[:played], [tuple(member[:played]) for member in members])
            (certificate,) = model.certificates()
            assert (certificate.benchmark, certificate.regret) == pytest.approx((rival, regret))


def test_the_best_of_several_charges_each_its_own_penalty():
    phi = BestOf([Imbalance(4), HammingTo(PAIR[:1])])
    for y in cube(4):
        rival = min(min(y.count(1), y.count(-1)) + 0.75, 4 * hamming(y, PAIR[:1]))
        result = replay(ExactForecaster(phi), [(None, label) for label in y])
        assert result.certificates[0].benchmark == pytest.approx(rival) == 4 * phi.distance(y)
        assert result.certificates[0].bound == pytest.approx(result.expected_mistakes)


def test_the_benchmark_of_any_function_is_that_of_one_completion():
    model = ExactForecaster(FromFunction(lambda y: y.count(1) / 8, 4, penalty="least"))
    (certificate,) = replay(model, [(None, 1), (None, -1)]).certificates
    assert (certificate.benchmark, certificate.regret) == pytest.approx((0.5, 1))


def test_a_solvers_error_is_paid_twice_a_round_and_twice_more():
    phi = Imbalance(4)
    phi._tolerance = 0.01
    (certificate,) = replay(ExactForecaster(phi), [(None, 1)] * 3).certificates
    assert certificate.regret == pytest.approx(0.75 + 0.08)
    assert certificate.against == "the best single class, in hindsight"


def test_a_playout_on_a_stable_set_pays_only_the_least_penalty():
    assert PlayoutForecaster(HammingTo(PAIR)).certificates()[0].regret == pytest.approx(
        least_mistakes(PAIR, (-1, 1))
    )


@pytest.mark.parametrize("member", [(1, 1.5), (1, 1, 1)])
def test_an_oracle_must_answer_within_the_cube(member):
    with pytest.raises(PlayoutError, match="2 numbers between -1 and 1"):
        HammingToOracle(lambda direction: member, 2).distance((1, 1))


def test_a_rademacher_average_needs_no_table_of_a_large_function(sampled):
    with pytest.raises(PlayoutError, match="may be unstable"):
        FromFunction(lambda y: 0.5, 4).rademacher_average()


def test_the_closed_forms():
    assert Imbalance(7, "abc").penalty_bound() == pytest.approx(math.sqrt(math.log(3) / 14))
    assert HammingTo(BALLS[:3]).penalty_bound() == pytest.approx(math.sqrt(math.log(3) / 8))
    assert Balls(STAR, 1).penalty_bound() == pytest.approx(math.sqrt(6 * math.log(4)) / 4)
    assert BestOf([Imbalance(5)] * 3).penalty_bound() == pytest.approx(math.sqrt(math.log(3) / 10))


def test_aggregation_has_no_closed_form_unless_its_members_are_stable_and_sure(sampled):
    estimated = HammingToOracle(np.sign, 4)
    for member in (Imbalance(4, "abc"), estimated, FromFunction(lambda y: 0, 4, stable=True)):
        assert BestOf([member] * 2).penalty_bound() == math.inf


def test_the_rademacher_average_of_an_unstable_function_is_not_its_penalty():
    phi = FromFunction(lambda y: float(y == (1, 1)), 2, penalty="least")
    assert (phi.rademacher_average().value, phi.penalty) == pytest.approx((0.25, 0.5 - 0.125))


@pytest.mark.parametrize("classes", [(-1, 1), "abc"])
def test_a_sampled_penalty_has_mcdiarmids_margin(classes, sampled):
    phi = FromFunction(lambda y: 0.1, 5, classes, penalty="least", stable=True)
    (certificate,) = PlayoutForecaster(phi).certificates()
    high = 0.9 - 1 / len(classes) + margin(1 / 5, 5, 20)
    assert (phi.penalty, certificate.regret) == pytest.approx((high, 5 * high))
    assert "99.9% confidence" in certificate.against


def test_a_sampled_penalty_is_centered_on_the_true_one(sampled):
    estimate = HammingTo(PAIR).least_penalty(samples=400)
    assert estimate.value == pytest.approx(least_mistakes(PAIR, (-1, 1)) / 4, abs=0.03)
    assert estimate.high - estimate.value == pytest.approx(margin(1 / 4, 4, 400))
    assert HammingToOracle(np.sign, 4).rademacher_average().high == pytest.approx(
        0.5 + margin(1 / 4, 4, 20)
    )


def test_a_given_penalty_is_confirmed_only_above_the_interval(sampled):
    low, high = 0.4 - margin(1 / 5, 5, 20), 0.4 + margin(1 / 5, 5, 20)
    verdicts = [
        FromFunction(lambda y: 0.1, 5, penalty=penalty, stable=True).is_achievable()
        for penalty in (low - 1e-6, low + 1e-6, high - 1e-9, high - 1e-10)
    ]
    assert verdicts == [False, None, None, True]


def test_a_closed_form_replaces_only_an_interval_that_reaches_past_it(sampled):
    assert HammingTo(PAIR[:1])._penalty == Estimate.exactly(0)
    phi = HammingTo(PAIR[:1] * 2)
    for high, expected in [(0.29, 0.29), (0.3, math.sqrt(math.log(2) / 8))]:
        assert phi._tightened(Estimate(0, 0, high, 0.999)).high == pytest.approx(expected)
    assert phi._tightened(Estimate.exactly(0.3)).high == 0.3


def test_the_playout_with_noise_pays_the_mean_of_the_best_gains():
    (certificate,) = PlayoutForecaster(HammingTo(TRIO, "abc")).certificates()
    assert certificate.regret == pytest.approx(noise_mistakes(TRIO))
    assert "Monte Carlo" not in certificate.against


def test_a_sampled_noise_penalty_has_four_times_the_margin(monkeypatch):
    monkeypatch.setattr(distance.SetDistance, "_n_samples", lambda self, asked: 400)
    phi = HammingTo(TRIO, "abc")
    (certificate,), estimate = PlayoutForecaster(phi).certificates(), phi._noise_penalty
    assert 3 * estimate.value == pytest.approx(noise_mistakes(TRIO), abs=0.5)
    assert certificate.regret == pytest.approx(3 * estimate.value + margin(4, 3, 400))
    assert "99.9% confidence" in certificate.against
    assert phi.least_penalty(samples=400).high == estimate.high


def flat():
    return FromFunction(lambda y: 0.1, 5, "abc", penalty="least", stable=True)


@pytest.mark.parametrize("fresh", [True, False])
def test_the_least_of_several_playouts_pays_for_a_union_and_for_labels_that_react(fresh, sampled):
    model = PlayoutForecaster(BestOf([flat(), BestOf([flat(), flat()])]), fresh=fresh)
    (certificate,) = replay(model, [(None, "a")] * 4).certificates
    penalty = 5 * (0.9 - 1 / 3 + margin(1 / 5, 5, 20, risk=0.001 / 3))
    hedge, reaction = math.sqrt(5 * math.log(2) / 2), math.sqrt(4 * math.log(3) / 2)
    assert certificate.regret == pytest.approx(penalty + hedge + fresh * reaction)
    assert "99.9% confidence" in certificate.against


def test_labels_that_react_cost_nothing_where_no_future_is_drawn():
    model = PlayoutForecaster(BestOf(HammingTo([c * 3], "abc") for c in "abc"), playouts="all")
    (certificate,) = replay(model, [(None, "a")] * 3).certificates
    assert certificate.regret == pytest.approx(math.sqrt(3 * math.log(3) / 2))


def test_an_aggregate_does_not_reuse_the_samples_of_its_members_penalties(sampled):
    seen = []
    phi = FromFunction(lambda y: seen.append(y) or 0.1, 40, penalty="least", stable=True)
    assert BestOf([BestOf([phi])]).penalty < 1
    assert len(set(seen)) == len(seen) == 60
