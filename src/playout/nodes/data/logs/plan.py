"""Which features of edges a model knows, and how their cells become what the kernels read.

A column becomes the time, a number, a date or a category with its first value, and stays so.
"""

import logging
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from playout.core.cells import as_number, as_seconds, is_gap
from playout.core.errors import PlayoutError, listing
from playout.core.names import TIME_NAMES, name_key
from playout.graph.log import EdgeFeatures
from playout.learning.logs.cells import (
    NO_VALUE,
    Events,
    Kind,
    amounts_first,
    column_kind,
    moment_of,
    token_of,
)
from playout.learning.logs.clock import in_seconds

MAX_NUMBERS, MAX_CATEGORIES = 12, 6
MAX_VALUES, N_BUCKETS = 8, 4
"""So many values of a category have a share of their own. The rest fall into a few buckets."""
LARGEST = 1e30
DAY = 86_400

log = logging.getLogger("playout")


@dataclass(frozen=True)
class LogPlan:
    time: Hashable = None
    kinds: tuple[tuple[Hashable, Kind], ...] = ()
    """Of the other columns, in the order of their places among the numbers or the categories."""
    shares: tuple[tuple[Hashable, int], ...] = ()
    """A category's name, and the token of one of its values or the `bucket` of several."""

    def __bool__(self) -> bool:
        return self.time is not None or bool(self.kinds)

    @cached_property
    def numbers(self) -> tuple[Hashable, ...]:
        return tuple(name for name, kind in self.kinds if kind in ("number", "date"))

    @cached_property
    def categories(self) -> tuple[Hashable, ...]:
        return tuple(name for name, kind in self.kinds if kind == "category")

    @property
    def names(self) -> tuple[Hashable, ...]:
        return (*self.numbers, *self.categories, *[self.time] * (self.time is not None))

    @cached_property
    def kind_of(self) -> dict[Hashable, Kind]:
        return dict(self.kinds)

    def with_row(self, row: Mapping[Hashable, Any]) -> "LogPlan":
        """This plan with the row's new columns and values. It is this very plan if it has none."""
        plan, row = self, self._named(row)
        new = [n for n in row if n not in self.kind_of and n != self.time and not is_gap(row[n])]
        if new and self.time is None:
            plan = replace(plan, time=_time_among(new, row))
        for name in amounts_first(name for name in new if name != plan.time):
            plan = plan._with_column(name, column_kind(row[name]))
        for name in plan.categories:
            plan = plan._with_value(name, token_of(row.get(name)))
        return plan

    def one(self, row: Mapping[Hashable, Any]) -> Events:
        row = self._named(row)
        time = self._time(row.get(self.time))
        numbers = [self._number(name, row.get(name), time) for name in self.numbers]
        tokens = [token_of(row.get(name)) for name in self.categories]
        return Events(np.array([time]), np.array([tokens], np.int64), np.array([numbers], float))

    def many(self, features: EdgeFeatures, n_rows: int) -> Events:
        times = np.full(n_rows, np.nan) if features.times is None else np.array(features.times)
        numbers = np.full((n_rows, len(self.numbers)), np.nan)
        for at, name in enumerate(self.numbers):
            if name in features.dates:
                numbers[:, at] = (times - features.dates[name]) / DAY
            elif name in features.numbers:
                numbers[:, at] = features.numbers[name].clip(-LARGEST, LARGEST)
        tokens = np.zeros((n_rows, len(self.categories)), np.int64)
        for at, name in enumerate(self.categories):
            if name in features.categories:
                codes, values = features.categories[name]
                used, places = np.unique(codes, return_inverse=True)
                tokens[:, at] = np.array([token_of(values[c]) for c in used], np.int64)[places]
        return Events(times, tokens, numbers)

    def newcomers(self, features: EdgeFeatures) -> Iterator[int]:
        """The rows that may bring a new column or value, if all of them come in order."""
        times = [] if features.times is None else [features.times]
        for cells in (*times, *features.numbers.values(), *features.dates.values()):
            yield from np.flatnonzero(~np.isnan(cells))[:1].tolist()
        for codes, _ in features.categories.values():
            # One of the first values may be the gap, and the one too many brings the buckets.
            yield from np.sort(np.unique(codes, return_index=True)[1])[: MAX_VALUES + 2].tolist()

    def kinds_read(self) -> dict[Hashable, str]:
        """Of each column that it reads: time, number, date or category."""
        return {name: self.kind_of.get(name, "time") for name in self.names}

    def listed(self) -> list[Any]:
        """For a model file."""
        return [self.time, list(map(list, self.kinds)), list(map(list, self.shares))]

    @classmethod
    def from_listed(cls, time: Hashable, kinds: Any, shares: Any) -> "LogPlan":
        plan = cls(time, tuple(map(tuple, kinds)), tuple(map(tuple, shares)))
        is_small = len(plan.numbers) <= MAX_NUMBERS and len(plan.categories) <= MAX_CATEGORIES
        if not is_small or len(plan.shares) > MAX_CATEGORIES * (MAX_VALUES + N_BUCKETS):
            raise ValueError("the edges have too many features")
        return plan

    @classmethod
    def of_log(cls, features: EdgeFeatures) -> "LogPlan":
        """Where the whole log is known, the commonest values get the shares of their own."""
        plan, kinds = cls(features.time), dict[Hashable, Kind]()
        kinds |= dict.fromkeys(features.numbers, "number")
        kinds |= dict.fromkeys(features.dates, "date")
        kinds |= dict.fromkeys(features.categories, "category")
        for name in amounts_first(kinds):
            plan = plan._with_column(name, kinds[name])
        for name in plan.categories:
            codes, values = features.categories[name]
            for code in np.argsort(-np.bincount(codes), kind="stable")[: MAX_VALUES + 2].tolist():
                plan = plan._with_value(name, token_of(values[code]))
        return plan

    @cached_property
    def _tokens(self) -> dict[Hashable, set[int]]:
        return {name: {t for n, t in self.shares if n == name} for name in self.categories}

    def _named(self, row: Mapping[Hashable, Any]) -> Mapping[Hashable, Any]:
        """A row may call its time `time`, whatever the file called it."""
        if self.time in (None, "time") or "time" not in row or "time" in self.kind_of:
            return row
        return {self.time if name == "time" else name: cell for name, cell in row.items()}

    def _with_column(self, name: Hashable, kind: Kind) -> "LogPlan":
        is_category = kind == "category"
        room = (
            MAX_CATEGORIES - len(self.categories)
            if is_category
            else MAX_NUMBERS - len(self.numbers)
        )
        return replace(self, kinds=(*self.kinds, (name, kind if room else "unused")))

    def _with_value(self, name: Hashable, token: int) -> "LogPlan":
        known = self._tokens[name]
        if token == NO_VALUE or token in known or len(known) > MAX_VALUES:
            return self
        new = [token] if len(known) < MAX_VALUES else [bucket(2 * at) for at in range(N_BUCKETS)]
        return replace(self, shares=(*self.shares, *((name, each) for each in new)))

    def _time(self, cell: Any) -> float:
        if is_gap(cell):
            return math.nan
        if (time := moment_of(cell)) is None or abs(time) > LARGEST:
            raise PlayoutError(
                f"the edge's {self.time!r} is {cell!r:.60}; give a time as a number, a datetime "
                "or text such as 2024-03-31 12:00"
            )
        return float(in_seconds(time))

    def _number(self, name: Hashable, cell: Any, time: float) -> float:
        """A date is read as its distance from the row's time, since the calendar moves on."""
        if is_gap(cell):
            return math.nan
        is_date = self.kind_of[name] == "date"
        number = as_seconds(cell) if is_date else as_number(cell)
        if number is None or math.isinf(number):
            kind = self.kind_of[name]
            raise PlayoutError(
                f"the edge's {name!r} is {cell!r:.60}, but that feature is a {kind}; "
                f"give a finite {kind}, or None for a gap"
            )
        return (time - number) / DAY if is_date else min(max(number, -LARGEST), LARGEST)


def bucket(token: int) -> int:
    """An even number, where the token of a value is odd. Kernels call it too."""
    return 2 * ((token >> 1) % N_BUCKETS + 1)


def note_unused(plan: LogPlan, earlier: LogPlan) -> None:
    if unused := [name for name, kind in plan.kinds[len(earlier.kinds) :] if kind == "unused"]:
        log.warning(
            "a model reads at most %d numbers and %d categories of its edges, so %s go unused; "
            "name the ones that matter",
            *(MAX_NUMBERS, MAX_CATEGORIES, listing(unused, 4)),
        )


def checked_row(features: Any) -> Mapping[Hashable, Any]:
    if not hasattr(features, "items") or not all(isinstance(n, str | int) for n in dict(features)):
        raise PlayoutError(
            f"the features of an edge are {features!r:.60}; give a dict of names and values, "
            'such as {"amount": 20, "time": now}'
        )
    return dict(features)


def _time_among(names: list[Hashable], row: Mapping[Hashable, Any]) -> Hashable:
    """The one with a usual name, or else the first that holds a date."""
    usual = (name for key in TIME_NAMES for name in names if name_key(str(name)) == key)
    dated = (
        name for name in names if isinstance(row[name], date) or column_kind(row[name]) == "date"
    )
    return next(usual, None) or next(dated, None)
