"""Adding the next day's log, or a table of labels, to an event classifier."""

import logging
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import polars as pl

from playout.core.classes import MAX_CLASSES, class_named
from playout.core.errors import PlayoutError, counted, listing
from playout.core.questions import questions_of
from playout.events import logs
from playout.events.classifier import EventClassifier
from playout.events.desk import files_of
from playout.events.playing import Player
from playout.io.logs import tickets
from playout.io.logs.pieces import tables_of
from playout.io.logs.reading import Log
from playout.io.logs.roles import LogColumns, Roles
from playout.io.tables.reading import Dialect, read_table
from playout.io.tables.table import Table
from playout.workflows.log_run import PIECE, as_played
from playout.workflows.log_start import Start
from playout.workflows.policy import Policy
from playout.workflows.reading import Files, Reading, has_had, remember
from playout.workflows.update import Update

OPTIONS = {"label", "time", "unlabeled", "day_first", "node", "encoding", "delimiter", "header"}
"""Those of a `Reading` that mean something for a log or its labels."""

log = logging.getLogger("playout")


class ReadLog(NamedTuple):
    """Files that have been checked, and that the model has not had."""

    files: Files
    digests: dict[str, str | None]
    log: Log | None
    labels: dict[str, str]
    """By ticket."""
    reading: Reading
    """The options to keep for the next files."""


def update_events(model: EventClassifier, asked: Update) -> bool:
    """For a model without a folder, which knows only the tickets that it was asked with."""
    if (read := read_log_update(model, asked)) is None:
        return False
    for _ in play_log(model, read, logs.player_of(model)):
        pass
    known = [ticket for ticket in read.labels if questions_of(model).is_open(ticket)]
    if read.labels and not known:
        raise PlayoutError(
            f"no forecast of {asked.state} waits under a ticket of {read.files.labels}; a model "
            "file knows a log's rows by their cells, so pass the labeled rows with --log"
        )
    note_unknown(read, known)
    for ticket in known:
        model.learn_one(None, class_named(model.classes, read.labels[ticket]), ticket=ticket)
    return True


def read_log_update(model: EventClassifier, asked: Update) -> ReadLog | None:
    """It changes nothing. Returns None if the model has had all of the files."""
    if asked.files.features:
        raise PlayoutError(f"{asked.state} has events, and no nodes; drop --features")
    require_log_options(asked.reading)
    files, digests = asked.files, asked.files.digests()
    for role in [role for role, digest in digests.items() if has_had(model, role, digest)]:
        log.info("the model has had %s, so nothing in it is new", getattr(files, role))
        files = replace(files, graph=None) if role == "graph" else replace(files, labels=None)
        del digests[role]
    if not files:
        return None
    if asked.holds and files.graph:
        log.info("--edges is not needed for events, since a log shows which of its rows are new")
    given = asked.reading
    named = LogColumns(
        given.label, given.time, unlabeled=tuple(given.unlabeled or ()), day_first=given.day_first
    )
    start = Start(named, Policy())
    start.saved, start.resume = model, Path(asked.state)
    return read_files(start, files, given.over(files_of(model).get("options", {})), digests)


def require_log_options(reading: Reading) -> None:
    if others := sorted(reading.given().keys() - OPTIONS):
        flag = others[0].replace("label_format", "format").replace("_", "-")
        raise PlayoutError(f"--{flag} is for graphs, and means nothing for events; drop it")


def read_files(
    start: Start, files: Files, reading: Reading, digests: dict[str, str | None]
) -> ReadLog:
    """Check a log and a table of labels, for a new model or for `start.saved`."""
    dialect = Dialect(reading.encoding, reading.delimiter, reading.header)
    source = _read_log(start, str(files.graph), dialect) if files.graph else None
    labels = _read_labels(start, files, reading, source) if files.labels else {}
    kept = Reading(encoding=reading.encoding, delimiter=reading.delimiter, header=reading.header)
    return ReadLog(files, digests, source, labels, kept if source else Reading())


def play_log(model: EventClassifier, read: ReadLog, player: Player) -> Iterator[pl.DataFrame]:
    """Play the log, if there is one.

    Yields each piece once it is played, with the columns `filed`, the number of each row's
    forecast; `is_old`, for a row that the model had; and `is_taken`, if such a row's label counts.
    """
    remember(model, read.reading, read.digests)
    if (source := read.log) is None:
        return
    n_before = model.n_events
    for piece in (part for frame in source.pieces for part in frame.iter_slices(PIECE)):
        player.play(*as_played(model, source, piece))
        yield piece.with_columns(
            filed=player.tickets, is_old=player.is_old, is_taken=player.is_taken
        )
    logs.reading_of(model).update(asdict(source.roles))
    files_of(model)[tickets.TICKET] = source.ticket or files_of(model).get(tickets.TICKET)
    if n_before:
        old = counted(player.n_old, "earlier row"), counted(player.n_old_labels, "new label")
        rest = ", and {}, which brought {}".format(*old) * bool(player.n_old)
        log.info("%s has %s%s", source.name, counted(model.n_events - n_before, "new event"), rest)


def note_unknown(read: ReadLog, known: Collection[str]) -> None:
    if unknown := sorted(read.labels.keys() - set(known)):
        shown = read.files.labels, counted(len(unknown), "unknown ticket"), listing(unknown, 3)
        log.warning("%s: passed over %s (%s)", *shown)


def _read_log(start: Start, file: str, dialect: Dialect) -> Log:
    """Its rows wait in a scratch folder, which goes when the log does."""

    def ticket_of(top: Table, roles: Roles) -> str | None:
        earlier = start.saved and files_of(start.saved).get(tickets.TICKET)
        return earlier if earlier in top.distinct_names else tickets.ticket_column(top, roles)

    scratch = Path(tempfile.mkdtemp(prefix="playout-"))
    try:
        tables = tables_of(file, dialect, start.named.usual_names(), scratch)
        known = start.known_classes, start.has_fixed_classes, start.n_earlier
        source = Log(tables, start.roles, scratch, *known, ticket_of)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(source, shutil.rmtree, scratch, ignore_errors=True)
    return source


def _read_labels(
    start: Start, files: Files, reading: Reading, source: Log | None
) -> dict[str, str]:
    assert files.labels is not None
    saved = start.saved
    roles = asdict(source.roles) if source else logs.reading_of(saved) if saved else {}
    own = source.ticket if source else files_of(saved).get(tickets.TICKET) if saved else None
    usual = tickets.usual_names(reading.node, reading.label, own, roles.get("label"))
    dialect = Dialect(reading.encoding, None if source else reading.delimiter)
    table = read_table(files.labels, dialect, usual)

    def place(*names: str | None) -> int | None:
        return next((at for name in names if name for at in table.called(name)), None)

    ticket = table.column(reading.node, "--node") if reading.node else place(tickets.TICKET, own)
    known = [*start.known_classes, *(source.counts if source else ())]
    unlabeled = reading.unlabeled or roles.get("unlabeled", ())
    label = place(reading.label, roles.get("label"))
    labels = tickets.labels_by_ticket(table, ticket, label, unlabeled, known)
    if (new := set(labels.values()) - set(known)) and start.has_fixed_classes:
        shown = listing(start.known_classes)
        raise PlayoutError(f"{table.name}: the label {min(new)!r} is none of {shown}; fix it")
    if len({*new, *known}) > MAX_CLASSES:
        raise PlayoutError(f"{table.name} has over {MAX_CLASSES:,} classes; pass another --label")
    if new and len(set(known)) > 1:
        log.warning("%s has labels that are new to the model: %s", table.name, listing(sorted(new)))
    return labels
