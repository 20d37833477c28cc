"""A sequence table that is read a line at a time, with no look at the lines to come."""

import codecs
import csv
import io
import json
import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.core.names import OUTCOME_NAMES, name_key
from playout.core.spellings import Spellings
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns, feature_columns, label_column
from playout.io.tables.table import Table
from playout.io.text.delimited import DELIMITERS
from playout.io.text.formulas import unguarded_cell

_UNDECODED = re.compile("[\udc80-\udcff]")

log = logging.getLogger("playout")


class Row(NamedTuple):
    x: dict[str, Any] | None
    label: str | None


class LineReader:
    """Lines of delimited text or of JSON. Making one reads the first."""

    def __init__(self, source: Any, name: str, dialect: Dialect) -> None:
        """`source` is a buffered stream of bytes, which is closed at its end."""
        self._name, self._lines = name, self._decoded(source, dialect.encoding)
        if (first := next(self._lines, None)) is None:
            raise PlayoutError(f"{name} is empty; send one row for each round")
        self._first = first
        self._delimiter = dialect.delimiter or max("," + DELIMITERS, key=first[1].count)
        self._is_json = first[1].startswith("{")
        self._spellings = Spellings("columns", self._record(*first) if self._is_json else ())

    def _cells_under(self, names: list[str], number: int, line: str) -> list[Any]:
        cells = list[Any]()
        if self._is_json:  # the first line settles the columns, so a misspelled key is not read
            self._spellings.note(record := self._record(number, line))
            cells += map(record.get, names)
        else:
            cells += self._cells(number, line)
        if any(cells[len(names) :]):
            fix = "quote those that hold the delimiter"
            raise self._fault(number, f"{counted(len(cells), 'cell')} are too many; {fix}")
        cells += [None] * (len(names) - len(cells))
        return cells

    def _decoded(self, source: Any, encoding: str | None) -> Iterator[tuple[int, str]]:
        is_wide = source.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        number = 0
        try:
            spelled = encoding or ("utf-16" if is_wide else "utf-8-sig")
            with io.TextIOWrapper(source, spelled, "surrogateescape") as text:
                for line in text:
                    if _UNDECODED.search(line):
                        raise UnicodeError
                    yield (number := number + 1), line.strip("\n ")
        except (UnicodeError, LookupError):
            wrong = f"this is not {encoding or 'UTF-8'}; pass the right --encoding"
            raise self._fault(number + 1, wrong) from None

    def _cells(self, number: int, line: str) -> list[str]:
        try:
            (cells,) = csv.reader(
                [line], delimiter=self._delimiter, skipinitialspace=True, strict=True
            )
        except csv.Error:
            raise self._fault(number, "a quoted cell does not end; close it on its line") from None
        return [unguarded_cell(cell.strip()) for cell in cells] or [""]

    def _record(self, number: int, line: str) -> dict[str, Any]:
        try:
            return dict(json.loads(line).items())
        except (ValueError, AttributeError, RecursionError):
            raise self._fault(number, "not a JSON object; write one on each line") from None

    def _fault(self, number: int, what: str) -> PlayoutError:
        return PlayoutError(f"{self._name} line {number}: {what}")


class Lines(LineReader):
    """Making one reads the first line: names of columns, a row of data, or a JSON object."""

    def __init__(self, source: Any, name: str, dialect: Dialect, named: SequenceColumns) -> None:
        super().__init__(source, name, dialect)
        self._kinds, first, lines = dict[str, set[type]](), self._first, self._lines
        names = self._header(first, dialect.header, named)
        self._lines = lines if names and not self._is_json else chain([first], lines)
        width = len(names or self._cells(*first))
        table = Table(name, names, [pl.Series([])] * width, range(0))
        self._names = table.distinct_names
        self._key = table.column(named.by, "--by") if named.by else None
        self._label = label_column(table, named.label, self._key)
        self._features = feature_columns(table, named.features, self._label, self._key)
        self.by = None if self._key is None else self._names[self._key]

    def __iter__(self) -> Iterator[Row]:
        is_single = len(self._names) == 1 and not self._is_json
        for number, line in self._lines:
            if line.strip(f" {self._delimiter}") or is_single:
                yield self._row(number, line)

    def _header(
        self, first: tuple[int, str], is_there: bool | None, named: SequenceColumns
    ) -> list[str] | None:
        if self._is_json:
            names = list(self._record(*first))
            label = named.label or next((n for n in names if name_key(n) in OUTCOME_NAMES), "label")
            return names if label in names else [*names, label]  # the first may be a question
        names = self._cells(*first)
        seems_there = len(names) > 1 or name_key(names[0]) in named.usual_names()
        return names if (seems_there if is_there is None else is_there) else None

    def _row(self, number: int, line: str) -> Row:
        names, cells = self._names, self._cells_under(self._names, number, line)
        x = {names[at]: self._covariate(number, names[at], cells[at]) for at in self._features}
        if self._key is not None:
            if (key := cell_text(cells[self._key])) is None:
                raise self._fault(number, "the key is missing; fill it in")
            x[names[self._key]] = key
        return Row(x or None, cell_text(cells[self._label]))

    def _covariate(self, number: int, name: str, cell: Any) -> Any:
        """A number if it is written as one, else a category."""
        if (text := cell_text(cell)) is None:
            return None
        spelled = unicodedata.normalize("NFKC", text)
        try:
            value: Any = float(spelled.replace(",", ".") if self._delimiter == ";" else spelled)
        except ValueError:
            value = text
        if (kinds := self._kinds.setdefault(name, {type(value)})) == {float, str} - {type(value)}:
            kinds.add(type(value))
            mixed = f"{name!r} has both numbers and text, and text is read as a category"
            log.warning("%s", self._fault(number, mixed))
        return None if isinstance(value, float) and math.isnan(value) else value


def cell_text(cell: Any) -> str | None:
    if cell is None or cell == "":
        return None
    return unicodedata.normalize("NFC", cell if isinstance(cell, str) else json.dumps(cell))
