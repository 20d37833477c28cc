"""From a column of text to numbers."""

import numpy as np
import polars as pl

from playout.io.tables.table import Table, first
from playout.runtime.arrays import Floats

NUMBER = r"^[-+−]?(?:\d(?:[\d.,]|[\s'’]\d{3})*|[.,]\d+)(?:[eE][-+]?\d+)?$"
_GAP = r"(?i)^(?:#?n/?a|nan|null|none|\?)$"
_TRUTH = r"(?i)^(?:true|false)$"
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2}(?:,\d{3})+$"


def numbers(table: Table, column: int, what: str, fix: str, gaps: bool = False) -> Floats:
    """The column as finite numbers, with NaN for an empty cell, or with `gaps` for `NA` too."""
    cells = with_gaps(table.columns[column]) if gaps else table.columns[column]
    parsed = cells.cast(pl.Float64, strict=False)
    if parsed.null_count() > cells.null_count() and are_truths(cells):
        parsed = (cells.str.to_lowercase() == "true").cast(pl.Float64)
    if parsed.null_count() > cells.null_count():
        parsed = _plain_notation(table, cells, what).cast(pl.Float64, strict=False)
    faulty = cells.is_not_null() & ~parsed.is_finite().fill_null(False)
    if faulty.any():
        at = first(faulty)
        raise table.fault(at, f"{what} {cells[at]!r:.60} is not a number; {fix}")
    return parsed.fill_null(np.nan).to_numpy()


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
    return bool(2 * said.str.contains(NUMBER).sum() >= len(said) or are_truths(said))


def _plain_notation(table: Table, cells: pl.Series, what: str) -> pl.Series:
    """Undo decimal commas, thousands separators and typographic minus signs."""
    cells = (
        cells.str.normalize("NFKC")
        .str.replace("−", "-")
        .str.replace_all(r"(\d)[\s'’](\d{3})", "${1}${2}")
    )
    with_comma = cells.filter(cells.str.contains(","))
    if with_comma.is_empty():
        return cells
    if with_comma.str.contains(r",\d{3}[.,]").any():
        return cells.str.replace_all(r",(\d{3})", "${1}")
    if not table.decimal_comma and with_comma.str.contains(_MAYBE_THOUSANDS).all():
        raise table.fault(
            first(cells == with_comma[0]),
            f"the comma in {what} {with_comma[0]!r} may mark thousands or decimals; "
            "write numbers with a decimal point and no thousands separator",
        )
    grouped = cells.str.contains(r"^[-+]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?$")
    ungrouped = cells.str.replace_all(".", "", literal=True).zip_with(
        grouped.fill_null(False), cells
    )
    return ungrouped.str.replace(",", ".")
