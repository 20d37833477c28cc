"""A table whose columns are found by name or by position."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import NODE_NAMES, TIME_NAMES, name_key, places_named
from playout.core.roles.column import SAMPLE_ROWS, Column

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Table:
    name: str
    """Where it came from, for messages."""
    header: list[str] | None
    columns: list[pl.Series]
    """Trimmed strings, or numbers where the source had such. An empty cell is null."""
    lines: pl.Series | range
    """The line of the file on which each row starts."""
    decimal_comma: bool = False
    """Whether `1,234` is known to be a fraction, as in a file with semicolons."""
    unit: str = "line"
    """What a message calls an entry of `lines`: a "line", a "row", a "record" and so on."""
    originals: Mapping[str, Any] = field(default_factory=dict)
    """By name, the columns that mean more than their text: lists, durations and categoricals."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        """What each column is called: its header, or its number from 1."""
        return self.header or [str(number + 1) for number in range(len(self.columns))]

    @property
    def distinct_names(self) -> list[str]:
        """The same, but a name that is taken gets its column's number."""
        names: dict[str, None] = {}
        for at, name in enumerate(self.names):
            names[f"{name} (column {at + 1})" if name in names else name] = None
        return list(names)

    def called(self, name: str) -> list[int]:
        return places_named(self.header or [], [name_key(name)])

    def find(self, usual_names: Sequence[str], skip: Collection[int | None] = ()) -> int | None:
        """The column that has the earliest of the usual names."""
        names = [None if at in skip else name for at, name in enumerate(self.header or [])]
        if self._differ(found := places_named(names, usual_names)):
            # Joined tables often have several ids and dates, and the first are the row's own.
            if name_key(name := self.names[found[0]]) not in NODE_NAMES + TIME_NAMES:
                raise self._shared_name(found, "its option")
            log.warning("%s: of the columns called %r, the first was taken", self.name, name)
        return found[0] if found else None

    def column(self, name: str, option: str) -> int:
        """The column that a user asked for with `option`, by name or by number."""
        if self.names.count(name) == 1:
            return self.names.index(name)
        if self._differ(found := self.called(name)):
            raise self._shared_name(found, option)
        if found:
            return found[0]
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(self.columns):
            return int(name) - 1
        raise PlayoutError(
            f"{self.name} has no column {name!r}; pass {option} with one of {self.listing()}"
        )

    def _differ(self, columns: list[int]) -> bool:
        """A join repeats its key, and then either copy will do. Without rows, that is unknown."""
        others = (self.columns[at].equals(self.columns[columns[0]]) for at in columns[1:])
        return len(columns) > 1 and not (len(self) and all(others))

    def _shared_name(self, columns: list[int], option: str) -> PlayoutError:
        return PlayoutError(
            f"{self.name} has two columns called {self.names[columns[0]]!r}; rename one, or give "
            f"{option} the number {columns[0] + 1} or {columns[1] + 1}"
        )

    def sample(self, column: int) -> Column:
        step = len(self) // SAMPLE_ROWS + 1
        cells = self.columns[column].gather_every(step).to_list()
        return replace(
            Column.of(column, self.header[column] if self.header else None, cells), step=step
        )

    def title(self, column: int) -> str:
        """What a message calls the column."""
        if not (name := self.header and self.header[column]):
            return f"column {column + 1}"
        return repr(name) if self.names.count(name) == 1 else f"{name!r} (column {column + 1})"

    def listing(self) -> str:
        return listing(self.names, limit=20)

    def below(self, n_rows: int) -> "Table":
        columns = [column[n_rows:] for column in self.columns]
        originals = {name: cells[n_rows:] for name, cells in self.originals.items()}
        return replace(self, columns=columns, lines=self.lines[n_rows:], originals=originals)

    def place(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def fault(self, row: int, message: str) -> PlayoutError:
        return PlayoutError(f"{self.name} {self.place(row)}: {message}")

    def filled(self, column: int, what: str) -> pl.Series:
        """The column, which must have no empty cell."""
        cells = self.columns[column]
        if cells.null_count():
            raise self.fault(
                first(cells.is_null()), f"the {what} is missing; fill it in or delete the row"
            )
        return cells


def first(mask: pl.Series) -> int:
    """The position of the first true value."""
    return int(mask.arg_true()[0])
