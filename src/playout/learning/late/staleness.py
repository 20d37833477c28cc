"""What it can cost that a forecast was issued before the latest labels were known.

docs/theory/guarantees.md proves these bounds.
"""

from dataclasses import dataclass, field
from itertools import starmap, zip_longest
from operator import sub

Chances = list[float]
"""A strategy, by class index. Classes that were added after it was made have the chance 0."""


def staleness(fresh: Chances, issued: Chances) -> float:
    """The most by which the issued strategy can lose more than the fresh one."""
    if fresh == issued:
        return 0.0
    return float(max([0.0, *starmap(sub, zip_longest(fresh, issued, fillvalue=0.0))]))


@dataclass(slots=True)
class Candidates:
    """Open forecasts that cannot be told apart, reduced to what bounds their staleness."""

    count: int = 0
    since: int = 0
    """The round in which the first was issued."""
    floor: Chances = field(default_factory=list)
    """The least chance that any of them gave to each class."""
    latest: Chances = field(default_factory=list)
    drift: float = 0.0
    """Each move of the strategy times the forecasts then open, less what has been charged."""

    def add(self, strategy: Chances, round_: int, count: int) -> None:
        if not self.count:
            self.since, self.floor, self.latest, self.drift = round_, strategy, strategy, 0.0
        elif strategy != self.latest or strategy != self.floor:
            self._move_to(strategy)
            self.floor = list(map(min, self.floor, strategy))
        self.count += count

    def answer(self, fresh: Chances) -> float:
        """Close one. The results so far sum to at least the staleness of any choice of them."""
        self._move_to(fresh)
        lateness = min(staleness(fresh, self.floor), self.drift)
        self.drift -= lateness
        self.count -= 1
        return lateness

    def _move_to(self, strategy: Chances) -> None:
        self.drift += self.count * staleness(strategy, self.latest)
        self.latest = strategy
