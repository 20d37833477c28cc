"""The threshold on beliefs, where most sets of one label never get their label.

An audited label counts for all the sets that it stands for, so the rate that is steered is the true
one. No guarantee rests on this file: the estimate measures whatever the sets were.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable

from playout.decisions.sets.allowance import HORIZON, MOST_KEPT

MEMORY = 120
"""A belief is kept until labels that allow so many misses have come after it."""
AIM = 0.8
"""The share of the rate that is aimed at. A model that learns comes to believe less in the cases
that it cannot find, so a threshold that fits its earlier beliefs misses more than it aimed to."""
MOST_SAVED = 0.1
"""A quiet past may raise the rate that is aimed at by this share, and no more."""
UNSEEN = 0.25
"""The threshold leaves room for this share of an audited miss. Among few cases, the audits often
meet none of the misses, and the threshold would rise as if there were none."""


class Steering:
    def __init__(self, surplus: float = 0.0, recent: Iterable[Iterable[float]] = ()) -> None:
        self.surplus = surplus
        """The misses that the rate allowed and that were not made; or a debt, if negative."""
        self.recent = deque((belief, weight) for belief, weight in recent)
        """The belief in each of the last labels, and how many cases that label stands for."""
        self._ordered, self._total = sorted(self.recent), sum(w for _, w in self.recent)
        self._threshold: float | None = None

    def threshold(self, rate: float, chance: float) -> float:
        """A weighted quantile of the recent beliefs. `chance` is that of an audit."""
        if self._threshold is None:
            aim = AIM * rate * (1 + self.surplus / _horizon(chance))
            room, self._threshold = round(aim * self._total - UNSEEN * (1 / chance - 1), 6), 0.0
            for belief, weight in self._ordered:
                if (room := room - weight) < 0:
                    break
                self._threshold = belief
        return self._threshold

    def count(
        self, belief: float, weight: float, is_miss: bool, rate: float, chance: float
    ) -> None:
        surplus = self.surplus + weight * (rate - is_miss)
        self.surplus, self._threshold = min(surplus, MOST_SAVED * _horizon(chance)), None
        self.recent.append((belief, weight))
        insort(self._ordered, self.recent[-1])
        self._total += weight
        while self._total - self.recent[0][1] > MEMORY / rate or len(self.recent) > MOST_KEPT:
            self._total -= (oldest := self.recent.popleft())[1]
            del self._ordered[bisect_left(self._ordered, oldest)]


def _horizon(chance: float) -> float:
    """The debt at which the sets stop risking any miss: that of a few audited misses."""
    return max(HORIZON, 3 / chance)
