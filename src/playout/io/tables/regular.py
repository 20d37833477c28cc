"""A fast way through large tables that a program wrote."""

import polars as pl

from playout.io.tables.ids import as_integers
from playout.io.tables.table import Table
from playout.io.text.delimited import MAX_LINE_BYTES
from playout.io.text.formulas import unguarded_column
from playout.runtime.arrays import Ints
from playout.runtime.kernel import kernel
from playout.runtime.threads import in_parallel


def extend_regularly(head: Table, data: bytes, delimiter: str) -> Table | None:
    """The whole table of `data`, if all of it is as plain as its first rows, `head`.

    Columns of integers are parsed as such. An integer has only one shortest spelling, so if the
    cells account for every byte, there was no `007`, stray space, comment or empty line.
    """
    typed = [as_integers(column).dtype for column in head.columns]
    if not len(head) or b'"' in data:
        return None
    n_above = head.lines[0] - 1
    try:
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=delimiter,
            quote_char=None,
            skip_lines=n_above,
            schema={str(at): dtype for at, dtype in enumerate(typed)},
        )
    except pl.exceptions.PolarsError:
        return None
    if any(column.null_count() for column in frame):
        return None

    start = 0
    for _ in range(n_above):
        start = data.index(b"\n", start) + 1
    line_end = b"\r\n" if data[data.index(b"\n", start) - 1] == ord("\r") else b"\n"
    size = len(data) - start + (0 if data.endswith(line_end) else len(line_end))
    is_bare = pl.String not in typed or (
        data.isascii() and not _has_any(data, b" \t\v\f", delimiter)
    )
    columns = [c if is_bare or c.dtype != pl.String else c.str.strip_chars() for c in frame]
    in_cells = sum(in_parallel(_n_bytes, columns, size))
    if size != in_cells + len(frame) * (frame.width - 1 + len(line_end)):
        return None
    if pl.String in typed and b"'" in data:
        columns = list(map(unguarded_column, columns))
    if typed[0] == pl.String and not _all_data(head, columns[0], _has_any(data, b"#%`", delimiter)):
        return None
    if delimiter == " " and b"\t" in data:
        return None
    lines = range(n_above + 1, n_above + 1 + len(frame))
    return Table(head.name, head.header, columns, lines, head.decimal_comma)


def _has_any(data: bytes, characters: bytes, delimiter: str) -> bool:
    return any(each in data for each in characters if each != ord(delimiter))


def _all_data(head: Table, cells: pl.Series, has_marks: bool) -> bool:
    """Whether no first cell starts a comment or repeats the header, or is too long."""
    if has_marks and cells.str.contains("^[#%`]").any():
        return False
    is_long = cells.str.len_bytes() > MAX_LINE_BYTES
    return not is_long.any() and not (head.header and (cells == head.header[0]).any())


def _n_bytes(column: pl.Series) -> int:
    if column.dtype == pl.String:
        return int(column.str.len_bytes().cast(pl.Int64).sum())
    return sum(_n_characters(chunk.to_numpy()) for chunk in column.get_chunks())


@kernel
def _n_characters(integers: Ints) -> int:
    size = 0
    for start in range(0, len(integers), 2048):  # in blocks that stay in the cache
        block, n_longer, power = integers[start : start + 2048], 1, 1
        for i in range(len(block)):
            size += 1 + (block[i] < 0)
        while n_longer and power < 10**18:
            n_longer, power = 0, power * 10
            for i in range(len(block)):
                n_longer += abs(block[i]) >= power
            size += n_longer
    return size
