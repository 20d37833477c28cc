"""A covariate certificate is true of the covariates that came, however unlucky they were."""

import math
from copy import deepcopy
from functools import cache
from itertools import product

import numpy as np
import pytest

from playout import PlayoutError, replay
from playout.potentials import CovariateGame, CovariatePlayout, FiniteClass
from playout.potentials.covariates import playouts as covariate_playout

N, POOL, CHANCES = 3, [0, 0, 1], [2 / 3, 1 / 3, 0]
RULES = [(1, 1, 1), (1, -1, 1), (1, 0.5, -1)]
"""All agree on the commonest covariate, so the others are bad luck. The pool lacks the last."""
CLASS = FiniteClass(rule.__getitem__ for rule in RULES)


def fewest(history):
    return min(sum(1 - rule[x] * y for x, y in history) / 2 for rule in RULES)


@cache
def value(history):
    """Half of the rounds to come, less the mean of the fewest mistakes at the end."""
    if len(history) == N:
        return -fewest(history)
    return 0.5 + np.mean([value((*history, move)) for move in product(POOL, (-1, 1))])


def luck(history):
    return sum(
        0.5 + np.mean([value((*history[:t], (x, y))) for y in (-1, 1)]) - value(history[:t])
        for t, (x, _) in enumerate(history)
    )


def every_run(model, history=(), mistakes=0.0):
    yield history, mistakes, model.certificates()[0]
    for x, y in product(range(3), (-1, 1)) if len(history) < N else []:
        branch = deepcopy(model)
        loss = 1 - branch.strategy_one(x)[y]
        branch.learn_one(x, y)
        yield from every_run(branch, (*history, (x, y)), mistakes + loss)


@pytest.mark.parametrize(
    "model",
    [
        CovariateGame(CLASS, N, range(3), chances=CHANCES),
        CovariatePlayout(CLASS, N, POOL, playouts="all"),
    ],
)
def test_an_exact_bound_holds_after_every_round_of_every_sequence(model):
    runs = list(every_run(model))
    assert min(certificate.bound - mistakes for _, mistakes, certificate in runs) == pytest.approx(
        0, abs=1e-9
    )
    for history, _, certificate in runs:
        assert certificate.benchmark == pytest.approx(fewest(history))
        assert certificate.regret == pytest.approx(value(()) + max(luck(history), 0))
        assert certificate.vacuous == (certificate.bound > len(history) / 2 - 1e-9)


def test_so_does_the_bound_against_any_potential():
    def phi(xs, ys):
        return fewest(list(zip(xs, ys, strict=True))) / N

    for history, mistakes, certificate in every_run(
        CovariateGame(phi, N, range(3), chances=[2, 1, 0])
    ):
        assert certificate.benchmark == pytest.approx(-value(history))
        assert certificate.bound == pytest.approx(mistakes + max(-luck(history), 0))


@pytest.mark.parametrize("chances", [[1, 1], [2, -1, 0], [0, 0, 0], [1, 1, np.inf]])
def test_chances_must_be_a_distribution(chances):
    with pytest.raises(PlayoutError, match="a probability for each"):
        CovariateGame(CLASS, N, range(3), chances=chances)


def test_an_opponents_game_adds_no_luck():
    model = CovariateGame(CLASS, N, range(3))
    for history, mistakes, certificate in every_run(model):
        assert mistakes <= fewest(history) + N * model.penalty + 1e-9
        assert certificate.regret == pytest.approx(N * model.penalty)


@pytest.mark.parametrize("xs", [(1, 1, 2), (2, 1, 2), (0, 0, 0)])
def test_sampled_luck_is_the_true_one_plus_hoeffdings_margin(xs, monkeypatch):
    monkeypatch.setattr(covariate_playout, "MAX_LUCK_SAMPLES_A_ROUND", 400)
    model, history = CovariatePlayout(CLASS, N, POOL), tuple(zip(xs, (1, -1, 1), strict=True))
    replay(model, history)
    margin = math.sqrt(N * math.log(2000) / (2 * 400))
    added = model.certificates()[0].regret - N * model.rademacher_average.high
    assert added == pytest.approx(max(luck(history) + margin, 0), abs=0.04)
    assert model.certificates()[0].against.endswith("class (Monte Carlo bound, 99.9% confidence)")


@pytest.mark.parametrize(("n", "futures"), [(40, 16), (500, 8), (4001, 1)])
def test_the_margins_where_no_covariate_is_luckier_than_another(n, futures):
    model = CovariatePlayout(FiniteClass([lambda x: 0]), n, [0])
    penalty = math.sqrt(n * math.log(2000) / (2 * min(2000, 10**6 // n)))
    for rounds in range(20 if futures == 1 else 5):
        margin = min(math.sqrt(rounds * math.log(2000) / (2 * futures)), rounds / 2)
        assert model.certificates()[0].regret == pytest.approx(penalty + margin)
        model.learn_one(0, 1)


def test_the_sampled_penalty_is_near_the_true_one_and_a_samplers_margin_is_wider():
    pooled = CovariatePlayout(CLASS, N, POOL).rademacher_average
    drawn = CovariatePlayout(CLASS, N, lambda rng, earlier: POOL[rng.integers(3)])
    for estimate, swings in [(pooled, 1 / N), (drawn.rademacher_average, 1)]:
        assert estimate.value == pytest.approx(value(()) / N, abs=0.02)
        assert estimate.high - estimate.value == pytest.approx(
            math.sqrt(swings * math.log(2000) / 4000)
        )


def shattered(n):
    """Covariate 0 is always +1, and each of 1 to n can have either label."""
    return FiniteClass((1, *signs).__getitem__ for signs in product((-1, 1), repeat=n))


@pytest.mark.parametrize(
    "future",
    [[0] * 40 + [1, 2, 3, 4], lambda rng, earlier: len(earlier) + 1 if rng.random() < 0.02 else 0],
)
def test_a_run_of_rare_covariates_is_within_its_bound(future):
    result = replay(CovariatePlayout(shattered(4), 4, future, seed=0), enumerate([1] * 4, start=1))
    assert result.expected_mistakes == pytest.approx(2)
    assert result.certificates[0].bound >= 2


def test_with_a_sampler_the_bound_is_the_number_of_rounds():
    model = CovariatePlayout(CLASS, N, lambda rng, earlier: 0)
    (certificate,) = replay(model, [(0, -1), (1, 1)]).certificates
    assert (certificate.benchmark, certificate.bound, certificate.vacuous) == (1, 2, True)
    assert "nothing is proved" in certificate.against
