"""From the text of a log's rows to what a model takes. A bad cell is refused with its line."""

import logging
from dataclasses import replace

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.roles.column import Column
from playout.core.roles.events import is_named_as_code
from playout.core.roles.gaps import PLACEHOLDERS
from playout.events.data.clock import second_at
from playout.io.features.columns import NEARLY_ALL, feature_column
from playout.io.logs.roles import Roles
from playout.io.tables import values
from playout.io.tables.ids import canonical, id_keys
from playout.io.tables.table import Table
from playout.io.tables.times import is_time, times
from playout.runtime.arrays import Floats

FIRST_VALUES = 200
"""So many of a column's values settle its kind, so that later rows change no earlier forecast."""
_PLAIN = r"^[-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?$"
_COMPACT = r"^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])(?:\d{6})?$"
"""A date without separators, such as 20240331. As a number it would jump at each month's end."""

log = logging.getLogger("playout")


def column_of(table: Table, name: str) -> Table:
    """The table of that column alone, which is empty if this part of the file lacks it."""
    names, empty = table.distinct_names, pl.repeat(None, len(table), dtype=pl.String, eager=True)
    cells = table.columns[names.index(name)] if name in names else empty
    return replace(table, header=[name], columns=[cells], originals={})


def moments(table: Table, name: str, roles: Roles) -> Floats:
    """A column of times, with NaN for a gap. Dates become seconds since 1970."""
    own = column_of(table, name)
    own = replace(own, columns=[values.with_gaps(own.columns[0])])
    if not len(said := own.columns[0].drop_nulls()):
        return np.full(len(table), np.nan)
    if roles.kinds.get(name) != "number" and said.cast(pl.String).str.contains(_COMPACT).all():
        texts = own.columns[0].cast(pl.String).str.pad_end(14, "0")
        spaced = texts.str.replace(r"^(....)(..)(..)(..)(..)(..)$", "$1-$2-$3 $4:$5:$6")
        own, said = replace(own, columns=[spaced]), spaced.drop_nulls()
    if name not in roles.kinds:
        top = said.head(FIRST_VALUES).cast(pl.String)
        roles.kinds[name] = "date" if 2 * top.str.contains(_PLAIN).sum() < len(top) else "number"
    if roles.kinds[name] == "number":
        return values.numbers(own, 0, f"time {name!r}:", "write it as the column's first ones are")
    if said.dtype != pl.String or said.str.contains(_PLAIN).all():
        row = int(own.columns[0].is_not_null().arg_max() or 0)
        raise table.fault(row, f"{name!r} held dates so far, and {said[0]!r} is none; write a date")
    found = times(own, 0, roles.day_first, exact=True)
    if roles.day_first is None and not said.str.contains(r"^\d{4}").all():
        roles.day_first = _shown_order(own)
    return found


def label_moments(table: Table, roles: Roles, event_times: Floats) -> Floats:
    """In the unit of the events' times, where one column has dates and the other has counts."""
    assert roles.label_time is not None
    found = moments(table, roles.label_time, roles)
    if np.isnan(found).all():
        return found
    own, theirs = second_at(float(np.nanmin(found))), second_at(float(event_times.min()))
    if roles.kinds[roles.label_time] == "date" and roles.kinds.get(roles.time) != "date":
        if not theirs:
            raise PlayoutError(
                f"{table.name}: {roles.label_time!r} has dates, but the events' times are plain "
                "numbers; write both alike, or pass --delay"
            )
        return found * theirs
    return found * (theirs / own) if own and theirs else found


def ids(table: Table, name: str) -> pl.Series:
    """A placeholder such as `NULL` would link all rows that have it, and so is a gap."""
    cells = column_of(table, name).columns[0]
    if cells.dtype == pl.String and (is_gap := cells.is_in(list(PLACEHOLDERS))).any():
        shown = listing(cells.filter(is_gap).unique().sort())
        log.warning("%s: in %r, %s read as no id", table.name, name, shown)
        cells = cells.set(is_gap.fill_null(False), None)
    return id_keys(canonical(cells, table.name))


def covariate(table: Table, name: str, roles: Roles) -> pl.Series:
    """Text for a category, and else floats, which for a date are seconds since 1970."""
    own = column_of(table, name)
    if name not in roles.kinds:
        if not len(said := values.with_gaps(own.columns[0]).drop_nulls()):
            return pl.repeat(None, len(table), eager=True)
        roles.kinds[name] = _kind(own, said.head(FIRST_VALUES), roles)
    if roles.kinds[name] == "date":
        return pl.Series(moments(table, name, roles)).fill_nan(None)
    if roles.kinds[name] == "number":
        fix = "that column is one of numbers, so fix the cell or leave it empty"
        is_whole = name in table.distinct_names  # the other columns may show the decimal mark
        where = (table, table.distinct_names.index(name)) if is_whole else (own, 0)
        return pl.Series(values.numbers(*where, f"{name!r}:", fix, gaps=True)).fill_nan(None)
    return canonical(values.with_gaps(own.columns[0]), table.name)


def _kind(own: Table, said: pl.Series, roles: Roles) -> str:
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
        "number" if isinstance(feature_column(top, 0, roles.day_first), np.ndarray) else "category"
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
