"""From columns of node ids to graph order, and to positions in it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from playout.io.tables import ids
from playout.io.tables.distinct import number_texts
from playout.runtime.arrays import Bools, Ints
from playout.runtime.kernel import kernel
from playout.runtime.threads import in_parallel


def number_nodes(columns: Sequence[pl.Series], name: str) -> tuple[Any, list[Ints]]:
    """The ids in graph order, and the position of each cell in it.

    The last two columns are the ends of edges. One before them holds nodes that were declared.
    Integer ids without declarations come back as an array, which is far smaller than a list.
    """
    if len(columns) == 2 and all(column.dtype == pl.Int64 for column in columns):
        return _rank([column.to_numpy(writable=True) for column in columns])
    for column in columns:
        if column.dtype.is_float():
            ids.refuse_rounded(column, name)
    *declared, sources, targets = (column.cast(pl.String) for column in columns)
    written, ends = number_texts([sources, targets])
    ids.refuse_rounded(written, name)
    cells = pl.concat([*declared, ids.without_zero_fractions(written, ends)])
    cells = ids.one_spelling(ids.as_integers(ids.canonical(cells, name)))
    if not declared and cells.dtype == pl.Int64:
        return _rank([cells.to_numpy()[end] for end in ends])
    distinct, places = cells, np.arange(len(cells))
    if declared or not cells.equals(written):  # two spellings may have become one
        distinct = cells.unique(maintain_order=True)
        places = cells.replace_strict(distinct, pl.int_range(len(distinct), eager=True)).to_numpy()
        ends = [places[len(cells) - len(written) :][end] for end in ends]
    if cells.dtype == pl.String:
        ids.note_slips(distinct, name, "ids")
    return distinct.to_list(), [*(places[: len(each)] for each in declared), *ends]


def _rank(ends: list[Ints]) -> tuple[Ints, list[Ints]]:
    """The arrays are overwritten."""
    size = len(ends[0])
    lowest, highest = min(end.min() for end in ends), max(end.max() for end in ends)
    if lowest < 0 or highest > 8 * size:
        distinct, positions = np.unique(np.concatenate(ends), return_inverse=True)
        return distinct, np.split(positions, 2)
    present = np.zeros(highest + 1, bool)  # small ids need no sort
    in_parallel(lambda end: _mark(end, present), ends, size)
    if not present.all():
        ranks = np.cumsum(present, dtype=np.int32) - np.int32(1)
        in_parallel(lambda end: _translate(end, ranks), ends, size)
    return np.flatnonzero(present), ends


@kernel
def _mark(integers: Ints, present: Bools) -> None:
    for integer in integers:
        if not present[integer]:  # a write would take the cache line from the other thread
            present[integer] = True


@kernel
def _translate(integers: Ints, ranks: Ints) -> None:
    for i in range(len(integers)):
        integers[i] = ranks[integers[i]]
