"""The cells of a log's rows as numbers: times, tokens for ids and categories, and digests."""

import math
from collections.abc import Hashable, Iterable, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import numpy as np

from playout.core.cells import as_number, as_seconds, is_gap
from playout.core.digests import digest_bytes
from playout.core.draws import scramble
from playout.core.errors import PlayoutError
from playout.core.names import name_words
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel

Kind = Literal["number", "date", "category", "unused"]
NO_VALUE = 0
"""The token of a cell that is empty."""
AMOUNT_WORDS = frozenset(["amount", "amt", "price", "value", "total", "sum", "cost"])


class Events(NamedTuple):
    """A row for each event."""

    times: Floats
    tokens: Ints
    numbers: Floats


class BadCellError(PlayoutError):
    """A value that cannot be read. `row` is its place among the events that were given."""

    def __init__(self, message: str, row: int = 0) -> None:
        super().__init__(message)
        self.row = row


def amounts_first(names: Iterable[Hashable]) -> list[Hashable]:
    """The order in which new columns get places. The first numbers are tracked most closely."""
    return sorted(names, key=lambda n: (AMOUNT_WORDS.isdisjoint(name_words(str(n))), str(n)))


def moment_of(cell: Any) -> float | None:
    """A number as it is, and a date as seconds since 1970. None for anything else."""
    if is_gap(cell) or isinstance(cell, bool):
        return None
    time = as_seconds(cell) if isinstance(cell, date | np.datetime64) else as_number(cell)
    time = as_seconds(cell) if time is None else time
    return time if time is not None and math.isfinite(time) else None


def token_of(cell: Any) -> int:
    """7, 7.0 and "7" are one id, as files and frames do not keep them apart."""
    if type(cell) is not str and type(cell) is not int:
        if isinstance(cell, dict | list | set | np.ndarray):
            raise BadCellError(f"{cell!r:.60} is not one value; give each column a single cell")
        if is_gap(cell):
            return NO_VALUE
        if isinstance(cell, float | np.floating) and float(cell).is_integer():
            if abs(float(cell)) > 2**53:
                raise BadCellError(f"the id {cell!r} was rounded as a float; give ids as text")
            cell = int(cell)
    text = str(cell).strip()
    return digest_bytes(text.encode(errors="backslashreplace")) | 1 if text else NO_VALUE


def each_distinct(read: Any, cells: Sequence[Any] | Floats) -> list[Any]:
    """`read` of each cell, which is called once for each distinct value."""
    listed = cells.tolist() if isinstance(cells, np.ndarray) else cells
    try:
        known = dict.fromkeys(listed)
        for cell in known:
            known[cell] = read(cell)
        return list(map(known.__getitem__, listed))
    except (TypeError, BadCellError):
        found = []
        for row, cell in enumerate(listed):
            try:
                found.append(read(cell))
            except BadCellError as error:
                raise BadCellError(str(error), row) from None
        return found


def digests_of(events: Events) -> Ints:
    """A ticket for each event, from its content. Gaps add nothing, so new columns change none."""
    digests, numbers = np.empty(len(events.times), np.int64), events.numbers + 0.0
    numbers[np.isnan(numbers)] = 0.0
    _digest((events.times + 0.0).view(np.int64), events.tokens, numbers.view(np.int64), digests)
    return digests


@inlined
def combined(key: int, other: int) -> int:
    """A key for the ordered pair of two keys. It is positive."""
    return np.int64(scramble(scramble(np.uint64(key), 0), other) >> np.uint64(1)) | 1  # type: ignore[return-value]


@kernel
def _digest(times: Ints, tokens: Ints, numbers: Ints, digests: Ints) -> None:
    for row in range(len(times)):
        digest = combined(times[row], 0)
        for at in range(tokens.shape[1]):
            digest = combined(digest + at, tokens[row, at]) if tokens[row, at] else digest
        for at in range(numbers.shape[1]):
            digest = combined(digest - at, numbers[row, at]) if numbers[row, at] else digest
        digests[row] = digest >> 1 | 1  # leaves room to count equal events


def column_kind(cell: Any) -> Kind:
    """Text is a category even if it looks like a number, since the next value may not."""
    if as_seconds(cell) is not None:
        return "date"
    return "category" if isinstance(cell, str) or as_number(cell) is None else "number"
