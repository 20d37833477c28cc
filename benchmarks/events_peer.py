"""What a fraud team builds by hand: window features for each id, and trees refitted in batches."""

from itertools import pairwise

import lightgbm
import numba
import numpy as np
import polars as pl

from benchmarks.data import Log

N_REFITS, N_TREES = 10, 200
SHARES_OF_SPAN = np.array([3e-4, 3e-3, 3e-2, 3e-1])
"""The horizons of the fading sums. The peer may know how long the whole log is."""


def peer_beliefs(log: Log) -> np.ndarray:
    """For the second half. Each tenth gets trees fitted to the labels known at its start."""
    table, labels, times = _features(log), log.rows["label"].to_numpy(), log.rows["time"].to_numpy()
    beliefs, due = np.zeros(len(labels)), log.due
    for start, stop in pairwise(
        np.linspace(len(labels) // 2, len(labels), N_REFITS + 1, dtype=int)
    ):
        known = np.flatnonzero(due[:start] <= times[start])
        options = {"learning_rate": 0.05, "feature_fraction": 0.5, "lambda_l2": 10, "max_bin": 63}
        options |= {"objective": "binary", "verbose": -1, "num_threads": 1}
        trees = lightgbm.train(options, lightgbm.Dataset(table[known], labels[known]), N_TREES)
        beliefs[start:stop] = trees.predict(table[start:stop], num_threads=1)
    return beliefs


def _features(log: Log) -> np.ndarray:
    rows, times = log.rows, log.rows["time"].cast(float).to_numpy()
    others = rows.drop("time", "label", *log.ids, *filter(None, [log.label_time]))
    numbers = others.select(pl.selectors.numeric())
    amounts = numbers[:, -1].cast(float).to_numpy() if numbers.width else np.zeros(len(rows))
    texts = [name for name in others.columns if name not in numbers.columns]
    codes = [
        rows[name].cast(str).fill_null("").rank("dense").to_numpy() for name in log.ids + texts
    ]
    arrivals = np.argsort(np.maximum(log.due, times), kind="stable")
    given = times, amounts, rows["label"].to_numpy(), log.due.astype(float), arrivals
    horizons, blocks = SHARES_OF_SPAN * np.ptp(times), [numbers.to_numpy().reshape(len(rows), -1)]
    for at, own in enumerate(codes):
        block = _pasts(own.astype(np.int64), *given, horizons)
        if at < len(log.ids):
            pair = pl.DataFrame({"own": own, "other": codes[(at + 1) % len(log.ids)]})
            is_new = pl.struct("own", "other").is_first_distinct()
            blocks += [block, pair.select(is_new.cum_sum().over("own"), new=is_new).to_numpy()]
        else:
            blocks.append(block[:, -4:-2])  # a category gets its slowest counts of labels alone
    return np.hstack([block for block in blocks if block.size], dtype=np.float32)


@numba.njit
def _pasts(ids, times, amounts, labels, due, arrivals, horizons):
    """Per horizon: events, the amount over the mean, labels and their share. Then gap and age."""
    sums, found = np.zeros((ids.max() + 1, 4, 4)), np.zeros((len(ids), 18))
    faded_at, last, first = np.zeros(len(sums)), np.zeros(len(sums)), np.full(len(sums), np.inf)
    n_known = 0
    for row, (own, now) in enumerate(zip(ids, times)):  # noqa: B905
        while n_known < len(ids) and arrivals[n_known] < row and due[arrivals[n_known]] <= now:
            answered = arrivals[n_known]
            _fade(sums, faded_at, ids[answered], now, horizons)
            sums[ids[answered], :, 2] += 1
            sums[ids[answered], :, 3] += labels[answered]
            n_known += 1
        _fade(sums, faded_at, own, now, horizons)
        for at in range(4):
            count, amount, n_labels, n_rare = sums[own, at]
            ratio = amounts[row] * (count + 1e-9) / (amount + 1e-9)
            found[row, 4 * at : 4 * at + 4] = count, ratio, n_labels, n_rare / (n_labels + 0.1)
        first[own] = min(first[own], now)
        found[row, 16:] = now - last[own] if first[own] < now else -1.0, now - first[own]
        sums[own, :, 0] += 1
        sums[own, :, 1] += amounts[row]
        last[own] = now
    return found


@numba.njit
def _fade(sums, faded_at, own, now, horizons):
    for at in range(4):
        sums[own, at] *= np.exp(-max(now - faded_at[own], 0.0) / horizons[at])
    faded_at[own] = now
