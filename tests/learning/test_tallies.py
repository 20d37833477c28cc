from itertools import product

import numpy as np
import pytest

from playout.learning.tallies import consult, new_tallies, tally, tally_bound


def room(shares, ceilings, labels, k):
    """The bound less the expected mistakes. Round t is shared among the rows by `shares[t]`."""
    tallies, mistakes = new_tallies(ceilings, k), 0.0
    for row_shares, label in zip(shares, labels, strict=True):
        strategy = np.zeros(k)
        for row, share in enumerate(row_shares):
            consult(tallies, row, share, strategy, np.zeros(k))
        assert strategy.sum() == pytest.approx(1)
        mistakes += 1 - strategy[label]
        for row, share in enumerate(row_shares):
            tally(tallies, row, share, label)
    return sum(tally_bound(tallies, len(labels), 0)) - mistakes


@pytest.mark.parametrize("ceiling", [0.05, 1.0, np.inf])
@pytest.mark.parametrize(("n", "k"), [(8, 2), (5, 3), (4, 4)])
def test_the_bound_holds_on_every_sequence_with_signed_shares(n, k, ceiling):
    shares = np.random.default_rng(n).normal(size=(n, 3))
    shares /= np.abs(shares).sum(axis=1, keepdims=True)
    rooms = [room(shares, np.full(3, ceiling), y, k) for y in product(range(k), repeat=n)]
    assert min(rooms) >= -1e-12


def test_the_bound_of_one_row_is_nearly_tight():
    rooms = [room(np.ones((10, 1)), np.array([3.0]), y, 2) for y in product(range(2), repeat=10)]
    assert 0 <= min(rooms) < 0.3
