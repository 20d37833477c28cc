"""The shared round, played on a log: events and labels are steps, in the order in which they came.

Single calls and a replay go through this one kernel, so they give the same bits.
"""

from typing import NamedTuple

import numpy as np

from playout.core.draws import NO_PREDICTION, draw
from playout.events.data import pending as waiting
from playout.events.data.lookup import ABSENT
from playout.events.data.pasts import BLANK, EVERYONE, admit, row_for
from playout.events.data.setup import Data, Event, EventSignal, Setup
from playout.learning import round as shared
from playout.learning.late import issued
from playout.learning.logs.cells import Events
from playout.learning.logs.clock import EVENTS, NOW, advance
from playout.learning.ranker import loosen, rank
from playout.learning.round import NO_LABEL, Forecast, State
from playout.learning.scorecard import mark
from playout.runtime.arrays import Floats, Ints
from playout.runtime.compose import each, each_on_rows
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign, largest_excess, total

LOOK, OBSERVE, ASK, LABEL, NEW_LABEL = range(5)
"""What a step does. NEW_LABEL is the first label of a class that no forecast could name."""
NOT_OPEN = -2
"""In place of the prediction of a label whose ticket has no open forecast."""
RANKER_VARIANCE = 0.02
DRIFT = 1e-7
"""How much of that variance comes back with each label, so that the ranker can follow a change."""

_describe, _remember = each(EventSignal.describe), each(EventSignal.remember)
_reread = each_on_rows(EventSignal.reread)


class Workspace(NamedTuple):
    forecast: Forecast
    views: Ints
    rows: Ints
    prior: Floats
    n_inputs: Ints
    n_learned: Ints
    """One number: the labels that the last call learned."""
    no_numbers: Floats
    n_ids: int
    most_events: int


class Steps(NamedTuple):
    """What is to be done, and then what came of it. A label's `events` entry is its class."""

    kinds: Ints
    events: Ints
    tickets: Ints
    predictions: Ints
    strategies: Floats
    beliefs: Floats
    """For a label, those three are of the forecast that it answered."""


def new_workspace(state: State, setup: Setup) -> Workspace:
    return Workspace(
        shared.new_forecast(state, setup.n_classes, 0),
        np.array(setup.views, np.int64),
        np.full(len(setup.views), EVERYONE),
        np.zeros(setup.n_classes),
        n_inputs=np.zeros(1, np.int64),
        n_learned=np.zeros(1, np.int64),
        no_numbers=np.zeros(len(setup.numbers)),
        n_ids=len(setup.ids),
        most_events=setup.n_events,
    )


@kernel
def play(
    state: State, out: Workspace, steps: Steps, events: Events, start: int, most: int, seed: int
) -> int:
    """Go on from a step until `most` labels are learned or room is lacking. Returns the next."""
    out.n_learned[0] = 0
    for step in range(start, len(steps.kinds)):
        if steps.kinds[step] >= LABEL:
            _learn(state, out, steps, step)
            if out.n_learned[0] >= most:
                return step + 1
        elif steps.kinds[step] == LOOK or _has_room(state.data, out):
            _meet(state, out, steps, events, step, seed)
        else:
            return step
    return len(steps.kinds)


@kernel
def _meet(state: State, out: Workspace, steps: Steps, events: Events, step: int, seed: int) -> None:
    """Make an event's forecast. Unless the step only looks, the event then joins the past."""
    data, work, given = state.data, out.forecast, steps.events[step]
    serial, time = data.clock.counts[EVENTS], events.times[given]
    time = max(time, data.clock.times[NOW]) if serial else time
    at = event_at(data, out, time, serial, events.tokens[given], events.numbers[given], NO_LABEL)
    _describe(state.signals, at)
    prediction = NO_PREDICTION
    if len(work.belief):
        shared.believe(state.signals, state.layout, state.ranker, work, at, 0.0)
        shared.mix(state.experts, state.layout, state.mixture, work, at)
        prediction = draw(work.strategy, seed, serial, 0)
    _write_down(steps, step, prediction, work.strategy, work.belief)
    if steps.kinds[step] == LOOK:
        return
    if steps.kinds[step] == ASK:
        slot = waiting.take_slot(data.pending, steps.tickets[step])
        data.pending.times[slot], data.pending.serials[slot] = time, serial
        waiting.store(data.pending, slot, at.tokens, work)
        issued.file(data.pending.issued, slot, work.strategy, work.belief, prediction)
    advance(data.clock, events.times[given])
    for column in range(out.n_ids):
        if out.rows[1 + column] == BLANK:
            out.rows[1 + column] = admit(data.pasts, column, at.tokens[column])
    _remember(state.signals, at)
    for row in out.rows[: 1 + out.n_ids]:
        data.pasts.n_events[row] += 1


@kernel
def _learn(state: State, out: Workspace, steps: Steps, step: int) -> None:
    """Score the forecast that was issued, and teach every part from the inputs that it had."""
    data, work, label = state.data, out.forecast, steps.events[step]
    pending, slot = data.pending, waiting.slot_of(data.pending, steps.tickets[step])
    if slot == ABSENT:
        steps.predictions[step] = NOT_OPEN
        return
    time, serial = pending.times[slot], pending.serials[slot]
    at = event_at(data, out, time, serial, pending.tokens[slot], out.no_numbers, label)
    waiting.recall(pending, slot, work)
    _reread(state.signals, at, work.signals, state.layout.signals)
    rank(state.ranker, work.signals, work.belief)
    shared.mix(state.experts, state.layout, state.mixture, work, at)
    if steps.kinds[step] == NEW_LABEL:
        shared.withhold(work, label)

    said, row = pending.issued, issued.row_of(pending.issued, slot)
    prediction, strategy = said.predictions[row], said.strategies[row]
    lateness = min(largest_excess(work.strategy, strategy) + said.revisions[row], 1.0)
    shared.settle(state.score, state.costs[label], strategy[label], prediction != label, lateness)
    mark(data.scorecard, said.beliefs[row], prediction, label)
    _write_down(steps, step, prediction, strategy, said.beliefs[row])

    shared.learn(state, work, at)
    loosen(state.ranker, DRIFT, RANKER_VARIANCE)
    for own in out.rows[: 1 + out.n_ids]:
        data.pasts.labels[own, label] += 1
    waiting.release(pending, slot)
    out.n_learned[0] += 1


@inlined
def event_at(
    data: Data, out: Workspace, time: float, serial: int, tokens: Ints, numbers: Floats, label: int
) -> Event:
    for view in range(1, len(out.views)):
        out.rows[view] = row_for(data.pasts, out.views[view, 1], tokens[out.views[view, 0]])
    known = data.pasts.labels[EVERYONE]
    for c in range(len(known)):
        out.prior[c] = (known[c] + 1) / (total(known) + len(known))
    out.n_inputs[0] = 0
    return Event(
        float(time),
        int(serial),
        tokens,
        out.n_ids,
        numbers,
        out.rows,
        data.clock,
        data.pasts,
        out.prior,
        out.n_inputs,
        int(label),
        out.forecast,
    )


@inlined
def _has_room(data: Data, out: Workspace) -> bool:
    return bool(
        data.pasts.size[0] + out.n_ids <= len(data.pasts.keys)
        and data.clock.counts[EVENTS] < out.most_events
        and not waiting.is_crowded(data.pending)
    )


@inlined
def _write_down(steps: Steps, step: int, prediction: int, strategy: Floats, belief: Floats) -> None:
    steps.predictions[step] = prediction
    assign(steps.strategies[step], strategy)
    assign(steps.beliefs[step], belief)
