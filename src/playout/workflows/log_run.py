"""Playing a checked log through a model, and what is kept of its forecasts."""

import logging
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from playout.core.classes import class_named
from playout.core.errors import counted
from playout.core.scores import class_score
from playout.events.classifier import EventClassifier
from playout.events.logs import first_known, player_of
from playout.events.playing import Forecasts, Player
from playout.events.replay import certificates_of
from playout.io.logs.delays import delay_in, delay_in_words
from playout.io.logs.lines import as_date
from playout.io.logs.reading import OWN, Log
from playout.io.logs.spool import Spool
from playout.io.output import write_table
from playout.learning.logs.cells import each_distinct
from playout.report.findings import Findings, rarest
from playout.workflows.log_cases import N_RECENT, RecentCases
from playout.workflows.log_scores import LogScores

PIECE = 16_384

log = logging.getLogger("playout")


class LogRun:
    """Call `play`, save the model if that is wanted, and then call `finish`.

    Args:
        model: It is trained in place.
        source: The log.
        scratch: An empty folder, if the forecasts are to be written.
        explains: Whether to keep the likeliest recent cases.
        player: Takes the place of the model's own.
    """

    def __init__(
        self,
        model: EventClassifier,
        source: Log,
        scratch: Path | None,
        explains: bool,
        player: Player | None = None,
    ) -> None:
        self._model, self._log, self._scratch = model, source, scratch
        self.player, self._scores = player or player_of(model), LogScores(model)
        self._out = Spool(scratch / "forecasts", "row") if scratch else None
        self._added: dict[str, Any] = {}
        """The types of the columns that the model's attachments add."""
        self._first_known, self._explains = first_known(model), explains
        counts = {c: score.support for c, score in model.per_class().items()}
        for name, count in source.counts.items():
            label = class_named(model.classes, name)
            counts[label] = counts.get(label, 0) + count
        sought = rarest({label: class_score(count, 0, 0) for label, count in counts.items()})
        self.recent = RecentCases(model, sought, source.second)

    def play(self, progress: Callable[[int], object]) -> None:
        done, first_recent = 0, self._log.pieces.n_rows - N_RECENT * self._explains
        for piece in self._pieces(first_recent):
            self._play(piece, is_recent=done >= first_recent)
            progress(done := done + len(piece))
        if n_old := self.player.n_old:
            log.warning(
                "%s: %s from before the saved model's latest event, taken as seen: no new forecast "
                "is made for them, and they brought %s",
                *(self._log.name, counted(n_old, "row")),
                counted(self.player.n_old_labels, "new label"),
            )

    def finish(self) -> Findings:
        """Teach the labels that are still held back, so that the bounds cover every label."""
        self.player.reveal()
        scores, roles, second = self._scores, self._log.roles, self._log.second
        certificates = certificates_of(self._model, self.player)
        result = scores.result(certificates, with_blind=True)
        return Findings(
            scores.n_events,
            scores.n_labeled,
            scores.n_blind,
            result,
            scores.result(certificates, with_blind=False) if scores.keeps_blind else result,
            scores.times,
            scores.majority(),
            second,
            None if roles.label_time else delay_in(roles, second),
            delay_in_words(roles, second),
            roles.label_time,
        )

    def write(self, path: Path) -> None:
        """A row for each row of the log, in the file's order. One that the model had is blank."""
        assert self._out is not None
        assert self._scratch is not None
        is_dated = self._log.roles.kinds.get(self._log.roles.time) == "date"
        time = pl.String if is_dated else pl.Int64 if self._log.has_whole_times else pl.Float64
        beliefs = [f"p_{label}" for label in self._model.classes]
        types = {"row": pl.Int64, "time": time, "prediction": pl.String}
        types |= dict.fromkeys(beliefs, pl.Float64) | self._added
        ordered = Spool(self._scratch / "ordered", "row")
        for frame in self._out:
            lacking = {name: None for name in types if name not in frame.columns}
            frame = frame.with_columns(**lacking).select(list(types)).cast(pl.Schema(types))
            # A class that was not yet known had no belief.
            is_issued = pl.col("prediction").is_not_null()
            ordered.add(
                frame.with_columns(pl.when(is_issued).then(pl.col(n).fill_null(0)) for n in beliefs)
            )
        write_table(pl.scan_parquet(ordered.paths, glob=False), path)

    def _pieces(self, first_recent: int) -> Iterator[pl.DataFrame]:
        done = 0
        for frame in self._log.pieces:
            n_early = min(max(first_recent - done, 0), len(frame))
            yield from frame.head(n_early).iter_slices(PIECE) if n_early else ()
            yield from [frame.slice(n_early)] * (n_early < len(frame))
            done += len(frame)

    def _play(self, piece: pl.DataFrame, is_recent: bool) -> None:
        columns, labels, due = as_played(self._model, self._log, piece)
        times = columns[self._log.roles.time]
        known = np.where(piece["label"].is_null().to_numpy(), np.inf, due)
        known = np.minimum.accumulate(np.append(self._first_known, known))
        self._first_known = float(known[-1])
        if is_recent:
            found = self._play_singly(columns, labels, due, piece["row"].to_list())
        else:
            found = self.player.play(columns, labels, due)
        named = np.array(labels, object)
        for each in found:
            self._scores.add(each, named, times, due, times < known[:-1])
        if self._out:
            self._out.add(self._table(piece, found))

    def _play_singly(
        self, columns: dict[str, Any], labels: list[Any], due: Any, rows: list[int]
    ) -> list[Forecasts]:
        """So that a likely case is explained while its forecast is open."""
        found: list[Forecasts] = []
        for at, row in enumerate(rows):
            own = slice(at, at + 1)
            part = {name: cells[own] for name, cells in columns.items()}
            for each in self.player.play(part, labels[own], due[own]):
                event = {name: _plain(cells[0]) for name, cells in part.items()}
                self.recent.consider(each, event, row, labels[at])
                found.append(each._replace(rows=each.rows + at))
        return [_joined(list(run)) for _, run in groupby(found, lambda each: each.classes)]

    def _table(self, piece: pl.DataFrame, found: list[Forecasts]) -> pl.DataFrame:
        is_dated = piece["written"].dtype == pl.String
        table = piece.select("row", time="written" if is_dated else "time")
        parts = []
        for each in found:
            names = [*map(str, each.classes), None]
            said = {
                "prediction": pl.Series(names, dtype=pl.String).gather(
                    each.predictions % len(names)
                )
            }
            said |= {f"p_{c}": pl.Series(each.beliefs[:, at]) for at, c in enumerate(each.classes)}
            added = {name: _column(values) for name, values in each.answers.items()}
            self._added |= {name: column.dtype for name, column in added.items()}
            parts.append(pl.DataFrame({"row": table["row"].gather(each.rows)} | said | added))
        if not parts:
            return table
        return table.join(
            pl.concat(parts, how="diagonal"), on="row", how="left", maintain_order="left"
        )


def as_played(
    model: EventClassifier, source: Log, piece: pl.DataFrame
) -> tuple[dict[str, Any], list[Any], Any]:
    """The columns of a piece, its labels and their times, as a `Player` takes them."""
    classes = model.classes
    labels = each_distinct(lambda y: class_named(classes, y), piece["label"].to_list())
    columns = {source.roles.time: piece["time"].to_numpy()} | {
        each.name.removeprefix(OWN): _cells(source, each)
        for each in piece.select(pl.selectors.starts_with(OWN))
    }
    return columns, labels, piece["due"].to_numpy()


def _cells(source: Log, column: pl.Series) -> Any:
    if not column.dtype.is_float():
        return column.to_list()
    if source.roles.kinds[column.name.removeprefix(OWN)] == "date":
        return each_distinct(lambda s: None if s is None else as_date(s), column.to_list())
    return column.to_numpy()


def _joined(parts: list[Forecasts]) -> Forecasts:
    """Of forecasts that have the same classes."""
    rows, classes, predictions, strategies, beliefs, answers = zip(*parts, strict=True)
    added = {name: [value for each in answers for value in each[name]] for name in answers[0]}
    said = np.concatenate(predictions), np.concatenate(strategies), np.concatenate(beliefs)
    return Forecasts(np.concatenate(rows), classes[0], *said, added)


def _column(values: list[Any]) -> pl.Series:
    """A set is written as its labels with `|` between them."""
    return pl.Series(["|".join(map(str, v)) if isinstance(v, list) else v for v in values])


def _plain(cell: Any) -> Any:
    return (None if np.isnan(cell) else float(cell)) if isinstance(cell, np.floating) else cell
