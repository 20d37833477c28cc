"""How a batch is cut into slices, on a clock that the test moves itself."""

import pytest

from playout.server.pacing import clock
from playout.server.pacing.steps import finish, in_slices


@pytest.fixture
def slice_seconds(monkeypatch):
    def of_a_batch(per_call, per_item, n_items=1000):
        times, done = [], []

        def work(part):
            times.append(per_call + per_item * len(part))
            done.extend(part)

        monkeypatch.setattr(clock, "now", lambda: sum(times))
        finish(in_slices(work, list(range(n_items))))
        assert done == list(range(n_items))
        return times

    return of_a_batch


@pytest.mark.parametrize("slower", [1.5, 2, 3, 4])
def test_a_batch_slows_down_no_more_than_the_machine(slice_seconds, slower):
    usual = sum(slice_seconds(100e-6, 10e-6))
    assert sum(slice_seconds(100e-6 * slower, 10e-6 * slower)) <= 1.01 * slower * usual


@pytest.mark.parametrize("per_item", [1e-6, 30e-6, 200e-6, 900e-6])
def test_after_the_first_slice_none_holds_up_a_prediction_for_over_two_ms(slice_seconds, per_item):
    assert max(slice_seconds(100e-6, per_item)[1:]) <= 0.002
