import numpy as np
import pytest

from playout import (
    ExactForecaster,
    Forecaster,
    Graph,
    NodeClassifier,
    PlayoutError,
    SequenceClassifier,
    potentials,
    replay,
)
from playout.core.draws import draw, spread_seed

STRATEGY = np.array([0.2, 0.0, 0.5, 0.3])


@pytest.mark.parametrize(
    "key", [lambda i: (i, 0, 0), lambda i: (7, i, 0), lambda i: (7, 0, i), lambda i: (7, i, i)]
)
def test_draws_follow_the_strategy_across_seeds_rounds_and_questions(key):
    drawn = [draw(STRATEGY, *key(i)) for i in range(20_000)]
    assert np.bincount(drawn) / 20_000 == pytest.approx(STRATEGY, abs=0.012)
    assert 1 not in drawn


def test_no_seed_means_fresh_draws():
    assert spread_seed(None) != spread_seed(None)


@pytest.mark.parametrize("seed", [-1, 0.5, "a"])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(PlayoutError, match="whole number"):
        spread_seed(seed)


class Coin(Forecaster):
    def strategy_one(self, x):
        return {"a": 0.5, "b": 0.5}

    def _update(self, x, y):
        pass

    def certificates(self):
        return []


PAIRS = Graph.from_edges([(v, v + 400) for v in range(400)])


@pytest.mark.parametrize(
    ("build", "question"),
    [
        (lambda: potentials.cut_forecaster(PAIRS, "ab", seed=0), int),
        (lambda: potentials.cut_forecaster(PAIRS, "ab", kappa=9, seed=0), int),
        (lambda: NodeClassifier(PAIRS, "ab", seed=0), int),
        (lambda: SequenceClassifier("ab", seed=0), lambda v: {"v": v}),
        (lambda: Coin(seed=0), lambda v: {"v": [np.array([v])]}),
        (lambda: potentials.CovariateGame(lambda *_: 0.5, 1, range(400), "ab", seed=0), int),
    ],
)
def test_open_forecasts_at_even_odds_draw_apart_and_keep_their_draws(build, question):
    model = build()
    draws = [model.predict_one(question(v)) for v in range(400)]
    assert 160 < draws.count("a") < 240
    assert draws == [model.predict_one(question(v)) for v in range(400)]


def test_so_do_the_rounds_of_a_delayed_replay():
    model = ExactForecaster(potentials.Imbalance(400, "ab"), seed=0)
    assert 160 < replay(model, [(None, "a")] * 400, delay=400).mistakes < 240
