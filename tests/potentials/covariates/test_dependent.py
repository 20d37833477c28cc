"""Covariates from a chain or an opponent, and any potential of them."""

import math
from itertools import product

import numpy as np
import pytest

from playout import PlayoutError, replay
from playout.checks import check_certificates
from playout.potentials import (
    CovariateGame,
    CovariatePlayout,
    FiniteClass,
    LinearBall,
    MarkovChain,
    SequentialForecaster,
    Thresholds,
)
from tests.graphs import AWKWARD
from tests.potentials.support import cube, expected_mistakes, hamming

N, MOVES, START = 3, np.array([[0.9, 0.1], [0.4, 0.6]]), [0.25, 0.75]
CHAIN = MarkovChain([0, 1], MOVES, START)
STEPS = [lambda x, t=t: 1 if x > t else -1 for t in (-1, 0, 1)]
PATHS = {xs: START[xs[0]] * MOVES[xs[:-1], xs[1:]].prod() for xs in product([0, 1], repeat=N)}


def to_steps(xs, ys):
    return hamming(ys, [[step(x) for x in xs] for step in STEPS])


def echo(xs, ys):
    """No class of functions gives this: each label is compared with the covariate before it."""
    return hamming(ys, [[1] * N, [2 * x - 1 for x in np.roll(xs, 1)]])


@pytest.mark.slow
@pytest.mark.parametrize(("rival", "phi"), [(FiniteClass(STEPS), to_steps), (echo, echo)])
def test_over_a_chain_mistakes_equal_the_potential_and_each_path_has_its_bound(rival, phi):
    model = CovariatePlayout(rival, N, CHAIN, playouts="all")
    penalty = sum(p * np.mean([0.5 - phi(xs, ys) for ys in cube(N)]) for xs, p in PATHS.items())
    assert model.rademacher_average.value == pytest.approx(penalty)
    runs = {xs: expected_mistakes(model, xs) for xs in PATHS}
    for ys in cube(N):
        regret = sum(p * (runs[xs][ys] / N - phi(xs, ys)) for xs, p in PATHS.items())
        assert regret == pytest.approx(penalty)
    room = [check_certificates(model, xs, (-1, 1)) for xs in PATHS]
    assert min(room) == pytest.approx(0)


def test_a_general_potential_plays_as_the_exact_game_does():
    model = CovariatePlayout(echo, N, [0, 1], playouts="all")
    game = CovariateGame(echo, N, [0, 1], chances=[1, 1])
    for xs in PATHS:
        assert expected_mistakes(model, xs) == pytest.approx(expected_mistakes(game, xs))
        assert check_certificates(model, xs, (-1, 1)) > -1e-9


@pytest.mark.slow
@pytest.mark.parametrize("rival", [FiniteClass(STEPS), echo])
def test_sampled_futures_average_to_all_and_claim_nothing_of_one_run(rival):
    exact = CovariatePlayout(rival, N, CHAIN, playouts="all")
    sampled = CovariatePlayout(rival, N, CHAIN, playouts=2000, seed=0)
    assert sampled.strategy_one(1) == pytest.approx(exact.strategy_one(1), abs=0.03)
    (certificate,) = replay(sampled, [(1, 1)] * N).certificates
    assert (certificate.bound, "nothing is proved" in certificate.against) == (N, True)


def test_a_walk_follows_the_magnitudes_of_the_weights():
    assert MarkovChain.walk(AWKWARD["signed"]).chances([3]) == {2: 0.25, 4: 0.75}
    assert MarkovChain.walk(AWKWARD["disconnected"])(np.random.default_rng(0), [4]) == 4


@pytest.mark.slow
def test_a_finite_class_is_met_on_all_covariates_and_labels():
    model = SequentialForecaster(FiniteClass(STEPS), 5)
    assert model.penalty == pytest.approx(math.sqrt(math.log(3) / 10))
    assert model.penalty > CovariateGame(FiniteClass(STEPS), 5, [0, 1]).penalty
    for xs in product([0, 1], repeat=5):
        mistakes = expected_mistakes(model, xs)
        assert max(m / 5 - to_steps(xs, ys) for ys, m in mistakes.items()) <= model.penalty
    assert check_certificates(model, [0, 1, 1, 0, 1], (-1, 1)) > 0


def test_the_ball_is_met_on_all_labels_and_exactly_on_orthogonal_covariates():
    model, slanted = SequentialForecaster(LinearBall(), 4), [0.6, 0, -0.8, 0]
    for xs in product([[1, 0, 0, 0], slanted, [0, 0.5, 0, 0]], repeat=4):
        for ys, mistakes in expected_mistakes(model, xs).items():
            assert mistakes <= (4 - np.linalg.norm(np.dot(ys, xs))) / 2 + 4 * model.penalty + 1e-9
    assert check_certificates(model, np.eye(4), (-1, 1)) == pytest.approx(0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "functions", [LinearBall(), FiniteClass([lambda x: 1, lambda x: 1 if x[0] > 0 else -1])]
)
def test_ten_thousand_rounds(functions):
    angles = np.random.default_rng(0).normal(size=10_000) / 3 + np.pi * (np.arange(10_000) % 3 == 0)
    pairs = [(x, 1 if x[0] > 0 else -1) for x in np.c_[np.cos(angles), np.sin(angles)]]
    result = replay(SequentialForecaster(functions, 10_000, seed=0), pairs)
    assert result.expected_mistakes <= result.certificates[0].bound < 400


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: SequentialForecaster(Thresholds(), 5), "thresholds on a grid"),
        (lambda: SequentialForecaster(LinearBall(), 5).learn_one("far", 1), "number"),
        (lambda: MarkovChain("ab", np.eye(3)), "2 distinct states"),
        (lambda: MarkovChain("ab", [[1, 0], [0, 0]]), "positive weight"),
        (lambda: MarkovChain("ab", [[2, -1], [0, 1]]), "negative"),
        (lambda: CovariatePlayout(echo, N, CHAIN).predict_one(5), "no state"),
        (lambda: CovariatePlayout(lambda *_: 2, N, [0]).predict_one(0), "from 0 to 1"),
        (lambda: CovariatePlayout(lambda _, y: y[0] > 0, N, [0]).predict_one(0), "not stable"),
        (lambda: CovariatePlayout("stumps", N, [0]), "Stumps"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(PlayoutError, match=words):
        call()
