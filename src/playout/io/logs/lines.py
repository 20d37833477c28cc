"""A log that is read a line at a time, with no look at the lines to come."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from playout.core.cells import as_seconds
from playout.core.errors import PlayoutError
from playout.core.roles.column import Column
from playout.core.roles.events import label_among
from playout.core.roles.gaps import PLACEHOLDERS
from playout.io.logs import cells
from playout.io.logs.delays import delay_in, second_in
from playout.io.logs.roles import ROW_NUMBER, LogColumns, Roles
from playout.io.tables.kinds import covariate, moments
from playout.io.tables.lines import LineReader, cell_text
from playout.io.tables.reading import Dialect
from playout.io.tables.table import Table

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = re.compile(r"-?\d{1,30}(?:\.(?:\d\d?|\d{4,}))?")
_NAME = re.compile(r"(?!0[xX])(?=.*[\dg-zG-Z])[A-Za-z\d_]{1,15}(?<![Nn][Aa][NnTt])")
_GAPS = {word.lower() for word in PLACEHOLDERS}


class Line(NamedTuple):
    number: int
    event: dict[str, Any]
    label: str | None
    due: float


class LogLines(LineReader):
    """Making one reads up to the first row, by which the roles are settled."""

    def __init__(
        self,
        source: Any,
        name: str,
        dialect: Dialect,
        named: LogColumns,
        roles_of: Callable[[Table], Roles],
        n_earlier: int,
    ) -> None:
        super().__init__(source, name, dialect)
        if self._is_json:  # the first line may be an event whose label is still to come
            found = list(self._record(*self._first))
            later = [named.label or "label"] * (
                not any(map(_may_be_label, found)) or bool(named.label)
            )
            self._names = list(dict.fromkeys([*found, *later, *filter(None, [named.label_time])]))
        elif dialect.header is False:
            self._names = [str(at + 1) for at in range(len(self._cells(*self._first)))]
        else:
            self._names = self._cells(*self._first)
        has_header = not self._is_json and dialect.header is not False
        lines = self._lines if has_header else chain([self._first], self._lines)
        rows = (each for each in lines if each[1].strip(f" {self._delimiter}"))
        if (first := next(rows, None)) is None:
            raise PlayoutError(f"{name} is empty below its header; send a row for each event")
        top = self._table(first[0], self._names, self._texts(*first))
        self._rows, self._n_earlier, self.roles = chain([first], rows), n_earlier, roles_of(top)
        if self._is_json:
            self._names += [
                n for n in (self.roles.label, self.roles.label_time) if n and n not in self._names
            ]
        self._distinct = self._table(0, self._names, []).distinct_names
        self.roles.note(top)

    def __iter__(self) -> Iterator[Line]:
        roles, delay = self.roles, None
        for row, (number, line) in enumerate(self._rows, self._n_earlier + 1):
            texts = dict(zip(self._distinct, self._texts(number, line), strict=True))
            event = {name: self._id(number, name, texts[name]) for name in roles.id_names}
            for name in roles.covariates(self._distinct):
                event[name] = self._covariate(number, name, texts[name])
            time = row if roles.time == ROW_NUMBER else self._time(number, texts[roles.time])
            delay = delay_in(roles, second_in(roles, time)) if delay is None else delay
            label, due = texts.get(roles.label), time + delay
            label = None if label in (*roles.unlabeled, "nan") else label
            if label is not None and roles.label_time:
                table = self._table(number, [roles.label_time], [texts.get(roles.label_time)])
                if math.isnan(due := cells.label_moments(table, roles, np.array([time]))[0]):
                    raise self._fault(
                        number, f"the label has no time in {roles.label_time!r}; fill it in"
                    )
            yield Line(
                number,
                event | {roles.time: time},
                label and re.sub(r"^(-?\d+)\.0+$", r"\1", label),
                float(due),
            )

    def _time(self, number: int, text: str | None) -> float:
        name = self.roles.time
        if (time := self._plain(name, text)) is None:
            time = float(moments(self._table(number, [name], [text]), name, self.roles)[0])
        if math.isnan(time):
            raise self._fault(number, "the time is missing; fill it in")
        return time

    def _id(self, number: int, name: str, text: str | None) -> str | None:
        if text is None or _is_plain_name(text):
            return text
        return str(cells.ids(self._table(number, [name], [text]), name)[0] or "") or None

    def _covariate(self, number: int, name: str, text: str | None) -> Any:
        if text is None or (self.roles.kinds.get(name) == "category" and _is_plain_name(text)):
            return text
        if (value := self._plain(name, text)) is None:
            value = covariate(self._table(number, [name], [text]), name, self.roles)[0]
        is_date = value is not None and self.roles.kinds[name] == "date"
        return as_date(value) if is_date else value

    def _plain(self, name: str, text: str | None) -> float | None:
        """A plain number or an ISO date, for which a table of one cell would be slow."""
        if (kind := self.roles.kinds.get(name)) == "number" and text and _NUMBER.fullmatch(text):
            return float(text)
        return as_seconds(text) if kind == "date" else None

    def _texts(self, number: int, line: str) -> list[str | None]:
        return list(map(cell_text, self._cells_under(self._names, number, line)))[
            : len(self._names)
        ]

    def _table(self, number: int, names: list[str], texts: list[str | None]) -> Table:
        columns = [pl.Series([text], dtype=pl.String) for text in texts]
        return Table(
            self._name, list(names), columns, range(number, number + 1), self._delimiter == ";"
        )


def as_date(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def _is_plain_name(text: str) -> bool:
    """Whether the readers of tables would leave it as it is."""
    return _NAME.fullmatch(text) is not None and text.lower() not in _GAPS


def _may_be_label(name: str) -> bool:
    return label_among([Column(0, name, [])]) is not None and name != "target"
