"""The shared round, played in a sequence."""

from typing import NamedTuple

import numpy as np

from playout.core.draws import draw
from playout.learning import round as shared
from playout.learning.ranker import loosen
from playout.learning.round import NO_LABEL, Forecast, Log, State
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.compose import each
from playout.runtime.kernel import inlined, kernel
from playout.sequences.data.columns import Covariates, locate, observe
from playout.sequences.data.pasts import BLANK, MAX_COLUMNS, extend, past_of, restart
from playout.sequences.data.setup import Data, SequenceSignal, Setup, Step

RANKER_VARIANCE = 0.05
DRIFT = 5e-6
"""How much of that variance comes back in a round, so that the ranker can follow a change."""

_remember = each(SequenceSignal.remember)


class Workspace(NamedTuple):
    forecast: Forecast
    point: Floats


class Batch(NamedTuple):
    """Consecutive rounds. The covariates of round `t` are `starts[t]:starts[t + 1]`."""

    slots: Ints
    begins: Bools
    """Whether the round is the first of its sequence."""
    keys: Ints
    labels: Ints
    starts: Ints
    covariates: Covariates


def new_workspace(state: State, setup: Setup) -> Workspace:
    forecast = shared.new_forecast(state, setup.n_classes, len(setup.user_names))
    return Workspace(forecast, np.zeros(MAX_COLUMNS))


@kernel
def forecast(state: State, out: Workspace, row: int, key: int, covariates: Covariates) -> None:
    """Fill in the belief, the advice and the strategy, from the past in that row."""
    locate(state.data.columns, covariates, out.point)
    at = _step(state.data, out, row, key, covariates, NO_LABEL)
    shared.believe(state.signals, state.layout, state.ranker, out.forecast, at, 0.0)
    shared.mix(state.experts, state.layout, state.mixture, out.forecast, at)


@kernel
def learn(
    state: State,
    out: Workspace,
    row: int,
    key: int,
    covariates: Covariates,
    label: int,
    new_class: bool,
    slot: int,
    begins: bool,
) -> None:
    """Learn from the forecast in `out`, and make the round the latest of the sequence in `slot`."""
    at, own_past = (
        _step(state.data, out, row, key, covariates, label),
        past_of(state.data.pasts, slot),
    )
    if new_class:
        shared.withhold(out.forecast, label)
    shared.learn(state, out.forecast, at)
    loosen(state.ranker, DRIFT, RANKER_VARIANCE)
    if begins:
        restart(own_past)
    observe(state.data.columns, own_past, covariates, out.point)
    _remember(state.signals, at)
    extend(own_past, label)


@kernel
def play(state: State, out: Workspace, batch: Batch, seed: int, first_round: int, log: Log) -> None:
    for t in range(len(batch.labels)):
        slot, key, label, begins = batch.slots[t], batch.keys[t], batch.labels[t], batch.begins[t]
        row, covariates = BLANK if begins else slot, covariates_at(batch, t)
        forecast(state, out, row, key, covariates)
        prediction = draw(out.forecast.strategy, seed, first_round + t, key)
        shared.write_down(log, t, out.forecast, prediction, label)
        chance = out.forecast.strategy[label]
        shared.settle(state.score, state.costs[label], chance, prediction != label, 0.0)
        learn(state, out, row, key, covariates, label, False, slot, begins)


@inlined
def covariates_at(batch: Batch, t: int) -> Covariates:
    (names, values), start, stop = batch.covariates, batch.starts[t], batch.starts[t + 1]
    return Covariates(names[start:stop], values[start:stop])


@inlined
def _step(
    data: Data, out: Workspace, row: int, key: int, covariates: Covariates, label: int
) -> Step:
    past = past_of(data.pasts, row)
    return Step(past, data.columns, key, covariates, out.point, int(label), out.forecast)
