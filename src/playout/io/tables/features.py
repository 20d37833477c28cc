"""What a column of a feature file holds: numbers, dates or text."""

import logging
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from playout.core import amounts
from playout.core.errors import PlayoutError
from playout.io.tables import values
from playout.io.tables.table import Table, first
from playout.io.tables.times import is_time, times
from playout.nodes.data.features.given import Categories

FEW_VALUES = 20
NEARLY_ALL = 0.95
"""From this share of numbers or dates on, among more than a few values, the rest are mistakes."""
SAMPLED_DATES = 200
SERIAL_DAYS, FEWEST_DAYS = (36_526, 51_136), 5
"""From 2000 to 2040, as a spreadsheet counts days. Fewer values may be in that range by chance."""
_CODE = r"^0\d+$"
_IN_PARTS = r"\.(?:\d\d?|\d{4,})\.|\..*\.\d\d?$|,(?:\d\d?|\d{4,}),|,.*,\d\d?$"
"""Separators that cannot mark thousands, as in a date, a version, an address or a list."""

log = logging.getLogger("playout")


def feature_column(table: Table, at: int, day_first: bool | None) -> Any:
    """As a `FeatureTable` holds it: floats, `datetime64` or a list, each with its gaps."""
    if (original := table.originals.get(table.names[at])) is not None:
        return original if isinstance(original, list) else _as_in_a_frame(original)
    cells = table.columns[at]
    if cells.dtype != pl.String:
        return _numbers(table, at)
    said = values.with_gaps(cells).drop_nulls()
    if values.are_truths(said):
        return _numbers(table, at)
    is_number = _are_numbers(said)
    has_fractions = 2 * (is_number & said.str.contains(r"\d[.,\uff0e]\d")).sum() > is_number.sum()
    if said.str.contains(_CODE).any() and not has_fractions:
        return _texts(cells)

    distinct = said.unique(maintain_order=True)
    sample = distinct.gather_every(len(distinct) // SAMPLED_DATES + 1)
    is_date = pl.Series([is_time(text) for text in sample])
    enough = NEARLY_ALL if len(distinct) > FEW_VALUES else 1
    if is_date.sum() >= enough * len(sample):
        return _dates(table, at, day_first)
    if is_number.sum() >= (0.5 if has_fractions else enough) * len(said):
        return _numbers(table, at)
    if 2 * is_number.sum() > len(said):
        _note_text(table, at, said.filter(~is_number)[0], "number")
    elif 2 * is_date.sum() > len(sample):
        _note_text(table, at, sample.filter(~is_date)[0], "date")
    return _texts(cells)


def feature_type(table: Table, at: int, day_first: bool | None) -> pl.DataType:
    """For `typed_column`, from a file's first rows. An empty column may yet hold anything."""
    if isinstance(original := table.originals.get(table.names[at]), pl.Series):
        return pl.Categorical() if isinstance(original.dtype, pl.Enum) else original.dtype
    if table.columns[at].dtype == pl.String and not values.with_gaps(table.columns[at]).count():
        return pl.String()
    if isinstance(cells := feature_column(table, at, day_first), np.ndarray):
        return pl.Float64() if cells.dtype.kind == "f" else pl.Datetime("ms")
    return pl.String()


def typed_column(table: Table, at: int, kind: pl.DataType, day_first: bool | None) -> pl.Series:
    """A column of one part of a file, read as in all other parts, whatever its own cells are."""
    if kind == pl.Float64:
        return pl.Series(_numbers(table, at))
    if kind == pl.Datetime:
        return pl.Series(_dates(table, at, day_first))
    original = table.originals.get(table.names[at]) if kind != pl.String else None
    try:
        if original is None:
            return table.columns[at].cast(pl.String).cast(kind)
        return pl.Series(original).cast(kind)
    except pl.exceptions.PolarsError:
        raise PlayoutError(
            f"{table.name}: {table.title(at)} is not of the type {kind}, as in the first file; "
            "give it one type in all files"
        ) from None


def typed_cells(cells: pl.Series) -> Any:
    """From a `typed_column` to what a `FeatureTable` holds."""
    return cells.to_numpy() if cells.dtype in (pl.Float64, pl.Datetime) else _as_in_a_frame(cells)


def _as_in_a_frame(cells: pl.Series) -> list[Any]:
    is_category = isinstance(cells.dtype, pl.Categorical | pl.Enum)
    return Categories(cells.to_list()) if is_category else cells.to_list()


def _are_numbers(said: pl.Series) -> pl.Series:
    is_number = values.are_amounts(said)
    in_parts = said.filter(is_number & said.str.contains(_IN_PARTS))
    if (~amounts.fits(amounts.bare(in_parts), ".")).sum() > (1 - NEARLY_ALL) * len(said):
        return pl.repeat(False, len(said), eager=True)
    return is_number


def _numbers(table: Table, at: int) -> Any:
    what, fix = f"feature {table.names[at]!r}:", "fix it, or leave the cell empty"
    found = np.array(values.numbers(table, at, what, fix, gaps=True))  # a copy frees the table
    top = found[: values.SAMPLED_CELLS]
    top = top[~np.isnan(top)]
    if len(top) >= FEWEST_DAYS and SERIAL_DAYS[0] <= top.min() < top.max() <= SERIAL_DAYS[1]:
        log.warning(
            "%s: feature %r read as numbers; if they are a spreadsheet's dates, format them so",
            *(table.name, table.names[at]),
        )
    return found


def _dates(table: Table, at: int, day_first: bool | None) -> Any:
    gapped = replace(table, columns=[values.with_gaps(table.columns[at])])
    return np.round(1000 * times(gapped, 0, day_first, exact=True)).astype("datetime64[ms]")


def _texts(cells: pl.Series) -> list[str | None]:
    """Equal cells share one string."""
    shared: dict[str | None, str | None] = {}
    return [shared.setdefault(text, text) for text in cells]


def _note_text(table: Table, at: int, text: str, kind: str) -> None:
    log.warning(
        "%s %s: %.60r is not a %s, so feature %r is read as text; if that is wrong, fix such cells",
        table.name,
        table.place(first(table.columns[at] == text)),
        text,
        kind,
        table.names[at],
    )
