"""From events, as dicts or as columns, to the numbers that the kernels read.

A column becomes a number, a date or a category with its first value, and stays so.
"""

import logging
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from playout.core.cells import as_number, as_seconds, is_gap
from playout.core.errors import PlayoutError, listing
from playout.core.names import LABEL_NAMES, name_key
from playout.events.data.setup import MAX_VIEWS, View
from playout.learning.logs.cells import (
    BadCellError,
    Events,
    Kind,
    amounts_first,
    column_kind,
    each_distinct,
    moment_of,
    token_of,
)
from playout.learning.logs.clock import second_at
from playout.runtime.arrays import Floats, Ints

MAX_IDS, MAX_CATEGORIES, MAX_NUMBERS = MAX_VIEWS - 1, 64, 256
LEAST_TIME, MOST_TIME = 1e-30, 1e30
"""The magnitudes that a time other than 0 may have. Beyond them, ratios of durations overflow."""

log = logging.getLogger("playout")


@dataclass
class Columns:
    time: Hashable
    groups: list[tuple[Hashable, ...]]
    """The id columns. Those of a group name the same kind of thing."""
    kinds: dict[Hashable, Kind] = field(default_factory=dict)
    """Of the other columns, in the order of their places among the categories or the numbers."""

    def __post_init__(self) -> None:
        self.ids = tuple(name for group in self.groups for name in group)
        self._sort()

    @property
    def views(self) -> tuple[View, ...]:
        places = [[self.ids.index(name) for name in group] for group in self.groups]
        others = [View(a, b) for group in places for a in group for b in group if a != b]
        return (*(View(at, at) for at in range(-1, len(self.ids))), *others)[:MAX_VIEWS]

    def unknown(self, names: Iterable[Hashable]) -> list[Hashable]:
        return [name for name in names if name not in self._known]

    def with_event(self, event: Mapping[Any, Any]) -> "Columns":
        """These columns and the event's new ones. They are these very columns if it has none."""
        if self._known.issuperset(event):
            return self
        new = [name for name in self.unknown(event) if not is_gap(event[name])]
        kinds = dict(self.kinds)
        for name in amounts_first(new):
            if name_key(str(name)) in LABEL_NAMES[:2]:
                raise BadCellError(
                    f"the event has a column {name!r}, which no forecast may see; leave it out"
                )
            kind = column_kind(event[name])
            n_alike = sum((k == "category") == (kind == "category") for k in kinds.values())
            has_room = n_alike < (MAX_CATEGORIES if kind == "category" else MAX_NUMBERS)
            kinds[name] = kind if has_room else "unused"
        return Columns(self.time, self.groups, kinds) if new else self

    def one(self, event: Mapping[Any, Any]) -> Events:
        time = self._time(event.get(self.time))
        if self.ids and not any(name in event for name in self.ids):
            raise BadCellError(
                f"the event has none of the id columns ({listing(self.ids)}); check their names"
            )
        tokens = [token_of(event.get(name)) for name in (*self.ids, *self.categories)]
        numbers = np.array([[self._number(name, event.get(name)) for name in self.numbers]], float)
        return self._events(np.array([time]), np.array([tokens], np.int64), numbers)

    def many(self, columns: Mapping[Any, Any], rows: slice) -> Events:
        """Each column is a list, or an array of floats with NaN for a gap."""
        times = self.times(columns[self.time][rows])
        tokens = np.zeros((len(times), len(self.ids) + len(self.categories)), np.int64)
        numbers = np.full((len(times), len(self.numbers)), np.nan)
        for at, name in enumerate((*self.ids, *self.categories)):
            if name in columns:
                tokens[:, at] = each_distinct(token_of, columns[name][rows])
        for at, name in enumerate(self.numbers):
            cells = columns[name][rows] if name in columns else numbers[:, at]
            is_plain = isinstance(cells, np.ndarray) and not np.isinf(cells).any()
            if not is_plain or self.kinds[name] == "date":
                cells = each_distinct(lambda cell: self._number(name, cell), cells)  # noqa: B023
            numbers[:, at] = cells
        return self._events(times, tokens, numbers)

    def times(self, cells: Any) -> Floats:
        if isinstance(cells, np.ndarray) and _is_in_range(cells).all():
            return cells
        return np.array(each_distinct(self._time, cells), float)

    def warn_of_unused(self) -> None:
        if unused := [name for name, kind in self.kinds.items() if kind == "unused"]:
            limits = f"{MAX_NUMBERS} numbers and {MAX_CATEGORIES} categories"
            log.warning("a model reads at most %s, so %s go unused", limits, listing(unused, 4))

    def _sort(self) -> None:
        kinds = self.kinds.items()
        self.categories = tuple(name for name, kind in kinds if kind == "category")
        self.numbers = tuple(name for name, kind in kinds if kind in ("number", "date"))
        self._dates = [at for at, name in enumerate(self.numbers) if self.kinds[name] == "date"]
        self._known = {self.time, *self.ids, *self.kinds}

    def _events(self, times: Floats, tokens: Ints, numbers: Floats) -> Events:
        """A date is read as its distance from the event, in days, since the calendar moves on."""
        if self._dates and len(times):
            seconds = times / (second_at(float(times[0])) or 1.0)
            numbers[:, self._dates] = (seconds[:, None] - numbers[:, self._dates]) / 86_400
        return Events(np.array(times, float), tokens, numbers)

    def _time(self, cell: Any) -> float:
        if (time := moment_of(cell)) is None:
            raise BadCellError(
                f"the event's {self.time!r} is {cell!r:.60}; give each event a time, as a number, "
                "a datetime or text such as 2024-03-31 12:00"
            )
        if not _is_in_range(time):
            raise BadCellError(
                f"the event's {self.time!r} is {cell!r:.60}, which is out of range; count time in "
                f"a unit that keeps it between {LEAST_TIME:g} and {MOST_TIME:g}"
            )
        return time

    def _number(self, name: Hashable, cell: Any) -> float:
        if type(cell) is float and not math.isinf(cell) and self.kinds[name] == "number":
            return cell
        if is_gap(cell):
            return math.nan
        number = as_number(cell) if self.kinds[name] == "number" else as_seconds(cell)
        if number is None or math.isinf(number):
            raise BadCellError(
                f"{name!r} is {cell!r:.60}, but that column began with a {self.kinds[name]}; "
                f"give a finite {self.kinds[name]}, or None for a gap"
            )
        return number


def checked_columns(time: Any, ids: Any) -> Columns:
    ids = [ids] if isinstance(ids, str) else ids
    if not isinstance(ids, Iterable) or not isinstance(time, str | int):
        raise PlayoutError('pass names of columns, as in time="time", ids=["card", "merchant"]')
    groups = [tuple(each) if isinstance(each, tuple | list) else (each,) for each in ids]
    names = [time, *(name for group in groups for name in group)]
    if not all(isinstance(name, str | int) for name in names) or len(set(names)) < len(names):
        raise PlayoutError(f"time= and ids= must name different columns, not {listing(names)}")
    if len(names) > MAX_IDS + 1:
        raise PlayoutError(f"ids= may name {MAX_IDS} columns; the others are read as categories")
    return Columns(time, groups)


def _is_in_range(times: Any) -> Any:
    return (times == 0) | ((abs(times) >= LEAST_TIME) & (abs(times) <= MOST_TIME))
