"""A replay in order of time, in which the labels of one moment come out together."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, repeat
from typing import Protocol

from playout.core.attachments import Asked
from playout.core.forecaster import Forecaster, Pair
from playout.core.questions import REPLAY
from playout.core.rounds import Rounds, no_rounds
from playout.core.run import Run, as_round
from playout.runtime.arrays import Ints


class Timeline(Protocol):
    known: Ints
    """For each round: how many labels are out when it is asked."""

    def play(self, asked: int, learned: int, stop: int) -> tuple[Rounds, int]:
        """From those counts on, do in a compiled loop what it can, asking no round from `stop` on.

        Returns the rounds that it asked, and how many labels it learned.
        """

    def add_next(self) -> bool:
        """Make the one change to the model at which `play` stopped, if it stopped at one."""

    def prepare(self, round_: int) -> None:
        """Make all changes that come before that round. After the last round come the rest."""


@dataclass
class Moments:
    """The timeline of a model that does not change, and has no compiled loop."""

    known: Ints

    def play(self, asked: int, learned: int, stop: int) -> tuple[Rounds, int]:
        return no_rounds(), 0

    def add_next(self) -> bool:
        return False

    def prepare(self, round_: int) -> None:
        pass


class TimedRun(Run):
    """The pairs must be new to the model, and name no question twice."""

    def __init__(self, model: Forecaster, timeline: Timeline, is_compiled: bool) -> None:
        """A forecaster that wraps the timeline's model must see each round, so is not compiled."""
        super().__init__(model, 0)
        self.timeline, self.is_compiled = timeline, is_compiled

    def play_batches(self, pairs: Sequence[Pair], size: int) -> Iterator[Rounds | None]:
        timeline, asked, self.waiting = self.timeline, 0, deque()
        known = [*timeline.known.tolist(), len(pairs)]
        while asked < len(pairs) or self.waiting:
            learned = asked - len(self.waiting)
            with self.attached.quiet():
                played, n_learned = no_rounds(), 0
                if self.is_compiled:
                    played, n_learned = timeline.play(asked, learned, min(asked + size, len(pairs)))
                self.waiting += zip(
                    pairs[asked : asked + len(played.labels)], count(asked), repeat({})
                )
                for _ in range(n_learned):
                    self.waiting.popleft()
                if played.labels or n_learned:
                    self.n_classes = max(self.n_classes, len(played.classes))
                elif learned < known[asked]:
                    self._close(*self.waiting.popleft())
                elif not (self.is_compiled and timeline.add_next()):
                    played = self._ask(pairs[asked], asked)
            self._tell_in_order(pairs[asked : asked + len(played.labels)], asked, played, known)
            asked += len(played.labels)
            if played.labels:
                yield played
        self._tell_labels(0)
        timeline.prepare(len(pairs))

    def _ask(self, pair: Pair, round_: int) -> Rounds:
        self.timeline.prepare(round_)
        played = self.model._issue(pair[0], round_)
        self.waiting.append((pair, round_, played.strategy))
        return as_round(self.model, pair[1], played)

    def _tell_in_order(
        self, pairs: Sequence[Pair], start: int, played: Rounds, known: list[int]
    ) -> None:
        with self.attached.lock:
            self._count(pairs)
            on_forecast = self.attached.hooks("_on_forecast")
            if not (on_forecast or self.attached.hooks("_on_label")):
                return
            for round_, (x, y), belief in zip(count(start), pairs, played.belief_rows()):
                self._tell_labels(round_ - known[round_])
                asked = Asked(x, (REPLAY, round_), belief, True)
                for hook in on_forecast:
                    hook(asked)
                self.untold.append((asked, y))
            self._tell_labels(len(self.waiting))
