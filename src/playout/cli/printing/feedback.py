"""What a command says on standard error while it works, and how long each stage took."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from playout.core.notes import gathered_notes, listening

MOST_NOTES = 100
PATIENCE = 1.0
"""Seconds of work after which a progress bar appears."""


@contextmanager
def notes() -> Iterator[None]:
    """Print each distinct log message of the block as a note, unless the block raises an error."""
    with gathered_notes() as found:
        yield
    for message in found:
        print(f"note: {message}", file=sys.stderr)


@contextmanager
def notes_at_once() -> Iterator[None]:
    """For a stream, which may never end: print each distinct log message as it comes."""
    handler, said = logging.StreamHandler(sys.stderr), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        if (message := record.getMessage()) in said or len(said) >= MOST_NOTES:
            return False
        said.add(message)
        return True

    handler.setFormatter(logging.Formatter("note: %(message)s"))
    handler.addFilter(is_new)
    with listening(handler):
        yield


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    """A callback for `replay`. It draws only on a terminal, and only when the run is long."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Replaying", total=total)
    started = time.perf_counter()

    def advance(done: int) -> None:
        bar.update(task, completed=done)
        if console.is_terminal and time.perf_counter() - started > PATIENCE:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def busy(what: str) -> Iterator[None]:
    """Show a spinner while the block runs, if standard error is a terminal."""
    with Console(stderr=True).status(what):
        yield


class Stopwatch:
    """Times the stages of a run. Compiling, or loading compiled code, is counted apart."""

    def __init__(self) -> None:
        self.seconds = {"read": 0.0, "compile": 0.0, "replay": 0.0}
        self._notice = _CompileNotice()

    @contextmanager
    def stage(self, name: str | None) -> Iterator[None]:
        compiling: list[float] = []
        started = time.perf_counter()
        with (
            event.install_listener("numba:compile", self._notice),
            event.install_timer("numba:compiler_lock", compiling.append),
        ):
            yield
        self.seconds["compile"] += sum(compiling)
        if name:
            self.seconds[name] += time.perf_counter() - started - sum(compiling)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling kernels. Later runs will skip this wait.", file=sys.stderr)

    def on_end(self, event: object) -> None:
        pass
