"""The apostrophe that keeps a spreadsheet from running a cell of delimited text as a formula.

Writing adds one, and reading takes one off. A value that itself starts with apostrophes before the
sign of a formula gets one more too, so that every value comes back as it was.

>>> [unguarded_cell(cell) for cell in ("'=x", "''=x", "'tis")]
['=x', "'=x", "'tis"]
"""

import re

import polars as pl

_SIGN = r"[=+\-@\t\r]"
_SIGNED_NUMBER = r"^[-+](?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
_GUARDED = re.compile(rf"^'('*{_SIGN})")
_ANYWHERE = re.compile(f"'{_SIGN}")


def guarded(text: pl.Expr) -> pl.Expr:
    """A signed number is harmless, and stays a number."""
    needs_guard = text.str.contains(f"^'*{_SIGN}") & ~text.str.contains(_SIGNED_NUMBER)
    return pl.when(needs_guard).then("'" + text).otherwise(text)


def may_have_guards(text: str) -> bool:
    return "'" in text and _ANYWHERE.search(text) is not None


def unguarded(text: pl.Expr) -> pl.Expr:
    return text.str.replace(_GUARDED.pattern, "${1}")


def unguarded_cell(cell: str) -> str:
    return _GUARDED.sub(r"\1", cell)


def unguarded_column(cells: pl.Series) -> pl.Series:
    """For a long column: the pattern is tried only on the cells that start with an apostrophe."""
    if cells.dtype != pl.String or not len(places := cells.str.starts_with("'").arg_true()):
        return cells
    plain = cells.gather(places).to_frame().select(unguarded(pl.first())).to_series()
    return cells.clone().scatter(places, plain)
