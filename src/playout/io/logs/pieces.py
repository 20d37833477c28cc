"""A log's file as tables of some thousand rows each, so that memory does not grow with it."""

import logging
import re
import shutil
import sys
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.io.parts.cutting import TOP_BYTES, Part, cut, files_in, read_part, read_top
from playout.io.tables.reading import Dialect, content_table, read_table
from playout.io.tables.records import json_table
from playout.io.tables.table import Table
from playout.io.text.archives import unpacked
from playout.io.text.content import Content
from playout.io.text.decoding import as_utf8

PART_BYTES = 4 << 20

log = logging.getLogger("playout")


def files_of(log_name: str) -> list[str]:
    """The file itself, or the files of a folder in the order of their names."""
    is_folder = log_name != "-" and Path(log_name).is_dir()
    return list(map(str, files_in(Path(log_name)))) if is_folder else [log_name]


def tables_of(
    file: str, dialect: Dialect, usual: Collection[str], scratch: Path
) -> Iterator[Table]:
    """Of a file, or of each file of a folder. A file without rows adds nothing to the others."""
    first_name, columns = None, list[str]()
    for name in files_of(file):
        top = next(tables := _tables_of_file(name, dialect, usual, scratch))
        if not len(top):
            continue
        if first_name is None:
            first_name, columns = name, top.distinct_names
        elif odd := sorted(set(columns) ^ set(top.distinct_names)):
            raise PlayoutError(
                f"only one of {first_name} and {name} has {listing(odd)}; give all files of the "
                "folder the same columns, and move any other file out of it"
            )
        yield top
        yield from tables
    if first_name is None:
        yield top


def _tables_of_file(
    file: str, dialect: Dialect, usual: Collection[str], scratch: Path
) -> Iterator[Table]:
    """Text, JSON Lines and Parquet come in parts. A workbook or an archive comes whole."""
    path, name = Path(file), file
    if file == "-":
        path, name = scratch / "input", "standard input"
        with path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
    is_large = path.is_file() and path.stat().st_size > min(TOP_BYTES, PART_BYTES)
    parts, top = list[Part](), None
    try:
        if is_large:
            parts = [p._replace(name=name) for p in cut(path, scratch / "unpacked", PART_BYTES)]
        if len(parts) > 1 and not _has_json_lines(parts[0]):
            top = read_top(parts[0], dialect, usual)
    except PlayoutError:  # reading it whole either works or says what is wrong
        parts = []
    if top:
        yield from (read_part(part, top, usual) for part in parts)
    elif len(parts) > 1:
        yield from (_json_part(part, dialect) for part in parts)
    elif file == "-":
        yield content_table(Content(*unpacked(name, path.read_bytes(), None)), dialect, usual)
    else:
        if is_large and not parts and path.stat().st_size > PART_BYTES:
            log.info("%s is read whole; CSV, JSON Lines and Parquet need less memory", name)
        yield read_table(file, dialect, usual)


def _has_json_lines(first: Part) -> bool:
    with first.path.open("rb") as stream:
        return bool(re.match(rb'(?:\xef\xbb\xbf)?\s*\{\s*".*\}\s*\n', stream.read(TOP_BYTES)))


def _json_part(part: Part, dialect: Dialect) -> Table:
    with part.path.open("rb") as stream:
        stream.seek(part.start)
        content = as_utf8(Content(part.name, stream.read(part.stop - part.start)), dialect.encoding)
    try:
        table = json_table(content)
    except PlayoutError as error:
        number = re.compile(rf"(?<={re.escape(part.name)} line )\d+")
        raise PlayoutError(
            number.sub(lambda n: str(int(n[0]) + part.line - 1), str(error))
        ) from None
    return replace(table, lines=pl.Series(table.lines) + (part.line - 1))
