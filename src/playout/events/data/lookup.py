"""A hash table from keys to their places in an array, for kernels.

The table holds 1 plus a place, or 0, and has at least twice as many entries as there are places.
The key 0 marks a place that is free. A table is never saved, as the keys imply it.
"""

import numpy as np

from playout.runtime.arrays import Ints
from playout.runtime.kernel import inlined, kernel

ABSENT = -1


def new_table(keys: Ints) -> Ints:
    table = np.zeros(2 << (len(keys) - 1).bit_length(), np.int32)
    _fill(table, keys)
    return table


@inlined
def find(table: Ints, keys: Ints, key: int) -> int:
    """The key's place, or ABSENT."""
    return int(table[_entry(table, keys, key)]) - 1


@inlined
def insert(table: Ints, keys: Ints, key: int, place: int) -> None:
    table[_entry(table, keys, key)] = place + 1
    keys[place] = key


@inlined
def remove(table: Ints, keys: Ints, place: int) -> None:
    """The entries after the hole move back, so that no search ends there too early."""
    mask, hole = len(table) - 1, _entry(table, keys, keys[place])
    entry = (hole + 1) & mask
    while table[entry]:
        if (entry - _home(table, keys[table[entry] - 1])) & mask >= (entry - hole) & mask:
            table[hole], hole = table[entry], entry
        entry = (entry + 1) & mask
    table[hole] = 0
    keys[place] = 0


@inlined
def _home(table: Ints, key: int) -> int:
    return (key >> 1) & (len(table) - 1)  # keys are hashes, whose lowest bit may be fixed


@inlined
def _entry(table: Ints, keys: Ints, key: int) -> int:
    entry = _home(table, key)
    while table[entry] and keys[table[entry] - 1] != key:
        entry = (entry + 1) & (len(table) - 1)
    return entry


@kernel
def _fill(table: Ints, keys: Ints) -> None:
    for place in range(len(keys)):
        if keys[place]:
            insert(table, keys, keys[place], place)
