"""A service's folder: its lock, and the snapshots that spare it a replay of the whole log."""

import logging
import re
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

from playout.core.errors import PlayoutError
from playout.storage.atomic import DRAFTS, atomic_writer
from playout.storage.model_file import Stored, write_model
from playout.workflows.load import load_file

JOURNAL = "events.sqlite"

log = logging.getLogger("playout")


class InUseError(PlayoutError):
    """Another process has the folder's lock."""


class Shelf:
    """The snapshots of a folder, for reading."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, path / JOURNAL

    def snapshots(self) -> list[int]:
        """The last event that each snapshot includes, newest first."""
        names = (
            re.fullmatch(r"snapshot-(\d+)\.playout", path.name) for path in self.path.iterdir()
        )
        return sorted((int(name[1]) for name in names if name), reverse=True)

    def newest(self, last_event: int) -> tuple[Any, int]:
        """The newest snapshot that is whole, and its last event."""
        failure = PlayoutError(f"{self.path} has a log but no snapshot; restore it from a backup")
        for event in self.snapshots():
            if event > last_event and self._mark(event).exists():
                continue
            if event > last_event:
                raise PlayoutError(
                    f"{self.journal} is missing or older than {self._file(event).name}; "
                    "restore both from one backup, or start a new folder with --model"
                )
            try:
                return load_file(self._file(event)), event
            except PlayoutError as error:
                log.warning("%s", failure := error)
        raise failure

    def _file(self, event: int) -> Path:
        return self.path / f"snapshot-{event}.playout"

    def _mark(self, event: int) -> Path:
        """It is there while a snapshot waits for the event that makes it count."""
        return self.path / f"updating-{event}"


class Folder(Shelf):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.uploads = path / "uploads"
        try:
            path.mkdir(mode=0o700, parents=True, exist_ok=True)
            # SQLite's file lock works on every system, and ends with its process.
            self._lock = sqlite3.connect(path / "lock", timeout=0, check_same_thread=False)
            self._lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except (OSError, sqlite3.Error) as error:
            if "locked" in str(error):
                raise InUseError(
                    f"another server is already using {path}; stop it, or pass another --data"
                ) from None
            raise PlayoutError(f"cannot use {path} ({error}); pass another --data") from None
        for draft in path.glob(DRAFTS):
            _delete(draft)
        self.drop_uploads()

    def add(self, stored: Stored, event: int, previous: int) -> None:
        """Write a snapshot, and keep beside it only the previous one that is known to be whole."""
        self._delete_all_but(previous)  # first, so that there are never three
        write_model(self._file(event), stored, is_gentle=True)

    def add_ahead(self, stored: Stored, event: int, previous: int) -> None:
        """Write the snapshot of an event that is not logged yet. `settle` must follow."""
        with atomic_writer(self._mark(event)):
            pass
        self.add(stored, event, previous)

    def settle(self, last_event: int) -> None:
        """Drop a snapshot that was written ahead of an event that never came."""
        for mark in self.path.glob("updating-*"):
            if (event := int(mark.name.rpartition("-")[2])) > last_event:
                self._file(event).unlink(missing_ok=True)
            _delete(mark)

    def drop_uploads(self) -> None:
        shutil.rmtree(self.uploads, ignore_errors=True)

    def keep_only(self, event: int) -> None:
        """For an erasure. A file that waits for an update may name a removed node too."""
        self.drop_uploads()
        self._delete_all_but(event)
        if self.snapshots() != [event]:
            raise PlayoutError(f"an older snapshot in {self.path} cannot be deleted")

    def close(self) -> None:
        self._lock.close()

    def _delete_all_but(self, event: int) -> None:
        for other in set(self.snapshots()) - {event}:
            _delete(self._file(other))


def _delete(path: Path) -> None:
    # Windows deletes no file that a backup has open. A later snapshot or start tries again.
    with suppress(OSError):
        path.unlink()
