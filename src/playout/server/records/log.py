"""The table of an event classifier's events, as they were given, with their labels."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from playout.server.journal import Journal, Statement

IS_OPEN = "is_case AND label IS NULL AND skipped IS NULL"
IS_SKIPPED = "skipped IS NOT NULL AND label IS NULL"
IS_OVERRULED = "given IS NOT NULL AND label IS NOT given"
NOTHING = ""
"""What the model has `learned` of an event that it was never given the label of."""

_TABLE = """CREATE TABLE IF NOT EXISTS log (
    id INTEGER PRIMARY KEY, ticket TEXT, filed INTEGER, time REAL, cells TEXT, is_case INTEGER,
    score REAL, label TEXT, given TEXT, learned TEXT, answered REAL, skipped REAL {links}
)"""
_INDEXES = {
    "ticket": "(ticket)",
    "filed": "(filed)",
    "open": f"(score) WHERE {IS_OPEN}",
    "answered": "(answered) WHERE answered IS NOT NULL",
    "skipped": f"(skipped) WHERE {IS_SKIPPED}",
    "overruled": f"(filed) WHERE {IS_OVERRULED}",
}
# A ticket that is used again names the newer event, and the model drops the older forecast.
_REUSE = """CREATE TRIGGER IF NOT EXISTS log_reuse AFTER INSERT ON log BEGIN
    UPDATE log SET ticket = ticket || ' (' || id || ')' WHERE ticket = new.ticket AND id != new.id;
    UPDATE log SET filed = 0, is_case = 0 WHERE new.filed AND filed = new.filed AND id != new.id;
END"""
_RELABEL = """UPDATE log SET label = ?2,
    learned = CASE WHEN ?3 THEN learned ELSE coalesce(learned, label, '') END, {} WHERE id = ?1"""
GIVE = _RELABEL.format("given = ?2")
"""Takes a row's id, its label from a file or a program, and whether that reaches the model."""
# A skip is not in the event log, so a replayed answer must not clear a later one.
ANSWER = _RELABEL.format(
    "answered = CASE WHEN ?2 IS NOT NULL THEN coalesce(answered, ?4) END, "
    "skipped = CASE WHEN skipped > ?4 THEN skipped END"
)
"""The same for a reviewer's answer, and then its time."""


class Row(NamedTuple):
    id: int
    """Its place among the model's events, from 1. Negative for one from before the folder."""
    ticket: str
    filed: int
    """The number of its forecast in the model, or 0."""
    time: float
    cells: str
    """A JSON object of its ids and covariates."""
    is_case: bool
    """Whether it belongs in the queue while it has no label."""
    score: float | None = None
    """The queue has the highest first."""
    label: str | None = None
    given: str | None = None
    """The label that a file or a program last gave."""
    learned: str | None = None
    """What the model kept, once a change of the label has come too late for it."""
    answered: float | None = None
    skipped: float | None = None
    """Those two are times."""

    @property
    def is_open(self) -> bool:
        return bool(self.is_case) and self.label is None and self.skipped is None

    @property
    def is_skipped(self) -> bool:
        return self.skipped is not None and self.label is None


class LogTable:
    """Beside the fields of a `Row`, it has an indexed column for each id: link0, link1, ..."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def rows(self, condition: str, *values: object) -> list[Row]:
        query = f"SELECT {', '.join(Row._fields)} FROM log WHERE {condition}"
        return [Row(*row) for row in self._journal.query(query, values)]

    def select(self, columns: str, condition: str, *values: object) -> list[Any]:
        return self._journal.query(f"SELECT {columns} FROM log WHERE {condition}", values)

    def named(self, ticket: object) -> Row | None:
        return next(iter(self.rows("ticket = ?", storable(str(ticket)))), None)

    def among(self, column: str, values: Sequence[Any]) -> list[Row]:
        return self.rows(f"{column} IN (SELECT value FROM json_each(?))", json.dumps(values))

    def queue(self, most: int) -> list[Row]:
        return self.rows(f"{IS_OPEN} ORDER BY score DESC, id DESC LIMIT ?", most)

    def linked(self, link: int, value: str, before: Row | None, most: int) -> list[Row]:
        """The latest rows with that value of an id."""
        last = (before.time, before.id) if before else (float("inf"), 0)
        condition = f"link{link} = ? AND (time, id) < (?, ?) ORDER BY time DESC, id DESC LIMIT ?"
        return self.rows(condition, value, *last, most)

    def span(self) -> tuple[int, int]:
        """The least id and the greatest; 0 for an empty table."""
        ends = (self.select("id", f"1 ORDER BY id {way} LIMIT 1") for way in ("ASC", "DESC"))
        least, most = (found[0][0] if found else 0 for found in ends)
        return least, most


def schema(n_links: int) -> list[Statement]:
    links = [f"link{at}" for at in range(n_links)]
    indexes = _INDEXES | {link: f"({link}, time) WHERE {link} IS NOT NULL" for link in links}
    return [
        (_TABLE.format(links="".join(f", {link} TEXT" for link in links)), None),
        *((f"CREATE INDEX IF NOT EXISTS log_{n} ON log {on}", None) for n, on in indexes.items()),
        (_REUSE, None),
    ]


def adding(rows: Iterable[Sequence[Any]], n_links: int) -> Statement:
    """Each has the fields of a `Row`, and then its ids."""
    return f"INSERT OR IGNORE INTO log VALUES (?{', ?' * (len(Row._fields) + n_links - 1)})", rows


def storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def link_text(cell: Any) -> str | None:
    """As for the model, 7, 7.0 and "7" are one id."""
    cell = int(cell) if isinstance(cell, float) and cell.is_integer() else cell
    return None if cell is None else storable(str(cell).strip()) or None


def score_of(beliefs: dict[str, float] | None, find: str | None) -> float | None:
    """The belief in the class to find; or without one, the model's doubt."""
    if not beliefs:
        return None
    return 1 - max(beliefs.values()) if find is None else beliefs.get(find)
