"""Node ids and labels: one spelling for each, and a warning where they look like typos."""

import logging
from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.frames import EXACT_FLOATS, rounded_id
from playout.graph.ids import HEXADECIMAL
from playout.runtime.arrays import Ints

_INTEGER = r"^-?(?:0|[1-9]\d*)$"
_ZERO_FRACTION = r"^-?(?:0|[1-9]\d*)[.,]0+$"
_EXPONENT = r"^-?\d(?:\.\d+)?[eE]\+\d\d$"
_THOUSANDS = r"^[1-9]\d{0,2}[.,]000$"

log = logging.getLogger("playout")


def canonical(cells: pl.Series, name: str) -> pl.Series:
    """In a column of whole numbers, `1.0` is `1` and `1e+05` is `100000`. Text is put in NFC."""
    if cells.dtype.is_integer():
        return cells.cast(pl.String)
    refuse_rounded(cells, name)
    cells = cells.cast(pl.String)
    odd = cells.filter(~cells.str.contains(_INTEGER))
    if odd.is_empty():
        return cells
    is_exponent = odd.str.contains(_EXPONENT)
    among_plain = len(odd) < cells.count() and odd.str.contains(_THOUSANDS).any()
    if among_plain or not (is_exponent | odd.str.contains(_ZERO_FRACTION)).all():
        return _normalized(cells, "NFC")
    spelled = odd.filter(is_exponent).unique(maintain_order=True)
    for text in spelled:
        if abs(float(text)) >= 1e11:
            raise PlayoutError(
                f"{name}: {text!r} looks like a long id that a spreadsheet has rounded; "
                "export the column again as text"
            )
    whole = {text: str(int(float(text))) for text in spelled if float(text).is_integer()}
    return cells.replace(whole).str.replace(r"[.,]0+$", "")


def refuse_rounded(cells: pl.Series, name: str) -> None:
    """Refuse floats that are too long to be exact, also as text that a program made of them."""
    limit = 2**24 if cells.dtype == pl.Float32 else EXACT_FLOATS
    if cells.dtype == pl.String:  # longer floats are written with an exponent
        cells = cells.filter(cells.str.ends_with(".0"))
        cells = cells.filter(cells.str.contains(r"^-?[0-9]{16}\.0$")).cast(pl.Float64)
    if cells.dtype.is_float() and len(long := cells.filter(cells.abs() >= limit)):
        raise rounded_id(name, long[0])


def id_keys(ids: pl.Series) -> pl.Series:
    """`id_key` for a column of text."""
    lower = ids.str.to_lowercase()
    return ids if lower.equals(ids) else lower.zip_with(ids.str.contains(HEXADECIMAL), ids)


def one_spelling(ids: pl.Series, known: pl.Series | None = None) -> pl.Series:
    """Each hexadecimal id in the case that it has among the `known`, or else where it first is."""
    if ids.dtype != pl.String or (own := ids.filter(ids.str.contains(HEXADECIMAL))).is_empty():
        return ids
    if known is not None:
        own = own.filter(~own.is_in(known.implode()))
    every = (own if known is None or own.is_empty() else pl.concat([known, own])).unique(
        maintain_order=True
    )
    keys = id_keys(every)
    if (is_first := keys.is_first_distinct()).all():
        return ids
    later = every.filter(~is_first & every.is_in(own.implode()))
    firsts = id_keys(later).replace_strict(keys.filter(is_first), every.filter(is_first))
    return ids.replace(later, firsts) if len(later) else ids


def without_zero_fractions(distinct: pl.Series, columns: Sequence[Ints]) -> pl.Series:
    """A column with a gap is saved as floats, so its `1.0` is the `1` of another column.

    `columns` have the place of each cell among the distinct texts.
    """
    if not distinct.str.ends_with(".0").any():
        return distinct
    is_whole = distinct.str.contains(r"^-?\d+\.0$").to_numpy()
    chosen = np.zeros(len(distinct), bool)
    for places in columns:
        chosen[places] |= is_whole[places].all()
    return distinct.str.strip_suffix(".0").zip_with(pl.Series(chosen), distinct)


def as_integers(cells: pl.Series) -> pl.Series:
    """The column as integers if that loses nothing, as it would for `007`; else as it is."""
    integers = cells.cast(pl.Int64, strict=False)
    return integers if integers.cast(pl.String).equals(cells) else cells


def note_slips(distinct: pl.Series, name: str, what: str) -> None:
    """Point out values that nearly match, and a few words among many numbers."""
    key = _normalized(distinct, "NFKC").str.to_lowercase().str.strip_chars_end(".")
    if not key.equals(distinct) and (is_alike := key.is_duplicated()).any():
        shown = listing(
            distinct.filter(is_alike).gather(key.filter(is_alike).arg_sort()).to_list(), 4
        )
        log.warning(
            "%s: the %s %s differ only in case or form, and are kept apart", name, what, shown
        )
    note_stray_words(distinct, name, what)


def note_stray_words(distinct: pl.Series, name: str, what: str) -> None:
    words = distinct.filter(~distinct.str.contains(r"^-?[0-9]+$"))
    if 0 < len(words) <= len(distinct) / 4:
        shown = listing(words.to_list(), 3)
        log.warning("%s: the %s are numbers, but for %s, read as written", name, what, shown)


def _normalized(cells: pl.Series, form: Literal["NFC", "NFKC"]) -> pl.Series:
    is_ascii = cells.str.len_bytes().sum() == cells.str.len_chars().sum()
    return cells if is_ascii else cells.str.normalize(form)
