"""The audits of the sets that were handed out, and the misses that they reveal.

A *case* is a node or a ticket with its one true label, which may never come. It is missed if any of
its sets lacked that label.
"""

import logging
from collections import Counter, OrderedDict
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

from playout.core.classes import Label
from playout.core.digests import digest_bytes
from playout.core.errors import PlayoutError
from playout.decisions.estimate import Estimate, MissEstimate
from playout.decisions.sets.counting import fewest, most

LOOK, AUDIT, PASS = "look", "audit", "pass"
"""The mark of a set: it has several labels; or one, and was drawn as an audit; or was not drawn."""
MAX_OPEN = 100_000
"""Outside a graph, only so many questions are remembered while they wait for their labels."""

Trail = tuple[tuple[frozenset[Label], str], ...]
"""For a case's first set, and each that ruled out more: the labels still left, and the mark."""

log = logging.getLogger("playout")


class Marks(NamedTuple):
    """What a trail means for one class."""

    kept: str | None
    """The mark of the first set, if that had the class."""
    lacked: str | None
    """The mark of the first set that lacked the class, if any did."""


class Count(NamedTuple):
    low: int
    guess: float
    high: int


def checked_chance(audit: object) -> float:
    if not isinstance(audit, Real) or not 0 <= float(audit) <= 1:
        raise PlayoutError(f"audit={audit!r} will not do; pass a share from 0 to 1")
    return float(audit)


def marks_of(trail: Trail, label: Label) -> Marks:
    lacked = next((mark for labels, mark in trail if label not in labels), None)
    return Marks(trail[0][1] if label in trail[0][0] else None, lacked)


class Audits:
    def __init__(self, chance: float, seed: int, keeps_all: bool) -> None:
        self.chance, self.seed, self.keeps_all = chance, seed, keeps_all
        self.cases = OrderedDict[int, tuple[Trail, Label]]()
        """By key. A node stays after its label has come, since that label may be corrected."""
        self.unlabeled = Counter[Trail]()
        self.labeled = Counter[tuple[Label, Marks]]()
        """Those two count every case, also one that was removed or forgotten."""
        self.marked, self.answered = Counter[str](), Counter[str]()
        """By mark: how many sets got it, and how many of those have their label."""
        self._has_warned = False

    def open(self, key: int, is_unique: bool, labels: frozenset[Label]) -> None:
        """Draw whether a set is audited. Asking again is a new draw only if more is ruled out."""
        trail = self.cases.get(key, ((), None))[0]
        if trail and not is_unique:  # without a ticket, an equal question is another case
            self._warn_if_awaited(trail)
            trail = ()
        if trail and trail[-1][0] <= labels:
            return
        self._count(trail, None, -1)
        number = f"{key} {len(trail)}" if self.keeps_all else self.marked.total()
        is_drawn = digest_bytes(f"{self.seed} {number}".encode()) < self.chance * 2**63
        mark = LOOK if len(labels) != 1 else AUDIT if is_drawn else PASS
        trail += ((trail[-1][0] & labels if trail else labels, mark),)
        self.cases[key] = trail, None
        self._count(trail, None, 1)
        if len(self.cases) > MAX_OPEN and not self.keeps_all:
            self.cases.popitem(last=False)

    def is_audit(self, key: int) -> bool:
        return any(mark == AUDIT for _, mark in self.cases.get(key, ((), None))[0])

    def weight(self, key: int, label: Label) -> float:
        """How many cases a label stands for. One that nobody asked for is no random draw."""
        if key not in self.cases:
            return 1.0
        marks = marks_of(self.cases[key][0], label)
        mark = marks.lacked or marks.kept
        return 1.0 if mark == LOOK else (mark == AUDIT) / self.chance

    def answer(self, key: int, label: Label) -> None:
        """Give a case its label, or another; None takes the label back."""
        if key in self.cases:
            trail, earlier = self.cases.pop(key)
            self._count(trail, earlier, -1)
            self._count(trail, label, 1)
            if self.keeps_all:
                self.cases[key] = trail, label

    def estimates(self, classes: Sequence[Label]) -> dict[Label, Estimate]:
        return {label: self._estimate(label) for label in classes}

    def _count(self, trail: Trail, label: Label, step: int) -> None:
        for _, mark in trail:
            self.marked[mark] += step
            self.answered[mark] += step * (label is not None)
        if label is not None:
            self.labeled[label, marks_of(trail, label)] += step
        elif trail:
            self.unlabeled[trail] += step
            if not self.unlabeled[trail]:
                del self.unlabeled[trail]

    def _estimate(self, label: Label) -> Estimate:
        known = Counter({marks: n for (own, marks), n in self.labeled.items() if own == label})
        unknown = Counter[Marks]()
        for trail, n in self.unlabeled.items():
            unknown[marks_of(trail, label)] += n
        missed, kept = (self._cases(known, unknown, side) for side in ("lacked", "kept"))
        # A case whose first set had the class is a hit, unless a later set lacked it.
        lost, maybe_lost = (sum(n for m, n in c.items() if all(m)) for c in (known, unknown))
        sure = sum(n for marks, n in known.items() if not marks.lacked)
        hits = max(kept.low - lost - maybe_lost, sure), max(kept.high - lost, sure)
        low, high = sorted(
            [
                missed.low / max(missed.low + hits[1], 1),
                missed.high / max(missed.high + hits[0], 1),
            ]
        )
        n_cases, n_audits = missed.guess + max(kept.guess - lost, sure), self.answered[AUDIT]
        if not n_cases:
            return MissEstimate(None, 0.0, 1.0, 0, n_audits)
        is_blind = not n_audits and missed.low < missed.high
        share = None if is_blind else min(max(missed.guess / n_cases, low), high)
        return MissEstimate(share, low, high, round(n_cases), n_audits)

    def _cases(self, known: Counter[Marks], unknown: Counter[Marks], side: str) -> Count:
        """The cases of a class that have a mark on that side. `unknown` ones may have any class."""
        found, open_ = Counter[str](), Counter[str]()
        for by_mark, counts in (found, known), (open_, unknown):
            for marks, n in counts.items():
                by_mark[getattr(marks, side)] += n
        n_found = found[AUDIT] + found[PASS]
        possible = range(n_found, n_found + open_[AUDIT] + open_[PASS] + 1)
        low = fewest(found[AUDIT], self.chance, possible)
        high = most(found[AUDIT] + open_[AUDIT], self.chance, possible)
        # For the guess, the sets that got their label stand for the others of their kind.
        n_single = self.marked[AUDIT] + self.marked[PASS]
        single = min(max(found[AUDIT] * n_single / max(self.answered[AUDIT], 1), low), high)
        looks = found[LOOK] + open_[LOOK] * found[LOOK] / max(self.answered[LOOK], 1)
        return Count(low + found[LOOK], single + looks, high + found[LOOK] + open_[LOOK])

    def _warn_if_awaited(self, trail: Trail) -> None:
        if trail[0][1] != PASS and not self._has_warned:
            self._has_warned = True
            log.warning(
                "a set that waits for its label was asked for again without a ticket, and the "
                "estimate takes the next label to answer the newer set; pass the same ticket= "
                "with a set and its label"
            )
