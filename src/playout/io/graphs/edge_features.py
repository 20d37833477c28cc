"""The columns of a table of edges that say when each row happened, and what it was."""

import logging
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import VERDICT_WORDS, name_key
from playout.core.roles import events as rules
from playout.core.roles.column import UNIX_TIMES, Column
from playout.core.spellings import Spellings
from playout.graph.log import Coded, EdgeFeatures
from playout.io.tables.kinds import Kinds, covariate, holds_dates, moments
from playout.io.tables.table import Table
from playout.learning.logs.clock import in_seconds
from playout.runtime.arrays import Floats

Names = Literal["all"] | tuple[str, ...]
LABEL_NAMES = ("label", "class", "y")
COMPARED_VALUES = 1000
"""So many values of a category are searched for two that differ only in case."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class LogOptions:
    """What is wanted of a log's rows, beside their ends, weights and types."""

    features: Names = ()
    in_order: bool = False
    """Whether the rows will be replayed in order of time, if they have times."""
    time: str | None = None
    label: str | None = None
    """The names that `--time` and `--label` gave, which may be columns of this table."""
    day_first: bool | None = None
    saved: Mapping[Hashable, str] = field(default_factory=dict)
    """The kind of each column that a saved model reads: time, number, date or category."""


class LogColumns(NamedTuple):
    time: str | None = None
    """The name of the column of times, whether or not it was read."""
    times: Floats | None = None
    features: EdgeFeatures | None = None

    def taken(self, rows: Any) -> "LogColumns":
        times = None if self.times is None else self.times[rows]
        return LogColumns(self.time, times, self.features and self.features.taken(rows))

    @property
    def roles(self) -> str:
        """For the note that says how the table was read."""
        names = self.features.names if self.features else []
        when = f", at the time {self.time!r}" * (self.times is not None and self.time not in names)
        return when + f", with the features {listing(names, 8)}" * bool(names)


def checked_names(features: Any) -> Names:
    """From `edge_features=`, or from the words of `--edge-features`."""
    names = [] if features is None else [features] if isinstance(features, str) else features
    if not isinstance(names, list | tuple) or not all(isinstance(n, str | int) for n in names):
        raise PlayoutError(
            f'edge_features={features!r:.60} names no columns; pass "all" or a list of their names'
        )
    return "all" if list(names) == ["all"] else tuple(dict.fromkeys(map(str, names)))


def time_column(table: Table, others: Sequence[int], wanted: LogOptions) -> int | None:
    """As a saved model or `--time` names it; or by its name, its dates, or its Unix times."""
    named = [name for name, kind in wanted.saved.items() if kind == "time"] + [wanted.time]
    names = table.distinct_names
    for name in filter(None, named if table.header else named[:-1]):
        if found := [at for at in others if name_key(names[at]) == name_key(str(name))]:
            return found[0]
    columns = [c for c in map(table.sample, others) if not rules.is_label_time(c)]
    column = rules.time_among(columns, [c for c in columns if holds_dates(c)])
    if column is None and table.header is None:
        column = next((c for c in columns if _holds_unix_times(c)), None)
    return None if column is None else column.at


def read_log_columns(table: Table, others: Sequence[int], wanted: LogOptions) -> LogColumns:
    """`others` are the columns that hold neither an end nor the type."""
    table = _named_as_saved(table, wanted)
    names, time = table.distinct_names, time_column(table, others, wanted)
    chosen = _chosen(table, others, wanted, time)
    settled = Kinds(wanted.day_first, {str(n): k for n, k in wanted.saved.items() if k != "time"})
    if time is None:
        return LogColumns(features=_features(table, chosen, None, settled))
    if not (wanted.in_order or time in chosen):
        return LogColumns(names[time], None, _features(table, chosen, None, settled))
    times = in_seconds(moments(table, names[time], settled))
    if wanted.in_order and (missing := np.isnan(times)).any():
        raise table.fault(
            int(missing.argmax()), "the time is missing; fill it in or delete the row"
        )
    rest, timed = [at for at in chosen if at != time], (names[time], times)
    features = _features(table, rest, timed if time in chosen else None, settled)
    return LogColumns(names[time], times, features)


def _chosen(table: Table, others: Sequence[int], wanted: LogOptions, time: int | None) -> list[int]:
    if wanted.saved:
        return _as_saved(table, wanted)
    if wanted.features != "all":
        found = list(dict.fromkeys(table.column(n, "--edge-features") for n in wanted.features))
        if taken := [at for at in found if at not in others]:
            raise PlayoutError(
                f"{table.title(taken[0])} holds the edges' ends or types; "
                "drop it from --edge-features"
            )
        for at in (at for at in found if _is_verdict(table.sample(at), wanted.label)):
            log.warning("%s: %s may give the labels away", table.name, table.title(at))
        return found
    found = []
    for at in others:
        if at != time and (reason := _reason_to_skip(table.sample(at), wanted.label)):
            log.warning("%s: %s is no edge feature: %s", table.name, table.title(at), reason)
        else:
            found.append(at)
    if not found:
        log.warning("%s has no column that --edge-features could read", table.name)
    return found


def _named_as_saved(table: Table, wanted: LogOptions) -> Table:
    """Today's export may write AMOUNT where the model has read amount."""
    if not (wanted.saved and table.header):
        return table
    lacking = {name_key(str(n)): str(n) for n in wanted.saved if str(n) not in table.header}
    return replace(table, header=[lacking.pop(name_key(name), name) for name in table.header])


def _as_saved(table: Table, wanted: LogOptions) -> list[int]:
    names = table.distinct_names
    if lacking := [name for name in wanted.saved if str(name) not in names]:
        raise PlayoutError(
            f"{table.name} has no column {lacking[0]!r}, which the saved model reads of each "
            "edge; add it, even if it is empty, or start a new model"
        )
    return [names.index(str(name)) for name in wanted.saved]


def _reason_to_skip(column: Column, label: str | None) -> str | None:
    if _is_verdict(column, label) or rules.is_label_time(column):
        return (
            "its name says that it would give the labels away; if not, name it in --edge-features"
        )
    if rules.names_rows(column) or (rules.is_unique_text(column) and not holds_dates(column)):
        return "it only numbers or names the rows"
    return "it has times of day without dates" if rules.is_clock(column) else None


def _is_verdict(column: Column, label: str | None) -> bool:
    names = (*LABEL_NAMES, name_key(label or "label"))
    return name_key(column.title) in names or not VERDICT_WORDS.isdisjoint(column.words)


def _holds_unix_times(column: Column) -> bool:
    numbers = pl.Series(list(column.values), dtype=pl.String).cast(pl.Float64, strict=False)
    return bool(len(numbers) and numbers.is_between(*UNIX_TIMES).fill_null(False).all())


def _features(
    table: Table, chosen: Sequence[int], timed: tuple[str, Floats] | None, settled: Kinds
) -> EdgeFeatures | None:
    features = EdgeFeatures(*timed or ())
    for name in (table.distinct_names[at] for at in chosen):
        cells, kind = covariate(table, name, settled), settled.kinds.get(name)
        if kind == "category":
            features.categories[name] = _coded(cells.cast(pl.String), name)
        elif kind == "date" and not timed:
            raise PlayoutError(
                f"{table.name}: {name!r} has dates, which count by their distance from a row's "
                "time; name the column of times in --edge-features too, or leave this one out"
            )
        elif kind:
            (features.dates if kind == "date" else features.numbers)[name] = cells.to_numpy()
    return features if chosen or timed else None


def _coded(cells: pl.Series, name: str) -> Coded:
    values = cells.unique(maintain_order=True)
    Spellings(f"values of {name!r}").note(values.drop_nulls().head(COMPARED_VALUES).to_list())
    codes = cells.fill_null("").replace_strict(values.fill_null(""), range(len(values)))
    return Coded(codes.to_numpy(), values.to_list())
