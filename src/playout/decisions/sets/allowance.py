"""The misses that a rate allows, and the threshold on beliefs that spends them evenly."""

from bisect import bisect_left, insort
from collections import deque
from dataclasses import dataclass, field

GRACE = 10
"""How many misses there may be beyond the rate."""
OVERDRAFT, MOST_OVERDRAFT = 0.1, 4
"""How much of that the threshold aims to use: a share of the allowed misses, up to so many."""
HORIZON, MEMORY = 10, 60
"""In allowed misses: how soon a surplus or a debt is evened out, and how long a belief is kept."""
MOST_KEPT = 100_000


@dataclass
class Allowance:
    rounds: int = 0
    misses: int = 0
    surprises: int = 0
    """Labels whose class was unknown when their set was made."""
    doubts: int = 0
    """Labels that may have answered another set, which lacked them."""
    longest_wait: int = 0
    """The most labels that came between a set and its own."""
    recent: deque[float] = field(default_factory=deque)
    """The belief in each of the last labels."""

    def __post_init__(self) -> None:
        self.recent = deque(self.recent)
        self._ordered = sorted(self.recent)

    def may_miss(self, rate: float) -> bool:
        """Whether one more miss is within the bound. The guarantee rests on this alone."""
        return rate * self.rounds - self.misses + GRACE >= 1

    def threshold(self, rate: float) -> float:
        """A quantile of the recent beliefs, which is higher while there are misses to spare."""
        surplus = rate * self.rounds - self.misses
        surplus += min(OVERDRAFT * rate * self.rounds, MOST_OVERDRAFT)
        aim = rate * min(1 + surplus / HORIZON, 2.0)
        rank = min(round(aim * len(self._ordered)), len(self._ordered))
        return self._ordered[rank - 1] if rank > 0 else 0.0

    def count(self, belief: float, is_miss: bool, rate: float) -> None:
        self.rounds += 1
        self.misses += is_miss
        self.recent.append(belief)
        insort(self._ordered, belief)
        if len(self.recent) > min(MEMORY / rate, MOST_KEPT):
            del self._ordered[bisect_left(self._ordered, self.recent.popleft())]
