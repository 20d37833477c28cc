from copy import deepcopy

import numpy as np
import pytest

from playout import ExactForecaster, NodeClassifier, PlayoutForecaster, replay
from playout.checks import adaptive, semi_adaptive
from playout.potentials import (
    CovariateGame,
    CovariatePlayout,
    Imbalance,
    SmallCut,
    Thresholds,
    cut_forecaster,
)
from tests.graphs import random_graph

SIGNS, GRAPH = (-1, 1), random_graph(12, seed=0, signed=True, density=0.3)
BOX = SmallCut(GRAPH, 4, "box")
STEADY = [
    (ExactForecaster(Imbalance(12)), range(12)),
    (ExactForecaster(BOX), range(12)),
    (NodeClassifier(GRAPH, SIGNS), range(12)),
    (cut_forecaster(GRAPH, SIGNS), range(12)),
    (CovariateGame(Thresholds(), 4, range(4)), [2, 0, 1, 2]),
]
PLAYOUTS = [
    PlayoutForecaster(Imbalance(12)),
    PlayoutForecaster(BOX),
    CovariatePlayout(Thresholds(), 12, range(12)),
]


class LikeliestClass(ExactForecaster):
    def strategy_one(self, x):
        strategy = super().strategy_one(x)
        return {max(strategy, key=strategy.get): 1.0}


def excess(model, xs, seed):
    model.certificates()  # so that the copies share the penalty
    model = deepcopy(model)
    model.reseed(seed)
    result = replay(model, adaptive(model, xs, SIGNS, seed=seed + 1000))
    return result.expected_mistakes - min(c.bound for c in result.certificates)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "xs"), STEADY)
def test_an_adaptive_opponent_cannot_push_a_forecaster_past_its_bound(model, xs):
    assert excess(model, xs, seed=0) <= 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("model", PLAYOUTS)
def test_nor_can_it_push_a_playout_past_its_bound_on_average(model):
    draw = np.random.default_rng(0).choice
    excesses = [
        excess(model, draw(12, 12, isinstance(model, CovariatePlayout)), s) for s in range(100)
    ]
    assert np.mean(excesses) <= 3 * np.std(excesses) / 10 < 0.6


def test_it_forces_a_deterministic_forecaster_to_err_in_every_round():
    model = LikeliestClass(Imbalance(200))
    result = replay(model, adaptive(model, [None] * 200, SIGNS))
    assert result.mistakes == 200 > 1.8 * result.certificates[0].bound


def test_a_semi_adaptive_opponent_sees_the_covariate_and_the_earlier_pairs():
    pairs = semi_adaptive([1, 2, 3], lambda x, earlier: x + sum(y for _, y in earlier))
    assert list(pairs) == [(1, 1), (2, 3), (3, 7)]
