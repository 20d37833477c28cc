"""Node ids and labels: one spelling for each, and a word where spellings look like slips."""

import logging

import polars as pl

from playout.core.errors import PlayoutError, listing

_INTEGER = r"^-?(?:0|[1-9]\d*)$"
_ZERO_FRACTION = r"^-?(?:0|[1-9]\d*)[.,]0+$"
_EXPONENT = r"^-?\d(?:\.\d+)?[eE]\+\d\d$"
_THOUSANDS = r"^[1-9]\d{0,2}[.,]000$"

log = logging.getLogger("playout")


def canonical(cells: pl.Series, name: str) -> pl.Series:
    """In a column of whole numbers, `1.0` is `1` and `1e+05` is `100000`. Text is put in NFC."""
    if cells.dtype.is_integer():
        return cells.cast(pl.String)
    cells = cells.cast(pl.String)
    odd = cells.filter(~cells.str.contains(_INTEGER))
    if odd.is_empty():
        return cells
    is_exponent = odd.str.contains(_EXPONENT)
    among_plain = len(odd) < cells.count() and odd.str.contains(_THOUSANDS).any()
    if among_plain or not (is_exponent | odd.str.contains(_ZERO_FRACTION)).all():
        return cells.str.normalize("NFC")
    spelled = odd.filter(is_exponent).unique(maintain_order=True)
    for text in spelled:
        if abs(float(text)) >= 1e11:
            raise PlayoutError(
                f"{name}: {text!r} looks like a long id that a spreadsheet has rounded; "
                "export the column again as text"
            )
    whole = {text: str(int(float(text))) for text in spelled if float(text).is_integer()}
    return cells.replace(whole).str.replace(r"[.,]0+$", "")


def as_integers(cells: pl.Series) -> pl.Series:
    """The column as integers if that loses nothing, as it would for `007`; else as it is."""
    integers = cells.cast(pl.Int64, strict=False)
    return integers if integers.cast(pl.String).equals(cells) else cells


def note_slips(distinct: pl.Series, name: str, what: str) -> None:
    """Point out values that nearly match, and a few words among many numbers."""
    key = distinct.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    alike = distinct.filter(key.is_duplicated())
    if len(alike):
        shown = listing(alike.gather(key.filter(key.is_duplicated()).arg_sort()).to_list(), 4)
        log.warning(
            "%s: the %s %s differ only in case or form, and are kept apart", name, what, shown
        )
    words = distinct.filter(~distinct.str.contains(r"^-?[0-9]+$"))
    if 0 < len(words) <= len(distinct) / 4:
        shown = listing(words.to_list(), 3)
        log.warning("%s: the %s are numbers, but for %s, read as written", name, what, shown)
