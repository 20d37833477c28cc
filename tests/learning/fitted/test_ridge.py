import numpy as np
import pytest

from playout.learning.fitted import ridge
from playout.learning.fitted.schedule import finished


@pytest.mark.parametrize("n_rows", [3, 30, 200])
def test_solving_by_rows_and_by_columns_agree(n_rows, monkeypatch):
    rng = np.random.default_rng(n_rows)
    rows, labels = rng.normal(2, 1, (n_rows, 40)).astype(np.float32), np.arange(n_rows) % 3
    rows[:, 0], rows[:, 1], labels[-1] = 1, rows[:, 1] + labels, -1
    weights = rng.uniform(1, 3, n_rows) * (labels >= 0)
    penalties, fits = ridge.Penalties(np.arange(40) // 10, np.arange(40) >= 30), []
    for few_rows in (0, np.inf):
        monkeypatch.setattr(ridge, "FEW_ROWS", few_rows)
        fits.append(np.c_[finished(ridge.fit_ridge(rows, labels, weights, penalties, 3))])
    assert np.abs(fits[0]).max() > 0.01
    assert fits[0] == pytest.approx(fits[1], rel=1e-4, abs=1e-7)


def test_a_matrix_that_rounding_left_indefinite_gets_a_finite_root():
    root = ridge._inverse_root(np.array([[1.0, 1 + 1e-9], [1 + 1e-9, 1.0]]), 1e-12)
    assert root.T @ root @ [1, 1] == pytest.approx([0.5, 0.5], abs=1e-3)
