"""What followed the last few labels, and the last few changes, when they came before.

Each context is counted twice: over all sequences with a long memory, which is what a new sequence
starts from, and in its own sequence with a short one. The counts share a table of fixed size, in
which a new context evicts the one that held its cells.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.core.draws import scramble
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel
from playout.sequences.data.pasts import DEPTH, RANKS, Pasts, rank_of
from playout.sequences.data.setup import Setup, Step

POOLED_LABELS, OWN_LABELS, POOLED_CHANGES, OWN_CHANGES = range(4)
N_CONTEXTS = 4 * (DEPTH + 1)
FADING = (0.999, 0.98)
"""What a pooled count and an own count keep at each visit to their context."""
SMOOTHING = (2.0, 4.0)


class Contexts(NamedTuple):
    tags: Ints
    counts: Floats
    scratch: Ints
    """The hashes of the round's contexts."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {
            f"what followed these {order} {what} in {where}": 0.05
            for what in ("labels", "changes")
            for where in ("all sequences", "this sequence")
            for order in range(DEPTH + 1)
        }

    @classmethod
    def new(cls, setup: Setup) -> "Contexts":
        size = 1 << (21 if setup.is_keyed else 17)
        table = np.zeros(size, np.uint32), np.zeros(size, np.float32)
        return cls(*table, np.zeros(N_CONTEXTS, np.uint64))

    def grown(self, setup: Setup) -> "Contexts":
        return self

    @inlined
    def read(self, at: Step, rows: Floats) -> None:
        _name_contexts(at.past, at.key, self.scratch)
        _read_contexts(self, at.past, self.scratch, rows)

    @inlined
    def teach(self, at: Step, rows: Floats) -> None:
        _count_contexts(self, at.past, self.scratch, at.label, rows.shape[1])


@kernel
def _name_contexts(past: Pasts, key: int, names: Ints) -> None:
    """Hash the contexts that the sequence is in, for each family from the shortest up."""
    for family in range(4):
        symbols = past.labels if family < POOLED_CHANGES else past.changes
        name = scramble(np.uint64(key * (family % 2)), family)
        for order in range(DEPTH + 1):
            names[family * (DEPTH + 1) + order] = name
            if order < DEPTH:
                name = scramble(name, symbols[order])


@kernel
def _read_contexts(contexts: Contexts, past: Pasts, names: Ints, signals: Floats) -> None:
    """For each context: the log of how much it raises each class above the next shorter one."""
    n_classes = signals.shape[1]
    for family in range(4):
        first = family * (DEPTH + 1)
        for at in range(first, first + DEPTH + 1):
            if family < POOLED_CHANGES:
                for c in range(n_classes):
                    signals[at, c] = _count(contexts, names[at], c)
            else:
                _changes_by_class(contexts, past, names[at], signals[at])
        _log_lifts(signals[first : first + DEPTH + 1], SMOOTHING[family % 2])


@kernel
def _count_contexts(
    contexts: Contexts, past: Pasts, names: Ints, label: int, n_classes: int
) -> None:
    rank = rank_of(past, label)
    for at in range(N_CONTEXTS):
        family, name = at // (DEPTH + 1), names[at]
        outcome, n_outcomes = (label, n_classes) if family < POOLED_CHANGES else (rank, RANKS + 1)
        for other in range(n_outcomes):
            cell = _cell(contexts, name, other)
            if other == outcome and contexts.tags[cell] != _tag(name):
                contexts.tags[cell], contexts.counts[cell] = _tag(name), 0.0
            if contexts.tags[cell] == _tag(name):
                kept = FADING[family % 2] * contexts.counts[cell]
                contexts.counts[cell] = (
                    kept + (other == outcome) if kept > 1e-6 else other == outcome
                )


@kernel
def _changes_by_class(contexts: Contexts, past: Pasts, name: np.uint64, counts: Floats) -> None:
    """The classes that are not among the latest share the changes to elsewhere."""
    n_others = len(counts)
    for rank in range(RANKS):
        n_others -= past.latest[rank] > 0
    elsewhere = _count(contexts, name, RANKS) / max(n_others, 1)
    for c in range(len(counts)):
        counts[c] = elsewhere
    for rank in range(RANKS):
        if past.latest[rank] > 0:
            counts[past.latest[rank] - 1] = _count(contexts, name, rank)


@kernel
def _log_lifts(counts: Floats, smoothing: float) -> None:
    """Each order's estimate is its counts plus `smoothing` rounds of the shorter order's."""
    n_classes = counts.shape[1]
    for c in range(n_classes):
        counts[0, c] += smoothing / n_classes
    for order in range(len(counts)):
        whole = 0.0
        for c in range(n_classes):
            counts[order, c] += smoothing * counts[order - 1, c] if order else 0.0
            whole += counts[order, c]
        for c in range(n_classes):
            counts[order, c] /= whole
    floor = 0.02 / n_classes
    for c in range(n_classes):
        shorter = math.log(1.0 / n_classes + floor)
        for order in range(len(counts)):
            longer = math.log(counts[order, c] + floor)
            counts[order, c], shorter = longer - shorter, longer


@inlined
def _count(contexts: Contexts, name: np.uint64, outcome: int) -> float:
    cell = _cell(contexts, name, outcome)
    return float(contexts.counts[cell]) if contexts.tags[cell] == _tag(name) else 0.0


@inlined
def _cell(contexts: Contexts, name: np.uint64, outcome: int) -> np.uint64:
    return (name + np.uint64(outcome)) & np.uint64(len(contexts.tags) - 1)


@inlined
def _tag(name: np.uint64) -> np.uint64:
    return name >> np.uint64(32)
