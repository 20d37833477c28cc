"""Amounts such as `$1,200.50` in a frame's columns of text."""

import logging
from typing import Any

import polars as pl

from playout.core import amounts
from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, listing

SAMPLED_CELLS = 1000

log = logging.getLogger("playout")


def read_amounts(columns: dict[Any, list[Any]], name: Any) -> Any:
    """The column as floats if it holds amounts that are no plain numbers; else as it is."""
    cells = columns[name]
    if not _are_amounts(_texts(cells, SAMPLED_CELLS)) or not _are_amounts(texts := _texts(cells)):
        return cells
    bare, currencies = amounts.bare(texts), amounts.currencies(texts)
    is_marked = not bare.equals(texts) or bare.str.contains(r"\.\d{3},|,\d{3}\.").any()
    marks = amounts.shown_marks(bare) or amounts.marks_of_columns(
        _texts(other, SAMPLED_CELLS) for other in columns.values()
    )
    if not is_marked and not texts.str.contains(r"[,\s'’]").any() and marks != {","}:
        return cells
    if len(marks) != 1 and len(doubts := texts.filter(bare.str.contains(amounts.IN_DOUBT))):
        if not is_marked:
            return cells
        if marks:
            raise PlayoutError(
                f"the frame: in {name!r}, {doubts[0]!r} may have a mark of thousands or of "
                "decimals; convert the column to numbers"
            )
        log.warning(
            "the frame: %r, such as %r, read with a decimal point and commas between thousands; "
            "if that is wrong, convert the column to numbers",
            *(name, doubts[0]),
        )
    if len(currencies) > 1:
        shown = name, listing(currencies, 4)
        log.warning("the frame: %r has amounts in %s, which are not converted", *shown)
    return amounts.as_floats(bare, "," if marks == {","} else ".").to_numpy()


def _texts(cells: Any, most: int | None = None) -> pl.Series:
    """With null for a gap. Empty unless the column is one of text."""
    cells = cells[:most] if type(cells) is list else []
    if not all(isinstance(cell, str) or is_missing(cell) for cell in cells):
        cells = []
    texts = [cell.strip() or None if isinstance(cell, str) else None for cell in cells]
    return pl.Series(texts, dtype=pl.String)


def _are_amounts(texts: pl.Series) -> bool:
    """Codes such as `007` are none."""
    if (said := texts.drop_nulls()).is_empty() or said.str.contains(r"^0\d+$").any():
        return False
    bare = amounts.bare(said)
    return bool((amounts.fits(bare, ".") | amounts.fits(bare, ",")).fill_null(False).all())
