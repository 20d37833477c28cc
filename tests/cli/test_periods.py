import numpy as np
import pytest

from playout.report.periods import DAY, Ranked


def test_the_top_of_a_day_shares_ties_and_skips_short_days():
    times = np.repeat([0.0, DAY], [250, 80]) + 20_000 * DAY
    beliefs = np.repeat([0.9, 0.1, 0.9], [50, 200, 80])
    is_case = np.repeat([True, False, True, False, True], [30, 20, 40, 160, 80])
    assert Ranked(times, beliefs, is_case, 1.0).top() == pytest.approx((100, 1, 0.4, 0.28, 0.7))


def test_times_that_are_no_dates_are_cut_into_equal_stretches():
    times = np.arange(101.0)
    periods = Ranked(times, times % 2, times % 2 == 1, 0.0).periods()
    assert [(p.start, p.average_precision) for p in periods] == [(10 * n, 1) for n in range(10)]
