import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from playout.learning.simplex import pick_leaders, softmax, waterfill

scores = st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=12).map(np.array)


@given(scores)
def test_waterfill_meets_the_conditions_of_a_projection(values):
    filled = values.copy()
    waterfill(filled)
    assert filled.sum() == pytest.approx(1)
    assert filled.min() >= 0
    level = (values - filled).max()
    assert (values - filled)[filled > 0] == pytest.approx(level, abs=1e-8)


def test_softmax_survives_large_scores():
    values = np.array([1000.0, 1000.0 + np.log(3), -1000.0])
    softmax(values)
    assert values == pytest.approx([0.25, 0.75, 0])


def test_leaders_that_differ_by_rounding_share_equally():
    values = np.array([0.1 + 0.2, 0.3, 0.29])
    pick_leaders(values)
    assert values.tolist() == [0.5, 0.5, 0]
