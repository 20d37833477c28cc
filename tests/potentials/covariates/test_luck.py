"""A covariate certificate is true of the covariates that came, however unlucky they were."""

import math
from copy import deepcopy
from functools import cache
from itertools import product

import numpy as np
import pytest

from playout import PlayoutError, replay
from playout.potentials import (
    CovariateGame,
    CovariatePlayout,
    Erm,
    FiniteClass,
    LinearBall,
    Stumps,
    Thresholds,
)
from playout.potentials.covariates import playouts as covariate_playout
from playout.potentials.estimate import Estimate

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
    model, history = (
        CovariatePlayout(CLASS, N, POOL, seed=0),
        tuple(zip(xs, (1, -1, 1), strict=True)),
    )
    replay(model, history)
    margin = math.sqrt(N * math.log(2000) / (2 * 400))
    added = model.certificates()[0].regret - N * model.rademacher_average.high
    assert added == pytest.approx(max(luck(history) + margin, 0), abs=0.04)
    assert model.certificates()[0].against.endswith("class (Monte Carlo bound, 99.9% confidence)")


@pytest.mark.parametrize(("n", "futures"), [(40, 16), (500, 8), (4001, 1)])
def test_the_margins_where_no_covariate_is_luckier_than_another(n, futures):
    model = CovariatePlayout(FiniteClass([lambda x: 0]), n, [0], seed=0)
    penalty = math.sqrt(n * math.log(2000) / (2 * min(2000, 10**6 // n)))
    for rounds in range(20 if futures == 1 else 5):
        margin = min(math.sqrt(rounds * math.log(2000) / (2 * futures)), rounds / 2)
        assert model.certificates()[0].regret == pytest.approx(penalty + margin)
        model.learn_one(0, 1)


def test_the_sampled_penalty_is_near_the_true_one():
    pooled = CovariatePlayout(CLASS, N, POOL, seed=0).rademacher_average
    drawn = CovariatePlayout(CLASS, N, lambda rng, earlier: POOL[rng.integers(3)], seed=0)
    for estimate in (pooled, drawn.rademacher_average):
        assert estimate.value == pytest.approx(value(()) / N, abs=0.02)
        assert estimate.low < value(()) / N < estimate.high
    assert pooled.high - pooled.value == pytest.approx(math.sqrt(math.log(2000) / 4000 / N))


@pytest.mark.parametrize(
    ("n", "samples"), [(4, 2000), pytest.param(10_000, 200, marks=pytest.mark.slow)]
)
def test_a_samplers_margin_is_chernoffs(n, samples):
    only_one = Erm(lambda xs, ys: lambda x: 1)
    estimate = CovariatePlayout(only_one, n, lambda rng, earlier: 0).rademacher_average
    assert (estimate.low, estimate.value) == (0, 0)
    assert (1 - 2 * estimate.high) ** samples == pytest.approx(0.0005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("functions", "bound"),
    [
        (FiniteClass([lambda x: 1, lambda x: -1, lambda x: x[0]]), math.sqrt(math.log(3) / 12)),
        (Thresholds(), math.sqrt(math.log(13) / 12)),
        (Stumps(), math.sqrt(math.log(24) / 12)),
        (LinearBall(), 1 / math.sqrt(24)),
    ],
)
def test_a_closed_form_holds_on_any_covariates_and_caps_a_samplers_margin(
    functions, bound, monkeypatch
):
    for xs in np.random.default_rng(0).uniform(-1, 1, (10, 6, 2)):
        assert functions.project(xs).rademacher_average().value <= bound
    monkeypatch.setattr(covariate_playout, "mean_within", lambda *_: Estimate(0, 0, 1, 0.999))
    model = CovariatePlayout(functions, 6, lambda rng, earlier: (0, 1))
    assert model.rademacher_average.high == pytest.approx(bound)


def test_the_samples_behind_a_certificate_follow_the_seed():
    def drawn(model):
        return model.rademacher_average.value, model._most_luck()

    first, again, other = (CovariatePlayout(CLASS, N, POOL, seed=seed) for seed in (1, 1, 2))
    for model in (first, again, other):
        replay(model, [(1, 1), (2, -1), (1, 1)])
    assert drawn(first) == drawn(again)
    assert all(np.not_equal(drawn(first), drawn(other)))
    first.reseed(2)
    assert drawn(first) == drawn(other)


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
