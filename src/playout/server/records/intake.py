"""Taking files into an event classifier and its table of events together."""

import json
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from playout.core.classes import class_named
from playout.core.errors import PlayoutError, counted, listing
from playout.events import desk
from playout.events.classifier import EventClassifier
from playout.events.logs import latest_time, player_of
from playout.events.questions import Filed
from playout.io.logs.reading import OWN, Log
from playout.server.journal import Statement
from playout.server.records import trail
from playout.server.records.cells import LONGEST_CELL
from playout.server.records.log import GIVE, IS_OVERRULED, NOTHING, LogTable, Row, adding, score_of
from playout.workflows.log_update import ReadLog, note_unknown, play_log

MOST_AT_ONCE = 1000
"""So many of the last events are checked for having the latest time."""

log = logging.getLogger("playout")


class Intake:
    """A label counts if it differs from the last that was given. So a whole log that comes again
    undoes no reviewer's answer."""

    def __init__(self, model: EventClassifier, table: LogTable, find: str | None) -> None:
        self._model, self._table, self._find = model, table, find
        self._links = [name for group in desk.id_groups_of(model) for name in group]
        self._lowest = min(table.span()[0], 0)
        self._added = list[pl.DataFrame]()
        self._changes = list[tuple[int, str, bool]]()
        self._entries = list[trail.Entry]()
        self._n_unscored = 0
        desk.count_as_played(model, self._latest_events())
        self._player = player_of(model)
        self._player.refused = set(table.select("filed, given", IS_OVERRULED))

    def take(self, read: ReadLog) -> list[Statement]:
        """Change the model, and return what must be written along with it."""
        for piece in play_log(self._model, read, self._player):
            assert read.log is not None
            self._take_piece(piece, read.log)
        if read.labels:
            self._take_labels(read)
        if self._n_unscored:
            log.warning(
                "the queue leaves out %s without a label: the model has no forecast for a row "
                "that comes after later ones",
                counted(self._n_unscored, "row"),
            )
        if n_late := sum(not reaches for *_, reaches in self._changes):
            log.warning(
                "the model could not learn %s, since it learns only one for each forecast; the "
                "page and the export have them",
                counted(n_late, "new label"),
            )
        rows = (row for frame in self._added for row in frame.iter_rows())
        return [adding(rows, len(self._links)), (GIVE, self._changes), *trail.adding(self._entries)]

    def _latest_events(self) -> Iterator[dict[Any, Any]]:
        """Those at the model's latest time, whose copies in a log are not new."""
        now = latest_time(self._model)
        for row in self._table.rows(
            "id > ? AND time = ?", self._model.n_events - MOST_AT_ONCE, now
        ):
            yield json.loads(row.cells) | {self._model.time: now}

    def _take_piece(self, piece: pl.DataFrame, source: Log) -> None:
        new, old = piece.filter(~pl.col("is_old")), piece.filter("is_old")
        first = self._model.n_events - len(new) + 1
        self._add(new.with_columns(id=pl.int_range(first, first + len(new)), is_case=True), source)
        unknown = old[list(self._matched(old, source))]
        is_waiting = [desk.is_waiting(self._model, number) for number in unknown["filed"]]
        unknown = unknown.with_columns(
            id=self._lowest - 1 - pl.int_range(len(unknown)),
            is_case=pl.Series(is_waiting, dtype=pl.Boolean),
        )
        self._lowest -= len(unknown)
        self._n_unscored += len(unknown.filter(~pl.col("is_case"), pl.col("label").is_null()))
        self._add(unknown, source)

    def _matched(self, old: pl.DataFrame, source: Log) -> Iterator[int]:
        """Give the table's rows their new labels. Yields the places of the rows that it lacks.

        A row is found by its cells, or else by its ticket and its time.
        """
        by_number = {row.filed: row for row in self._table.among("filed", old["filed"].to_list())}
        others = old.filter(~pl.col("filed").is_in(list(by_number)))["ticket"].to_list()
        by_ticket = {(row.ticket, row.time): row for row in self._table.among("ticket", others)}
        columns = old.select("filed", "ticket", "time", "label", "due", "is_taken")
        for at, (number, ticket, when, label, due, is_taken) in enumerate(columns.iter_rows()):
            if (row := by_number.get(number) or by_ticket.get((ticket, when))) is None:
                yield at
            elif label not in (None, row.given):
                is_held = is_taken or desk.hold_label(self._model, row.filed, label, due)
                self._player.n_old_labels += is_held and not is_taken
                self._give(row, label, is_held, source.name)

    def _take_labels(self, read: ReadLog) -> None:
        """They are learned after the log, whose forecasts must not see them."""
        tickets, model = list(read.labels), self._model
        rows = {row.ticket: row for row in self._table.among("ticket", tickets)}
        for frame in self._added:
            own = frame.filter(pl.col("ticket").is_in(tickets)).select(Row._fields)
            rows |= {row.ticket: row for row in map(Row._make, own.iter_rows())}
        if not rows:
            raise PlayoutError(
                f"no event has a ticket of {read.files.labels}, such as {listing(tickets, 3)}; "
                "name each event as the review page does, or pass the labeled rows with --log"
            )
        note_unknown(read, rows)
        for row in sorted(rows.values()):
            if (label := read.labels[row.ticket]) != row.given:
                if is_waiting := desk.is_waiting(model, row.filed):
                    model.learn_one(
                        None, class_named(model.classes, label), ticket=Filed(row.filed)
                    )
                self._give(row, label, is_waiting, read.files.labels)

    def _give(self, row: Row, label: str, reaches_model: bool, file: Any) -> None:
        learned = row.label if row.learned is None else row.learned
        self._changes.append((row.id, label, reaches_model or label == learned))
        if row.is_skipped or row.label not in (None, label):
            said = trail.FROM_FILE, label, row.label, Path(file).name, None
            self._entries.append(trail.Entry(row.id, time.time(), *said))

    def _add(self, piece: pl.DataFrame, source: Log) -> None:
        if not len(piece):
            return
        scores = [
            None if label else score_of(desk.beliefs_in(self._model, number), self._find)
            for number, label in piece.select("filed", "label").iter_rows()
        ]
        unnamed = pl.when("is_old").then(pl.format("row-{}", "row"))
        self._added.append(
            piece.select(
                "id",
                pl.coalesce("ticket", unnamed.otherwise(pl.format("event-{}", "id"))),
                "filed",
                "time",
                _cells(piece, source).alias("cells"),
                "is_case",
                pl.Series("score", scores, pl.Float64),
                "label",
                pl.col("label").alias("given"),
                pl.when(~pl.col("is_case")).then(pl.lit(NOTHING)).alias("learned"),
                pl.lit(None).alias("answered"),
                pl.lit(None).alias("skipped"),
                *(pl.col(OWN + name).cast(pl.String) for name in self._links),
            )
        )


def _cells(piece: pl.DataFrame, source: Log) -> pl.Expr:
    cells = []
    for column in piece.select(pl.selectors.starts_with(OWN)):
        name = column.name.removeprefix(OWN)
        if column.dtype.is_float():
            column = column.fill_nan(None)
        if column.dtype.is_float() and source.roles.kinds.get(name) == "date":
            moments = (1000 * column).cast(pl.Int64).cast(pl.Datetime("ms"))
            column = moments.dt.to_string("%Y-%m-%d %H:%M:%S")
        elif column.dtype == pl.String and name not in source.roles.id_names:
            column = column.str.head(LONGEST_CELL)
        cells.append(column.alias(name))
    texts = pl.DataFrame(cells).to_struct().struct.json_encode() if cells else json.dumps({})
    return pl.lit(texts)
