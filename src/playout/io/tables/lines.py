"""A sequence table that is read a line at a time, with no look at the lines to come."""

import csv
import json
import math
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.core.names import OUTCOME_NAMES, name_key
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns, feature_columns, label_column
from playout.io.tables.table import Table
from playout.io.text.delimited import DELIMITERS


class Row(NamedTuple):
    x: dict[str, Any] | None
    label: str | None


class Lines:
    """Making one reads the first line: names of columns, a row of data, or a JSON object."""

    def __init__(
        self, source: Iterable[bytes], name: str, dialect: Dialect, named: SequenceColumns
    ):
        self._name, self._encoding = name, dialect.encoding or "utf-8-sig"
        lines = (self._decoded(number, line) for number, line in enumerate(source, 1))
        first = next(lines, (1, ""))
        self._delimiter = dialect.delimiter or max("," + DELIMITERS, key=first[1].count)
        is_json = first[1].startswith("{")
        cells = list(self._record(*first)) if is_json else self._cells(first[1]) or [""]
        has_names = len(cells) > 1 or name_key(cells[0]) in named.usual_names()
        has_names = is_json or (has_names if dialect.header is None else dialect.header)
        self._lines = lines if has_names and not is_json else chain([first], lines)
        label = named.label or next((c for c in cells if name_key(c) in OUTCOME_NAMES), "label")
        cells += [label] * (is_json and label not in cells)  # the first may be a question
        table = Table(name, cells if has_names else None, [pl.Series([])] * len(cells), range(0))
        key = table.column(named.by, "--by") if named.by else None
        self._label = label_column(table, named.label, key)
        self._features = feature_columns(table, named.features, self._label, key)
        self._names, self._key, self._is_json = table.names, key, is_json
        self.by = None if key is None else table.names[key]

    def __iter__(self) -> Iterator[Row]:
        for number, line in self._lines:
            if line or (len(self._names) == 1 and not self._is_json):
                yield self._row(number, line)

    def _row(self, number: int, line: str) -> Row:
        cells: list[Any] = (
            list(map(self._record(number, line).get, self._names))
            if self._is_json
            else self._cells(line)
        )
        if any(cells[len(self._names) :]):
            raise self._fault(
                number,
                f"{counted(len(cells), 'cell')} are too many; quote those that hold the delimiter",
            )
        cells += [None] * (len(self._names) - len(cells))
        x = {self._names[at]: _covariate(cells[at]) for at in self._features}
        if self._key is not None:
            if (key := _text(cells[self._key])) is None:
                raise self._fault(number, "the key is missing; fill it in")
            x[self._names[self._key]] = key
        return Row(x or None, _text(cells[self._label]))

    def _decoded(self, number: int, line: bytes) -> tuple[int, str]:
        try:
            return number, line.decode(self._encoding).strip("\r\n ")
        except (UnicodeError, LookupError):
            raise self._fault(number, f"not {self._encoding}; pass the right --encoding") from None

    def _cells(self, line: str) -> list[str]:
        reader = csv.reader(
            [line.replace("\r", " ")], delimiter=self._delimiter, skipinitialspace=True
        )
        return [cell.strip() for cell in next(reader, [])]

    def _record(self, number: int, line: str) -> dict[str, Any]:
        try:
            return dict(json.loads(line).items())
        except (ValueError, AttributeError, RecursionError):
            raise self._fault(number, "not a JSON object; write one on each line") from None

    def _fault(self, number: int, what: str) -> PlayoutError:
        return PlayoutError(f"{self._name} line {number}: {what}")


def _text(cell: Any) -> str | None:
    if cell is None or cell == "":
        return None
    return unicodedata.normalize("NFC", cell if isinstance(cell, str) else json.dumps(cell))


def _covariate(cell: Any) -> Any:
    """A number if it is written as one, else a category."""
    try:
        return None if math.isnan(number := float(cell)) else number
    except (TypeError, ValueError, OverflowError):
        return _text(cell)
