"""From text to a grid of cells: delimiters, quotes and comments."""

import csv
import io
import logging
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.io.text.content import Content
from playout.io.text.formulas import may_have_guards, unguarded

DELIMITERS = "\t;,|"
WHITESPACE = " "
SAMPLE_LINES = 200
MAX_COLUMNS = 100_000
MAX_LINE_BYTES = 4 << 20

# A mark and then a space or another mark, so that `#python` can be a node. Or a Markdown fence.
COMMENT = r"^[ \t]*(?:[#%](?:[#% \t]|$)|```\w*$)"
_QUOTED = re.compile(r'"[^"]*"')
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n')

log = logging.getLogger("playout")


class Grid(NamedTuple):
    rows: pl.Series
    """For each row that has content, its trimmed and unguarded cells. Empty ones are null."""
    lines: pl.Series
    """The line on which each row starts."""
    delimiter: str
    comment: str
    """The last comment above the rows, which may hold their column names."""


def split_text(text: str, name: str, delimiter: str | None = None) -> Grid:
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = delimiter or hint[1], text[hint.end() - 1 :]
    lines = pl.DataFrame({"text": pl.Series([text]).str.split("\n")[0]}).with_row_index("line", 1)
    if (too_long := lines.filter(pl.col("text").str.len_bytes() > MAX_LINE_BYTES)).height:
        raise _too_long(name, too_long["line"][0])
    is_comment = lines["text"].str.contains(COMMENT)
    content = lines.filter(~is_comment & (pl.col("text").str.strip_chars() != ""))
    delimiter = delimiter or _find_delimiter(content["text"])

    if '"' in text:
        split = _split_quoted(text, name, delimiter)
    elif delimiter == WHITESPACE:
        split = content.select("line", cells=pl.col("text").str.extract_all(r"[^ \t]+"))
    else:
        split = content.select("line", cells=pl.col("text").str.split(delimiter))
    trimmed = pl.element().str.strip_chars()
    split = split.with_columns(pl.col("cells").list.eval(pl.when(trimmed != "").then(trimmed)))
    if may_have_guards(text):
        split = split.with_columns(pl.col("cells").list.eval(unguarded(pl.element())))
    split = split.filter(pl.col("cells").list.drop_nulls().list.len() > 0)
    if split.is_empty():
        raise PlayoutError(f"{name} is empty: it has no rows; check that it is the right file")
    if (too_wide := split.filter(pl.col("cells").list.len() > MAX_COLUMNS)).height:
        raise PlayoutError(
            f"{name} line {too_wide['line'][0]}: over {MAX_COLUMNS:,} columns, the limit; "
            "put each row on a line of its own"
        )

    comments = lines.filter(is_comment)
    above = comments.filter(pl.col("line") < split["line"][0])["text"]
    if (among := len(comments) - len(above)) and '"' not in text:
        log.info("%s: %s among the rows skipped", name, counted(among, "comment line"))
    return Grid(split["cells"], split["line"], delimiter, above[-1] if len(above) else "")


def content_lines(content: Content) -> Iterator[tuple[int, str]]:
    """The trimmed lines that are neither empty nor comments, with their numbers."""
    comment = re.compile(COMMENT)
    for number, line in enumerate(content.data.decode().split("\n"), 1):
        if len(line) > MAX_LINE_BYTES:
            raise _too_long(content.name, number)
        if (text := line.strip()) and not comment.match(text):
            yield number, text


def _too_long(name: str, line: int) -> PlayoutError:
    return PlayoutError(
        f"{name} line {line}: over {MAX_LINE_BYTES >> 20} MB long, the limit; "
        "put each row on a line of its own"
    )


def _find_delimiter(lines: pl.Series) -> str:
    """The delimiter that splits the most lines into the same number of cells."""
    sample = _QUOTED.sub("x", "\n".join(lines.head(SAMPLE_LINES))).split("\n")

    def agreement(counts: list[int]) -> int:
        return max(Counter(count for count in counts if count).values(), default=0)

    votes = {mark: agreement([line.count(mark) for line in sample]) for mark in DELIMITERS}
    spaced = agreement([len(line.split()) - 1 for line in sample if line.strip()])
    best = max(DELIMITERS, key=votes.__getitem__)
    if len({line.count(best) for line in sample}) > 2 and not any(" " in line for line in sample):
        return best if votes[best] else WHITESPACE
    if votes[best] == 0 or spaced > 2 * votes[best]:
        return WHITESPACE
    # Rows that mix tabs and spaces, or that line their columns up with several tabs.
    if best == "\t" and spaced == len(sample) and lines.str.count_matches("\t").n_unique() > 1:
        return WHITESPACE if lines.str.count_matches(r"[^ \t]+").n_unique() == 1 else best
    return best


def _split_quoted(text: str, name: str, delimiter: str) -> pl.DataFrame:
    """Quoted cells may hold delimiters and line ends, which the `csv` module deals with."""
    comment = re.compile(COMMENT)
    mark = re.escape(delimiter)
    space_after_quote = re.compile(rf'(?<=[^{mark}\s]") +(?={mark}|$)')

    def prepared(line: str) -> str:
        if comment.match(line) and reader.line_num + 1 == start:
            return "\n"
        if delimiter == WHITESPACE:
            return line.replace("\t", " ").strip(" \n") + "\n"
        return space_after_quote.sub("", line) if '" ' in line else line

    reader = csv.reader(
        map(prepared, io.StringIO(text)), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows, lines, start = [], [], 1
    try:
        for row in reader:
            rows.append(row)
            lines.append(start)
            start = reader.line_num + 1
    except csv.Error as error:
        raise PlayoutError(
            f'{name} line {start}: a quoted cell does not end properly ({error}); close it with ", '
            'and write a quote inside it as ""'
        ) from None
    schema = pl.Schema({"line": pl.UInt32(), "cells": pl.List(pl.String)})
    return pl.DataFrame({"line": lines, "cells": rows}, schema=schema)
