from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from playout import ExactForecaster, PlayoutError, replay
from playout.checks import check_certificates, check_contract, semi_adaptive
from playout.potentials import (
    CovariateGame,
    CovariatePlayout,
    Erm,
    FiniteClass,
    LinearBall,
    Stumps,
    Thresholds,
)
from tests.potentials.support import cube, expected_mistakes, hamming

DOMAIN, N = [0.0, 1.0, 2.0], 3
STEPS = [lambda x, t=t: 1 if x > t else -1 for t in (-1, 0, 1, 2)]


def distance(xs, ys):
    return hamming(ys, [[step(x) for x in xs] for step in STEPS])


def rademacher():
    return np.mean([0.5 - distance(xs, ys) for xs in product(DOMAIN, repeat=N) for ys in cube(N)])


def regret(model, over_x, over_y, xs=(), ys=()):
    """Mistakes less those of the best threshold, when nature chooses by `over_x` and `over_y`."""
    if len(xs) == N:
        return -N * distance(xs, ys)

    def after(x, y):
        branch = deepcopy(model)
        loss = 1 - branch.strategy_one(x)[y]
        branch.learn_one(x, y)
        return loss + regret(branch, over_x, over_y, (*xs, x), (*ys, y))

    return over_x([over_y([after(x, y) for y in (-1, 1)]) for x in DOMAIN])


IID = [
    CovariatePlayout(Thresholds(), N, DOMAIN, playouts="all"),
    CovariateGame(Thresholds(), N, DOMAIN, chances=[1 / 3] * 3),
    CovariateGame(distance, N, DOMAIN, chances=[1 / 3] * 3),
]


@pytest.mark.slow
@pytest.mark.parametrize("model", IID)
def test_independent_covariates_and_fixed_labels(model):
    """Lemma phi_x_y: for each y, mistakes equal the potential on average over x."""
    all_xs = list(product(DOMAIN, repeat=N))
    runs = [expected_mistakes(model, xs) for xs in all_xs]
    for ys in cube(N):
        potential = np.mean([distance(xs, ys) for xs in all_xs]) + rademacher()
        assert np.mean([run[ys] for run in runs]) / N == pytest.approx(potential)
    assert model.certificates()[0].regret == pytest.approx(N * rademacher())


@pytest.mark.slow
@pytest.mark.parametrize("model", IID)
def test_independent_covariates_and_adaptive_labels(model):
    """Lemma adaptive_phi_x_y: no choice of labels does worse, and random ones force as much."""
    assert regret(model, np.mean, max) == pytest.approx(N * rademacher())
    assert regret(model, np.mean, np.mean) == pytest.approx(N * rademacher())


@pytest.mark.slow
@pytest.mark.parametrize("phi", [Thresholds(), FiniteClass(STEPS), distance])
def test_adversarial_covariates(phi):
    """Lemma adaptive_phi_x_y_fully_advers, against the supremum over all trees of covariates."""
    prefixes = [signs for depth in range(N) for signs in cube(depth)]
    trees = (dict(zip(prefixes, xs, strict=True)) for xs in product(DOMAIN, repeat=len(prefixes)))
    known = {(xs, ys): distance(xs, ys) for xs in product(DOMAIN, repeat=N) for ys in cube(N)}
    sequential = max(
        np.mean([0.5 - known[tuple(tree[ys[:t]] for t in range(N)), ys] for ys in cube(N)])
        for tree in trees
    )
    model = CovariateGame(phi, N, DOMAIN)
    assert model.penalty == pytest.approx(sequential)
    assert sequential > rademacher()
    assert regret(model, max, max) == pytest.approx(N * sequential)
    assert min(check_certificates(model, xs, (-1, 1)) for xs in product(DOMAIN, repeat=N)) > -1e-9


def best_step(xs, ys):
    return max(STEPS, key=lambda step: sum(step(x) * y for x, y in zip(xs, ys, strict=True)))


@pytest.mark.parametrize("functions", [Thresholds(), FiniteClass(STEPS), Erm(best_step)])
def test_three_ways_to_give_one_class_project_alike(functions):
    xs = [1.0, 0.0, 2.0, 1.0, 0.0]
    phi = functions.project(xs)
    assert [phi.distance(y) for y in cube(5)] == pytest.approx([distance(xs, y) for y in cube(5)])
    assert check_certificates(ExactForecaster(phi), xs, (-1, 1)) == pytest.approx(0, abs=1e-9)


def test_stumps_match_brute_force_on_named_covariates():
    rows = np.random.default_rng(0).integers(3, size=(6, 2))
    members = [
        s * np.where(rows[:, j] > t, 1, -1) for j, t, s in product((0, 1), (-1, 0, 1), (-1, 1))
    ]
    phi = Stumps().project({"a": a, "b": b} for a, b in rows)
    assert [phi.distance(y) for y in cube(6)] == pytest.approx(
        [hamming(y, members) for y in cube(6)]
    )


def test_linear_functions_stay_stable_on_covariates_that_are_too_long():
    phi = LinearBall(2.0).project([(0.3, 0.4), (0.0, 0.25), (30.0, 0.0)])
    assert phi.distance((1, 1, -1)) == pytest.approx(0.5 - np.hypot(0.6 - 1, 0.8 + 0.5) / 6)
    assert phi.violating_pair() is None


@pytest.mark.slow
@pytest.mark.parametrize("future", [np.linspace(0, 1, 50), lambda rng, earlier: rng.random()])
def test_the_playout_learns_a_threshold_from_a_pool_or_a_sampler(future):
    model = CovariatePlayout(Stumps(), 150, future, classes=["low", "high"], playouts=3, seed=0)
    xs = np.random.default_rng(0).choice(np.linspace(0, 1, 50), 150)
    check_contract(model, xs[:4], ["low", "high"])
    result = replay(model, semi_adaptive(xs, lambda x, earlier: "high" if x > 0.4 else "low"))
    assert result.expected_mistakes < 25
    assert result.certificates[0].benchmark == 0
    assert ("Monte Carlo" in result.certificates[0].against) != callable(future)
    assert result.certificates[0].vacuous == callable(future)
    with pytest.raises(PlayoutError, match="past the horizon"):
        model.predict_one(0.5)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: CovariateGame(Thresholds(), 30, DOMAIN), "it can handle 7 rounds"),
        (lambda: CovariateGame(Thresholds(), 2, DOMAIN).predict_one(5), "not in the domain"),
        (lambda: CovariatePlayout(Stumps(), 5, []), "the pool is empty"),
        (lambda: CovariatePlayout(Stumps(), 5, [(1, 2)]).learn_one(1, 1), "finite numbers"),
        (lambda: FiniteClass([lambda x: x > 0]).project([1]), "must return -1 or 1"),
    ],
)
def test_bad_input_names_its_cause(attempt, message):
    with pytest.raises(PlayoutError, match=message):
        attempt()
