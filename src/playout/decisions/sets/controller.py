"""From beliefs to sets, and from labels back to the sets that they answer."""

import logging
from collections import OrderedDict, deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted
from playout.decisions.sets.allowance import GRACE, Allowance
from playout.runtime.arrays import Bools, Floats

MAX_OPEN = 100_000
IRREGULAR = -1
ALL = None
"""The key of the one allowance, where the classes share it."""

Belief = Mapping[Label, float]

log = logging.getLogger("playout")


class OpenSet(NamedTuple):
    labels: frozenset[Label]
    belief: Belief
    rounds: dict[Label, int]
    """Of each allowance, when it was made."""


@dataclass
class Waiting:
    """The open sets under one key, oldest first."""

    common: frozenset[Label]
    """The labels that all of them have had."""
    known: frozenset[Label]
    """The classes when the first was made."""
    sets: deque[OpenSet] = field(default_factory=deque)
    asked: int = 0
    """How many were made since the key's last label."""
    habit: int = 0
    """That count, if it was the same before each label; else IRREGULAR."""


class Controller:
    """A key is `unique` if it gets one label however often it is asked: a node, or a ticket."""

    max_error: float
    per_class: bool
    keeps_all: bool
    """For the nodes of a graph, which are only so many and cannot be confused."""
    n_open: int = 0
    most_open: int = 0
    n_single: int = 0
    has_forgotten: bool = False

    def __init__(self, max_error: float, per_class: bool, keeps_all: bool) -> None:
        if not isinstance(max_error, Real) or not 0 < float(max_error) < 1:
            raise PlayoutError(
                f"max_error={max_error!r} will not do; pass a share between 0 and 1, as 0.02 for 2%"
            )
        self.max_error, self.per_class, self.keeps_all = (
            float(max_error),
            bool(per_class),
            keeps_all,
        )
        self.allowances: dict[Label, Allowance] = {} if per_class else {ALL: Allowance()}
        self.waiting: OrderedDict[int, Waiting] = OrderedDict()

    @property
    def rounds(self) -> int:
        return sum(each.rounds for each in self.allowances.values())

    @property
    def misses(self) -> int:
        return sum(each.misses for each in self.allowances.values())

    @property
    def automated(self) -> float | None:
        return self.n_single / self.rounds if self.rounds else None

    def set_for(self, belief: Belief) -> frozenset[Label]:
        """One that would be empty gets the likeliest class."""
        pairs = zip(belief.items(), self._thresholds(list(belief)), strict=True)
        found = frozenset(label for (label, own), least in pairs if own >= least)
        return found or frozenset(sorted(belief, key=lambda label: -belief[label])[:1])

    def sets_for(self, classes: Sequence[Label], beliefs: Floats) -> Bools:
        """The same for many rows at once."""
        found: Bools = beliefs >= self._thresholds(classes)
        if found.size:
            found[np.arange(len(found)), beliefs.argmax(axis=1)] |= ~found.any(axis=1)
        return found

    def open(self, key: int, belief: Belief, is_unique: bool) -> frozenset[Label]:
        made = self._make(belief)
        waiting = self.waiting.setdefault(key, Waiting(made.labels, frozenset(belief)))
        waiting.common &= made.labels
        waiting.asked += 1
        if is_unique and waiting.sets:  # it is missed if any of its sets missed
            waiting.sets[0] = OpenSet(waiting.common, belief, waiting.sets[0].rounds)
        else:
            waiting.sets.append(made)
            self.n_open += 1
            self.most_open = max(self.most_open, self.n_open)
        if self.n_open > MAX_OPEN and not self.keeps_all:
            self.has_forgotten = True
            self._drop_oldest(next(iter(self.waiting)))
        return made.labels

    def close(self, key: int, label: Label, fresh: Belief, is_unique: bool) -> None:
        """A label that finds no set gets one now, from the `fresh` belief before it."""
        waiting = self.waiting.get(key)
        if waiting is None:
            answered = self._make(fresh)
            is_doubtful = not self.keeps_all and (self.n_open > 0 or self.has_forgotten)
        else:
            waiting.habit = waiting.asked if waiting.habit in (0, waiting.asked) else IRREGULAR
            answered, waiting.asked = waiting.sets[0 if waiting.habit == IRREGULAR else -1], 0
            is_doubtful = label not in waiting.common or (self.has_forgotten and not is_unique)
            self._drop_oldest(key)
        owner, is_miss = label if self.per_class else ALL, label not in answered.labels
        own = self.allowances.get(owner) or self.allowances.setdefault(owner, Allowance())
        own.longest_wait = max(own.longest_wait, own.rounds - answered.rounds.get(owner, 0))
        own.surprises += is_miss and label not in (
            waiting.known if waiting and is_unique else answered.belief
        )
        if is_doubtful and not is_miss:
            self._doubt(own)
        own.count(answered.belief.get(label, 0.0), is_miss, self.max_error)
        self.n_single += len(answered.labels) == 1

    def forget(self, key: int) -> None:
        """Its sets will get no label."""
        while key in self.waiting:
            self._drop_oldest(key)

    def certificates(self) -> list[Certificate]:
        certificates = []
        for owner, own in self.allowances.items():
            which = "" if owner is ALL else f" of {owner}"
            against = f"missing {100 * self.max_error:g}% of {counted(own.rounds, 'label')}{which}"
            allowed, lateness = (
                self.max_error * own.rounds,
                min(own.longest_wait, self.most_open) + own.doubts,
            )
            regret = GRACE + own.surprises + lateness
            certificates.append(
                Certificate(
                    against,
                    allowed,
                    regret,
                    allowed + regret >= own.rounds,
                    lateness=lateness,
                    kind="rate",
                    unit="misses",
                )
            )
        return certificates

    def _thresholds(self, classes: Sequence[Label]) -> list[float]:
        if not self.per_class:
            return [self.allowances[ALL].threshold(self.max_error)] * len(classes)
        owned = map(self.allowances.get, classes)
        return [own.threshold(self.max_error) if own else 0.0 for own in owned]

    def _make(self, belief: Belief) -> OpenSet:
        rounds = {owner: own.rounds for owner, own in self.allowances.items()}
        return OpenSet(self.set_for(belief), belief, rounds)

    def _drop_oldest(self, key: int) -> None:
        self.waiting[key].sets.popleft()
        self.n_open -= 1
        if not self.waiting[key].sets:
            del self.waiting[key]

    def _doubt(self, own: Allowance) -> None:
        if not any(each.doubts for each in self.allowances.values()):
            log.warning(
                "a label could answer more than one set, so the bound covers them all and may be "
                "loose; pass the same ticket= with a set and its label"
            )
        own.doubts += 1
