"""Each bound against its formula in docs/theory/guarantees.md, worked out apart from the package.

A bound with room to spare passes every enumeration even when a term is missing.
"""

import math

import numpy as np
import pytest

from playout import Graph, NodeClassifier, SequenceClassifier, replay
from playout.learning.mixture import largest_gap, new_mixture, regret_to, reweigh
from playout.learning.tallies import consult, counts_of, new_tallies, tally, tally_bound


def row_regret(shares, best, k, ceiling=math.inf):
    scales = np.minimum(ceiling, 2 * np.sqrt(np.cumsum(np.square(shares))))
    return min(best, (1 - 1 / k) / 2 * (scales[-1] + (np.square(shares) / scales).sum()))


def test_theorem_1():
    tallies, ceilings = new_tallies(np.array([1.0, np.inf, np.inf, 2.0]), 3), [1, np.inf, np.inf]
    shares = np.array([[0.6, -0.3, 0.1], [0.2, -0.8, 0.0], [0.5, 0.5, 0.0], [0.7, -0.3, 0.0]] * 3)
    counts, labels = np.zeros((3, 3)), [0, 0, 2, 0, 1, 0, 0, 0, 2, 0, 0, 1]
    for t, label in enumerate(labels):
        for row, share in enumerate(shares[t]):
            share *= row < 2 or t == 0
            tally(tallies, row, share, label)
            counts[row] += (
                share * np.eye(3)[label] if share > 0 else -share * (1 - np.eye(3)[label]) / 2
            )
    shares[1:, 2] = 0
    regret = sum(row_regret(shares[:, u], counts[u].max(), 3, ceilings[u]) for u in range(3))
    assert tally_bound(tallies, 12, 2) == pytest.approx((12 - counts.max(axis=1).sum(), regret + 2))


def test_a_row_with_one_class_or_two():
    one, two = new_tallies(np.array([np.inf]), 1), new_tallies(np.array([np.inf]), 2)
    for tallies in (one, two):
        tally(tallies, 0, -1.0, 0)
    assert tally_bound(one, 1, 0) == (0, 0)
    assert (counts_of(one).tolist(), counts_of(two).tolist()) == ([[1]], [[0, 1]])


def test_a_row_plays_the_water_filling_of_its_scaled_counts():
    tallies, strategies = new_tallies(np.array([np.inf]), 3), np.zeros((2, 3))
    for _ in range(3):
        tally(tallies, 0, 0.5, 0)
    for share, strategy in zip((0.5, -0.5), strategies, strict=True):
        consult(tallies, 0, share, strategy, np.zeros(3))
    named = np.array([10, 1, 1]) / 12  # the counts (1.5, 0, 0) at the scale 2
    assert strategies == pytest.approx(np.array([named / 2, (1 - named) / 4]))


def test_theorem_2():
    prior, rng = np.array([0.7, 0.2, 0.1]), np.random.default_rng(0)
    mixture, totals, gap = new_mixture(10 * prior), np.zeros(3), 0.0
    for advice in rng.dirichlet([0.3, 0.3], (50, 3)):
        rate, losses = math.log(3) / (gap + 1), 1 - advice[:, 0]
        weights = prior * np.exp(-rate * totals)
        weights /= weights.sum()
        assert mixture.weights == pytest.approx(weights)
        gap += weights @ losses + math.log(weights @ np.exp(-rate * losses)) / rate
        totals += losses
        reweigh(mixture, advice, 0)
    assert [regret_to(mixture, j) for j in range(3)] == pytest.approx(
        gap + (gap + 1) * np.log(1 / prior) / math.log(3)
    )
    assert mixture.losses == pytest.approx(totals)
    assert gap < largest_gap(mixture, 50) == pytest.approx(math.sqrt(50 * math.log(3) / 4))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("on_graph", [True, False])
def test_a_certificate_is_both_theorems_and_one_mistake_for_each_late_class(on_graph, declared):
    labels, classes = "aabacaaabaaa", "abc" if declared else None
    if on_graph:
        model = NodeClassifier(Graph.from_edges([(0, n) for n in range(1, 12)]), classes)
        n_experts, ranker_prior, own_prior = 7, 0.94, 0.01
    else:
        model, (n_experts, ranker_prior, own_prior) = SequenceClassifier(classes), (5, 0.92, 0.02)
    pairs = [(t if on_graph else None, label) for t, label in enumerate(labels)]
    certificates = {c.against.split(",")[0]: c for c in replay(model, pairs).certificates}

    def mixing(gap, prior):
        return gap + (gap + 1) * math.log(1 / prior, n_experts)

    price = mixing(0, ranker_prior)
    gap = (certificates["the learned ranker"].regret - price) / (1 + price)
    late = 0 if declared else 3
    single = row_regret(np.ones(12), 9, 3) + late + mixing(gap, own_prior)
    assert certificates["the best single class"].regret == pytest.approx(single)
    if on_graph:
        shares = np.eye(12) / 2
        shares[:, 0], shares[0] = 1 / 2, 1 / 12
        best = (shares.T @ np.eye(3)[["abc".index(label) for label in labels]]).max(axis=1)
        columns = (column[column > 0] for column in shares.T)
        rows = sum(
            row_regret(c, b, 3, np.linalg.norm(c)) for c, b in zip(columns, best, strict=True)
        )
        own = certificates["the best class for each neighborhood"]
        assert own.regret == pytest.approx(rows + late + mixing(gap, 0.02))
