"""Why the ids of labels or features miss the nodes of a graph."""

from collections.abc import Callable

import polars as pl

_LONG = r"^-?\d{16,}$"


def why_missed(strangers: pl.Series, nodes: pl.Series) -> str | None:
    """The cause and its fix, if some id that is no node nearly matches one. Both are text."""
    for key_of, cause in _CAUSES:
        keys = key_of(strangers)
        if keys.count() and (is_near := keys.is_in((known := key_of(nodes)).implode())).any():
            at = int(is_near.fill_null(False).arg_true()[0])
            pair = f"{strangers[at]!r} differs from the node {nodes.filter(known == keys[at])[0]!r}"
            n_more = int(is_near.sum()) - 1
            return f"{pair}{f', as do {n_more:,} more ids from theirs,' * bool(n_more)} {cause}"
    return None


def _without_zeros(ids: pl.Series) -> pl.Series:
    return ids.str.replace(r"(^|:)0+(\w)", "${1}${2}")


def _folded(ids: pl.Series) -> pl.Series:
    return ids.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")


def _as_floats(ids: pl.Series) -> pl.Series:
    return ids.str.extract(_LONG, 0).cast(pl.Float64, strict=False)


def _in_15_digits(ids: pl.Series) -> pl.Series:
    """A spreadsheet keeps so many, and writes zeros for the rest."""
    long = ids.str.extract(_LONG, 0)
    return long.str.head(15) + ":" + long.str.len_bytes().cast(pl.String)


def _rounded_to_15(ids: pl.Series) -> pl.Series:
    return _as_floats(ids).round_sig_figs(15)


_ROUNDING = (
    "only in the last digits, which rounding may have changed; if so, export the ids as text"
)
_CAUSES: list[tuple[Callable[[pl.Series], pl.Series], str]] = [
    (_without_zeros, "only in leading zeros; if they are one node, export the ids as text"),
    (_folded, "only in case or form; if they are one node, spell them alike"),
    (_as_floats, _ROUNDING),
    (_in_15_digits, _ROUNDING),
    (_rounded_to_15, _ROUNDING),
]
