"""The options of `playout events`: the log, the roles of its columns, and when its labels come."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from playout.cli.options.groups import option
from playout.cli.options.reading import DayFirst, GraphReading, TableReading, Unlabeled
from playout.core.errors import PlayoutError

if TYPE_CHECKING:
    from playout.io.logs.roles import LogColumns
    from playout.workflows.log_start import Start
    from playout.workflows.policy import Policy

_roles = partial(option, panel="Columns (worked out from the first rows if not given)")

Time = Annotated[str | None, _roles("COL", "The times: dates, or numbers in any unit.")]
Ids = Annotated[
    list[str] | None,
    _roles("A+B,C", "The id columns, or none. + joins those that name one kind of thing."),
]
LabelTime = Annotated[str | None, _roles("COL", "When each label became known.")]
Ignore = Annotated[list[str] | None, _roles("A,B", "Columns to leave out.")]
Delay = Annotated[
    str | None,
    option("TIME", "How late each label comes: such as 7d or 12h, or in the unit of --time."),
]


@dataclass(frozen=True)
class ReviewedLog:
    """The options that only a review of events has. Any of them says that it is one."""

    events: Annotated[
        bool, option("--events", "Review the rows of a log, as playout events reads it.")
    ] = False
    delay: Delay = None
    time: Time = None
    ids: Ids = None
    label_time: LabelTime = None
    ignore: Ignore = None

    def __bool__(self) -> bool:
        return self.events or self.names_roles

    @property
    def names_roles(self) -> bool:
        return any((self.delay, self.time, self.ids, self.label_time, self.ignore))

    def log(
        self, file: Path, label: str | None, classes: str | None, reading: GraphReading
    ) -> "EventLog":
        roles = label, self.time, self.ids, self.label_time, self.ignore
        log = EventLog(reading.tables, str(file), *roles, classes, self.delay)
        return replace(log, unlabeled=reading.unlabeled, day_first=reading.day_first)


@dataclass(frozen=True)
class EventLog:
    tables: TableReading
    file: Annotated[
        str,
        Argument(
            metavar="LOG", help="A table of events, or a folder of such; - for standard input."
        ),
    ] = "-"
    label: Annotated[str | None, _roles("COL", "The labels. A row may have none.")] = None
    time: Time = None
    ids: Ids = None
    label_time: LabelTime = None
    ignore: Ignore = None
    classes: Annotated[str | None, _roles("A,B", "Every label. Any other is refused.")] = None
    delay: Delay = None
    seed: Annotated[
        int | None,
        option(
            "N",
            "Fixes the draws and the audits. Without it, the draws are as with 0, and nobody can "
            "foresee the audits.",
            min=0,
        ),
    ] = None
    resume: Annotated[
        Path | None, option("FILE", "Go on from a saved model, with its roles and its delay.")
    ] = None
    unlabeled: Unlabeled = None
    day_first: DayFirst = None

    def columns(self) -> "LogColumns":
        from playout.io.logs.delays import delay_parts
        from playout.io.logs.roles import LogColumns

        if self.delay is not None:
            delay_parts(self.delay)
        return LogColumns(
            self.label,
            self.time,
            None if self.ids is None else id_groups(self.ids),
            self.label_time,
            self.delay,
            tuple(_split(self.ignore or [], ",")),
            tuple(self.unlabeled or ()),
            self.day_first,
        )

    def start(self, policy: "Policy") -> "Start":
        from playout.workflows.log_start import Start

        named = self.columns()
        classes = None if self.classes is None else _split([self.classes], ",")
        if classes is not None and len(set(classes)) < 2:
            raise PlayoutError("--classes needs two labels or more, such as ok,fraud")
        return Start(named, policy, self.seed, classes, self.resume)


def id_groups(values: list[str]) -> list[list[str]]:
    """The columns that the uses of `--ids` name, with a list for each kind of thing."""
    groups = [[name.strip() for name in each.split("+")] for each in _split(values, ",")]
    if not all(map(all, groups)):
        raise PlayoutError(
            f"--ids {','.join(values)!r} has an empty name; write it as sender+receiver,device"
        )
    return [] if groups == [["none"]] else groups


def _split(values: list[str], mark: str) -> list[str]:
    return [part.strip() for value in values for part in value.split(mark) if part.strip()]
