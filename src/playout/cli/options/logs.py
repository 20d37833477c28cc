"""The options of `playout events`: the log, the roles of its columns, and when its labels come."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from playout.cli.options.groups import option
from playout.cli.options.reading import DayFirst, TableReading, Unlabeled
from playout.core.errors import PlayoutError

if TYPE_CHECKING:
    from playout.workflows.log_start import Start
    from playout.workflows.policy import Policy

_roles = partial(option, panel="Columns (worked out from the first rows if not given)")


@dataclass(frozen=True)
class EventLog:
    tables: TableReading
    file: Annotated[
        str,
        Argument(metavar="LOG", help="A table with a row for each event; - for standard input."),
    ] = "-"
    label: Annotated[str | None, _roles("COL", "The labels. A row may have none.")] = None
    time: Annotated[str | None, _roles("COL", "The times: dates, or numbers in any unit.")] = None
    ids: Annotated[
        list[str] | None,
        _roles("A+B,C", "The id columns, or none. + joins those that name one kind of thing."),
    ] = None
    label_time: Annotated[str | None, _roles("COL", "When each label became known.")] = None
    ignore: Annotated[list[str] | None, _roles("A,B", "Columns to leave out.")] = None
    classes: Annotated[str | None, _roles("A,B", "Every label. Any other is refused.")] = None
    delay: Annotated[
        str | None,
        option("TIME", "How late each label comes: such as 7d or 12h, or in the unit of --time."),
    ] = None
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

    def start(self, policy: "Policy") -> "Start":
        from playout.io.logs.delays import delay_parts
        from playout.io.logs.roles import LogColumns
        from playout.workflows.log_start import Start

        if self.delay is not None:
            delay_parts(self.delay)
        ids = None if self.ids is None else [_split([each], "+") for each in _split(self.ids, ",")]
        named = LogColumns(
            self.label,
            self.time,
            [] if ids == [["none"]] else ids and list(filter(None, ids)),
            self.label_time,
            self.delay,
            tuple(_split(self.ignore or [], ",")),
            tuple(self.unlabeled or ()),
            self.day_first,
        )
        classes = None if self.classes is None else _split([self.classes], ",")
        if classes is not None and len(set(classes)) < 2:
            raise PlayoutError("--classes needs two labels or more, such as ok,fraud")
        return Start(named, policy, self.seed, classes, self.resume)


def _split(values: list[str], mark: str) -> list[str]:
    return [part.strip() for value in values for part in value.split(mark) if part.strip()]
