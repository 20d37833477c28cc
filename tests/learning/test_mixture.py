from itertools import product

import numpy as np
import pytest

from playout.learning.mixture import blend, new_mixture, regret_to, reweigh


def play(prior, advice, labels):
    mixture, strategy, mistakes = new_mixture(prior), np.zeros(advice.shape[2]), 0.0
    for rows, label in zip(advice, labels, strict=True):
        blend(mixture, rows, strategy)
        mistakes += 1 - strategy[label]
        reweigh(mixture, rows, label)
    return mixture, mistakes


@pytest.mark.parametrize("prior", [(1, 1), (0.98, 0.01, 0.01), (4, 3, 2, 1)])
@pytest.mark.parametrize(("n", "k"), [(9, 2), (6, 3)])
def test_the_regret_bound_holds_on_every_sequence(prior, n, k):
    advice = np.random.default_rng(0).dirichlet(np.full(k, 0.2), (n, len(prior)))
    for labels in product(range(k), repeat=n):
        mixture, mistakes = play(prior, advice, labels)
        for expert, loss in enumerate(mixture.losses):
            assert mistakes <= loss + regret_to(mixture, expert) + 1e-12


def test_a_perfect_expert_is_found_at_a_small_cost_whatever_its_prior():
    _, mistakes = play((0.99, 0.01), np.tile(np.eye(2), (5000, 1, 1)), [1] * 5000)
    assert mistakes < 15


def test_regret_grows_like_a_square_root_when_the_leader_keeps_changing():
    mixture, _ = play((1, 1), np.tile(np.eye(2), (10_000, 1, 1)), [0, 1] * 5000)
    assert regret_to(mixture, 0) < np.sqrt(10_000 * np.log(2)) + 4
