"""One round of the sequence classifier: a mixture of experts forecasts, then all learn."""

import math
from typing import NamedTuple

import numpy as np

from playout.core.arrays import Bools, Floats, Ints, carry_over
from playout.core.draws import draw
from playout.core.kernel import kernel
from playout.core.linear import Linear
from playout.core.mixture import Mixture, blend, new_mixture, reweigh
from playout.core.panel import GUEST_WEIGHT, Panel, hear_guests, new_panel, with_guests, withhold
from playout.core.ranker import Ranker, loosen, measure_error, new_ranker, rank, train
from playout.core.scoring import Log, new_score, settle, write_down
from playout.core.simplex import pick_leaders
from playout.core.tallies import consult, tally
from playout.core.vectors import assign, clear, total
from playout.sequences import contexts, markov, regressions, trails, window
from playout.sequences.columns import Columns, Row, new_columns, observe
from playout.sequences.trails import BLANK, Trails, trail_of

RANKER, MARKOV = 0, 1
PRIOR = (0.92, 0.02, 0.02, 0.02, 0.02)

# Where each family of signals starts, and their weights before any label.
RECENT = contexts.N_CONTEXTS
LINEAR = RECENT + len(trails.FADING)
NEIGHBORS = LINEAR + 3
GUESTS = NEIGHBORS + 2
WEIGHTS = [0.05] * RECENT + [0.0] * len(trails.FADING) + [0.3, 0.1, 0.5] + [0.2, 0.3]
INITIAL_DOUBT = 0.05
DRIFT = 5e-6
"""How much doubt about each weight comes back in a round."""


class State(NamedTuple):
    """All that the classifier knows."""

    trails: Trails
    contexts: contexts.Contexts
    columns: Columns
    regressions: Linear
    window: window.Window
    ranker: Ranker
    markov: markov.Markov
    mixture: Mixture
    score: Floats


class Workspace(NamedTuple):
    """Holds the last forecast, so that learning need not repeat it."""

    panel: Panel
    contexts: Ints
    inputs: regressions.Inputs
    search: window.Search


class Batch(NamedTuple):
    """Consecutive rounds. The covariates of round `t` are `starts[t]:starts[t + 1]`."""

    slots: Ints
    begins: Bools
    """Whether the round is the first of its sequence."""
    keys: Ints
    labels: Ints
    starts: Ints
    covariates: Row


def new_state(n_classes: int, n_slots: int, keyed: bool, n_guests: int) -> State:
    return State(
        trails.new_trails(n_slots, n_classes),
        contexts.new_contexts(keyed),
        new_columns(),
        regressions.new_regressions(n_classes),
        window.new_window(),
        new_ranker(WEIGHTS + [GUEST_WEIGHT] * n_guests, INITIAL_DOUBT),
        markov.new_markov(n_classes),
        new_mixture(with_guests(PRIOR, n_guests)),
        new_score(),
    )


def widened(state: State) -> State:
    """The same state, with room for one more class."""
    n_slots, _, known = state.trails.recent.shape
    return state._replace(
        trails=carry_over(state.trails, trails.new_trails(n_slots, known + 1)),
        regressions=carry_over(state.regressions, regressions.new_regressions(known + 1)),
        markov=markov.widened(state.markov, known),
    )


def new_workspace(state: State) -> Workspace:
    return Workspace(
        new_panel(state.ranker, state.mixture, len(PRIOR), state.trails.recent.shape[2]),
        np.zeros(contexts.N_CONTEXTS, np.uint64),
        regressions.new_inputs(),
        window.new_search(),
    )


@kernel
def forecast(
    state: State, out: Workspace, slot: int, key: int, names: Ints, values: Floats
) -> None:
    """Fill in the belief, each expert's advice and the strategy that blends it."""
    trail, panel = trail_of(state.trails, slot), out.panel
    _gather(state, out, trail, key, Row(names, values))
    hear_guests(panel, GUESTS)
    rank(state.ranker, panel.signals, panel.belief)
    assign(panel.advice[RANKER], panel.belief)
    pick_leaders(panel.advice[RANKER])
    for order in range(markov.N_ORDERS):
        row = markov.context_row(state.markov, trail.labels, order)
        clear(panel.advice[MARKOV + order])
        consult(state.markov.tallies, row, 1.0, panel.advice[MARKOV + order], panel.scratch)
    blend(state.mixture, panel.advice, panel.strategy)


@kernel
def learn(state: State, out: Workspace, slot: int, label: int, new_class: bool) -> None:
    """Train every part on the forecast in `out`, which was made from the trail in `slot`."""
    trail, panel = trail_of(state.trails, slot), out.panel
    if new_class:
        withhold(panel, label)
    reweigh(state.mixture, panel.advice, label)
    for order in range(markov.N_ORDERS):
        row = markov.context_row(state.markov, trail.labels, order)
        tally(state.markov.tallies, row, 1.0, label)
    measure_error(panel.belief, label, panel.error)
    train(state.ranker, panel.signals, panel.error, panel.ranker_scratch)
    loosen(state.ranker, DRIFT, INITIAL_DOUBT)
    contexts.count_contexts(state.contexts, trail, out.contexts, label, len(panel.belief))
    linear = panel.signals[LINEAR:NEIGHBORS]
    regressions.fit(state.regressions, out.inputs, linear, label, panel.error, panel.scratch)
    window.learn_distance(state.window, state.columns, out.search, label)


@kernel
def advance(
    state: State, out: Workspace, slot: int, begins: bool, label: int, names: Ints, values: Floats
) -> None:
    """Make the round that was just learned the latest of the sequence in `slot`."""
    trail = trail_of(state.trails, slot)
    if begins:
        trails.restart(trail)
    observe(state.columns, trail, Row(names, values), out.search.point)
    window.store(state.window, state.columns, out.search.point, label)
    trails.extend(trail, label)


@kernel
def play(state: State, out: Workspace, batch: Batch, seed: int, first_round: int, log: Log) -> None:
    for t in range(len(batch.labels)):
        slot, key, label = batch.slots[t], batch.keys[t], batch.labels[t]
        names = batch.covariates.names[batch.starts[t] : batch.starts[t + 1]]
        values = batch.covariates.values[batch.starts[t] : batch.starts[t + 1]]
        past = BLANK if batch.begins[t] else slot
        forecast(state, out, past, key, names, values)
        prediction = draw(out.panel.strategy, seed, first_round + t, key)
        write_down(log, t, prediction, out.panel.strategy, out.panel.belief, label)
        settle(state.score, out.panel.strategy[label], prediction != label, 0.0)
        learn(state, out, past, label, False)
        advance(state, out, slot, batch.begins[t], label, names, values)


@kernel
def _gather(state: State, out: Workspace, trail: Trails, key: int, row: Row) -> None:
    signals = out.panel.signals
    contexts.name_contexts(trail, key, out.contexts)
    contexts.read_contexts(state.contexts, trail, out.contexts, signals[:RECENT])
    for rate in range(len(trails.FADING)):
        counts = trail.recent[rate]
        floor = 0.3 * (1.0 + total(counts)) / len(counts)
        for c in range(len(counts)):
            signals[RECENT + rate, c] = math.log1p(counts[c] / floor)
    regressions.prepare(state.columns, trail, row, out.inputs, out.search.point)
    regressions.score(state.regressions, out.inputs, signals[LINEAR:NEIGHBORS])
    window.poll(state.window, state.columns, out.search, signals[NEIGHBORS:GUESTS])
