"""From a column of text to numbers."""

import logging

import numpy as np
import polars as pl

from playout.core import amounts
from playout.core.errors import listing
from playout.io.tables.table import Table, first
from playout.runtime.arrays import Floats

NUMBER = amounts.NUMBER
SAMPLED_CELLS, SAMPLED_COLUMNS = 1000, 40
_GAP = r"(?i)^(?:#?n/?a|nan|nat|null|none|\?|\\N|0000-00-00(?: 00:00:00)?)$"
_NO_AMOUNT = r"[0-9][-/:][0-9]|[A-Za-z]{5}|^\D*$"
"""A quick test that spares dates and words the slow one."""
_TRUTH = r"(?i)^(?:true|false)$"

log = logging.getLogger("playout")


def numbers(table: Table, column: int, what: str, fix: str, gaps: bool = False) -> Floats:
    """The column as finite numbers, with NaN for an empty cell, or with `gaps` for `NA` too."""
    cells = with_gaps(table.columns[column]) if gaps else table.columns[column]
    parsed = cells.cast(pl.Float64, strict=False)
    is_plain = parsed.null_count() == cells.null_count()
    if not is_plain and are_truths(cells):
        parsed = (cells.str.to_lowercase() == "true").cast(pl.Float64)
    elif not is_plain or points_may_mark_thousands(cells):
        parsed = _amounts(table, column, cells, what)
    faulty = cells.is_not_null() & ~parsed.is_finite().fill_null(False)
    if faulty.any():
        at = first(faulty)
        raise table.fault(at, f"{what} {cells[at]!r:.60} is not a number; {fix}")
    return parsed.fill_null(np.nan).to_numpy()


def points_may_mark_thousands(cells: pl.Series) -> bool:
    """Of a column of plain numbers: whether it has points, and each is like that of `3.000`."""
    if cells.dtype != pl.String:
        return False
    for part in (cells.head(SAMPLED_CELLS), cells):  # the first rows nearly always settle it
        pointed = part.filter(part.str.contains(".", literal=True))
        if not pointed.str.contains(amounts.IN_DOUBT).all():
            return False
    return len(pointed) > 0


def with_gaps(cells: pl.Series) -> pl.Series:
    """`NA` and its like become empty cells."""
    if cells.dtype != pl.String:
        return cells
    return cells.set(cells.str.contains(_GAP).fill_null(False), None)


def are_truths(cells: pl.Series) -> bool:
    return bool(cells.str.contains(_TRUTH).all())


def is_numeric(cells: pl.Series) -> bool:
    """Whether most of the cells that say anything hold numbers."""
    if cells.dtype != pl.String:
        return True
    said = cells.filter(~cells.str.contains(_GAP))
    return bool(2 * are_amounts(said).sum() >= len(said) or are_truths(said))


def are_amounts(cells: pl.Series) -> pl.Series:
    """For each cell of text: whether it is a number in any notation."""
    if (is_number := cells.str.contains(NUMBER)).all():
        return is_number
    distinct = cells.filter(~cells.str.contains(_NO_AMOUNT)).unique()
    return cells.is_in(distinct.filter(amounts.bare(distinct).is_not_null()).implode())


def _amounts(table: Table, column: int, cells: pl.Series, what: str) -> pl.Series:
    """Floats, with null for a cell that is no amount. Each distinct text is read once."""
    texts = cells.drop_nulls().unique(maintain_order=True)
    bare = amounts.bare(texts)
    currencies = amounts.currencies(texts.filter(bare.is_not_null()))
    if len(currencies) > 1:
        shown = table.name, table.title(column), listing(currencies, 4)
        log.warning("%s: %s has amounts in %s, which are not converted", *shown)
    mark = "."
    if (in_doubt := bare.str.contains(amounts.IN_DOUBT).fill_null(False)).any():
        row = first(cells == texts[first(in_doubt)])
        mark = _decimal_mark(table, column, row, bare, bool(currencies), what)
    return cells.replace_strict(texts, amounts.as_floats(bare, mark), default=None)


def _decimal_mark(
    table: Table, column: int, row: int, bare: pl.Series, is_money: bool, what: str
) -> str:
    """Settle the amount in `row`, such as `1,250`: by its column, by the others, or by a guess."""
    if len(own := amounts.shown_marks(bare)) == 1:
        return own.pop()
    text, doubtful = table.columns[column][row], bare.filter(bare.str.contains(amounts.IN_DOUBT))
    has_comma = "," in text

    def noted(mark: str, reason: str) -> str:
        value = amounts.as_floats(doubtful[:1], mark)[0]
        place = f"{table.name} {table.place(row)}"
        log.warning("%s: %s %r read as %g%s", place, what, text, value, reason)
        return mark

    if not own and len(others := _marks_of_others(table, column)) == 1:
        if others == {"."} or has_comma:
            return others.pop()
        return noted(",", ", since another column has decimal commas")
    if own or (has_comma and not table.decimal_comma and not is_money):
        raise table.fault(
            row,
            f"the {'comma' if has_comma else 'point'} in {what} {text!r} may mark thousands or "
            "decimals; write numbers with a decimal point and no thousands separator",
        )
    fix = "; if that is wrong, write numbers with a decimal point and no thousands separator"
    if has_comma:
        return noted("," if table.decimal_comma else ".", fix)
    # A program that pads 3.000 with zeros would not write 950 beside it.
    is_padded = bare.str.contains(r"^[-+]?\d\d+$").any() and doubtful.str.ends_with("0").any()
    if table.decimal_comma:
        return noted("," if is_money or is_padded else ".", fix)
    has_hundreds = bare.str.contains(r"^[-+]?\d{3}$").any()
    return noted(".", fix) if is_money or is_padded or has_hundreds else "."


def _marks_of_others(table: Table, column: int) -> set[str]:
    """One file has one way of writing numbers."""
    step = len(table) // SAMPLED_CELLS + 1
    others = [cells for at, cells in enumerate(table.columns[:SAMPLED_COLUMNS]) if at != column]
    texts = [with_gaps(cells.gather_every(step)) for cells in others if cells.dtype == pl.String]
    # The reader of long texts has already made floats of the columns that prove a decimal point.
    has_floats = table.unit == "line" and any(cells.dtype.is_float() for cells in others)
    return amounts.marks_of_columns(texts) | ({"."} if has_floats else set())
