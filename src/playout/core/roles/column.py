"""What a sample of one column shows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

from playout.core.classes import is_missing
from playout.core.names import ID_WORDS, MEASURE_WORDS, ROW_WORDS, name_words

SAMPLE_ROWS = 5000
UNIX_TIMES = (3e8, 4e12)
"""From 1979 in seconds to 2096 in milliseconds."""
_INTEGER = re.compile(r"-?\d{1,30}")
_MEASURE = re.compile(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?|\d{1,4}([-/.])\d\d?\1\d{1,4}(?:[ T].*)?")


@dataclass(frozen=True, eq=False)
class Column:
    at: int
    name: str | None
    """None in a table without a header, and empty for a row index."""
    cells: list[str | None]
    """Of every `step`-th row."""
    step: int = 1

    @classmethod
    def of(cls, at: int, name: str | None, values: Sequence[Any]) -> "Column":
        step = len(values) // SAMPLE_ROWS + 1
        return cls(at, name, [_as_text(value) for value in values[::step]], step)

    @property
    def title(self) -> str:
        return self.name or str(self.at + 1)

    @cached_property
    def words(self) -> list[str]:
        return name_words(self.name or "")

    @cached_property
    def values(self) -> set[str]:
        return {cell for cell in self.cells if cell is not None}

    @cached_property
    def integers(self) -> list[int] | None:
        """The cells that are not empty, if all of them are whole numbers."""
        is_whole = self.values and all(map(_INTEGER.fullmatch, self.values))
        return [int(cell) for cell in self.cells if cell is not None] if is_whole else None

    @property
    def has_many_gaps(self) -> bool:
        """A few are mistakes, which are to be reported and must not change the column's role."""
        return self.cells.count(None) > max(len(self.cells) / 10, 1)

    @property
    def never_repeats(self) -> bool:
        return len(self.values) == len(self.cells)

    @cached_property
    def counts_rows(self) -> bool:
        """Whether it runs 0, 1, 2, or 1, 2, 3."""
        numbers = self.integers if self.integers and None not in self.cells else [-1]
        return numbers[0] in (0, 1) and all(b - a == self.step for a, b in pairwise(numbers))

    @property
    def is_index(self) -> bool:
        """As pandas, R and Polars call the numbers of the rows."""
        called = " ".join(self.words)
        return self.name is not None and bool(
            re.fullmatch(r"|unnamed \d+|index|idx|level 0|row( nr| number| no)?", called)
        )

    @property
    def is_named_as_ids(self) -> bool:
        words = [word for word in self.words if word not in ("no", "nr", "num", "number")]
        return not ID_WORDS.isdisjoint(words[-1:]) and not self.is_index

    @property
    def is_named_as_rows(self) -> bool:
        """Such as `txn_id` or `hash`: it names the row, and no node."""
        return self.words in (["id"], ["hash"], ["key"]) or not ROW_WORDS.isdisjoint(self.words)

    @property
    def is_named_as_measure(self) -> bool:
        return not MEASURE_WORDS.isdisjoint(self.words) and not self.is_named_as_ids

    @cached_property
    def is_measure(self) -> bool:
        """Whether it holds amounts or times."""
        if self.is_named_as_measure:
            return True
        if (numbers := self.integers) and UNIX_TIMES[0] <= numbers[0] < numbers[-1] < UNIX_TIMES[1]:
            return numbers == sorted(numbers) and 2 * len(self.values) > len(numbers)
        return 2 * sum(bool(_MEASURE.fullmatch(v)) for v in self.values) > len(self.values)


def _as_text(value: Any) -> str | None:
    if type(value) is int:
        return str(value)
    if not isinstance(value, str):
        return None if is_missing(value) else _as_text(str(value))
    return value[:-2] if value.endswith(".0") and _INTEGER.fullmatch(value[:-2]) else value
