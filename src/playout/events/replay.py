"""`playout.replay` on a frame of events."""

import logging
import math
from array import array
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from playout.core.cells import is_gap
from playout.core.certificate import Certificate, with_lateness
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, listing
from playout.core.frames import INDEX, columns_of, label_column
from playout.core.names import OUTCOME_NAMES
from playout.core.replay import Replay, replay_of
from playout.core.rounds import Rounds
from playout.events.playing import Forecasts, Player
from playout.learning.logs.cells import BadCellError, each_distinct, moment_of
from playout.learning.logs.clock import second_at
from playout.runtime.arrays import Floats

PIECE = 32_768

log = logging.getLogger("playout")


def replay_frame(
    model: Any,
    frame: Any,
    label: Hashable,
    delay: Any,
    label_time: Hashable,
    progress: Callable[[int], object] | None,
) -> Replay:
    roles = model._store.columns
    piece = columns_of(frame, lambda series: _cells(series, is_id=series.name in roles.ids))
    piece.pop(INDEX, None)
    if lacking := [n for n in (roles.time, *roles.ids, label_time) if n not in (*piece, None)]:
        raise PlayoutError(f"the frame has no column {lacking[0]!r}; it has {listing(piece)}")
    label = label_column(piece, label, OUTCOME_NAMES, [roles.time, *roles.ids, label_time])
    del piece[label]
    labels = each_distinct(lambda y: None if is_gap(y) else y, columns_of(frame, only=label)[label])
    order = np.arange(len(labels))
    try:
        times = roles.times(piece[roles.time])
        due = due_times(times, labels, delay, piece.pop(label_time, None))
        if (np.diff(times) < 0).any():
            log.warning("the frame's rows are not in order of time, so they are played sorted")
            order = np.argsort(times, kind="stable")
        player, played = model._player(), []
        for start in range(0, len(order), PIECE):
            rows = order[start : start + PIECE]
            part = {name: _taken(cells, rows) for name, cells in piece.items()}
            try:
                found = player.play(part, _taken(labels, rows), due[rows])
            except BadCellError as error:
                raise BadCellError(str(error), int(rows[error.row])) from None
            played += [each._replace(rows=rows[each.rows]) for each in found]
            if progress:
                progress(start + len(rows))
    except BadCellError as error:
        raise PlayoutError(f"row {error.row} of the frame: {error}") from None
    player.reveal()
    if player.n_old:
        log.warning(
            "%s came before the model's latest event, and so are taken as seen; they brought %s",
            *(counted(player.n_old, "row"), counted(player.n_old_labels, "new label")),
        )
    return result_of(model, player, _in_row_order(played), labels)


def due_times(times: Floats, labels: list[Label], delay: Any, label_times: Any = None) -> Floats:
    """For each event, the time from which its label is known."""
    if label_times is None:
        return times + in_unit_of(times, delay)
    if delay:
        raise PlayoutError("pass a delay or a column with each label's time, not both")
    is_plain = isinstance(label_times, np.ndarray)
    due = label_times if is_plain else np.array(each_distinct(moment_of, label_times), float)
    for row in np.flatnonzero(~np.isfinite(due)).tolist():
        if labels[row] is not None:
            raise BadCellError("its label has no time; fill it in, or leave the label out", row)
    return np.asarray(due)


def in_unit_of(times: Floats, delay: Any) -> float:
    """A delay is a number in the unit of the times, or a duration if those are dates."""
    if isinstance(delay, np.timedelta64) or hasattr(delay, "total_seconds"):
        is_numpy = isinstance(delay, np.timedelta64)
        seconds = delay / np.timedelta64(1, "s") if is_numpy else delay.total_seconds()
        if not (second := second_at(float(times.min())) if len(times) else 1.0):
            raise PlayoutError(
                f"the times start at {times.min():g}, so their unit is unknown; "
                "give the delay as a number in that unit"
            )
        delay = float(seconds) * second
    if not isinstance(delay, int | float | np.number) or not 0 <= delay < math.inf:
        raise PlayoutError(f"delay={delay!r:.60} will not do; pass a timedelta, or a number from 0")
    return float(delay)


def result_of(model: Any, player: Player, played: Iterable[Forecasts], labels: Any) -> Replay:
    """The score of the rows that have a label. `labels` is indexed by the forecasts' `rows`."""
    batches, scored = [], []
    for each in played:
        has_label = np.array([labels[row] is not None for row in each.rows.tolist()], bool)
        scored.append(each.rows[has_label])
        batches.append(as_rounds(each, [labels[row] for row in scored[-1].tolist()], has_label))
    skipped = np.setdiff1d(np.arange(len(labels)), np.concatenate([np.zeros(0, int), *scored]))
    return replay_of(model, batches, certificates_of(model, player), skipped.tolist())


def certificates_of(model: Any, player: Player) -> list[Certificate]:
    """The model never scored a forecast that it forgot, so each of those counts as a mistake."""
    own, lost = model.certificates(), player.n_lost * max([1.0, *model.costs.values()])
    if not lost:
        return list(own)
    log.warning("%s came after their forecasts were forgotten", counted(player.n_lost, "label"))
    return [with_lateness(each, lost, model._stakes + lost, len(model.classes)) for each in own]


def as_rounds(found: Forecasts, labels: list[Label], chosen: Any) -> Rounds:
    """The chosen forecasts, with their labels. A class that they could not know had no belief."""
    places = {label: at for at, label in enumerate(found.classes)}
    at = np.arange(len(labels)), np.array([places.get(y, -1) for y in labels], int)
    beliefs = found.beliefs[chosen]
    chances = np.pad(found.strategies[chosen], ((0, 0), (0, 1)))[at]
    own = np.pad(beliefs, ((0, 0), (0, 1)), constant_values=np.nan)[at]
    top = beliefs.max(axis=1, initial=0)
    hits = (own == top) / np.maximum((beliefs == top[:, None]).sum(axis=1), 1)
    predictions = list(map([*found.classes, None].__getitem__, found.predictions[chosen].tolist()))
    figures: Any = [array("d", column.tobytes()) for column in (chances, own, top, hits)]
    rounds = Rounds(labels, predictions, *figures)
    return rounds._replace(classes=found.classes, beliefs=beliefs.astype(np.float32).tobytes())


def _in_row_order(played: list[Forecasts]) -> list[Forecasts]:
    """So that the result lines up with the frame, however that was sorted."""
    rows = np.concatenate([np.zeros(0, int), *(each.rows for each in played)])
    if (np.diff(rows) > 0).all():
        return played
    order, classes = np.argsort(rows), played[-1].classes

    def stacked(parts: Iterable[Floats]) -> Floats:
        return np.vstack([np.pad(p, ((0, 0), (0, len(classes) - p.shape[1]))) for p in parts])

    strategies, beliefs = stacked(f.strategies for f in played), stacked(f.beliefs for f in played)
    predictions = np.concatenate([each.predictions for each in played])
    return [
        Forecasts(rows[order], classes, predictions[order], strategies[order], beliefs[order], {})
    ]


def _cells(series: Any, is_id: bool) -> Any:
    """Ids stay as they are, since floats would round long ones."""
    kind = str(series.dtype).lower()
    if is_id or not kind.startswith(("float", "int", "uint")) or kind.startswith("interval"):
        return series.to_list()
    return (series.cast(float) if hasattr(series, "cast") else series.astype(float)).to_numpy()


def _taken(cells: Any, rows: Any) -> Any:
    return cells[rows] if isinstance(cells, np.ndarray) else [cells[at] for at in rows.tolist()]
