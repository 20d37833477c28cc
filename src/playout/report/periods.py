"""How well one class of a log is ranked: week by week, and at the top of each day."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from playout.core.scores import by_level, class_score
from playout.runtime.arrays import Bools, Floats, Ints

DAY, N_STRETCHES, TOP = 86_400, 10, 100
_FIRST_MONDAY = date(1969, 12, 29)


class Period(NamedTuple):
    start: str | float
    """A Monday, or a time that is no date."""
    labels: int
    cases: int
    average_precision: float | None


class Top(NamedTuple):
    """Of the days that had over TOP labels. On any other day, the top is all there is."""

    size: int
    periods: int
    precision: float
    chance: float
    best_possible: float


class Ranked(NamedTuple):
    """For each labeled event, in order of time."""

    times: Floats
    beliefs: Floats
    is_case: Bools
    second: float
    """Its length in the unit of the times, or 0 if they are no dates."""

    def periods(self) -> list[Period]:
        """Weeks from Monday in UTC, or else equal stretches."""
        found = []
        for number, rows in _runs((self._days() + 3) // 7 if self.second else self._stretches()):
            is_case, start = self.is_case[rows], self._start(number)
            n, n_cases = len(is_case), int(is_case.sum())
            levels = by_level(self.beliefs[rows], is_case) if 0 < n_cases < n else None
            score = class_score(n_cases, 0, 0, levels)
            found.append(Period(start, n, n_cases, score.average_precision))
        return found

    def top(self) -> Top | None:
        figures = []
        for _, rows in _runs(self._days() if self.second else self._stretches()):
            beliefs, is_case = self.beliefs[rows], self.is_case[rows]
            if len(beliefs) > TOP:
                least = np.partition(beliefs, -TOP)[-TOP]
                above, tied = is_case[beliefs > least], is_case[beliefs == least]
                n_found = above.sum() + (TOP - len(above)) * tied.mean()
                figures.append((n_found / TOP, is_case.mean(), min(is_case.sum() / TOP, 1)))
        return Top(TOP, len(figures), *np.mean(figures, axis=0).tolist()) if figures else None

    def _days(self) -> Ints:
        return (self.times // (DAY * self.second)).astype(np.int64)

    def _stretches(self) -> Ints:
        shares = (self.times - self.times[0]) / (self.times[-1] - self.times[0] or 1)
        return np.asarray(np.minimum(shares * N_STRETCHES, N_STRETCHES - 1), np.int64)

    def _start(self, number: int) -> str | float:
        if not self.second:
            return float(self.times[0] + number * (self.times[-1] - self.times[0]) / N_STRETCHES)
        try:
            return str(_FIRST_MONDAY + timedelta(weeks=number))
        except OverflowError:
            return float((7 * number - 3) * DAY * self.second)


def _runs(numbers: Ints) -> Iterator[tuple[int, slice]]:
    distinct, starts = np.unique(numbers, return_index=True)
    stops = [*starts[1:].tolist(), len(numbers)]
    return zip(distinct.tolist(), map(slice, starts.tolist(), stops), strict=True)
