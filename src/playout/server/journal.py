"""The event log: every request that changed the model, in order, in SQLite."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from playout.core.errors import PlayoutError
from playout.events.questions import CASE, FILED
from playout.server.pacing.steps import Steps
from playout.storage.atomic import sync_path

VERSION = 3
"""Version 1 had only predictions, labels, corrections, nodes and untyped edges, and kept them.

Version 3 adds kinds of event, and fields of their items, which version 2 could not replay.
"""
PREDICT, REMOVALS = "predict", "removals"
AMID = "predict amid"
"""Predictions that were made in the middle of the last write. First comes how far that had got."""
UPDATE = "update"
"""Files were added. Only the snapshot of this event has them, so it cannot be replayed."""
STAMP = "at"
"""The field of an item that says when it came. It is no part of the request."""
NOT_REQUESTED = (STAMP, FILED, CASE)
"""The fields that the service adds to an item."""
PRUNED = "pruned"
"""What is left of an event that a snapshot has: its key, and the digest of its request."""
OWED = "owed"
"""A kind of note. Its key is an event up to which removed nodes may still be in the file."""
PRUNED_BYTES = 1 << 17
"""In one step."""
MOST_DEFERRED = 32

_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS events (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, items TEXT NOT NULL, key TEXT
);
CREATE UNIQUE INDEX IF NOT EXISTS keys ON events (key) WHERE key IS NOT NULL;
CREATE TABLE IF NOT EXISTS history (
    rounds INTEGER PRIMARY KEY, mistakes REAL, baseline REAL, bound REAL
);
PRAGMA user_version = {VERSION};
COMMIT;
"""

_NOTES = """
CREATE TABLE IF NOT EXISTS notes (kind TEXT, key INTEGER, body TEXT, PRIMARY KEY (kind, key))
"""

_REFUSALS = (
    sqlite3.SQLITE_BUSY,
    sqlite3.SQLITE_CANTOPEN,
    sqlite3.SQLITE_FULL,
    sqlite3.SQLITE_IOERR,
    sqlite3.SQLITE_PERM,
    sqlite3.SQLITE_PROTOCOL,
    sqlite3.SQLITE_READONLY,
)
"""Failures that can pass. The statements are fixed, so any other comes from the file's content."""


Statement = tuple[str, Iterable[Sequence[Any]] | None]
"""SQL, and the rows of values to run it with; or None, to run it once."""


class StorageError(PlayoutError):
    """The disk refused, or the log is damaged. Unless it says so, the write did not happen."""


class Event(NamedTuple):
    id: int
    kind: str
    items: list[Any]


class Receipt(NamedTuple):
    event: int
    digest: str


def digest(kind: str, items: list[Any]) -> str:
    """Equal requests have the same, however they spell a number or order an object."""
    items = [
        {n: v for n, v in i.items() if n not in NOT_REQUESTED} if isinstance(i, dict) else i
        for i in items
    ]
    plain = json.loads(json.dumps([kind, items]), parse_int=_as_number, parse_float=_as_number)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:32]


def _digest_of(event: Event) -> str:
    return str(event.items[0]) if event.kind == PRUNED else digest(event.kind, event.items)


def _as_number(text: str) -> float:
    return float(text) + 0.0


def noting(
    kind: str, notes: Iterable[tuple[int, Any]], dropped: Iterable[int] = ()
) -> list[Statement]:
    """Add notes, each in place of the one with its key; and drop those with the other keys."""
    added = ((kind, key, json.dumps(body)) for key, body in notes)
    return [
        (_NOTES, None),
        ("INSERT OR REPLACE INTO notes VALUES (?, ?, ?)", added),
        ("DELETE FROM notes WHERE kind = ? AND key = ?", [(kind, key) for key in dropped]),
    ]


class Journal:
    def __init__(self, path: Path, only_reads: bool = False) -> None:
        """One that `only_reads` sees the log as it is now, whatever a server writes meanwhile."""
        self._path, self._unwritten = path, list[Statement]()
        self._n_deferred = 0
        with self._explained(f"cannot open {path}", "make room, or allow writing to it"):
            name = path.absolute().as_uri() + "?mode=ro" * only_reads
            self._database = sqlite3.connect(
                name, isolation_level=None, check_same_thread=False, uri=True
            )
            if only_reads:
                self._database.execute("BEGIN")
            version = self._database.execute("PRAGMA user_version").fetchone()[0]
            if version > VERSION:
                raise PlayoutError(f"{path} is from a newer Playout than this one; upgrade Playout")
            self.version: int = version or VERSION
            if not only_reads:
                self._prepare(is_new=not version)
            # Kept here, so that a snapshot can still save the model once the log is damaged.
            self.last_id: int = (
                self._database.execute("SELECT max(id) FROM events").fetchone()[0] or 0
            )

    def append(self, kind: str, text: str, key: str | None = None) -> int:
        """`text` has the items as JSON. They outlast a kill now, and a power cut after `flush`."""
        if self.version < VERSION and kind != PREDICT:  # an older release must not replay this
            self.sync()
        with self._writing(durable=False):
            row = kind, text, key
            added = self._database.execute("INSERT INTO events VALUES (NULL, ?, ?, ?)", row)
        self.last_id = added.lastrowid or 0
        return self.last_id

    def add_predictions(self, questions: list[Any], amid: int | None) -> None:
        """`amid` is how many items of the last write have been applied, unless all have."""
        kind, items = (PREDICT, questions) if amid is None else (AMID, [amid, *questions])
        self.append(kind, json.dumps(items))

    def flush(self) -> OSError | None:
        """Wait for the disk, in any thread. SQLite's own way would hold up every other event."""
        try:
            sync_path(self._path.with_name(f"{self._path.name}-wal"))
        except OSError as error:
            return error
        return None

    def with_key(self, key: str) -> Receipt | None:
        for event in self._events("key = ?", key):
            return Receipt(event.id, _digest_of(event))
        return None

    def after(self, event_id: int) -> Iterator[Event]:
        return self._events("id > ?", event_id)

    def as_applied(self, after: int) -> Iterator[Event]:
        """A batch comes in pieces, around the predictions that were made in the middle of it."""
        write, done = Event(0, PREDICT, []), 0
        for event in self.after(after):
            if event.kind in (PRUNED, UPDATE):
                raise PlayoutError(
                    f"{self._path} no longer has the events after snapshot-{after}.playout; "
                    "restore a later snapshot, or start a new folder with --model and that one"
                )
            stop = event.items[0] if event.kind == AMID else len(write.items)
            yield write._replace(items=write.items[done:stop])
            if event.kind == AMID:
                yield Event(event.id, PREDICT, event.items[1:])
            write, done = (write, stop) if event.kind == AMID else (event, 0)
        yield write._replace(items=write.items[done:])

    def last_removal(self) -> int:
        """The last event whose removed nodes the file may still name, or 0 if there is none."""
        with self._reading():
            query = "SELECT max(id) FROM events WHERE id > ? AND kind = ?"
            found = self._database.execute(query, (self._last_pruned(), REMOVALS)).fetchone()[0]
        return max([int(found or 0), *self._owed()])

    def sync(self) -> None:
        """Put the latest predictions on the disk too, and mark the log with this version."""
        if self._unwritten:  # a snapshot ends the replay that would write them again
            self.write([], durable=False)
        with self._writing(durable=True):
            self._database.execute(f"PRAGMA user_version = {VERSION}")
        self.version = VERSION

    def pruning(self, last: int) -> Steps[None]:
        """Drop the events up to that one. It stays as a mark, so that no id is given out twice."""
        with self._reading():
            done = self._last_pruned()
        while done < last:
            with self._writing(durable=False), self._database:
                self._database.execute("BEGIN")
                done = self._prune_some(done, last)
            yield None

    def erasing(self, last: int) -> Steps[None]:
        """Drop the events up to that one, and leave no copy of them.

        Pruning drops the removals too, so a note tells the next start if the rest is still owed.
        """
        if last not in self._owed():
            self.add_notes(OWED, [(last, None)])
        yield from self.pruning(last)
        self.wipe()

    def wipe(self) -> None:
        """Leave no copy of what was deleted."""
        self._empty_write_ahead_log()  # first, so that a reader is noticed before the long part
        if (owed := self._owed()) or self.version < VERSION:
            # SQLite zeroes a deleted row, but not the copies that it left when it moved the row.
            with self._writing(durable=True):
                self._database.execute("VACUUM")
            self._empty_write_ahead_log()
            with self._reading():
                pruned = self._last_pruned()
            self.drop_notes(OWED, [event for event in owed if event <= pruned])

    def add_point(self, point: tuple[int, float, float | None, float]) -> None:
        with suppress(StorageError), self._writing(durable=False):  # a chart may have a gap
            self._database.execute("INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?)", point)

    def points(self) -> list[Any]:
        with self._reading():
            return self._database.execute("SELECT * FROM history ORDER BY rounds").fetchall()

    def write(self, statements: Iterable[Statement], durable: bool = True) -> None:
        """Run them all or none, after those that `keep` still holds."""
        with self._writing(durable), self._database:
            self._database.execute("BEGIN")
            for sql, rows in (*self._unwritten, *statements):
                if rows is None:
                    self._database.execute(sql)
                else:
                    self._database.executemany(sql, rows)
        self._unwritten.clear()
        self._n_deferred = 0

    def keep(self, statements: Iterable[Statement]) -> None:
        """Write what follows from a logged event: now, or else as soon as the disk allows."""
        self._unwritten += [(sql, None if rows is None else list(rows)) for sql, rows in statements]
        if self._unwritten:
            with suppress(StorageError):
                self.write([], durable=False)

    def defer(self, statements: list[Statement]) -> None:
        """`keep` them along with the next few, which is cheaper.

        A query or a snapshot writes them first, and after a crash the replay gives them again.
        """
        self._unwritten += statements
        self._n_deferred += len(statements)
        if self._n_deferred >= MOST_DEFERRED:
            self.keep([])

    def add_update(self, statements: Iterable[Statement]) -> None:
        """Log the next event as an UPDATE, along with its records."""
        event = self.last_id + 1
        logged: Statement = "INSERT INTO events VALUES (?, ?, '[]', NULL)", [(event, UPDATE)]
        self.write([logged, *noting(UPDATE, [(0, event)]), *statements])
        self.last_id = event

    def query(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        """A table of records that was never written to has no rows."""
        if self._n_deferred:
            self.keep([])
        with self._reading():
            try:
                return self._database.execute(sql, values).fetchall()
            except sqlite3.OperationalError as error:
                if not str(error).startswith("no such table"):
                    raise
                return []

    def add_notes(self, kind: str, notes: Iterable[tuple[int, Any]]) -> None:
        """What no replay needs, such as a page's cells. A note replaces the one with its key."""
        self.write(noting(kind, notes))

    def try_notes(self, kind: str, notes: Iterable[tuple[int, Any]]) -> None:
        with suppress(StorageError):  # a page may have a gap
            self.add_notes(kind, notes)

    def drop_notes(self, kind: str, keys: list[int]) -> None:
        self.write(noting(kind, (), keys), durable=False)

    def notes(self, kind: str, first: int = 0, last: int = 2**62) -> list[tuple[int, Any]]:
        query = "SELECT key, body FROM notes WHERE kind = ? AND key BETWEEN ? AND ? ORDER BY key"
        return [(key, json.loads(body)) for key, body in self.query(query, (kind, first, last))]

    def damaged(self, how: str) -> StorageError:
        return StorageError(
            f"{self._path} is damaged ({how}); stop the server and restore a backup, or start a "
            "new folder with --model and the newest snapshot, which lacks any later writes"
        )

    def close(self) -> None:
        self._database.close()

    def _prepare(self, is_new: bool) -> None:
        # On macOS, a plain fsync leaves the data in the drive's own cache.
        self._database.execute("PRAGMA fullfsync = ON")
        self._database.execute("PRAGMA checkpoint_fullfsync = ON")
        self._database.execute("PRAGMA journal_mode = WAL")  # a backup has lost this mode
        if is_new:
            self._database.executescript(_SCHEMA)
        self._database.execute("PRAGMA synchronous = NORMAL")
        self._database.execute("PRAGMA secure_delete = ON")

    def _owed(self) -> list[int]:
        return [event for event, _ in self.notes(OWED)]

    def _empty_write_ahead_log(self) -> None:
        with self._writing(durable=True):
            self._database.execute("PRAGMA busy_timeout = 0")
            is_busy = self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
            self._database.execute("PRAGMA busy_timeout = 5000")
        if is_busy:
            raise StorageError("another program, such as a backup, is reading the log")

    def _last_pruned(self) -> int:
        query = "SELECT id FROM events WHERE kind = ? ORDER BY id DESC LIMIT 1"
        return int((self._database.execute(query, [PRUNED]).fetchone() or [0])[0])

    def _prune_some(self, done: int, last: int) -> int:
        query = "SELECT id, key, length(items) FROM events WHERE id > ? AND id <= ? ORDER BY id"
        keyed, n_bytes, stop = [], 0, last
        for event_id, key, size in self._database.execute(query, (done, last)):
            keyed += [] if key is None else [event_id]
            if (n_bytes := n_bytes + (size + 500) * (1 if key is None else 8)) > PRUNED_BYTES:
                stop = event_id
                break
        kept = {stop: ""} | {at: _digest_of(*self._events("id = ?", at)) for at in keyed}
        drop = "DELETE FROM events WHERE id >= ? AND id < ? AND key IS NULL"
        self._database.execute(drop, (done, stop))
        marks = [(PRUNED, json.dumps([text]), at) for at, text in kept.items()]
        self._database.executemany("UPDATE events SET kind = ?, items = ? WHERE id = ?", marks)
        return stop

    def _events(self, condition: str, value: object) -> Iterator[Event]:
        query = f"SELECT id, kind, items FROM events WHERE {condition} ORDER BY id"
        with self._reading():
            for event_id, kind, items in self._database.execute(query, [value]):
                try:
                    event = Event(event_id, kind, json.loads(items))
                except (TypeError, ValueError):  # SQLite checks its own structure, not the text
                    raise self.damaged(f"event {event_id} is garbled") from None
                yield event

    def _reading(self) -> AbstractContextManager[None]:
        return self._explained("the event log cannot be read", "check the disk and try again")

    @contextmanager
    def _writing(self, durable: bool) -> Iterator[None]:
        fix = "nothing was changed, so make room on the disk and send the request again"
        with self._explained("the event log cannot be written", fix):
            try:
                if durable:
                    self._database.execute("PRAGMA synchronous = FULL")
                yield
            finally:
                if durable:
                    self._database.execute("PRAGMA synchronous = NORMAL")

    @contextmanager
    def _explained(self, refusal: str, fix: str) -> Iterator[None]:
        try:
            yield
        except sqlite3.ProgrammingError:  # a fault of the caller, such as a closed log
            raise
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", None)
            if code and code & 0xFF in _REFUSALS:  # the higher bits only add detail
                raise StorageError(f"{refusal} ({error}); {fix}") from None
            # Without a code, the message quotes the garbled text.
            raise self.damaged(str(error) if code else "some text is garbled") from None
        except UnicodeDecodeError:  # SQLite's own message quotes it
            raise self.damaged("its schema is garbled") from None
