"""Counts of events and labels by a key, in memory that is bounded however many keys there are.

A key has one slot, and takes it from whichever key had it. So a key that is rarely seen may be
forgotten, and then reads as new.
"""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear

MAX_SLOTS = 1 << 20
EVENTS, LAST, N_FACTS = range(3)
"""A slot has its key's number of events, the time of the last, and then its labels by class."""


class Counters(NamedTuple):
    keys: Ints
    slots: Floats
    """It has one more, which stays empty, for a key that has no slot."""


def n_slots_for(n_keys: int) -> int:
    """A power of 2 that leaves most of so many keys a slot of their own."""
    return min(4 << max(n_keys - 1, 1).bit_length(), MAX_SLOTS)


def new_counters(n_keys: int, n_classes: int) -> Counters:
    size = n_slots_for(n_keys)
    return Counters(np.zeros(size, np.int64), np.zeros((size + 1, N_FACTS + n_classes)))


def moved_counters(old: Counters, larger: Counters) -> Counters:
    if old.slots.shape == larger.slots.shape:
        return old
    used = np.flatnonzero(old.keys)
    places = (old.keys[used] >> 1) & (len(larger.keys) - 1)
    larger.keys[places], larger.slots[places, : old.slots.shape[1]] = (
        old.keys[used],
        old.slots[used],
    )
    return larger


@inlined
def slot_of(counters: Counters, key: int) -> int:
    """The place of the key's slot, for reading."""
    at = (key >> 1) & (len(counters.keys) - 1)
    return at if counters.keys[at] == key else len(counters.keys)


@inlined
def claim(counters: Counters, key: int) -> int:
    """The place of the key's slot, for writing."""
    at = (key >> 1) & (len(counters.keys) - 1)
    if counters.keys[at] != key:
        counters.keys[at] = key
        clear(counters.slots[at])
    return at
