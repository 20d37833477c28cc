from copy import deepcopy
from itertools import product

import numpy as np
import pytest

from playout import PlayoutError
from playout.potentials import Bistro, Erm, FiniteClass, Stumps

N, POLICIES = 3, [lambda x: 1, lambda x: 2 * x - 1]
COSTS = [{-1: 0, 1: 1}, {-1: 1, 1: 0}, {-1: 0.5, 1: 1}]


def expected_cost(model, xs, costs):
    """Over all draws. It also checks the chance with which each action becomes a label."""
    if not xs:
        return 0.0
    total, asked = 0.0, {}
    for (action, chance), is_label in product(model.strategy_one(xs[0]).items(), (True, False)):
        outcomes, branch, cost = (action == -1, is_label), deepcopy(model), costs[0][action]
        branch._happens = lambda p, at, outcomes=outcomes: (asked.update({at: p}), outcomes[at])[1]
        assert branch.predict_one(xs[0]) == action
        branch.feedback_one(xs[0], cost)
        assert asked[0] == pytest.approx(chance if action == -1 else 1 - chance)
        assert chance * asked[1] == pytest.approx(model.exploration * (1 - cost))
        if chance := chance * (asked[1] if is_label else 1 - asked[1]):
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


def test_refusals():
    model = Bistro(Stumps(), 5, [0.0, 1.0])
    with pytest.raises(PlayoutError, match="predict_one first"):
        model.feedback_one(0.0, 1)
    model.predict_one(0.0)
    with pytest.raises(PlayoutError, match="feedback_one first"):
        model.predict_one(1.0)
    with pytest.raises(PlayoutError, match="from 0 to 1"):
        model.feedback_one(0.0, 2)
