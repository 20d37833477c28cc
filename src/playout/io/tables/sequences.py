"""Sequence tables: one row for each round, in order."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.core.names import OUTCOME_NAMES, TIME_NAMES, name_key
from playout.core.spellings import note_alike
from playout.io.tables import values
from playout.io.tables.classes import check_classes
from playout.io.tables.ids import canonical, note_slips
from playout.io.tables.reading import Dialect, read_table
from playout.io.tables.table import Table
from playout.io.tables.truths import merged_truths
from playout.io.text.content import Source

log = logging.getLogger("playout")


@dataclass(frozen=True)
class SequenceColumns:
    """The columns that a user named. `features` is "all", or names with commas between them."""

    label: str | None = None
    by: str | None = None
    features: str | None = None

    def usual_names(self) -> set[str]:
        named = [self.label, self.by, *(self.features or "").split(",")]
        # A single letter is more likely a label, as in y/n or h/t, than the name of a column.
        usual = {name for name in (*OUTCOME_NAMES, *TIME_NAMES) if len(name) > 1}
        return usual | {name_key(name) for name in named if name and not name.isdigit()}


@dataclass(frozen=True)
class Stream:
    pairs: list[tuple[dict[str, Any] | None, str]]
    by: str | None
    """The entry of each `x` that holds its key."""
    features: list[str]

    @property
    def keys(self) -> list[str | None]:
        return [x[self.by] if x and self.by is not None else None for x, _ in self.pairs]


def read_sequence(source: Source, dialect: Dialect, named: SequenceColumns) -> Stream:
    table = read_table(source, dialect, named.usual_names(), is_value=lambda _: False)
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each round")
    key = table.column(named.by, "--by") if named.by else None
    label = label_column(table, named.label, key)
    labels = merged_truths(canonical(table.columns[label], table.name), table.name)
    check_classes(table, label, labels)
    known = labels.is_not_null()
    if not known.any():
        raise PlayoutError(f"{table.name}: every label is empty; pass another --label")
    if not known.all():
        log.info("%s: %s without a label skipped", table.name, counted(labels.null_count(), "row"))

    features = feature_columns(table, named.features, label, key)
    names = table.distinct_names
    columns = {names[at]: _covariate(table, at) for at in features}
    if key is not None:
        columns[names[key]] = keys = canonical(table.filled(key, "key"), table.name)
        note_slips(keys.unique(maintain_order=True), table.name, "keys")
    xs: Sequence[dict[str, Any] | None] = [None] * int(known.sum())
    if columns:
        xs = pl.DataFrame(columns).filter(known).to_dicts()
    pairs = list(zip(xs, labels.drop_nulls().to_list(), strict=True))
    return Stream(pairs, None if key is None else names[key], [names[at] for at in features])


def label_column(table: Table, named: str | None, key: int | None) -> int:
    label = table.column(named, "--label") if named else _usual_label_column(table, key)
    if label == key:
        raise PlayoutError("--by names the column of labels, which would give them away; drop it")
    return label


def _usual_label_column(table: Table, key: int | None) -> int:
    found = table.find(OUTCOME_NAMES, [key])
    time = table.find(TIME_NAMES)
    others = [at for at, name in enumerate(table.names) if name and at not in (key, time)]
    if found is None and len(others) != 1:
        raise PlayoutError(
            f"{table.name}: which column holds the labels? Pass --label with one of "
            f"{table.listing()}"
        )
    return others[0] if found is None else found


def feature_columns(table: Table, named: str | None, label: int, key: int | None) -> list[int]:
    if not named:
        return []
    if named == "all":
        chosen = [at for at in range(len(table.columns)) if at not in (label, key)]
    else:
        chosen = [table.column(name.strip(), "--features") for name in named.split(",") if name]
    if label in chosen:
        raise PlayoutError(
            f"--features includes {table.names[label]!r}, the label itself, which no prediction "
            "may see; leave it out"
        )
    return [at for at in dict.fromkeys(chosen) if at != key]


def _covariate(table: Table, column: int) -> pl.Series:
    """Numbers if most cells are such, else categories."""
    if not values.is_numeric(table.columns[column]):
        categories = canonical(table.columns[column], table.name)
        if categories.n_unique() > max(10, categories.count() / 2):
            log.warning(
                "%s: feature %r is read as categories, but most of its values differ (%s); "
                "if they are measurements, write them as plain numbers",
                table.name,
                table.names[column],
                listing(categories.drop_nulls().head(2)),
            )
        note_alike(f"values of feature {table.names[column]!r}", categories.unique().sort())
        return categories
    what, fix = f"feature {table.names[column]!r}:", "fix it, or leave the cell empty"
    return pl.Series(values.numbers(table, column, what, fix, gaps=True)).fill_nan(None)
