"""The contract of a service's records. A kind of model that has no review page keeps none."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playout.core.attachments import Checker
from playout.server import events
from playout.server.journal import STAMP, Journal, Statement
from playout.server.records.trail import Trail
from playout.workflows.update import Update, not_updatable


class Records:
    """They lie in the log's file, so its backups and its erasures cover them.

    An event is replayed after a crash, so to note it twice must change nothing.
    """

    def __init__(self, journal: Journal) -> None:
        self.journal, self.trail = journal, Trail(journal)

    def begin(self, model: Any, source: Any) -> None:
        """Keep what a new folder's model was made from."""

    def checker(self, model: Any, kind: str) -> Checker:
        """It sees a batch before the model's checker does, and may add fields to the items."""
        return lambda items: None

    def stamp(self, model: Any, kind: str, items: list[Any]) -> None:
        """Before they are logged, give the time to the items that belong in the trail."""
        now = time.time()
        for item in items:
            if self.is_signed(model, kind, item):
                item[STAMP] = now

    def is_signed(self, model: Any, kind: str, item: Any) -> bool:
        return False

    def apply(self, model: Any, kind: str, items: list[Any]) -> list[dict[str, Any]]:
        """Apply items to the model, and note them. Returns the answers, if they are questions."""
        with self.noting(model, kind, items):
            return events.apply_all(model, kind, items)

    @contextmanager
    def noting(self, model: Any, kind: str, items: list[Any]) -> Iterator[None]:
        """Around the block in which the items are applied."""
        yield

    def read_update(self, model: Any, asked: Update) -> Any:
        """Read files for `apply_update`, and change nothing. None means that nothing is new."""
        raise not_updatable(model, asked)

    def apply_update(self, model: Any, read: Any) -> list[Statement]:
        """Change the model, and return what must be written along with it."""
        return []
