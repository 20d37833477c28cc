"""The store, in Python, of what was said about a question and waits for the question's label.

It holds the forecasts of a classifier, the sets of an error control and the guesses of a bandit.
Compiled loops keep their forecasts in the arrays of `issued.py`.
"""

from collections import OrderedDict
from dataclasses import dataclass
from typing import Generic, TypeVar

IRREGULAR = -1
Said = TypeVar("Said")
Summary = TypeVar("Summary")


@dataclass(slots=True)
class Filed(Generic[Said, Summary]):
    """What waits under one key."""

    forecasts: list[Said]
    """Oldest first."""
    candidates: Summary
    """What a bound must know of all of them, since a label could answer any."""
    habit: int = 0
    """How often the question was asked just before each of its labels, or IRREGULAR."""

    def answered(self, n_asked: int) -> Said:
        """The one that a label is scored against, given how often it was just asked for.

        That is the oldest; but a caller who asks equally often before every label is taken to act
        on the newest.
        """
        self.habit = n_asked if self.habit in (0, n_asked) else IRREGULAR
        return self.forecasts[0 if self.habit == IRREGULAR else -1]


class Waiting(Generic[Said, Summary]):
    def __init__(self) -> None:
        self.filed: OrderedDict[int, Filed[Said, Summary]] = OrderedDict()
        self.n_kept = 0

    def newest(self, key: int) -> Said | None:
        return self.filed[key].forecasts[-1] if key in self.filed else None

    def keep(self, key: int, said: Said, summary: Summary) -> Filed[Said, Summary]:
        """File it as the key's newest. The `summary` is used only if the key had nothing."""
        filed = self.filed.get(key) or self.filed.setdefault(key, Filed([], summary))
        filed.forecasts.append(said)
        self.n_kept += 1
        return filed

    def drop(self, key: int, count: int | None = None) -> list[Said]:
        """Take out the key's oldest `count`, by default all, and return them."""
        kept = self.filed[key].forecasts if key in self.filed else []
        dropped, kept[:count] = kept[:count], []
        self.n_kept -= len(dropped)
        if not kept:
            self.filed.pop(key, None)
        return dropped
