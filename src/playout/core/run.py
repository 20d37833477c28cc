"""Playing the rounds of a replay: compiled where the model can, and else one at a time."""

import sys
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, repeat
from typing import Any

import numpy as np

from playout.core.attachments import Asked, attached_to
from playout.core.certificate import Certificate, commonest_cost, with_lateness
from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.core.forecaster import Forecaster, Pair, Played
from playout.core.questions import REPLAY, questions_of
from playout.core.rounds import Rounds


@dataclass
class Run:
    """It keeps the model quiet, and itself tells the model's attachments of each round.

    A compiled loop could not tell them, and only the run knows the round that a label answers.
    """

    model: Forecaster
    delay: int
    lateness: float = 0.0
    n_classes: int = 0

    def __post_init__(self) -> None:
        self.waiting: deque[tuple[Pair, int, Any]] = deque(maxlen=min(self.delay, sys.maxsize))
        """Each pair whose label is not out yet, with its round and the strategy that was issued."""
        self.attached = attached_to(self.model)
        self.untold = deque[tuple[Asked, Label] | None]()
        """The same for the attachments. None stands for a pair that was no round."""
        self.rounds, self.picked = 0, list[int]()
        """How many rounds were played, and those whose question an attachment picked."""

    def play(self, pairs: Iterable[Pair]) -> Iterator[Rounds | None]:
        """Each round as it is issued, or None for a pair whose label the model had."""
        for round_, pair in enumerate(pairs):
            with self.attached.quiet():
                played = self._step(pair, round_)
            self._tell([pair], round_, played)
            yield played
        self._finish()

    def play_batches(self, pairs: Sequence[Pair], size: int) -> Iterator[Rounds | None]:
        start, limit = 0, size
        while start < len(pairs):
            with self.attached.quiet():
                batch = self._compiled(pairs, start, min(start + limit, len(pairs)))
                n_played = len(batch.labels)
                played = batch if n_played else self._step(pairs[start], start)
            self._tell(pairs[start : start + (n_played or 1)], start, played)
            yield played
            start += n_played or 1
            limit = min(4 * n_played or 1, size)  # pairs that are encoded and not played are wasted
        self._finish()

    def _compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        if not (delay := self.delay):
            return self.model._play_compiled(pairs, start, stop)
        batch = self.model._play_late(
            pairs, start, min(stop, delay) if start < delay else stop, delay
        )
        if n_played := len(batch.labels):  # a compiled loop keeps the strategies itself
            self.n_classes = max(self.n_classes, len(batch.classes))
            self.waiting += zip(pairs[start : start + n_played], count(start), repeat({}))
        return batch

    def _step(self, pair: Pair, round_: int) -> Rounds | None:
        if not self.delay:
            return _play_one(self.model, pair)
        x, y = _unpacked(pair)
        played = None if self.model._knows(x) else self.model._issue(x, round_)
        answered = self.waiting[0] if len(self.waiting) == self.delay else None
        self.waiting.append(((x, y), round_, played and played.strategy))
        if answered:
            self._close(*answered)
        return played and as_round(self.model, y, played)

    def _tell(self, pairs: Sequence[Pair], start: int, played: Rounds | None) -> None:
        with self.attached.lock:
            if played:
                self._count(pairs)
            on_forecast = self.attached.hooks("_on_forecast")
            if not (on_forecast or self.attached.hooks("_on_label")):
                return
            beliefs = played.belief_rows() if played else [None]
            for round_, (x, y), belief in zip(count(start), pairs, beliefs):
                asked = None if belief is None else Asked(x, (REPLAY, round_), belief, True)
                for hook in on_forecast if asked else ():
                    hook(asked)
                self.untold.append(asked and (asked, y))
                self._tell_labels(self.delay)

    def _count(self, pairs: Sequence[Pair]) -> None:
        if is_picked := self.attached.picker():
            key = questions_of(self.model).key
            numbered = enumerate(pairs, self.rounds)
            self.picked += [round_ for round_, (x, _) in numbered if is_picked(key(x).number)]
        self.rounds += len(pairs)

    def _tell_labels(self, n_left: int) -> None:
        while len(self.untold) > n_left:
            if round_ := self.untold.popleft():
                self.attached.tell("_on_label", *round_)

    def _close(self, pair: Pair, round_: int, strategy: Mapping[Label, float] | None) -> None:
        if strategy is None:
            self.model.learn_one(*pair)
        else:
            self.lateness += self.model._settle(*pair, round_, strategy)
            self.n_classes = max(self.n_classes, len(strategy))

    def _finish(self) -> None:
        with self.attached.quiet():
            for each in self.waiting:
                self._close(*each)
        self._tell_labels(0)

    def certificates(
        self, labels: Sequence[Label], costs: Mapping[Label, float]
    ) -> list[Certificate]:
        own = self.model.certificates()
        is_all = getattr(self.model, "rounds", None) == len(labels)
        if is_all and any(each.commonest is None for each in own):  # the model counts no labels
            least = commonest_cost([n * costs.get(c, 1.0) for c, n in Counter(labels).items()])
            own = [replace(each, commonest=least) for each in own]
        if not self.lateness:
            return own
        return [with_lateness(c, self.lateness, self.model._stakes, self.n_classes) for c in own]


def _play_one(model: Forecaster, pair: Pair) -> Rounds | None:
    """Play a round on time. Returns None if the label was known, after refusing a contradiction."""
    x, y = _unpacked(pair)
    if not isinstance(model, Forecaster):  # it only has the same methods
        played = Forecaster._answers(model, x)
        model.learn_one(x, y)
    elif model._knows(x):
        model.learn_one(x, y)
        return None
    else:
        played = model._play(x, y)
    return as_round(model, y, played)


def _unpacked(pair: Pair) -> Pair:
    try:
        x, y = pair
    except (TypeError, ValueError):
        raise PlayoutError(f"{pair!r:.60} is not a pair; replay takes (x, label) pairs") from None
    return x, y


def as_round(model: Forecaster, y: Label, played: Played) -> Rounds:
    strategy, prediction, belief = played
    unnamed = np.nan if getattr(model, "_learns_classes", False) else 0.0
    top = max(belief.values(), default=0.0)
    hit = 1 / list(belief.values()).count(top) if belief.get(y) == top else 0.0
    of_label, beliefs = (
        ([strategy.get(y, 0.0)], [belief.get(y, unnamed)]),
        array("f", belief.values()),
    )
    return Rounds([y], [prediction], *of_label, [top], [hit], list(belief), beliefs.tobytes())
