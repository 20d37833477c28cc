"""How a node's features become a sparse row of unit length. It is the same for every source.

A feature has one or more columns, each for a *detail* of it: a token of its text, or one of the
constants below. Names that were not there at the start get their columns as they come.
"""

import math
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from playout.core import cells as values
from playout.core.cells import Kind
from playout.core.errors import PlayoutError
from playout.nodes.data.features.scales import Scale, by_log
from playout.runtime.arrays import Floats, Ints

CONSTANT = 0
"""The column that is 1 in every row, so that a row keeps its magnitude when scaled to length 1."""
NUMBER, GAP, RARE, FREQUENCY, MOMENT, HOUR, WEEKDAY = range(7)
"""RARE stands for the tokens that have no column, and FREQUENCY for how common a category is."""
MAX_TOKEN_COLUMNS = 1 << 17
DAY = 86_400
ERASED = "(erased feature "
"""Starts what stands in for the name of a feature that only removed nodes had."""

Detail = int | str


@dataclass
class Encoding:
    columns: dict[tuple[Any, Detail], int] = field(default_factory=dict)
    """From a name and a detail to a column, from 1."""
    scales: dict[int, Scale] = field(default_factory=dict)
    kinds: dict[Any, Kind] = field(default_factory=dict)
    """Of the names that were there at the start. Later names take each value as it comes."""
    if_absent: dict[Any, Any] = field(default_factory=dict)
    """What a row that lacks the name has instead: None, or 0. For other names it has nothing."""
    frequencies: dict[int, int] = field(default_factory=dict)
    """By column: how many nodes had that category at the start."""
    n_dense: int = 0
    """The columns after the constant that most rows fill."""
    n_tokens: int = 0
    as_in_version_1: bool = False
    """Whether a list's values go by their positions, and late columns are scaled linearly."""
    rounded: set[int] = field(default_factory=set)
    """The columns whose scales no longer hold any node's exact value."""

    @property
    def n_columns(self) -> int:
        return len(self.columns) + 1

    @property
    def names(self) -> Collection[Any]:
        """Of the features, oldest first."""
        every = dict.fromkeys(name for name, _ in self.columns)
        return dict.fromkeys(name for name in every if not _is_erased(name)).keys()

    @cached_property
    def listed_names(self) -> tuple[str, ...]:
        """What the places of a list stand for: the numbers that it began with, if all are named."""
        is_named = all(isinstance(name, str) for name in self.kinds)
        return tuple(name for name, kind in self.kinds.items() if kind == "number" and is_named)

    def column(self, name: Any, detail: Detail) -> int:
        """It is added if it is new."""
        if (name, detail) not in self.columns:
            self.columns[name, detail] = self.n_columns
            self.n_tokens += isinstance(detail, str)
        return self.columns[name, detail]

    def forget_tokens(self, columns: Container[int]) -> None:
        """The tokens among those columns lose their text. Columns stay, as weights go by them."""
        self.columns = {
            (name, f"\0{at}" if at in columns and isinstance(detail, str) else detail): at
            for (name, detail), at in self.columns.items()
        }
        self.frequencies = {at: n for at, n in self.frequencies.items() if at not in columns}

    def forget_names(self, names: Container[Any]) -> None:
        """Those features lose their names and their scales, and keep their places in a list."""
        stand_ins: dict[Any, str] = {}
        for (name, _), column in self.columns.items():
            if name in names:
                stand_ins.setdefault(name, f"{ERASED}{column})")
                self.scales.pop(column, None)
                self.rounded.discard(column)
        if not stand_ins:
            return
        self.columns = {
            (stand_ins.get(name, name), detail): at for (name, detail), at in self.columns.items()
        }
        self.kinds = {stand_ins.get(name, name): kind for name, kind in self.kinds.items()}
        # The other nodes have a gap there, so later ones get it too. A 0 would need the scale.
        self.if_absent = {
            stand_ins.get(name, name): default
            for name, default in self.if_absent.items()
            if default is None or name not in stand_ins
        }
        vars(self).pop("listed_names", None)

    def is_blank(self, name: Any) -> bool:
        """Whether the name is erased, and no list has filled its place since."""
        return _is_erased(name) and self.columns.get((name, NUMBER)) not in self.scales

    def round_scales(self) -> None:
        """A scale is made of values that nodes had, and does not record whose they were."""
        if len(self.rounded) < len(self.scales):
            for column in self.scales.keys() - self.rounded:
                self.scales[column] = self.scales[column].rounded()
            self.rounded = set(self.scales)

    def cells(self, node: Any, named: Mapping[Any, Any]) -> list[tuple[Any, Detail, float]]:
        """The details of one node's features. It refuses what it must, and changes nothing."""
        found = []
        for name, value in (self.if_absent | dict(named)).items():
            for detail, number in self.details(name, value):
                if math.isinf(number):
                    raise values.not_finite(node, name)
                found.append((name, detail, number))
        return found

    def details(self, name: Any, value: Any) -> Iterator[tuple[Detail, float]]:
        if type(value) not in (int, float, str):
            values.require_cell(name, value)
        if values.is_gap(value):
            yield GAP, 1.0
            return
        kind = self.kinds.get(name) or values.kind_of([value])
        if kind == "number" and (number := values.as_number(value)) is not None:
            yield from [(NUMBER, number)] if number or name in self.if_absent else []
        elif kind == "date" and (seconds := values.as_seconds(value)) is not None:
            yield from date_details(seconds)
        elif kind in ("number", "date"):
            example = "a number" if kind == "number" else "a date such as 2024-03-31"
            raise PlayoutError(
                f"feature {name!r} is {value!r:.60}, but the others of that name are {kind}s; "
                f"give {example}, or None for a gap"
            )
        else:
            found = values.tokens(value, kind)
            yield from ((token, 1.0) for token in found)
            if (name, FREQUENCY) in self.columns and found:
                yield FREQUENCY, self.frequencies.get(self.columns.get((name, found[0]), 0), 1)

    def row(
        self, cells: list[tuple[Any, Detail, float]], kept: dict[int, float] | None = None
    ) -> tuple[Ints, Floats]:
        """The row of a node that comes after the start. `kept` has more entries, already scaled."""
        row = {CONSTANT: 1.0} | (kept or {})
        for name, detail, number in cells:
            if isinstance(detail, str) and (name, detail) not in self.columns:
                was_rare = (name, RARE) in self.columns or self.n_tokens >= MAX_TOKEN_COLUMNS
                row |= {self.column(name, RARE): 1.0} if was_rare else {}
                if self.n_tokens >= MAX_TOKEN_COLUMNS:
                    continue
            column = self.column(name, detail)
            if column not in self.scales and detail in (NUMBER, MOMENT, HOUR, WEEKDAY):
                self.scales[column] = self._first_scale(detail, number)
            row[column] = float(self.scales[column](number)) if column in self.scales else number
        entries = np.array(list(row.values()))
        return np.array(list(row))[entries != 0], entries[entries != 0] / np.linalg.norm(entries)

    def _first_scale(self, detail: Detail, number: float) -> Scale:
        """A column that comes late has only its first value to go by."""
        if detail != NUMBER:
            return _date_scale(detail, number)
        size = abs(number)
        return Scale("linear", size, (0.0, 1.0)) if self.as_in_version_1 else by_log(size, size)

    def fields(self) -> dict[str, Any]:
        return {
            "feature_columns": list(map(list, self.columns)),
            "feature_scales": [[column, *scale.listed()] for column, scale in self.scales.items()],
            "feature_kinds": list(map(list, self.kinds.items())),
            "feature_defaults": list(map(list, self.if_absent.items())),
            "feature_frequencies": list(map(list, self.frequencies.items())),
            "dense_features": self.n_dense,
            "rounded_scales": sorted(self.rounded),
        }

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> "Encoding":
        keys = [(name, detail) for name, detail in fields["feature_columns"]]
        return cls(
            {key: column for column, key in enumerate(keys, 1)},
            {column: Scale(*scale) for column, *scale in fields["feature_scales"]},
            dict(fields["feature_kinds"]),
            dict(fields["feature_defaults"]),
            dict(fields["feature_frequencies"]),
            int(fields["dense_features"]),
            sum(isinstance(detail, str) for _, detail in keys),
            rounded=set(fields.get("rounded_scales", ())),
        )


def date_details(seconds: Any) -> list[tuple[Detail, Any]]:
    return [(MOMENT, seconds), (HOUR, seconds % DAY / 3600), (WEEKDAY, (seconds // DAY + 3) % 7)]


def named_features(row: Any, node: object, names: Sequence[Any] = ()) -> Mapping[Any, Any]:
    """One node's features. Those of a sequence get `names`, and past those their positions."""
    row = row.toarray().ravel() if hasattr(row, "toarray") else row
    row = row.tolist() if hasattr(row, "tolist") and not hasattr(row, "items") else row
    if isinstance(row, str | bytes) or not hasattr(row, "__iter__"):
        raise PlayoutError(
            f"the features of node {node!r} are {row!r:.60}; give a dict or a list of them"
        )
    if hasattr(row, "items"):
        return dict(row.items())
    return {names[at] if at < len(names) else at: value for at, value in enumerate(row)}


def _is_erased(name: Any) -> bool:
    return isinstance(name, str) and name.startswith(ERASED)


def _date_scale(detail: Detail, number: float) -> Scale:
    if detail != MOMENT:
        return Scale("ranks", [0, 24 if detail == HOUR else 6], [-1, 1])
    steps = np.arange(-8.0, 9.0)
    return Scale("ranks", number + 7 * DAY * np.sinh(steps), steps / 3)
