"""Rows with more cells than the header has names.

The extra cells may go on from the last column, or follow it without a name. But a delimiter within
a cell makes a row longer too, and moves its cells into the wrong columns, so that is refused.
"""

import logging
import re

import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.core.names import LABEL_NAMES, MEASURE_WORDS, OPEN_WORDS, WEIGHT_NAMES, name_words
from playout.io.tables.table import first

SAMPLE_ROWS = 1000

log = logging.getLogger("playout")


def are_long(rows: pl.Series) -> pl.Series:
    """For each row, whether it has a cell to the right of the first row's last."""
    return rows.list.slice(len(rows[0])).list.drop_nulls().list.len() > 0


def too_long(name: str, rows: pl.Series, lines: pl.Series) -> PlayoutError:
    at = first(are_long(rows))
    return PlayoutError(
        f"{name} line {lines[at]}: {counted(len(rows[at]), 'cell')}, but line {lines[0]} has "
        f"{len(rows[0])}; give all rows the same columns and each column a name, quote cells that "
        "hold the delimiter, or pass --delimiter or --format"
    )


def fitted(rows: pl.Series, lines: pl.Series, name: str, delimiter: str) -> pl.Series:
    """The rows, of which the first is the header, such that it names each cell that counts."""
    header, below, is_long = rows[0].to_list(), rows[1:], are_long(rows)[1:]
    long, short = (below.filter(mask).head(SAMPLE_ROWS).to_list() for mask in (is_long, ~is_long))
    width, last = len(header), header[-1] or ""
    is_open = not OPEN_WORDS.isdisjoint(name_words(last))
    if _may_have_moved(header, long, short, is_open):
        raise too_long(name, rows, lines)
    if not is_open:
        done = "are not used"
    elif short or not all(_shape(cell) == "9" for row in long for cell in row[width - 1 :] if cell):
        done = f"were read as part of {last!r}"
        rest = pl.first().list.slice(width - 1).list.join(delimiter).replace("", None)
        cells = [pl.first().list.get(at, null_on_oob=True) for at in range(width - 1)]
        rows = rows.to_frame().select(pl.concat_list(*cells, rest)).to_series()
    else:
        more = [f"{last} {n + 2}" for n in range(max(below.list.len()) - width)]
        done = f"were read as further columns, from {more[0]!r} on"
        rows = pl.concat([pl.Series([header + more]), below])
    log.warning("%s: the cells beyond the header's last name %s", name, done)
    return rows


def _may_have_moved(
    header: list[str | None], long: list[list[str]], short: list[list[str]], is_open: bool
) -> bool:
    width, words = len(header), set(name_words(header[-1] or ""))
    if words & MEASURE_WORDS.union(WEIGHT_NAMES) and not is_open:
        tails = (f"{row[width - 1]},{row[width]}" for row in long)
        if any(re.fullmatch(r"[^.]*\d,(\d+|\d{3}\.\d+)\D*", tail) for tail in tails):
            return True  # a number that its own comma has split
    if not short:  # R writes no name above the numbers of the rows
        numbers = [int(row[0]) for row in long if re.fullmatch(r"\d{1,18}", row[0] or "")]
        are_rising = len(numbers) == len(long) and numbers == sorted(set(numbers))
        return are_rising and not is_open and {len(row) for row in long} == {width + 1}
    shapes = [
        {_shape(row[at]) for row in short if at < len(row) and row[at]} for at in range(width)
    ]
    for at, seen in enumerate(shapes[: width - is_open]):
        if seen == {"9"} and any(row[at] and _shape(row[at]) != "9" for row in long):
            return True
    if is_open:
        return False
    known = set() if words.intersection(LABEL_NAMES) else {cell for row in short for cell in row}
    return any(
        _shape(end := next(filter(None, reversed(row)))) in shapes[-1]
        and (end in known or row[width - 1] not in known)
        for row in long
    )


def _shape(cell: str) -> str:
    """What cells of one column have in common: "9" for any number, "a9" for `acct17`."""
    return re.sub(r"[^\W\d]+(?: [^\W\d]+)*", "a", re.sub(r"-?\d[\d.]*(?:[eE][-+]?\d+)?", "9", cell))
