"""The first pass over a log. It checks all rows first, so that a bad one costs nothing."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from playout.core.classes import MAX_CLASSES
from playout.core.digests import digest_bytes
from playout.core.errors import PlayoutError, counted, listing
from playout.io.features.leaks import SAMPLED_LABELS, telling_columns
from playout.io.labels.placeholders import without_placeholders
from playout.io.logs import cells
from playout.io.logs.delays import delay_in, second_in
from playout.io.logs.roles import ROW_NUMBER, Roles
from playout.io.logs.spool import Spool
from playout.io.tables.classes import check_classes
from playout.io.tables.kinds import column_of, covariate, moments
from playout.io.tables.table import Table, first
from playout.io.tables.truths import same_truths
from playout.runtime.arrays import Floats

OWN = "x:"
"""Starts the name of each of the log's own columns in a piece, which keeps them from the others."""

log = logging.getLogger("playout")


class Log:
    """A checked log. `pieces` gives its rows in order of time, with the columns `row`, `time`,
    `written` (the time as the file has it), `label`, `due`, `ticket`, and the ids and covariates.

    Args:
        tables: The parts of the file.
        roles_of: Gives the roles from the first part.
        scratch: An empty folder.
        known: The classes that there are already, whose spellings win.
        is_closed: Whether any other class is refused.
        n_earlier: How many events a saved model has had.
        ticket_of: Gives the column that names the rows. Without one, `ticket` is empty.
    """

    def __init__(
        self,
        tables: Iterable[Table],
        roles_of: Callable[[Table], Roles],
        scratch: Path,
        known: Sequence[str],
        is_closed: bool,
        n_earlier: int,
        ticket_of: Callable[[Table, Roles], str | None] | None = None,
    ) -> None:
        top = next(parts := iter(tables))
        if not len(top):
            raise PlayoutError(f"{top.name} is empty below its header; add a row for each event")
        self.name, self.roles = top.name, roles_of(top)
        self.ticket = ticket_of(top, self.roles) if ticket_of else None
        self.pieces, self.counts = Spool(scratch / "log", "time"), Counter[str]()
        self.first_due: dict[str, float] = {}
        """For each class: when its first label is known."""
        self.second, self.has_whole_times = 0.0, True
        self._known, self._is_closed, self._n_earlier = list(known), is_closed, n_earlier
        self._samples, self._n_early = list[pl.DataFrame](), 0
        self._met_unlabeled = False
        self.roles.note(top)
        for table in filter(len, chain([top], parts)):
            self._add(table)
        self._warn()

    def _add(self, table: Table) -> None:
        roles, n_before = self.roles, self.pieces.n_rows
        own = {name: cells.ids(table, name) for name in roles.id_names}
        own |= {n: covariate(table, n, roles) for n in roles.covariates(table.distinct_names)}
        rows, labels = np.arange(len(table)) + n_before + 1, self._labels(table)
        if roles.time == ROW_NUMBER:
            if not n_before:
                self._place_rows(own)
            times, written = (rows + self._n_earlier).astype(float), None
        else:
            times, written = self._times(table)
        if not n_before:
            self.second = second_in(roles, float(times[0]))
        self.has_whole_times &= bool((times % 1 == 0).all() and np.abs(times).max() < 2**63)
        piece = pl.DataFrame(
            {"row": rows, "time": times, "label": labels, "due": self._due(table, times, labels)}
        ).with_columns(written=written, **{OWN + name: each for name, each in own.items()})
        tickets = cells.ids(table, self.ticket) if self.ticket else pl.lit(None)
        self.pieces.add(piece.with_columns(ticket=tickets.cast(pl.String)))

        for (label,), rows_of in (
            piece.drop_nulls("label").partition_by("label", as_dict=True).items()
        ):
            if (room := SAMPLED_LABELS // 2 - self.counts[label]) > 0:
                self._samples.append(rows_of.sample(min(room, len(rows_of)), seed=0))
            self.counts[label] += len(rows_of)
            due = float(rows_of["due"].to_numpy().min())
            self.first_due[label] = min(self.first_due.get(label, due), due)

    def _place_rows(self, own: dict[str, pl.Series]) -> None:
        """Without times, only its first row tells the whole log from a file of new rows."""
        said = sorted((name, column[0]) for name, column in own.items() if column[0] is not None)
        digest = digest_bytes(repr(said).encode())
        if not self._n_earlier:
            self.roles.first_row = digest
        elif digest == self.roles.first_row:
            self._n_earlier = 0
            log.info("%s starts as the saved model's log did, so it is the whole log", self.name)
        else:
            log.info("%s has no times, so its rows are taken to follow the model's", self.name)

    def _times(self, table: Table) -> tuple[Floats, pl.Series | None]:
        times = moments(table, self.roles.time, self.roles)
        if np.isnan(times).any():
            missing = "the time is missing; fill it in or delete the row"
            raise table.fault(int(np.isnan(times).argmax()), missing)
        written = column_of(table, self.roles.time).columns[0]
        return times, written.cast(pl.String) if self.roles.kinds[
            self.roles.time
        ] == "date" else None

    def _labels(self, table: Table) -> pl.Series:
        own = column_of(table, self.roles.label)
        written, unlabeled = own.columns[0], self.roles.unlabeled
        texts = written.cast(pl.String)
        is_met = bool(
            (texts.is_in(unlabeled) | texts.str.strip_suffix(".0").is_in(unlabeled)).any()
        )
        self._met_unlabeled |= is_met
        labels = without_placeholders(table.name, written, unlabeled * is_met, skips_nan=True)
        found = labels.drop_nulls().unique(maintain_order=True).head(MAX_CLASSES + 1).to_list()
        if same := same_truths([*self._known, *found]):
            shown = (f"{other!r} as {usual!r}" for other, usual in same.items())
            log.warning(
                "%s: truth values in several spellings: read %s", self.name, ", ".join(shown)
            )
            labels = labels.replace(same)
        if new := [label for label in found if label not in self._known and label not in same]:
            if self._is_closed:
                fault = f"the label {new[0]!r:.60} is none of {listing(self._known)}; fix it"
                raise table.fault(first(labels == new[0]), f"{fault}, or pass it as --unlabeled")
            if self.roles.label in table.distinct_names:
                check_classes(table, table.distinct_names.index(self.roles.label), labels)
            self._known += new
            if len(self._known) > MAX_CLASSES:
                raise PlayoutError(
                    f"{self.name}: {self.roles.label!r} has over {MAX_CLASSES:,} different values, "
                    "the limit of classes; pass another --label"
                )
        return labels

    def _due(self, table: Table, times: Floats, labels: pl.Series) -> Floats:
        if self.roles.label_time is None:
            return times + delay_in(self.roles, self.second)
        due, has_label = (
            cells.label_moments(table, self.roles, times),
            labels.is_not_null().to_numpy(),
        )
        if (is_untimed := np.isnan(due) & has_label).any():
            raise table.fault(
                int(is_untimed.argmax()),
                f"the label has no time in {self.roles.label_time!r}; fill in when it became "
                "known, leave the label out, or pass --delay instead",
            )
        self._n_early += int((has_label & (due < times)).sum())
        return np.fmax(due, times)

    def _warn(self) -> None:
        if self.roles.unlabeled and not self._met_unlabeled:
            shown = listing(self.roles.unlabeled)
            log.warning("%s: no label is %s, which --unlabeled names", self.name, shown)
        if n_late := self.pieces.n_late:
            log.warning(
                "%s: %s out of order, so the log is played sorted by time; --out keeps the "
                "file's order",
                *(self.name, counted(n_late, "row")),
            )
        if self._n_early:
            log.warning(
                "%s: %s dated before the event, and so taken to come right after it; check that "
                "%r holds times, in the unit and zone of the events",
                *(self.name, counted(self._n_early, "label"), self.roles.label_time),
            )
        for name in self._leaks():
            log.warning(
                "%s: %r alone tells nearly every label; if it is set only after the event, it "
                "gives the label away and the scores are too good, so pass --ignore %s",
                *(self.name, name, name),
            )

    def _leaks(self) -> list[str]:
        """By its values, or by whether it is filled at all."""
        if not self._samples:
            return []
        sample = pl.concat(self._samples, how="diagonal_relaxed")
        labels = np.unique(sample["label"].to_list(), return_inverse=True)[1]
        columns: dict[tuple[str, bool], Any] = {}
        for each in sample.select(pl.selectors.starts_with(OWN)):
            name = each.name.removeprefix(OWN)
            columns[name, True] = each.is_null().to_numpy()
            if name not in self.roles.id_names:
                columns[name, False] = each.to_numpy() if each.dtype.is_float() else each.to_list()
        return list(dict.fromkeys(name for name, _ in telling_columns(columns, labels)))
