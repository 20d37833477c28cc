import math
from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from playout import PlayoutError
from playout.potentials import Bistro, Erm, FiniteClass, Stumps
from playout.potentials.covariates.playouts import ACTION, LESSON

N, POLICIES = 3, [lambda x: 1, lambda x: 2 * x - 1]
COSTS = [{-1: 0, 1: 1}, {-1: 1, 1: 0}, {-1: 0.5, 1: 1}]


def expected_cost(model, xs, costs):
    """Over all draws. It also checks the chance with which each action becomes a label."""
    if not xs:
        return 0.0
    total, asked = 0.0, {}
    for (action, chance), is_label in product(model.strategy_one(xs[0]).items(), (True, False)):
        outcomes, branch, cost = (
            {ACTION: action == -1, LESSON: is_label},
            deepcopy(model),
            costs[0][action],
        )
        branch._happens = lambda p, at, outcomes=outcomes: (asked.update({at: p}), outcomes[at])[1]
        assert branch.predict_one(xs[0]) == action
        branch.feedback_one(xs[0], cost)
        assert asked[ACTION] == pytest.approx(chance if action == -1 else 1 - chance)
        assert chance * asked[LESSON] == pytest.approx(model.exploration * (1 - cost))
        if chance := chance * (asked[LESSON] if is_label else 1 - asked[LESSON]):
            total += chance * (cost + expected_cost(branch, xs[1:], costs[1:]))
    return total


@pytest.mark.slow
@pytest.mark.parametrize("policies", [POLICIES, POLICIES[1:]], ids=["two", "one"])
def test_the_regret_holds_for_all_costs_covariates_and_draws(policies):
    model = Bistro(FiniteClass(policies), N, [0, 1], playouts="all")
    for costs in product(COSTS, repeat=N):
        regrets = [
            expected_cost(model, xs, costs)
            - min(sum(c[f(x)] for x, c in zip(xs, costs, strict=True)) for f in policies)
            for xs in product([0, 1], repeat=N)
        ]
        assert np.mean(regrets) <= model.regret


def test_the_regret_is_the_formula_of_the_docs():
    model = Bistro(FiniteClass([lambda x: 1, lambda x: -1]), 4, [0], playouts="all")
    assert model.exploration == pytest.approx((0.75 / 4) ** 0.5)  # Example 1's penalty
    assert model.regret == pytest.approx(2 * 4 * model.exploration)


def majority(xs, ys):
    side = 1 if sum(ys) > 0 else -1
    return lambda x: side


@pytest.mark.parametrize("functions", [Stumps(), Erm(majority)], ids=["stumps", "erm"])
def test_it_learns_from_its_own_costs(functions):
    model, cost = Bistro(functions, 400, [0.0, 1.0], ["skip", "show"], seed=0), 0
    for x in np.random.default_rng(0).choice([0.0, 1.0], 400):
        cost += (miss := model.predict_one(x) == "skip")
        model.feedback_one(x, int(miss))
    assert cost < min(model.regret, 170)


def alternating(rng, earlier):
    return len(earlier) % 2


@pytest.mark.slow
def test_with_a_sampler_a_long_run_explores_little():
    model = Bistro(Stumps(), 16_000, alternating, seed=0)
    assert model.exploration == pytest.approx((math.log(32_000) / 32_000) ** 0.25)
    assert model.regret == pytest.approx(2 * 16_000 * model.exploration)


@pytest.mark.slow
def test_without_a_closed_form_a_longer_run_explores_less_too():
    shorter, longer = (Bistro(Erm(majority), n, alternating, seed=0) for n in (8000, 16_000))
    assert longer.exploration < shorter.exploration < 0.25


@pytest.mark.slow
def test_with_a_sampler_it_learns_within_its_regret():
    model, cost = Bistro(Stumps(), 1000, alternating, seed=0), 0
    for x in [0, 1] * 500:
        cost += (miss := model.predict_one(x) != 2 * x - 1)
        model.feedback_one(x, int(miss))
    assert cost < min(model.regret, 400)


def test_refusals():
    model = Bistro(Stumps(), 5, [0.0, 1.0])
    with pytest.raises(PlayoutError, match="predict_one first"):
        model.feedback_one(0.0, 1)
    model.predict_one(0.0)
    with pytest.raises(PlayoutError, match="feedback_one first"):
        model.predict_one(1.0)
    with pytest.raises(PlayoutError, match="from 0 to 1"):
        model.feedback_one(0.0, 2)
