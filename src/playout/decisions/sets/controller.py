"""From beliefs to sets, and from labels back to the sets that they answer."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted
from playout.decisions.sets.allowance import GRACE, Allowance
from playout.decisions.sets.audits import MAX_OPEN, Audits
from playout.decisions.sets.steering import Steering
from playout.learning.late.waiting import Waiting
from playout.runtime.arrays import Bools, Floats

ALL = None
"""The key of the one allowance, where the classes share it."""

Belief = Mapping[Label, float]

log = logging.getLogger("playout")


class OpenSet(NamedTuple):
    labels: frozenset[Label]
    belief: Belief
    rounds: dict[Label, int]
    """How many rounds each allowance had when the set was made."""


@dataclass(slots=True)
class Agreement:
    """What the open sets under one key have in common."""

    common: frozenset[Label]
    """The labels that all of them have had."""
    known: frozenset[Label]
    """The classes that were known whenever one was made."""
    asked: int = 0
    """How many sets were made since the key's last label."""


def checked_rate(max_error: object) -> float:
    if not isinstance(max_error, Real) or not 0 < float(max_error) < 1:
        raise PlayoutError(
            f"max_error={max_error!r} will not do; pass a share between 0 and 1, as 0.02 for 2%"
        )
    return float(max_error)


class Controller:
    """A key is `unique` if it gets one label however often it is asked: a node, or a ticket."""

    max_error: float
    per_class: bool
    keeps_all: bool
    """Whether no open set is ever forgotten. Nodes are only so many, and cannot be confused."""
    most_open: int = 0
    n_single: int = 0
    has_forgotten: bool = False
    audits: Audits | None = None

    def __init__(self, max_error: float, per_class: bool, keeps_all: bool) -> None:
        self.max_error, self.per_class = checked_rate(max_error), bool(per_class)
        self.keeps_all = keeps_all
        self.allowances: dict[Label, Allowance] = {} if per_class else {ALL: Allowance()}
        self.waiting = Waiting[OpenSet, Agreement]()
        self.steering: dict[Label, Steering] = {}
        """With audits, these set the thresholds, and an allowance only guards its bound."""
        self._shared: dict[Any, Any] = {}
        """The parts of the sets that were made since the last label, so that equal ones are one."""

    @property
    def rounds(self) -> int:
        return sum(each.rounds for each in self.allowances.values())

    @property
    def misses(self) -> int:
        return sum(each.misses for each in self.allowances.values())

    @property
    def automated(self) -> float | None:
        return self.n_single / self.rounds if self.rounds else None

    def begin_audits(self, chance: float, seed: int) -> None:
        """The estimate starts afresh, from the sets that are handed out from now on."""
        self.audits = Audits(chance, seed, self.keeps_all) if chance else None
        recent = {owner: own.recent for owner, own in self.allowances.items() if chance}
        self.steering = {c: Steering(0.0, ((b, 1.0) for b in own)) for c, own in recent.items()}

    def set_for(self, belief: Belief) -> frozenset[Label]:
        """The classes whose belief reaches their threshold; or the likeliest, if none does."""
        pairs = zip(belief.items(), self._thresholds(list(belief)), strict=True)
        found = frozenset(label for (label, own), least in pairs if own >= least)
        return found or frozenset(sorted(belief, key=lambda label: -belief[label])[:1])

    def sets_for(self, classes: Sequence[Label], beliefs: Floats) -> Bools:
        """`set_for` of each row, as a mask over the classes."""
        found: Bools = beliefs >= self._thresholds(classes)
        if found.size:
            found[np.arange(len(found)), beliefs.argmax(axis=1)] |= ~found.any(axis=1)
        return found

    def hand_out(self, key: int, is_unique: bool, belief: Belief) -> frozenset[Label]:
        """Open a set on which a user will act, and which may therefore be audited."""
        labels = self.open(key, is_unique, belief)
        if self.audits:
            self.audits.open(key, is_unique, labels)
        return labels

    def given(self, key: int, belief: Belief) -> frozenset[Label] | None:
        """The one set that was handed out under the key, if it is open and from that belief."""
        filed = self.waiting.filed.get(key)
        if filed is None or filed.candidates.asked != 1 or filed.forecasts[-1].belief != belief:
            return None
        return None if self.audits and key not in self.audits.cases else filed.forecasts[-1].labels

    def open(self, key: int, is_unique: bool, belief: Belief) -> frozenset[Label]:
        made, is_again = self._make(belief), is_unique and key in self.waiting.filed
        filed = self.waiting.keep(key, made, Agreement(made.labels, self._one(frozenset(belief))))
        filed.candidates.common = self._one(filed.candidates.common & made.labels)
        filed.candidates.known = self._one(filed.candidates.known & frozenset(belief))
        filed.candidates.asked += 1
        if is_again:  # its one label is missed if any of its sets lacked it
            (earlier,) = self.waiting.drop(key, 1)
            filed.forecasts[-1] = OpenSet(filed.candidates.common, belief, earlier.rounds)
        self.most_open = max(self.most_open, self.waiting.n_kept)
        if self.waiting.n_kept > MAX_OPEN and not self.keeps_all:
            self.has_forgotten = True
            self.waiting.drop(next(iter(self.waiting.filed)), 1)
        return made.labels

    def close(self, key: int, is_unique: bool, label: Label, fresh: Belief) -> None:
        """Score a label. One that finds no set gets one now, from the `fresh` belief before it."""
        newest = self.waiting.newest(key)
        if (filed := self.waiting.filed.get(key)) is None:
            answered, known = self._make(fresh), set(fresh)
            is_doubtful = not self.keeps_all and (self.waiting.n_kept > 0 or self.has_forgotten)
        else:
            answered, filed.candidates.asked = filed.answered(filed.candidates.asked), 0
            known = set(filed.candidates.known if is_unique else answered.belief)
            is_doubtful = label not in filed.candidates.common
            is_doubtful |= self.has_forgotten and not is_unique
            self.waiting.drop(key, 1)
        owner, is_miss = label if self.per_class else ALL, label not in answered.labels
        own = self.allowances.get(owner) or self.allowances.setdefault(owner, Allowance())
        own.longest_wait = max(own.longest_wait, own.rounds - answered.rounds.get(owner, 0))
        own.surprises += is_miss and label not in known
        if is_doubtful and not is_miss:
            self._doubt(own)
        own.count(answered.belief.get(label, 0.0), is_miss, self.max_error)
        self.n_single += len(answered.labels) == 1
        self._shared.clear()
        if audits := self.audits:  # without a ticket, they take a label to answer the newest set
            answered = newest or answered
            if weight := audits.weight(key, label):
                steering = self.steering.get(owner) or self.steering.setdefault(owner, Steering())
                belief, is_miss = answered.belief.get(label, 0.0), label not in answered.labels
                steering.count(belief, weight, is_miss, self.max_error, audits.chance)
            audits.answer(key, label)

    def forget(self, key: int) -> None:
        """For a removed node. If it had no label, the estimate goes on counting it as unknown."""
        self.waiting.drop(key)
        if self.audits:
            self.audits.cases.pop(key, None)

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
            return [self._threshold(ALL)] * len(classes)
        return list(map(self._threshold, classes))

    def _threshold(self, owner: Label) -> float:
        if (own := self.allowances.get(owner)) is None or not own.may_miss(self.max_error):
            return 0.0
        if self.audits is None:
            return own.threshold(self.max_error)
        steering = self.steering.get(owner)
        return steering.threshold(self.max_error, self.audits.chance) if steering else 0.0

    def _make(self, belief: Belief) -> OpenSet:
        if "rounds" not in self._shared:
            self._shared["rounds"] = {owner: own.rounds for owner, own in self.allowances.items()}
        return OpenSet(self._one(self.set_for(belief)), belief, self._shared["rounds"])

    def _one(self, labels: frozenset[Label]) -> frozenset[Label]:
        """An equal set that other nodes hold already, which saves most of an open set's memory."""
        found: frozenset[Label] = self._shared.setdefault(labels, labels)
        return found

    def _doubt(self, own: Allowance) -> None:
        if not any(each.doubts for each in self.allowances.values()):
            log.warning(
                "a label could answer more than one set, so the bound covers them all and may be "
                "loose; pass the same ticket= with a set and its label"
            )
        own.doubts += 1
