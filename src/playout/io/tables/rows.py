"""A text as rows of any length, for the files that are no tables."""

from collections.abc import Iterator
from typing import cast

from playout.io.tables.reading import Dialect
from playout.io.text.content import Content
from playout.io.text.delimited import Grid, split_text

Row = list[str | None]
SAMPLED_ROWS = 200
SAMPLED_BYTES = 1 << 20


def grid_of(content: Content, dialect: Dialect) -> Grid:
    """The content has been through `as_utf8`."""
    text = content.data.decode().replace("\r\n", "\n")
    if text.startswith("#") and "\n# GMT " in text[:4096]:  # NetworkX notes its command line
        text = text[text.index("\n") :]
    return split_text(text, content.name, dialect.delimiter)


def numbered_rows(content: Content, dialect: Dialect) -> Iterator[tuple[int, Row]]:
    """Each row with its line."""
    grid = grid_of(content, dialect)
    return zip(grid.lines, _trimmed(grid.rows.to_list()), strict=True)


def first_rows(content: Content, dialect: Dialect) -> tuple[list[Row], bool]:
    """Some rows, and whether they are all. They are all if the text may be a square."""
    name, data = content
    end = 0
    for _ in range(SAMPLED_ROWS):
        end = data.find(b"\n", end) + 1 or len(data)
    end = len(data) if b'"' in data[:end] and len(data) < SAMPLED_BYTES else end
    if data.count(b'"', 0, end) % 2:  # a cell goes on below
        end = data.rfind(b"\n", 0, data.rfind(b'"', 0, end)) + 1 or len(data)
    lines = data[:end].split(b"\n")
    if all(line.startswith((b"#", b"%")) or not line.strip() for line in lines):
        end = data.find(b"\n", end + SAMPLED_BYTES) + 1 or len(data)
    rows = _trimmed(grid_of(Content(name, data[:end]), dialect).rows.to_list())
    width = max(map(len, rows))
    if end < len(data) and width >= len(rows) - 1 and data.count(b"\n") <= width + SAMPLED_ROWS:
        return _trimmed(grid_of(content, dialect).rows.to_list()), True
    return rows, end == len(data)


def _trimmed(rows: list[object]) -> list[Row]:
    """Without the empty cells that delimiters at the ends of all lines leave."""
    listed = cast(list[Row], rows)
    while all(row[-1] is None for row in listed):
        for row in listed:
            row.pop()
    return listed
