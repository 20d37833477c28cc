"""The open forecasts of a sequence classifier, as the arrays of a model file."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from playout.learning.late.open_forecasts import FILTER_BITS, Issued, OpenForecasts
from playout.learning.late.staleness import Candidates, Chances
from playout.runtime.arrays import Floats, carry_over
from playout.sequences.data.pasts import Pasts, check_pasts, new_pasts
from playout.storage.model_file import Arrays, filled, named_arrays, require_within


def waiting_arrays(waiting: OpenForecasts, n_classes: int) -> Arrays:
    """The candidates have a row for each key, and a last one for all forecasts together."""
    filed = waiting.filed.values()
    forecasts = [forecast for each in filed for forecast in each.forecasts]
    candidates = [*(each.candidates for each in filed), waiting.all]
    pasts = [forecast.past for forecast in forecasts if forecast.past]
    keys = [(key, len(each.forecasts), each.habit) for key, each in waiting.filed.items()]
    numbers = [(f.prediction, f.round, bool(f.past), *f.calls, f.copies) for f in forecasts]
    return {
        "waiting.keys": np.array(keys, np.int64).reshape(-1, 3),
        "waiting.forecasts": np.array(numbers, np.int64).reshape(-1, 6),
        "waiting.strategies": strategy_matrix(
            [forecast.strategy for forecast in forecasts], n_classes
        ),
        "waiting.counts": np.array([(each.count, each.since) for each in candidates], np.int64),
        "waiting.floors": strategy_matrix([each.floor for each in candidates], n_classes),
        "waiting.latest": strategy_matrix([each.latest for each in candidates], n_classes),
        "waiting.drifts": np.array([each.drift for each in candidates]),
        "waiting.forgotten": np.frombuffer(waiting.forgotten, "<u4"),
        **past_arrays(pasts, n_classes, "waiting.pasts."),
    }


def restored_waiting(arrays: Arrays, n_classes: int) -> OpenForecasts:
    numbers, keys = arrays["waiting.forecasts"], arrays["waiting.keys"]
    require_within(keys[:, 1], 1, len(numbers))
    require_within(numbers[:, 5], 1, np.inf)
    n_pasts = int(np.count_nonzero(numbers[:, 2]))
    pasts = iter(stored_pasts(arrays, "waiting.pasts.", n_pasts, n_classes))
    rows = zip(arrays["waiting.strategies"].tolist(), numbers.tolist(), strict=True)
    forecasts = (
        Issued(strategy, prediction, round_, next(pasts) if has_past else None, calls, copies)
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
        for forecast in islice(forecasts, n_kept):
            waiting.keep(key, forecast, each).habit = habit
    waiting.forgotten = bytearray(arrays["waiting.forgotten"].tobytes())
    if len(waiting.forgotten) not in (0, FILTER_BITS // 8) or waiting.n_kept != keys[:, 1].sum():
        raise ValueError("its open forecasts are incomplete")
    return waiting


def past_arrays(pasts: Sequence[Pasts], n_classes: int, prefix: str) -> Arrays:
    rows = new_pasts(len(pasts), n_classes)
    for at, past in enumerate(pasts):
        carry_over(past, Pasts(*(part[at] for part in rows)))
    return named_arrays(rows, prefix)


def stored_pasts(arrays: Arrays, prefix: str, count: int, n_classes: int) -> list[Pasts]:
    check_pasts(rows := filled(new_pasts(count, n_classes), arrays, prefix), n_classes)
    return list(map(Pasts._make, zip(*rows, strict=True)))


def strategy_matrix(rows: Sequence[Chances], n_classes: int) -> Floats:
    matrix = np.zeros((len(rows), n_classes))
    for row, chances in zip(matrix, rows, strict=True):
        row[: len(chances)] = chances
    return matrix
