"""`playout events --stream`: an answer for each line, as soon as the line is there."""

import json
import sys
from collections import Counter
from contextlib import suppress
from typing import Any

from playout.cli.commands.stream import opened, uninterrupted
from playout.cli.options.logs import EventLog
from playout.cli.options.running import Outputs
from playout.cli.printing.feedback import notes_at_once
from playout.core.classes import Label, class_named
from playout.core.errors import PlayoutError, counted, listing
from playout.core.questions import questions_of
from playout.events import logs
from playout.events.classifier import EventClassifier
from playout.io.logs.lines import Line, LogLines
from playout.io.tables.truths import same_truths
from playout.workflows.attachments import answerer
from playout.workflows.log_start import save_with_roles
from playout.workflows.policy import Policy


def run_event_stream(asked: EventLog, outputs: Outputs, policy: Policy) -> None:
    if outputs.out or outputs.report:
        raise PlayoutError("--stream prints its answers; drop --out and --report, or --stream")
    outputs.check([asked.file], asked.resume)
    name = "standard input" if asked.file == "-" else asked.file
    with opened(asked.file) as source, notes_at_once():
        start, dialect = asked.start(policy), asked.tables.dialect()
        lines = LogLines(source, name, dialect, start.named, start.roles, start.n_earlier)
        stream = _Stream(model := start.model(lines.roles, None), name)
        try:
            with suppress(BrokenPipeError):
                for line in lines:
                    with uninterrupted():
                        answer = stream.answer(line)
                    print(json.dumps(answer, default=str), flush=True)
        finally:  # save after a bad line or Ctrl-C too, so that no label is lost
            if outputs.save:
                save_with_roles(model, lines.roles, outputs.save)
    print(stream.account(), file=sys.stderr)


class _Stream:
    def __init__(self, model: EventClassifier, name: str) -> None:
        self._model, self._name, self._tickets = model, name, logs.Tickets(model)
        self._start, self._classes = logs.latest_time(model), list(model.classes)
        self._at_start, self._counts = Counter[int](), Counter[str]()

    def answer(self, line: Line) -> dict[str, Any]:
        """A repeat of a row that has no label yet brings that label, and is no new event."""
        model, event, label = self._model, line.event, self._class_of(line)
        is_seen = self._is_seen(event)
        ticket = None if label is None else self._tickets.waiting(event)
        if ticket:
            belief = {str(c): p for c, p in questions_of(model).belief(None, ticket).items()}
            answer = {"prediction": self._tickets.prediction(ticket), "probabilities": belief}
            kind = "labels"
        elif is_seen:
            answer, kind = {"prediction": None, "probabilities": {}}, "seen"
        else:
            self._note_order(line)
            ticket, kind = self._tickets.unused(event), "events"
            answer = answerer(model)(event, ticket)
            self._tickets.count(event)
        if ticket and label is not None:
            self._tickets.promise(ticket, label, line.due)
        self._counts[kind] += 1
        return answer | ({} if kind == "events" else {"seen": True})

    def account(self) -> str:
        counts = self._counts
        return (
            f"Answered {counted(counts['events'], 'event')}"
            + f", {counts['late']:,} of them out of order" * bool(counts["late"])
            + f"; {counted(counts['labels'], 'repeated row')} brought a label"
            * bool(counts["labels"])
            + f"; passed over {counted(counts['seen'], 'row')} that the saved model had"
            * bool(counts["seen"])
            + "."
        )

    def _is_seen(self, event: dict[Any, Any]) -> bool:
        """Whether the saved model has had the row, as in a run without --stream."""
        if (time := event[self._model.time]) != self._start:
            return bool(time < self._start)
        number = logs.ticket_of(self._model, event).number
        self._at_start[number] += 1
        return self._at_start[number] <= self._tickets.n_alike(event)

    def _note_order(self, line: Line) -> None:
        if line.event[str(self._model.time)] < logs.latest_time(self._model):
            self._counts["late"] += 1
            if self._counts["late"] == 1:
                print(
                    f"note: {self._name} line {line.number} is out of order; a stream cannot sort, "
                    "so such a row is answered now, as if it had happened at the latest time",
                    file=sys.stderr,
                )

    def _class_of(self, line: Line) -> Label:
        if (name := line.label) is None:
            return None
        name = same_truths([*map(str, self._classes), name]).get(name, name)
        if (label := class_named(self._classes, name)) not in self._classes:
            if logs.has_fixed_classes(self._model):
                raise PlayoutError(
                    f"{self._name} line {line.number}: the label {name!r:.60} is none of "
                    f"{listing(self._classes)}; fix it, or pass it as --unlabeled"
                )
            self._classes.append(label)
        return label
