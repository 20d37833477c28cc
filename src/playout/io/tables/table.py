"""A table whose columns are found by name or by position."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import name_key, places_named
from playout.core.roles.column import SAMPLE_ROWS, Column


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

    def find(self, usual_names: Sequence[str], skip: Collection[int | None] = ()) -> int | None:
        """The column that has the earliest of the usual names."""
        names = [None if at in skip else name for at, name in enumerate(self.header or [])]
        if len(found := places_named(names, usual_names)) > 1:
            usual = name_key(self.names[found[0]])
            raise PlayoutError(f"{self.name} has two columns called {usual!r}; rename one")
        return found[0] if found else None

    def column(self, name: str, option: str) -> int:
        """The column that a user asked for with `option`, by name or by number."""
        if self.names.count(name) == 1:
            return self.names.index(name)
        if (found := self.find([name_key(name)])) is not None:
            return found
        if re.fullmatch("[0-9]{1,9}", name) and 1 <= int(name) <= len(self.columns):
            return int(name) - 1
        raise PlayoutError(
            f"{self.name} has no column {name!r}; pass {option} with one of {self.listing()}"
        )

    def sample(self, column: int) -> Column:
        step = len(self) // SAMPLE_ROWS + 1
        cells = self.columns[column].gather_every(step).to_list()
        return replace(
            Column.of(column, self.header[column] if self.header else None, cells), step=step
        )

    def title(self, column: int) -> str:
        """What a message calls the column."""
        return (
            repr(self.header[column])
            if self.header and self.header[column]
            else f"column {column + 1}"
        )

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
