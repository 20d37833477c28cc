"""The rows of a table that lack an end, and so are no edges."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from playout.core.roles.gaps import PLACEHOLDERS
from playout.io.tables.table import Table, first

_LONGEST = max(len(each.encode()) for each in PLACEHOLDERS)


class Gaps(NamedTuple):
    n_rows: int = 0
    place: str = ""
    """Of the first such row."""
    skipped: frozenset[str] = frozenset()
    """What those rows have in place of an end. An empty text stands for an empty cell."""


def placeholders_in(table: Table, ends: tuple[int, int]) -> set[str]:
    found: set[str] = set()
    for cells in (table.columns[end] for end in ends):
        if cells.dtype == pl.String:
            short = cells.filter(cells.str.len_bytes() <= _LONGEST)  # a length needs no hashing
            found.update(short.filter(short.is_in(list(PLACEHOLDERS))).unique())
    return found


def without_gaps(
    table: Table, ends: tuple[int, int], placeholders: Collection[str]
) -> tuple[Table, Gaps]:
    """The rows in which neither end is empty or one of the `placeholders`."""
    columns = [table.columns[end] for end in ends]
    has_empty = any(cells.null_count() for cells in columns)
    if not has_empty and not placeholders:
        return table, Gaps()
    is_gap = columns[0].is_null() | columns[1].is_null()
    for cells in columns:
        if cells.dtype == pl.String and placeholders:
            is_gap |= cells.is_in(list(placeholders)).fill_null(False)
    skipped = frozenset([*placeholders, *[""] * has_empty])
    gaps = Gaps(int(is_gap.sum()), table.place(first(is_gap)), skipped)
    lines, *kept = (each.filter(~is_gap) for each in (pl.Series(table.lines), *table.columns))
    return replace(table, columns=kept, lines=lines, originals={}), gaps
