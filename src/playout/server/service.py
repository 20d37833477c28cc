"""A classifier that survives its process: each write is logged first, and then applied."""

import gc
import json
import secrets
from collections.abc import Callable
from contextlib import closing, suppress
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

from playout.core.attachments import stored_model
from playout.core.certificate import Certificate
from playout.core.notes import gathered_notes
from playout.core.questions import questions_of
from playout.decisions.bandit.bandit import FEEDBACK, GUESSES
from playout.decisions.bandit.served import open_guesses, with_guesses
from playout.learning.classifier import kind_of
from playout.server import events
from playout.server.folder import JOURNAL, Folder
from playout.server.history import History
from playout.server.journal import (
    PREDICT,
    REMOVALS,
    UPDATE,
    VERSION,
    Journal,
    StorageError,
    digest,
    noting,
)
from playout.server.libraries import check_libraries
from playout.server.pacing import clock
from playout.server.pacing.snapshots import Snapshots
from playout.server.pacing.steps import Steps, finish, in_slices
from playout.server.records.base import Records
from playout.server.records.events import EventRecords
from playout.server.records.nodes import NodeRecords
from playout.server.recovery import replay_log
from playout.workflows.attachments import forecaster_of, reseed_attachments
from playout.workflows.update import Update

RECORDS: dict[str, type[Records]] = {
    "nodes": NodeRecords,
    "sequence": Records,
    "events": EventRecords,
}
ADDRESS = "address"
"""A kind of note: where the folder was last served."""
SMALL_GRAPH = 10_000
"""Up to so many nodes, the certificates take no longer than a step."""


class Service:
    """Calls must take turns. Only `predict` may come between the steps of another, and only with
    questions that `may_interrupt`."""

    model: Any
    records: Records
    last_update: int
    """The event at which files were last added, or 0."""
    _certificates: list[Certificate]
    _n_applied: int | None
    """How many items of the current batch have been applied, or None between batches."""
    _lacks_predictions = False
    """Whether some were served that the log does not have, because the disk refused them."""
    tends_itself = True
    """Whether a call ends with any snapshot that is due. `Turns` takes them in the background."""

    def __init__(
        self,
        path: Path,
        first_model: Callable[[], Any],
        first_source: Callable[[], Any] = lambda: None,
    ) -> None:
        """A new folder starts from that model, and keeps what it was made from for the page."""
        self.folder = Folder(path)
        self.journal = Journal(self.folder.journal)
        self.folder.settle(self.journal.last_id)
        self.is_new = not self.folder.snapshots() and not self.journal.last_id
        if self.is_new:
            first = first_model()
            first.reseed(secrets.randbits(128))  # a saved model's seed is often a known one
            reseed_attachments(first, secrets.randbits(128))
            if (source := first_source()) is not None:
                RECORDS[kind_of(first)](self.journal).begin(first, source)
            self.folder.add(stored_model(first), 0, previous=0)
            del first, source
            gc.collect()  # attachments and their model refer to each other
        self.disk_failed = False
        if self.journal.notes(ADDRESS):  # another program may have that port by now
            self.journal.keep(noting(ADDRESS, (), dropped=[0]))
        check_libraries(self.journal, self._recover())
        if self.snapshots.owes_erasure:
            self.tend()
        with suppress(StorageError):  # a crash may have cut the last erasure short
            self.journal.wipe()

    @property
    def needs_tending(self) -> bool:
        return self.snapshots.is_full(self.model) or self.snapshots.may_prune

    def predict(self, questions: list[Any]) -> list[dict[str, Any]]:
        events.question_checker(self.model)(questions)
        if questions_of(self.model).asking_is_a_write:
            return self._log_and_answer(questions)
        began = clock.worked()
        answers = events.answers(self.model, questions)
        self._count(len(questions), began)
        logged = with_guesses(self.model, questions)
        try:
            if self.journal.version < VERSION and logged != questions:
                self.journal.sync()  # an older release must not replay the guesses
            self.journal.add_predictions(logged, self._n_applied)
        except StorageError:  # answering is better than not, and the score in memory stays right
            self.disk_failed = self._lacks_predictions = True
        self._end_call()
        return answers

    def predicting(self, questions: list[Any]) -> Steps[list[dict[str, Any]]]:
        answers: list[dict[str, Any]] = []
        if questions_of(self.model).asking_is_a_write:  # so the log must have all of them or none
            yield from self.writing(PREDICT, questions, None, answers)
            return answers
        yield from in_slices(events.question_checker(self.model), questions)
        yield from in_slices(lambda part: answers.extend(self.predict(part)), questions)
        return answers

    def write(self, kind: str, items: list[Any], key: str | None) -> int:
        event = finish(self.writing(kind, items, key))
        self._end_call()
        return event

    def writing(
        self, kind: str, items: list[Any], key: str | None, answers: list[Any] | None = None
    ) -> Steps[int]:
        """Make a batch durable and apply it, unless its key was seen. Returns its event's id.

        If the items are questions, their answers are added to `answers`.
        """
        if key is not None and (earlier := self._event_with(key, kind, items)):
            self._require_flushed((yield self.journal.flush) if self.disk_failed else None)
            return earlier
        pieces: list[str] = []
        yield from in_slices(self.records.checker(self.model, kind), items)
        yield from in_slices(events.checker(self.model, kind), items)
        yield from in_slices(partial(self.records.stamp, self.model, kind), items)
        yield from in_slices(lambda part: pieces.append(json.dumps(part)[1:-1]), items)
        needs_guesses = kind == FEEDBACK and self._lacks_predictions
        guesses = (yield from self._guesses_for(items)) if needs_guesses else ""
        self.disk_failed = True
        if guesses:  # an event of its own, so that a retry still matches the feedback's event
            self.journal.append(GUESSES, f"[{guesses}]")
        event = self.journal.append(kind, f"[{', '.join(pieces)}]", key)
        self.disk_failed, self._n_applied = False, 0
        if kind == REMOVALS and items:
            self.snapshots.last_removal = event
        failure = yield self.journal.flush
        yield from in_slices(partial(self._go_on, kind, [] if answers is None else answers), items)
        self._n_applied = None
        self._require_flushed(failure)
        if self.history.is_due(self.model):
            began = clock.now()
            self.history.add(self.model, (yield from self.certifying()), began)
        return event

    def update(self, asked: Update) -> tuple[bool, list[str]]:
        return finish(self.updating(asked))

    def updating(self, asked: Update) -> Steps[tuple[bool, list[str]]]:
        """Add files, all or nothing. Returns whether anything was new, and the readers' notes.

        Predictions go on while the files are read, and wait while the model takes them in.
        """
        with gathered_notes() as notes:
            read = yield partial(self.records.read_update, self.model, asked)
            if read is not None:
                self._take_in(read)
        yield from self.snapshots.pruning()
        return read is not None, notes

    def certificates(self) -> list[Certificate]:
        return finish(self.certifying())

    def certifying(self) -> Steps[list[Certificate]]:
        """Certificates take a pass over all nodes, so they are kept until something changes."""
        if (forecaster := forecaster_of(self.model)) is not self.model:
            return list(forecaster.certificates())
        if not self._certificates:
            twin = copy(self.model)  # under a lock of its own, which predictions do not wait for
            is_at_once = self._is_small or questions_of(self.model).asking_is_a_write
            self._certificates = twin.certificates() if is_at_once else (yield twin.certificates)
        return self._certificates

    def tend(self) -> None:
        if self.snapshots.is_due(self.model):
            finish(self.snapshots.taking(self.model))
        finish(self.snapshots.pruning())

    def close(self) -> None:
        """A batch that was cut short gets no snapshot. The log has all of it."""
        if self.journal.last_id > self.snapshots.event and self._n_applied is None:
            finish(self.snapshots.taking(self.model))
        finish(self.snapshots.pruning(is_last=True))
        self.journal.close()
        self.folder.close()

    @property
    def _is_small(self) -> bool:
        return questions_of(self.model).size <= SMALL_GRAPH

    def _take_in(self, read: Any) -> None:
        try:
            self.snapshots.commit_update(self.model, self.records.apply_update(self.model, read))
        except Exception:  # the folder is as it was, and the model is not
            self._recover()
            raise
        self._certificates, self.last_update = [], self.journal.last_id

    def _log_and_answer(self, questions: list[Any]) -> list[dict[str, Any]]:
        """A question missing from the log would change later forecasts, but not in a replay."""
        try:
            self.journal.add_predictions(questions, self._n_applied)
        except StorageError:
            self.disk_failed = True
            raise
        answers = self._apply_or_recover(PREDICT, questions)
        self._end_call()
        return answers

    def _go_on(self, kind: str, answers: list[Any], part: list[Any]) -> None:
        """Apply the next part of the current batch."""
        if self._n_applied is not None:
            answers += self._apply_or_recover(kind, part)
            self._n_applied += len(part)
        elif kind == PREDICT:  # a prediction failed meanwhile, and the recovery applied the rest
            raise StorageError("the events were applied, but their answers lost; send them again")

    def _apply_or_recover(self, kind: str, items: list[Any]) -> list[dict[str, Any]]:
        try:
            return self._apply(kind, items)
        except Exception:  # such as a lack of memory: the log is right, and the model is not
            self._recover()
            raise

    def _guesses_for(self, feedback: list[Any]) -> Steps[str]:
        """The guesses that it answers, as JSON. Without them the feedback could not be replayed."""
        pieces: list[str] = []
        yield from in_slices(
            lambda part: pieces.extend(map(json.dumps, open_guesses(self.model, part))), feedback
        )
        return ", ".join(pieces)

    def _require_flushed(self, failure: OSError | None) -> None:
        if failure:
            self.disk_failed = True
            raise StorageError(
                f"the request was applied, but a power cut may lose it ({failure}); check the disk"
            )

    def _event_with(self, key: str, kind: str, items: list[Any]) -> int | None:
        try:
            earlier = self.journal.with_key(key)
        except StorageError:
            self.disk_failed = True
            raise
        if earlier and earlier.digest != digest(kind, items):
            raise events.ConflictError(
                f"the Idempotency-Key {key!r} was used for another request; send a new one"
            )
        return earlier.event if earlier else None

    def _recover(self) -> int:
        """Returns the last event of the snapshot that it began from."""
        began = clock.worked()
        self.model, event = self.folder.newest(self.journal.last_id)
        self.snapshots = Snapshots(self.folder, self.journal, event, clock.worked() - began)
        self.history = History(self.journal)
        self._certificates, self._n_applied = [], None
        self.records = RECORDS[kind_of(self.model)](self.journal)
        self.last_update = dict(self.journal.notes(UPDATE)).get(0, 0)
        replay_log(self.model, self.journal, event, self._apply)
        if self.journal.version < 3 and self.journal.last_id > event:
            finish(self.snapshots.taking(self.model))
        return event

    def _apply(self, kind: str, items: list[Any]) -> list[dict[str, Any]]:
        began, start, answers = clock.worked(), 0, []
        while start < len(items):
            stop = start + self.history.wait(self.model) if self._is_small else len(items)
            answers += self.records.apply(self.model, kind, items[start:stop])
            self._certificates, start = [], stop
            if self._is_small and self.history.is_due(self.model):
                self.history.add(self.model, self.certificates())
        self._count(len(items), began)
        return answers

    def _count(self, n_items: int, began: float) -> None:
        self.snapshots.n_items += n_items
        self.snapshots.seconds += clock.worked() - began

    def _end_call(self) -> None:
        if self.tends_itself and self._n_applied is None:
            self.tend()


def address_of(path: Path) -> str | None:
    """Where the server that uses that folder listens, once it does."""
    with closing(Journal(path / JOURNAL, only_reads=True)) as journal:
        return dict(journal.notes(ADDRESS)).get(0)
