import numpy as np
import pytest

from playout.runtime.simd import add_row, aligned_zeros, clear_row, exceeds


@pytest.mark.parametrize("width", [8, 24])
def test_the_vector_instructions_give_numpys_bits_and_stay_in_their_row(width):
    rows = aligned_zeros(3, width)
    assert rows.ctypes.data % 64 == 0
    rows[:] = before = np.random.default_rng(0).normal(size=(3, width)).astype(np.float32)
    add_row(rows[0], 0.3, rows[2])
    clear_row(rows[1])
    assert rows.tolist() == [
        (before[0] + np.float32(0.3) * before[2]).tolist(),
        [0] * width,
        before[2].tolist(),
    ]
    rows[1, -1] = -2
    assert (exceeds(rows[1], 1.9), exceeds(rows[1], 2.0)) == (True, False)
