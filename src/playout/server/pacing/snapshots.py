"""When a snapshot is taken, and how much of the log can go after it."""

import logging
import math
from collections import deque
from copy import copy
from functools import partial
from typing import Any, NamedTuple

from playout.core.attachments import stored_model
from playout.core.errors import PlayoutError
from playout.core.questions import questions_of
from playout.server.folder import Folder
from playout.server.journal import Journal, Statement, StorageError
from playout.server.pacing import clock
from playout.server.pacing.steps import Steps
from playout.storage.model_file import Stored

SNAPSHOT_EVERY = 50_000
"""The most items between snapshots; on a larger graph, as many as it has nodes."""
LEAST_REPLAY, LOADING_SHARE, STORING_SHARE = 0.5, 0.4, 0.3
"""The seconds of work that a replay of the log may take: so many, or those shares of what it took
to load a snapshot and to store the last. So a slower machine takes no more snapshots."""
LEAST_GRACE, GRACE_FACTOR = 10.0, 20
"""For a backup that is under way, events outlast their snapshot: by so many seconds, or by so many
times the writing of one."""
RETRY_SECONDS = 10.0
"""So long after an erasure has failed, it is tried again."""
OF_FORECASTS = ("issued.", "Fitted.waiting.")
"""How the names start of the arrays that a prediction for a node changes."""

log = logging.getLogger("playout")


class Copied(NamedTuple):
    stored: Stored
    event: int


class Snapshots:
    def __init__(self, folder: Folder, journal: Journal, event: int, load_seconds: float) -> None:
        self._folder, self._journal, self.event = folder, journal, event
        self._least_replay = self._longest_replay = max(LEAST_REPLAY, LOADING_SHARE * load_seconds)
        self.n_items, self.seconds = 0, 0.0
        """The items that were applied since the last snapshot, and the work that this took."""
        self.last_removal, self._erased = journal.last_removal(), 0
        """The last event that removed nodes, and the last whose nodes no file has."""
        self._prunable = deque[tuple[float, int]]()
        """When the log may go, up to which event."""
        self._failure, self._retry_at = "", math.inf

    @property
    def owes_erasure(self) -> bool:
        return self.last_removal > self._erased

    @property
    def is_behind(self) -> bool:
        return self.seconds > self._longest_replay

    @property
    def may_prune(self) -> bool:
        return self._is_past_grace or (self.owes_erasure and self._retry_at <= clock.now())

    @property
    def _is_past_grace(self) -> bool:
        return bool(self._prunable) and self._prunable[0][0] <= clock.now()

    def is_erased(self, event: int) -> bool:
        """Whether no file names the nodes that were removed up to that event."""
        return min(event, self.last_removal) <= self._erased

    def is_full(self, model: Any) -> bool:
        most = max(SNAPSHOT_EVERY, questions_of(model).size)
        return self.is_behind or self.n_items >= most

    def is_due(self, model: Any) -> bool:
        return self.last_removal > self.event or self.is_full(model)

    def require_erased(self, event: int) -> None:
        if event <= self.last_removal and not self.is_erased(event):
            raise StorageError(
                f"the nodes are removed, but the folder's files still name them ({self._failure}); "
                "their erasure is still owed, so send the request again once that has passed"
            )

    def taking(self, model: Any) -> Steps[None]:
        yield from self.storing((yield from self.copying(model, is_alone=True)))

    def copying(self, model: Any, is_alone: bool = False) -> Steps[Copied]:
        """No write may come meanwhile. What a prediction changes is copied at once."""
        self.n_items, self.seconds = 0, 0.0
        stored, event = stored_model(model), self._journal.last_id
        if is_alone:
            return Copied(stored, event)
        if questions_of(model).asking_is_a_write:  # a prediction may change any array
            return Copied(_copied(stored, {}), event)
        issued = {
            name: a.copy() for name, a in stored.arrays.items() if name.startswith(OF_FORECASTS)
        }
        return Copied((yield partial(_copied, stored, issued)), event)

    def storing(self, copied: Copied) -> Steps[None]:
        began, previous = clock.now(), self.event
        try:
            self._journal.sync()
            work = yield partial(self._store, copied, previous)
        except PlayoutError as error:  # the log still has everything
            self._note_failure(error)
            log.warning("no snapshot was taken: %s", error)
            return
        self.event, now = copied.event, clock.now()
        self._longest_replay = max(self._least_replay, STORING_SHARE * work)
        self._prunable.append((now + max(LEAST_GRACE, GRACE_FACTOR * (now - began)), previous))

    def commit_update(self, model: Any, statements: list[Statement]) -> None:
        """Store a model that has taken in files. It counts from when its event is in the log."""
        event = self._journal.last_id + 1
        try:
            self._journal.sync()
            self._folder.add_ahead(stored_model(model), event, self.event)
            self._journal.add_update(statements)
        finally:
            self._folder.settle(self._journal.last_id)
        self.event, self.n_items, self.seconds = event, 0, 0.0
        self._prunable.appendleft((-math.inf, event))  # no replay can pass it, as a backup must see

    def pruning(self, is_last: bool = False) -> Steps[None]:
        """The log stays whole from the older snapshot on, unless that has a removed node."""
        try:
            while self._is_past_grace or (is_last and self._prunable):
                yield from self._journal.pruning(self._prunable.popleft()[1])
            if self.owes_erasure and self.event > self._erased:
                yield partial(self._folder.keep_only, self.event)
                yield from self._journal.erasing(self.event)
                self._erased = self.event
        except PlayoutError as error:
            self._note_failure(error)
            log.warning("the log was not pruned: %s", error)

    def _store(self, copied: Copied, previous: int) -> float:
        """At the usual priority: writes may wait for it, and on a busy machine it would starve."""
        began = clock.worked()
        self._folder.add(*copied, previous)
        return clock.worked() - began

    def _note_failure(self, error: PlayoutError) -> None:
        self._failure, self._retry_at = str(error), clock.now() + RETRY_SECONDS


def _copied(stored: Stored, ready: dict[str, Any]) -> Stored:
    arrays = {name: ready[name] if name in ready else a.copy() for name, a in stored.arrays.items()}
    return Stored({name: copy(value) for name, value in stored.fields.items()}, arrays)
