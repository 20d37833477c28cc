"""Reading a table from a file."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from playout.core.errors import PlayoutError
from playout.io.tables.header import commented_header, count_title_rows, starts_with_names
from playout.io.tables.long_rows import are_long, fitted, too_long
from playout.io.tables.records import is_json, json_table, parquet_table
from playout.io.tables.regular import extend_regularly
from playout.io.tables.table import Table
from playout.io.text.content import Content, Source, read_content
from playout.io.text.decoding import as_utf8
from playout.io.text.delimited import Grid, split_text

HEAD_BYTES = 1 << 16
PARQUET, NUMPY = b"PAR1", b"\x93NUMPY"
MATRICES = (b"PK\x03\x04", NUMPY)
"""The first bytes of a binary matrix: SciPy's `.npz`, which is a zip archive, and `.npy`."""

Extend = Callable[[Table, bytes, str], Table | None]
"""A fast parser. From the first rows, the text and the delimiter it makes the whole table.

It returns None for a text that is too irregular for it.
"""


@dataclass(frozen=True)
class Dialect:
    """How a file is written. What is None is worked out from its content."""

    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    has_no_words: bool = False
    """Whether a row of data would have only numbers after its first two cells."""

    def __post_init__(self) -> None:
        spelled = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)
        if spelled is not None and (len(spelled) != 1 or spelled in '"\r\n'):
            raise PlayoutError(f"--delimiter {spelled!r}: give one character, 'tab' or 'space'")
        object.__setattr__(self, "delimiter", spelled)


def read_table(
    source: Source,
    dialect: Dialect,
    usual_names: Collection[str],
    is_value: Callable[[str], bool] | None = None,
) -> Table:
    """Read a table. `usual_names` and `is_value` help to tell a header from a row of data."""
    return content_table(read_content(source), dialect, usual_names, is_value)


def content_table(
    content: Content,
    dialect: Dialect,
    usual_names: Collection[str],
    is_value: Callable[[str], bool] | None = None,
    extend: Extend = extend_regularly,
) -> Table:
    """The table in Parquet, JSON or delimited text. The content's first bytes say which it is."""
    if content.data.startswith(PARQUET):
        return parquet_table(content)
    if content.data.startswith(MATRICES):
        raise PlayoutError(f"{content.name} is a matrix, and no table; give a table instead")
    content = as_utf8(content, dialect.encoding)
    if is_json(content):
        return json_table(content)
    return text_table(content, dialect, usual_names, is_value, extend)


def text_table(
    content: Content,
    dialect: Dialect,
    usual_names: Collection[str],
    is_value: Callable[[str], bool] | None = None,
    extend: Extend = extend_regularly,
) -> Table:
    """The table in delimited text, which has been through `as_utf8`.

    Of a long text only the start goes through the general parser, if `extend` can read the rest.
    """
    name, data = content

    def parse(part: bytes) -> tuple[Table, str]:
        grid = split_text(part.decode().replace("\r\n", "\n"), name, dialect.delimiter)
        return _as_table(grid, name, dialect, usual_names, is_value), grid.delimiter

    if len(data) > HEAD_BYTES:
        with suppress(PlayoutError):  # the full parse below says what is wrong
            top, delimiter = parse(data[: data.rfind(b"\n", 0, HEAD_BYTES) + 1])
            if (table := extend(top, data, delimiter)) is not None:
                return table
    return parse(data)[0]


def _as_table(
    grid: Grid,
    name: str,
    dialect: Dialect,
    usual_names: Collection[str],
    is_value: Callable[[str], bool] | None,
) -> Table:
    n_titles = count_title_rows(grid, name, usual_names)
    rows, lines = grid.rows.slice(n_titles), grid.lines.slice(n_titles)
    columns = _as_columns(rows)

    header, named = None, dialect.header
    if named is None:
        named = starts_with_names(columns, name, usual_names, is_value, dialect.has_no_words)
    if are_long(rows).any():
        if not named:
            raise too_long(name, rows, lines)
        columns = _as_columns(fitted(rows, lines, name, grid.delimiter))
    if named:
        header = [column[0] or "" for column in columns]
        # Files that were joined repeat their header.
        is_data = ~pl.select(pl.all_horizontal(c.eq_missing(c[0]) for c in columns)).to_series()
        columns, lines = [column.filter(is_data) for column in columns], lines.filter(is_data)
    elif dialect.header is None:
        header = commented_header(grid, len(columns), usual_names)
    return Table(name, header, columns, lines, decimal_comma=grid.delimiter == ";")


def _as_columns(rows: pl.Series) -> list[pl.Series]:
    """As many columns as the first row has. Later rows may stop short."""
    width = len(rows[0])
    cells = [pl.first().list.get(at, null_on_oob=True).alias(str(at)) for at in range(width)]
    columns = rows.to_frame().select(cells).get_columns()
    while len(columns) > 1 and columns[-1].null_count() == len(rows):  # delimiters at line ends
        columns.pop()
    return columns
