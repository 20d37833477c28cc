"""Who answered what, when, and with which note."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple

from playout.server.journal import Journal, Statement

ANSWERED, SKIPPED, TAKEN_BACK, FROM_FILE = "answered", "skipped", "taken back", "from a file"
PUT_BACK = "put back"

_SCHEMA: list[Statement] = [
    (
        """CREATE TABLE IF NOT EXISTS trail (
            subject INTEGER, time REAL, action TEXT, label TEXT, was TEXT, reviewer TEXT, note TEXT,
            UNIQUE (subject, time, action)
        )""",
        None,
    )
]
_IS_LATEST = "rowid = (SELECT max(rowid) FROM trail AS later WHERE later.subject = trail.subject)"


class Entry(NamedTuple):
    subject: int
    """A node's position, or the id of an event's row."""
    time: float
    action: str
    label: str | None
    was: str | None
    """The label before."""
    reviewer: str | None
    note: str | None

    @property
    def when(self) -> str:
        return datetime.fromtimestamp(self.time, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")

    def fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._fields[2:]} | {"time": self.when}


class Trail:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def add(self, entries: Iterable[Entry]) -> None:
        self._journal.keep(adding(entries))

    def drop(self, subjects: list[int]) -> None:
        rows = [(subject,) for subject in subjects]
        self._journal.keep([*_SCHEMA, ("DELETE FROM trail WHERE subject = ?", rows)])

    def of(self, subject: int) -> list[Entry]:
        """Newest first."""
        return self._entries("subject = ? ORDER BY rowid DESC", subject)

    def latest(self, most: int) -> list[Entry]:
        """For each of the subjects that reviewers last dealt with: the newest entry."""
        by_hand = "subject IN (SELECT subject FROM trail WHERE action != ?)"
        return self._entries(
            f"{by_hand} AND {_IS_LATEST} ORDER BY rowid DESC LIMIT ?", FROM_FILE, most
        )

    def labelings(self) -> dict[int, Entry]:
        """By subject: the newest entry that gave it a label."""
        return {each.subject: each for each in self._entries("label IS NOT NULL ORDER BY rowid")}

    def overruled(self) -> set[tuple[int, str | None]]:
        """Each subject with each label that a reviewer has taken from it."""
        changes = self._entries("action != ? AND was IS NOT NULL AND was IS NOT label", FROM_FILE)
        return {(each.subject, each.was) for each in changes}

    def _entries(self, condition: str, *values: object) -> list[Entry]:
        rows = self._journal.query(f"SELECT * FROM trail WHERE {condition}", values)
        return [Entry(*row) for row in rows]


def adding(entries: Iterable[Entry]) -> list[Statement]:
    rows = list(entries)
    return [*_SCHEMA, ("INSERT OR IGNORE INTO trail VALUES (?, ?, ?, ?, ?, ?, ?)", rows)] * bool(
        rows
    )


def as_text(label: Any) -> str | None:
    return None if label is None else str(label)
