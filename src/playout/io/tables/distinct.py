"""Numbering the distinct texts of some columns, several times faster than Polars' categories do."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from playout.runtime.arrays import Ints
from playout.runtime.kernel import kernel
from playout.runtime.simd import prefetch
from playout.runtime.threads import in_parallel

FEW_CELLS = 100_000
AHEAD = 8


def number_texts(columns: Sequence[pl.Series]) -> tuple[pl.Series, list[Ints]]:
    """The texts as they first appear, row by row, and the place of each cell among them.

    Of many cells, two count as equal if 96 bits of hash are, as others do by a chance of 1e-29.
    """
    width, height, cells = len(columns), len(columns[0]), pl.concat(columns)
    if len(cells) <= FEW_CELLS:
        distinct = cells.gather(np.arange(len(cells)).reshape(width, height).T.ravel())
        distinct = distinct.unique(maintain_order=True)
        places = cells.replace_strict(distinct, pl.int_range(len(distinct), eager=True))
        return distinct, np.split(places.cast(pl.Int64).to_numpy(), width)
    keys, checks = in_parallel(lambda seed: cells.hash(seed).to_numpy(), [1, 2], len(cells))
    codes, firsts = np.empty((2, len(cells)), np.int64)
    n_slots, n_distinct = 1 << (len(cells) // 8).bit_length(), -1
    while n_distinct < 0:
        slots, n_slots = np.zeros((n_slots, 2), np.uint64), 4 * n_slots
        n_distinct = _number(keys, checks, width, slots, codes, firsts)
    return cells.gather(firsts[:n_distinct]), np.split(codes, width)


@kernel
def _number(keys: Ints, checks: Ints, width: int, slots: Ints, codes: Ints, firsts: Ints) -> int:
    """A slot has a key, then half of a check with a code from 1. With too few slots, -1."""
    height, n_distinct = len(keys) // width, 0
    last, half = np.uint64(len(slots) - 1), np.uint64(32)
    for row in range(height):
        for cell in range(row, len(keys), height):
            prefetch((slots, 2 * np.int64(keys[min(cell + AHEAD, len(keys) - 1)] & last)))
            key, check = keys[cell], checks[cell] >> half
            at = key & last
            while slots[at, 1] and (slots[at, 0] != key or slots[at, 1] >> half != check):
                at = (at + np.uint64(1)) & last
            if not slots[at, 1]:
                if 2 * n_distinct >= len(slots):
                    return -1
                firsts[n_distinct] = cell
                n_distinct += 1
                slots[at, 0], slots[at, 1] = key, check << half | np.uint64(n_distinct)
            codes[cell] = np.int64(slots[at, 1] & np.uint64(0xFFFFFFFF)) - 1
    return n_distinct
