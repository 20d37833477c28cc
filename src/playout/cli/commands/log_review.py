"""The first model of a review of events, and the options that a restart must not contradict."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from playout.cli.options.logs import EventLog
from playout.cli.printing.feedback import busy
from playout.core.errors import PlayoutError, listing
from playout.events.classifier import EventClassifier
from playout.events.desk import classes_with_held, files_of
from playout.events.logs import reading_of
from playout.workflows.load import load_model
from playout.workflows.log_update import ReadLog, read_files, require_log_options
from playout.workflows.policy import Policy
from playout.workflows.queue import Aim
from playout.workflows.reading import Files, Reading

FLAGS = "flags"
"""In what a model remembers of its files: the roles of the columns, as the user spelled them."""


@dataclass(frozen=True)
class FirstLog:
    asked: EventLog
    labels: Path | None
    reading: Reading

    @property
    def files(self) -> Files:
        return Files(self.asked.file, self.labels)

    def read(self, model: Path | None) -> tuple[EventClassifier, ReadLog]:
        """The model, which is new unless a saved one is named, and the files that it is to play."""
        require_log_options(self.reading)
        start = self.asked.start(Policy())
        if model:
            start.saved, start.resume = load_model(model), model
            if self.asked.classes or not isinstance(start.saved, EventClassifier):
                raise PlayoutError("a saved model has its data and classes; pass --model alone")
        with busy("Checking the log"):
            read = read_files(start, self.files, self.reading, self.files.digests())
        assert read.log is not None
        first = start.model(read.log.roles, read.log.first_due)
        files_of(first)[FLAGS] = self._flags()
        return first, read

    def check(self, model: EventClassifier, source: object, fix: str) -> None:
        spelled, roles = files_of(model).get(FLAGS, {}), reading_of(model)
        for name, value in self._flags().items():
            if value not in (spelled.get(name), roles.get(name)):
                flag = f"--{name.replace('_', '-')}"
                raise PlayoutError(f"{source} was made without that {flag}; drop it, or {fix}")

    def _flags(self) -> dict[str, Any]:
        named = asdict(self.asked.columns())
        given = {name: named[name] for name in ("label", "time", "ids", "label_time", "delay")}
        given["ignore"] = list(named["ignore"]) or None
        return {name: value for name, value in given.items() if value is not None}


def check_aim(model: EventClassifier, aim: Aim, coming: ReadLog | None) -> None:
    """`coming` has the files that the model is about to play."""
    if aim.audit is not None:
        raise PlayoutError("a review of events draws no audits; drop --audit")
    classes = dict.fromkeys(map(str, classes_with_held(model)))
    if coming and coming.log:
        classes |= dict.fromkeys([*coming.log.counts, *coming.labels.values()])
    if aim.find not in (None, *classes) and len(classes) > 1:
        raise PlayoutError(f"no label is {aim.find!r}; give --find one of {listing(classes)}")
