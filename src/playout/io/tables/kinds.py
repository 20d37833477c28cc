"""The columns of a log as times, numbers or categories. A bad cell is refused with its line."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError
from playout.core.roles.column import Column
from playout.core.roles.events import is_named_as_code
from playout.io.tables import values
from playout.io.tables.features import NEARLY_ALL, feature_column
from playout.io.tables.ids import canonical
from playout.io.tables.table import Table
from playout.io.tables.times import is_time, times
from playout.runtime.arrays import Floats

FIRST_VALUES = 200
"""So many of a column's values settle its kind, so that later rows change no earlier forecast."""
SAMPLED_DATES = 20
_PLAIN = r"^[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"
_COMPACT = r"^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:\d{6})?$"
"""A date without separators, such as 20240331. As a number it would jump at each month's end."""


class Settled(Protocol):
    """What the rows so far have settled. The readers add to it."""

    day_first: bool | None
    kinds: dict[str, str]
    """Of each column that has had a value: number, date or category."""


@dataclass
class Kinds:
    day_first: bool | None = None
    kinds: dict[str, str] = field(default_factory=dict)


def column_of(table: Table, name: str) -> Table:
    """The table of that column alone, which is empty if this part of the file lacks it."""
    names, empty = table.distinct_names, pl.repeat(None, len(table), dtype=pl.String, eager=True)
    cells = table.columns[names.index(name)] if name in names else empty
    return replace(table, header=[name], columns=[cells], originals={})


def moments(table: Table, name: str, settled: Settled) -> Floats:
    """A column of times, with NaN for a gap. Dates become seconds since 1970."""
    own = column_of(table, name)
    own = replace(own, columns=[values.with_gaps(own.columns[0])])
    if not len(said := own.columns[0].drop_nulls()):
        return np.full(len(table), np.nan)
    if settled.kinds.get(name) != "number" and said.cast(pl.String).str.contains(_COMPACT).all():
        texts = own.columns[0].cast(pl.String).str.pad_end(14, "0")
        spaced = texts.str.replace(r"^(....)(..)(..)(..)(..)(..)$", "$1-$2-$3 $4:$5:$6")
        own, said = replace(own, columns=[spaced]), spaced.drop_nulls()
    if name not in settled.kinds:
        top = said.head(FIRST_VALUES).cast(pl.String)
        settled.kinds[name] = "date" if 2 * top.str.contains(_PLAIN).sum() < len(top) else "number"
    if settled.kinds[name] == "number":
        return values.numbers(own, 0, f"time {name!r}:", "write it as the column's first ones are")
    if said.dtype != pl.String or said.str.contains(_PLAIN).all():
        row = int(own.columns[0].is_not_null().arg_max() or 0)
        raise table.fault(row, f"{name!r} held dates so far, and {said[0]!r} is none; write a date")
    found = times(own, 0, settled.day_first, exact=True)
    if settled.day_first is None and not said.str.contains(r"^\d{4}").all():
        settled.day_first = _shown_order(own)
    return found


def covariate(table: Table, name: str, settled: Settled) -> pl.Series:
    """Text for a category, and else floats, which for a date are seconds since 1970."""
    own = column_of(table, name)
    if name not in settled.kinds:
        if not len(said := values.with_gaps(own.columns[0]).drop_nulls()):
            return pl.repeat(None, len(table), eager=True)
        settled.kinds[name] = _kind(own, said.head(FIRST_VALUES), settled)
    if settled.kinds[name] == "date":
        return pl.Series(moments(table, name, settled)).fill_nan(None)
    if settled.kinds[name] == "number":
        fix = "that column is one of numbers, so fix the cell or leave it empty"
        is_whole = name in table.distinct_names  # the other columns may show the decimal mark
        where = (table, table.distinct_names.index(name)) if is_whole else (own, 0)
        return pl.Series(values.numbers(*where, f"{name!r}:", fix, gaps=True)).fill_nan(None)
    return canonical(values.with_gaps(own.columns[0]), table.name)


def _kind(own: Table, said: pl.Series, settled: Settled) -> str:
    if is_named_as_code(Column(0, own.names[0], [])):
        return "category"
    if said.dtype != pl.String:
        return "number"
    if sum(map(is_time, said)) >= NEARLY_ALL * len(said):
        return "date"
    is_code = said.str.contains(r"^0\d+$|^\d+\.\d\d?\.|\..*\.\d\d?$").any()
    if values.are_amounts(said).all() and not is_code:
        return "number"
    rows = values.with_gaps(own.columns[0]).is_not_null().arg_true().head(len(said))
    top = replace(own, columns=[said], lines=pl.Series([own.lines[row] for row in rows]))
    return (
        "number"
        if isinstance(feature_column(top, 0, settled.day_first), np.ndarray)
        else "category"
    )


def _shown_order(own: Table) -> bool | None:
    """Whether the day comes first, if these rows show it. A later part of the log may not."""
    sample = replace(own, columns=[own.columns[0].gather_every(len(own) // FIRST_VALUES + 1)])
    fitting = []
    for day_first in (True, False):
        try:
            times(sample, 0, day_first)
        except PlayoutError:
            continue
        fitting.append(day_first)
    return fitting[0] if len(fitting) == 1 else None


def holds_dates(column: Column) -> bool:
    sample = [cell for cell in column.cells if cell is not None][:SAMPLED_DATES]
    return 2 * sum(map(is_time, sample)) > len(sample)
