"""`playout sequence --stream`: an answer for each line, as soon as the line is there."""

import json
import signal
import sys
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, BinaryIO

import polars as pl

from playout.cli.commands.sequence import SequenceRequest
from playout.cli.printing.summary import printable
from playout.core.certificate import for_readers
from playout.core.classes import class_named
from playout.core.errors import PlayoutError, counted
from playout.io.tables.ids import note_slips
from playout.io.tables.lines import Lines
from playout.sequences.classifier import SequenceClassifier
from playout.workflows.attachments import answerer, forecaster_of
from playout.workflows.load import save_as_opened


def run_stream(asked: SequenceRequest) -> None:
    file, schedule, outputs = asked.file, asked.schedule, asked.outputs
    if schedule.delay or outputs.trace or outputs.report:
        raise PlayoutError("--stream takes no --delay, --trace or --report; drop them, or --stream")
    outputs.check([file], schedule.resume)
    name = "standard input" if file == "-" else file
    with opened(file) as source:
        lines = Lines(source, name, asked.dialect, asked.columns)
        model = asked.start(lines.by, labels=None)
        try:
            with suppress(BrokenPipeError):
                _answer_all(model, lines)
        finally:  # save after a bad line or Ctrl-C too, so that no label is lost
            if outputs.save:
                save_as_opened(model, outputs.save)
    note_slips(pl.Series(list(map(str, model.classes)), dtype=pl.String), name, "labels")
    forecaster = forecaster_of(model)
    if forecaster.rounds:
        counts = counted(forecaster.mistakes, "mistake"), counted(forecaster.rounds, "round")
        bound = printable(for_readers(forecaster.certificates())[0])
        print(f"{counts[0]} in {counts[1]}. Averaged over the draws: {bound}", file=sys.stderr)


def _answer_all(model: SequenceClassifier, lines: Lines) -> None:
    """Print an answer for each row, and learn from the rows that have a label.

    A row without a label is a question. A later row with the same cells and a label settles the
    oldest such question, so the model is scored on the answer that it gave then.
    """
    waiting = defaultdict[str, deque[tuple[str, dict[str, Any]]]](deque)
    learner, answer_of = forecaster_of(model), answerer(model)
    first_round = learner.rounds
    for number, (x, label) in enumerate(lines):
        asked = waiting[repr(x)]
        if label is None or not asked:
            ticket = f"{first_round} {number}"
            asked.append((ticket, answer_of(x, ticket)))
        ticket, answer = asked[-1] if label is None else asked.popleft()
        if label is not None:
            with uninterrupted():
                learner.learn_one(x, class_named(model.classes, label), ticket=ticket)
        if not asked:
            del waiting[repr(x)]
        print(json.dumps(answer, default=str), flush=True)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block ends, so that a half-updated model is never saved."""
    held: list[object] = []
    usual = signal.signal(signal.SIGINT, lambda *_: held.append(_))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        raise KeyboardInterrupt


def opened(file: str) -> AbstractContextManager[BinaryIO]:
    try:
        return nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb")
    except OSError as error:
        raise PlayoutError(f"cannot read {file}: {error.strerror}; check the path") from None
