"""Where to cut a table, and reading one part of it."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, NamedTuple

import polars as pl

from playout.core.errors import PlayoutError
from playout.io.tables.reading import MATRICES, PARQUET, Dialect, Extend, content_table
from playout.io.tables.records import frame_table, is_json, reading_parquet
from playout.io.tables.regular import extend_regularly
from playout.io.tables.table import Table
from playout.io.text.archives import packing_of, stream_of
from playout.io.text.content import Content
from playout.io.text.decoding import as_utf8
from playout.io.text.delimited import MAX_LINE_BYTES, split_text
from playout.storage.atomic import atomic_writer

PART_BYTES, PART_ROWS = 32 << 20, 2_000_000
TOP_BYTES, TOP_ROWS = 1 << 18, 20_000
"""So much of a file says what its columns are."""


class Part(NamedTuple):
    name: str
    """Of the file, for messages."""
    path: Path
    start: int
    stop: int
    """In bytes, or in the rows of Parquet."""
    line: int
    """On which it starts; 0 in Parquet."""


class Top(NamedTuple):
    """The first rows of a file, and how to read all others in the same way."""

    table: Table
    lead: bytes
    """Its text up to the second row."""
    dialect: Dialect


def files_in(path: Path) -> list[Path]:
    """The file itself, or the files of a folder but those that start with "." or "_"."""
    if not path.exists():
        raise PlayoutError(f"cannot read {path}: there is no such file; check the path")
    if not path.is_dir():
        return [path]
    found = sorted(f for f in path.iterdir() if f.is_file() and not f.name.startswith((".", "_")))
    if not found:
        raise PlayoutError(f"{path} has no files; name a table, or a folder of its parts")
    return found


def cut(path: Path, spare: Path, part_bytes: int) -> list[Part]:
    """A compressed file is first unpacked to `spare`."""
    name = str(path)
    if _start_of(path).startswith(MATRICES):
        raise not_a_table(name)
    if packing_of(_start_of(path)):
        _unpack(path, spare)
        path = spare
    if _start_of(path).startswith(PARQUET):
        n_rows = int(_from_parquet(name, pl.scan_parquet(path, glob=False).select(pl.len())).item())
        size = max(PART_ROWS * part_bytes // PART_BYTES, 1)
        return [Part(name, path, at, at + size, 0) for at in range(0, max(n_rows, 1), size)]
    return list(_text_parts(name, path, part_bytes)) or [Part(name, path, 0, 0, 1)]


def read_top(
    first: Part,
    dialect: Dialect,
    usual_names: Collection[str],
    is_table: Callable[[Content], bool] = bool,
    is_value: Callable[[str], bool] | None = None,
) -> Top:
    if not first.line:
        return Top(_parquet_part(first._replace(stop=TOP_ROWS)), b"", dialect)
    with first.path.open("rb") as stream:
        raw = _whole_lines(stream, TOP_BYTES)
    content = as_utf8(Content(first.name, raw), dialect.encoding)
    if (
        b"\0" in raw
        or is_json(content)
        or content.data.count(b"\n") != raw.count(b"\n")
        or not is_table(content)
    ):
        raise not_a_table(first.name)
    table = content_table(content, replace(dialect, encoding=None), usual_names, is_value)
    n_lines = table.lines[1] - 1 if len(table) > 1 else raw.count(b"\n") + 1
    lead = b"\n".join(raw.split(b"\n")[:n_lines]) + b"\n"
    grid = split_text(content.data.decode(), first.name, dialect.delimiter)
    # Names in a comment are no row, so the parts must not take their first row for a header.
    has_header = table.header is not None and not (len(table) and table.lines[0] == grid.lines[0])
    return Top(table, lead, Dialect(dialect.encoding, grid.delimiter, has_header))


def read_part(
    part: Part, top: Top, usual: Collection[str], extend: Extend = extend_regularly
) -> Table:
    """A later part is read below the file's first row, so that it gets the same columns."""
    if not part.line:
        return _parquet_part(part)
    lead, name = top.lead if part.start else b"", part.name
    with part.path.open("rb") as stream:
        stream.seek(part.start)
        data = lead + stream.read(part.stop - part.start)
    _require_one_encoding(name, data, top.dialect)
    shift = part.line - 1 - lead.count(b"\n")
    try:
        table = content_table(Content(name, data), top.dialect, usual, None, extend).below(
            int(bool(lead))
        )
    except PlayoutError as error:
        number = re.compile(rf"(?<={re.escape(name)} line )\d+")
        raise PlayoutError(number.sub(lambda n: str(int(n[0]) + shift), str(error))) from None
    lines, width = pl.Series(table.lines, dtype=pl.Int64) + shift, len(top.table.columns)
    empty = [pl.repeat(None, len(table), dtype=pl.String, eager=True)] * (
        width - len(table.columns)
    )
    return replace(
        table, header=top.table.header, columns=[*table.columns[:width], *empty], lines=lines
    )


def not_a_table(name: str) -> PlayoutError:
    return PlayoutError(
        f"{name} cannot be read in parts; save it as CSV in UTF-8 or as Parquet, with one row "
        "for each edge or node, or run without shards"
    )


def _require_one_encoding(name: str, data: bytes, dialect: Dialect) -> None:
    """A guess could differ from part to part, and so split a node in two."""
    try:
        if not (dialect.encoding or data.isascii()):
            data.decode()
    except UnicodeError:
        raise PlayoutError(f"{name} is not UTF-8 throughout; pass its --encoding") from None


def _start_of(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(512)
    except OSError as error:
        raise PlayoutError(
            f"cannot read {path}: {error.strerror}; check the path, on every worker too"
        ) from None


def _unpack(path: Path, target: Path) -> None:
    with path.open("rb") as packed, atomic_writer(target) as plain:
        if (stream := stream_of(packed, _start_of(path))) is None:
            raise not_a_table(str(path))
        while True:
            try:
                chunk = stream.read(1 << 22)
            except Exception as error:  # each library has its own
                raise PlayoutError(f"{path} is damaged ({error}); copy it again") from None
            if not plain.write(chunk):
                break
    if packing_of(_start_of(target)):
        raise not_a_table(str(path))


def _text_parts(name: str, path: Path, size: int) -> Iterator[Part]:
    start, line = 0, 1
    with path.open("rb") as stream:
        while data := _whole_lines(stream, max(size, TOP_BYTES * (not start))):
            yield Part(name, path, start, start + len(data), line)
            start, line = start + len(data), line + data.count(b"\n")


def _whole_lines(stream: IO[bytes], size: int) -> bytes:
    """About so many bytes, ending outside quotes. A stray quote is given up on after as many."""
    lines = [stream.read(size) + stream.readline(MAX_LINE_BYTES)]
    is_quoted, n_more = lines[0].count(b'"') % 2, 0
    while is_quoted and n_more < size and (line := stream.readline(MAX_LINE_BYTES)):
        lines.append(line)
        is_quoted, n_more = is_quoted ^ line.count(b'"') % 2, n_more + len(line)
    return b"".join(lines)


def _parquet_part(part: Part) -> Table:
    scan = pl.scan_parquet(part.path, glob=False).slice(part.start, part.stop - part.start)
    table = frame_table(_from_parquet(part.name, scan))
    return replace(table, name=part.name, lines=range(part.start + 1, part.start + 1 + len(table)))


def _from_parquet(name: str, query: pl.LazyFrame) -> pl.DataFrame:
    with reading_parquet(name):
        return query.collect()
