"""All that a bandit knows beside its model, and its place in a model file."""

from dataclasses import astuple, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.decisions.bandit.exploration import Exploration
from playout.decisions.bandit.hunches import Hunches
from playout.learning.late.waiting import Waiting
from playout.storage.model_file import Stored

FIELD = "bandit"


class OpenGuess(NamedTuple):
    guess: int
    favorite: int
    strategy: list[float]
    models_belief: list[float]


@dataclass
class BanditState:
    classes: list[Label]
    seed: int
    exploration: Exploration
    hunches: Hunches
    rounds: int = 0
    mistakes: int = 0
    waiting: Waiting[OpenGuess, None] = field(default_factory=Waiting)
    ruled_out: dict[int, list[int]] = field(default_factory=dict)
    """The wrong guesses at each node whose label is not known. The model may hold a likely one.

    The list is empty if the label came while a second guess was open, which is not to be scored.
    """

    def open(self, key: int, made: OpenGuess) -> None:
        """Let a guess wait for its feedback. In a service's replay it may replace another."""
        if (other := self.waiting.newest(key)) == made:
            return
        self.waiting.drop(key)
        self.waiting.keep(key, made, None)
        if key in self.ruled_out:  # only a node's first guess is scored
            return
        if other is None:
            self.exploration.open()
        else:
            self.hunches.tries[other.favorite] -= 1
        self.hunches.tries[made.favorite] += 1

    def stored(self) -> Stored:
        learners = [list(map(_plain, astuple(each))) for each in (self.exploration, self.hunches)]
        waiting = [[key, *each.forecasts[0]] for key, each in self.waiting.filed.items()]
        counts = [self.rounds, self.mistakes, waiting, list(map(list, self.ruled_out.items()))]
        return Stored({FIELD: [list(self.classes), self.seed, *learners, *counts]}, {})

    @classmethod
    def restored(cls, stored: Stored) -> "BanditState":
        fields = stored.fields[FIELD]
        classes, seed, exploration, hunches, rounds, mistakes, waiting, ruled_out = fields
        learners = Exploration(*map(_array, exploration)), Hunches(*map(_array, hunches))
        state = cls(classes, seed, *learners, rounds, mistakes, ruled_out=dict(ruled_out))
        for key, *each in waiting:
            state.waiting.keep(key, OpenGuess(*each), None)
        return state


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _array(value: Any) -> Any:
    return np.array(value, float) if isinstance(value, list) else value
