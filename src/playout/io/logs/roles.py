"""The roles of a log's columns: as flags or a saved model give them, or else worked out."""

import logging
from dataclasses import dataclass, field, replace
from typing import Any

from playout.core.errors import PlayoutError, listing
from playout.core.names import OUTCOME_NAMES, TIME_NAMES, name_key
from playout.core.roles import events as rules
from playout.core.roles.column import SAMPLE_ROWS, Column
from playout.events.data.columns import MAX_IDS
from playout.io.tables.kinds import holds_dates
from playout.io.tables.table import Table
from playout.io.tables.values import with_gaps

ROW_NUMBER = "(row)"
"""The time column of a log that has none."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class LogColumns:
    """What a user said of a log. What is None is worked out."""

    label: str | None = None
    time: str | None = None
    ids: list[list[str]] | None = None
    label_time: str | None = None
    delay: str | None = None
    ignore: tuple[str, ...] = ()
    unlabeled: tuple[str, ...] = ()
    day_first: bool | None = None

    def usual_names(self) -> set[str]:
        named = [self.label, self.time, *(name for group in self.ids or () for name in group)]
        usual = {name for name in (*OUTCOME_NAMES, *TIME_NAMES) if len(name) > 1}
        return usual | {name_key(name) for name in named if name and not name.isdigit()}


@dataclass
class Roles:
    """Columns are called by their `distinct_names`. Any that has no role is a covariate."""

    label: str
    time: str
    ids: list[list[str]]
    label_time: str | None
    delay: str | None
    left_out: list[str]
    unlabeled: list[str]
    day_first: bool | None
    kinds: dict[str, str] = field(default_factory=dict)
    """Of each covariate and column of times that has had a value: number, date or category."""
    first_row: int = 0
    """For a log without times: a digest of its first row, by which the same log is known again."""

    @property
    def id_names(self) -> list[str]:
        return [name for group in self.ids for name in group]

    @property
    def ids_flag(self) -> str:
        return ",".join(map("+".join, self.ids)) or "none"

    def covariates(self, names: list[str]) -> list[str]:
        taken = {self.label, self.time, self.label_time, *self.id_names, *self.left_out}
        return [name for name in names if name not in taken]

    def note(self, table: Table) -> None:
        flags = [f"--label {self.label}", f"--ids {self.ids_flag}"]
        flags[1:1] = [f"--time {self.time}"] * (self.time != ROW_NUMBER)
        flags += [f"--label-time {self.label_time}"] * (self.label_time is not None)
        others = self.covariates(table.distinct_names)
        rest = f"the covariates {listing(others)}" if others else "no covariates"
        log.info("%s: read as %s, with %s", table.name, " ".join(flags), rest)
        if self.time == ROW_NUMBER:
            log.warning(
                "%s: no column of times was found, so a row's number is its time, and --delay "
                "counts rows; if there is one, pass --time",
                table.name,
            )


def new_roles(table: Table, named: LogColumns) -> Roles:
    """Only the first rows count, so that the rest of a log changes no role."""
    names, top = table.distinct_names, (c.head(SAMPLE_ROWS - 1) for c in table.columns)
    columns = [
        Column.of(at, table.header[at] if table.header else None, with_gaps(cells).to_list())
        for at, cells in enumerate(top)
    ]
    free = list(columns)

    def taken(column: Column | None) -> Column | None:
        if column and column not in free:
            raise PlayoutError(
                f"{table.title(column.at)} is given two roles; name it in only one of --label, "
                "--time, --ids, --label-time and --ignore"
            )
        if column:
            free.remove(column)
        return column

    def flagged(name: str | None, option: str) -> Any:
        return taken(columns[table.column(name, option)]) if name else None

    label = flagged(named.label, "--label")
    time = None if named.time == ROW_NUMBER else flagged(named.time, "--time")
    label_time = flagged(named.label_time, "--label-time")
    groups = [[flagged(name, "--ids") for name in group] for group in named.ids or ()]
    left_out = [flagged(name, "--ignore") for name in dict.fromkeys(named.ignore)]
    if not (label := label or taken(rules.label_among(free))):
        raise PlayoutError(
            f"{table.name}: which column holds the labels? Pass --label with one of "
            f"{table.listing()}"
        )

    def leave_out(found: list[Column], reason: str) -> None:
        for column in found:
            left_out.append(taken(column))
            log.warning("%s: %s is left out: %s", table.name, table.title(column.at), reason)

    late = [c for c in free if rules.is_label_time(c, label) and not _is_flag(c)]
    dated = [c for c in free if holds_dates(c)]
    if not named.time:
        time = taken(rules.time_among([c for c in free if c not in late], dated))
    if time and not label_time and named.delay is None:
        label_time = taken(next((c for c in late if _times_each_label(c, label)), None))
    leave_out(
        [c for c in late if c in free],
        "its name says that it is set when the label comes, so it would give the label away",
    )
    leave_out([c for c in free if rules.names_rows(c)], "it only numbers or names the rows")
    leave_out(
        [c for c in free if rules.is_clock(c)],
        "it has times of day without dates; to use them, join each to its date",
    )
    if named.ids is None:
        others = [c for c in free if c not in dated]
        leave_out([c for c in others if rules.is_unique_text(c)], "none of its first values recurs")
        groups = rules.grouped([c for c in others if c in free and rules.holds_ids(c)][:MAX_IDS])
    return Roles(
        names[label.at],
        names[time.at] if time else ROW_NUMBER,
        [[names[c.at] for c in group] for group in groups],
        label_time and names[label_time.at],
        named.delay,
        [names[c.at] for c in left_out],
        list(named.unlabeled),
        named.day_first,
    )


def resumed_roles(table: Table, named: LogColumns, saved: Roles, source: object) -> Roles:
    """The saved roles. Flags may change what concerns the labels, but not the model's columns."""
    names = table.distinct_names

    def spelled(name: str, option: str) -> str:
        return names[table.column(name, option)]

    if named.time and spelled(named.time, "--time") != saved.time:
        had = "no column of times" if saved.time == ROW_NUMBER else f"--time {saved.time}"
        raise PlayoutError(f"{source} was made with {had}; drop --time, or start a new model")
    if named.ids is not None:
        given = {frozenset(spelled(name, "--ids") for name in group) for group in named.ids}
        if given != set(map(frozenset, saved.ids)):
            raise PlayoutError(
                f"{source} was made with --ids {saved.ids_flag}; drop --ids, or start a new model"
            )
    label = spelled(named.label, "--label") if named.label else saved.label
    if label != saved.label and saved.label in names:
        raise PlayoutError(
            f"{source} was made with --label {saved.label}; drop --label, or start a new model"
        )
    ignored = [spelled(name, "--ignore") for name in named.ignore]
    label_time = named.label_time and spelled(named.label_time, "--label-time")
    read = [saved.time, *saved.id_names, *saved.covariates(list(saved.kinds))]
    if used := [name for name in (label, label_time, *ignored) if name in read]:
        raise PlayoutError(
            f"{source} reads {used[0]!r} with each event; drop its flag, or start a new model"
        )
    if lacking := [name for name in read if name not in (*names, ROW_NUMBER)]:
        raise PlayoutError(
            f"{table.name} has no column {lacking[0]!r}, which {source} reads; add it, even if "
            "it is empty, or start a new model"
        )
    roles = replace(
        saved,
        label=label,
        unlabeled=list(named.unlabeled or saved.unlabeled),
        day_first=saved.day_first if named.day_first is None else named.day_first,
    )
    if label_time or named.delay is not None:
        roles = replace(roles, label_time=label_time, delay=named.delay)
        ignored += [saved.label_time] if saved.label_time else []
    roles.left_out = list(dict.fromkeys([*saved.left_out, *ignored]))
    if label not in names:
        log.warning("%s has no column %r, so no row has a label", table.name, label)
    return roles


def _is_flag(column: Column) -> bool:
    """Such as `on_time`, which is no time."""
    return len(column.cells) > 2 and column.values == {"0", "1"}


def _times_each_label(column: Column, label: Column) -> bool:
    """Not so the time of a chargeback, which only one class has."""
    pairs = list(zip(label.cells, column.cells, strict=True))
    timed = {y for y, time in pairs if y is not None and time is not None}
    return timed == label.values and bool(timed)
