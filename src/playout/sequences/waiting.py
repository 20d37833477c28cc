"""The open forecasts of a sequence classifier, as the arrays of a model file."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from playout.core.arrays import Floats, carry_over
from playout.core.lateness import Candidates, Chances
from playout.core.model_file import Arrays, filled, named_arrays, require_within
from playout.core.open_forecasts import DRAW, FILTER_BITS, Filed, Forecast, OpenForecasts
from playout.sequences.trails import Trails, check_trails, new_trails


def waiting_arrays(waiting: OpenForecasts, n_classes: int) -> Arrays:
    """The candidates have a row for each key, and a last one for all forecasts together."""
    filed = waiting.filed.values()
    forecasts = [forecast for each in filed for forecast in each.forecasts]
    candidates = [*(each.candidates for each in filed), waiting.all]
    pasts = [forecast.past for forecast in forecasts if forecast.past]
    trails = new_trails(len(pasts), n_classes)
    for at, past in enumerate(pasts):
        carry_over(past, Trails(*(part[at] for part in trails)))
    keys = [(key, len(each.forecasts), each.habit) for key, each in waiting.filed.items()]
    numbers = [(f.prediction, f.round, bool(f.past), *f.calls, f.copies) for f in forecasts]
    return {
        "waiting.keys": np.array(keys, np.int64).reshape(-1, 3),
        "waiting.forecasts": np.array(numbers, np.int64).reshape(-1, 6),
        "waiting.strategies": _matrix([forecast.strategy for forecast in forecasts], n_classes),
        "waiting.counts": np.array([(each.count, each.since) for each in candidates], np.int64),
        "waiting.floors": _matrix([each.floor for each in candidates], n_classes),
        "waiting.latest": _matrix([each.latest for each in candidates], n_classes),
        "waiting.drifts": np.array([each.drift for each in candidates]),
        "waiting.forgotten": np.frombuffer(waiting.forgotten, "<u4"),
        **named_arrays(trails, "waiting.trails."),
    }


def restored_waiting(arrays: Arrays, n_classes: int) -> OpenForecasts:
    numbers, keys = arrays["waiting.forecasts"], arrays["waiting.keys"]
    require_within(keys[:, 1], 1, len(numbers))
    require_within(numbers[:, 5], 1, np.inf)
    pasts = iter(_trails(arrays, int(np.count_nonzero(numbers[:, 2])), n_classes))
    rows = zip(arrays["waiting.strategies"].tolist(), numbers.tolist(), strict=True)
    forecasts = (
        Forecast(strategy, prediction, round_, next(pasts) if has_past else None, calls, copies)
        for strategy, (prediction, round_, has_past, *calls, copies) in rows
    )
    parts = (
        arrays[f"waiting.{name}"].tolist() for name in ("counts", "floors", "latest", "drifts")
    )
    waiting = OpenForecasts()
    *candidates, waiting.all = (
        Candidates(count, since, floor, latest, drift)
        for (count, since), floor, latest, drift in zip(*parts, strict=True)
    )
    for (key, n_kept, habit), each in zip(keys.tolist(), candidates, strict=True):
        filed = waiting.filed[key] = Filed([], each, habit)
        for forecast in islice(forecasts, n_kept):
            waiting.keep(filed.forecasts, forecast)
    waiting.forgotten = bytearray(arrays["waiting.forgotten"].tobytes())
    if len(waiting.forgotten) not in (0, FILTER_BITS // 8) or waiting.n_kept != keys[:, 1].sum():
        raise ValueError("its open forecasts are incomplete")
    return waiting


class Issued(NamedTuple):
    """An open forecast of format version 1."""

    strategy: Floats
    prediction: int
    trail: Trails | None


class Waiting:
    """The open forecasts in a pickle of format version 1."""

    forecasts: dict[int, Issued]
    has_forgotten: bool


def waiting_of_version_1(arrays: Arrays, n_classes: int, has_forgotten: bool) -> OpenForecasts:
    tickets = arrays["waiting.tickets"]
    strategies = arrays["waiting.strategies"].reshape(len(tickets), n_classes)
    pasts = iter(_trails(arrays, int(np.count_nonzero(tickets[:, 2])), n_classes))
    issued = {
        key: Issued(strategy, prediction, next(pasts) if has_past else None)
        for (key, prediction, has_past), strategy in zip(tickets.tolist(), strategies, strict=True)
    }
    return upgraded(issued, has_forgotten)


def upgraded(issued: dict[int, Issued], has_forgotten: bool) -> OpenForecasts:
    waiting = OpenForecasts()
    if has_forgotten:  # which keys, and how many, is not known
        waiting.all.add([], 0, 2**62)
    for key, (strategy, prediction, trail) in issued.items():
        forecast = Forecast(strategy.tolist(), prediction, past=trail)
        waiting.open(key, forecast, DRAW, is_ticket=trail is not None)
    return waiting


def _trails(arrays: Arrays, count: int, n_classes: int) -> list[Trails]:
    trails = filled(new_trails(count, n_classes), arrays, "waiting.trails.")
    check_trails(trails, n_classes)
    return list(map(Trails._make, zip(*trails, strict=True)))


def _matrix(rows: Sequence[Chances], n_classes: int) -> Any:
    matrix = np.zeros((len(rows), n_classes))
    for row, chances in zip(matrix, rows, strict=True):
        row[: len(chances)] = chances
    return matrix
