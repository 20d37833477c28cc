"""A lean way through large tables of measurements: their numbers are never held as text."""

from collections.abc import Iterator

import polars as pl

from playout.io.tables.ids import as_integers
from playout.io.tables.table import Table
from playout.io.tables.values import points_may_mark_thousands, with_gaps
from playout.io.text.delimited import MAX_LINE_BYTES, WHITESPACE
from playout.io.text.formulas import unguarded_column

PART_BYTES = 8 << 20


def extend_measured(head: Table, data: bytes, delimiter: str, ids: int | None) -> Table | None:
    """The whole table of `data`, if each line below its first rows, `head`, is one more row.

    Columns with fractions become floats, except that of the `ids`, where 1.1 is not 1.10. If it
    is not known which those are, none does.
    """
    if not len(head) or (delimiter == WHITESPACE and b"\t" in data) or not delimiter.isascii():
        return None
    floats = {str(at) for at, cells in enumerate(head.columns) if at != ids and _is_float(cells)}
    floats, parts = set() if ids is None else floats, []
    for text in _parts(data, head.lines[0] - 1):
        try:
            part = _parsed(text, delimiter, len(head.columns), floats)
        except pl.exceptions.PolarsError:
            return None
        if len(part) != text.count(b"\n") + 1 or not _all_data(head, part, delimiter):
            return None
        parts.append(pl.DataFrame([c if c.name in floats else as_integers(c) for c in part]))
    frame = pl.concat(parts, how="vertical_relaxed", rechunk=False)
    lines = range(head.lines[0], head.lines[0] + len(frame))
    return Table(head.name, head.header, frame.get_columns(), lines, head.decimal_comma)


def _is_float(cells: pl.Series) -> bool:
    cells = with_gaps(cells).drop_nulls()
    all_parse = not cells.cast(pl.Float64, strict=False).null_count()
    has_points = all_parse and bool(cells.str.contains(".", literal=True).any())
    return has_points and not points_may_mark_thousands(cells)


def _parts(data: bytes, n_above: int) -> Iterator[bytes]:
    """Whole lines, without the last line end."""
    start, end = 0, len(data)
    for _ in range(n_above):
        start = data.index(b"\n", start) + 1
    while data[end - 1] in b"\r\n":
        end -= 1
    while start < end:
        stop = data.find(b"\n", start + PART_BYTES, end)
        stop = end if stop < 0 else stop
        yield data[start:stop].removesuffix(b"\r")
        start = stop + 1


def _parsed(text: bytes, delimiter: str, width: int, floats: set[str]) -> pl.DataFrame:
    def read(as_floats: set[str]) -> pl.DataFrame:
        schema = {
            n: pl.Float64() if n in as_floats else pl.String() for n in map(str, range(width))
        }
        return pl.read_csv(text, has_header=False, separator=delimiter, schema=schema)

    try:
        frame = read(floats)
    except pl.exceptions.PolarsError:  # such as for NA
        frame = read(set())
    columns = [c.str.strip_chars().replace("", None) if c.dtype == pl.String else c for c in frame]
    if b"'" in text:
        columns = list(map(unguarded_column, columns))
    return pl.DataFrame(
        [with_gaps(c).cast(pl.Float64).fill_nan(None) if c.name in floats else c for c in columns]
    )


def _all_data(head: Table, part: pl.DataFrame, delimiter: str) -> bool:
    """Whether no row is empty, a comment or the header again, and no cell is odd."""
    first = part.to_series()
    if first.null_count() or (delimiter == WHITESPACE and any(c.null_count() for c in part)):
        return False
    if first.dtype == pl.String and (
        first.str.contains("^[#%`]").any() or (head.header and head.header[0] in first)
    ):
        return False
    return not any(
        (cells.str.starts_with('"') | (cells.str.len_bytes() > MAX_LINE_BYTES)).any()
        for cells in part
        if cells.dtype == pl.String
    )
