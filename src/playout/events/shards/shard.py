"""The pasts of some of a log's ids, and what the signals and the experts say from them.

A shard goes through every step, for the clock and the share of each class. It calls the parts' own
hooks for each view whose id it has, with an event that is narrowed to that view.
"""

from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.events.classifier import EventClassifier
from playout.events.data.columns import Columns
from playout.events.data.pasts import BLANK, EVERYONE, MAX_ROWS, admit, is_full
from playout.events.data.setup import N_AMOUNTS, Event, EventSignal, Setup
from playout.events.experts import EXPERTS
from playout.events.round import Workspace, event_at, new_workspace
from playout.events.shards.plan import Block, Visits
from playout.events.signals import SIGNALS_BY_ID
from playout.events.signals.numbers import Numbers
from playout.events.store import new_data, setup_for
from playout.learning.hooks import Expert, Signal
from playout.learning.learner import Learner
from playout.learning.logs.clock import advance
from playout.learning.parts import Kinds
from playout.learning.round import NO_LABEL, State
from playout.runtime.arrays import Floats, Ints
from playout.runtime.binding import bind
from playout.runtime.compose import each, each_on_rows
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign

SIGNALS = (Numbers, *SIGNALS_BY_ID)
"""The amounts read the event's numbers as `Numbers` puts them."""

_describe, _remember = each(EventSignal.describe), each(EventSignal.remember)
_read, _teach_signals = each_on_rows(Signal.read), each_on_rows(Signal.teach)
_advise, _teach_experts = each_on_rows(Expert.advise), each_on_rows(Expert.teach)


class Said(NamedTuple):
    """A row for each step of a block and view that the shard has, in order."""

    steps: Ints
    views: Ints
    inputs: Floats
    signals: Floats
    advice: Floats


class Answers(NamedTuple):
    at_events: Said
    at_labels: Said
    """It has only advice, since a label is learned with the inputs that its event had."""


class Spans(NamedTuple):
    """Per part: its first place in a row of `Said`, and the one after its last."""

    inputs: Ints
    signals: Ints
    """Those two are for each of SIGNALS_BY_ID."""
    advice: Ints


def spans_for(setup: Setup) -> Spans:
    n_views = len(setup.views)
    return Spans(
        _spans([len(kind.inputs(setup)) // (n_views - 1) for kind in SIGNALS_BY_ID]),
        _rows_of(SIGNALS_BY_ID, setup, n_views),
        _rows_of(EXPERTS, setup, len(setup.own_views)),
    )


def _rows_of(kinds: Kinds, setup: Setup, n_views: int) -> Ints:
    return _spans([len(kind.names(setup)) // n_views for kind in kinds])


def _spans(sizes: list[int]) -> Ints:
    return np.column_stack([np.cumsum(sizes) - sizes, np.cumsum(sizes)])


class _Engine:
    def __init__(self, state: State, setup: Setup) -> None:
        self.spans, self._n_classes = spans_for(setup), setup.n_classes
        out, signals = new_workspace(state, setup), _rows_of(SIGNALS, setup, len(setup.views))
        whole = np.zeros(0, np.int64)
        visits = Visits(whole, whole, np.zeros(0), np.zeros((0, 0), np.int64), np.zeros((0, 0)))
        said = self.blank(whole, whole, is_event=True)
        self.play = bind(_play, (state, out, signals, self.spans.advice), visits, said, said)

    def blank(self, steps: Ints, views: Ints, is_event: bool) -> Said:
        n_inputs, n_signals, n_experts = (int(spans[-1, 1]) for spans in self.spans)
        return Said(
            steps.astype(np.int32),
            views.astype(np.int8),
            np.zeros((len(steps), n_inputs * is_event), np.float32),
            np.zeros((len(steps), n_signals * is_event, self._n_classes)),
            np.zeros((len(steps), n_experts, self._n_classes)),
        )


_DESIGN = EventClassifier._design._replace(signals=SIGNALS, new_engine=_Engine)


class Origin(NamedTuple):
    """What a model knows before its first event."""

    columns: Columns
    classes: list[Label]
    costs: dict[Label, float]


def origin_of(model: EventClassifier) -> Origin:
    return Origin(model._store.columns, model.classes, model.costs)


class Shard:
    """Its number says which views of a block are its own."""

    def __init__(self, number: int, origin: Origin) -> None:
        columns, classes, costs = origin
        self._number, self._learner = number, Learner(_DESIGN, classes or None, costs, (), 0)
        setup = self._learner.planned(setup_for(columns, len(classes)))[0]
        self._learner.begin(setup, new_data(setup))

    @property
    def n_rows(self) -> int:
        return int(self._learner.state.data.pasts.size[0])

    def sums(self) -> list[Floats]:
        """For each expert: the terms of its bounds."""
        state = self._learner.state
        return [expert.sums(self._learner.setup, state.data) for expert in state.experts]

    def play(self, block: Block) -> Answers:
        steps, views = np.divmod(
            np.flatnonzero(block.owners == self._number), block.owners.shape[1]
        )
        is_event = block.visits.labels[steps] == NO_LABEL
        self._make_room(block, int(np.count_nonzero(views[is_event])))
        engine = self._learner.engine
        answers = Answers(
            engine.blank(steps[is_event], views[is_event], is_event=True),
            engine.blank(steps[~is_event], views[~is_event], is_event=False),
        )
        engine.play(block.visits, *answers)
        if is_full(self._learner.state.data.pasts):
            raise PlayoutError(f"a shard has reached {MAX_ROWS:,} ids; take more --shards")
        return answers

    def _make_room(self, block: Block, n_new_ids: int) -> None:
        learner = self._learner
        for label in block.classes[len(learner.classes) :]:
            learner.add_class(label)
        if (numbers := block.columns.numbers[:N_AMOUNTS]) != learner.setup.numbers:
            learner.grow(numbers=numbers)
        if (needed := self.n_rows + n_new_ids) > learner.setup.n_rows:
            learner.grow(n_rows=needed + needed // 4)  # little to spare, as all of it is saved


@kernel
def _play(
    state: State,
    out: Workspace,
    signals: Ints,
    experts: Ints,
    visits: Visits,
    at_events: Said,
    at_labels: Said,
) -> None:
    """`signals` and `experts` are the spans of the parts' rows for one view."""
    data, n_asked, n_taught = state.data, 0, 0
    for step in range(len(visits.labels)):
        label, time = visits.labels[step], visits.times[step]
        is_asked = n_asked < len(at_events.steps) and at_events.steps[n_asked] == step
        if is_asked or (n_taught < len(at_labels.steps) and at_labels.steps[n_taught] == step):
            serial, tokens, numbers = (
                visits.serials[step],
                visits.tokens[step],
                visits.numbers[step],
            )
            at = event_at(data, out, time, serial, tokens, numbers, label)
            if is_asked:
                n_asked = _meet(state, at, signals, experts, at_events, n_asked)
            else:
                n_taught = _learn(state, at, signals, experts, at_labels, n_taught)
        elif label == NO_LABEL:
            advance(data.clock, time)
        if label != NO_LABEL:
            data.pasts.labels[EVERYONE, label] += 1


@inlined
def _meet(state: State, at: Event, signals: Ints, experts: Ints, said: Said, first: int) -> int:
    """Read all of an event's views here before any remembers it. Returns the next row of `said`."""
    stop = _end_of_step(said.steps, first)
    for n in range(first, stop):
        view = int(said.views[n])
        if view:
            at.n_inputs[0] = 0
            _describe(state.signals, _narrowed(at, view - 1, 1))
            assign(said.inputs[n], at.work.inputs[at.n_inputs[0] - said.inputs.shape[1] :])
        if len(at.prior):
            _read(state.signals, _narrowed(at, view, 0), said.signals[n], signals)
            _advise(state.experts, _narrowed(at, view, 0), said.advice[n], experts)
    advance(at.clock, at.time)
    for n in range(first, stop):
        view = int(said.views[n])
        if 0 < view <= at.n_ids:
            if at.rows[view] == BLANK:
                at.rows[view] = admit(at.pasts, view - 1, at.tokens[view - 1])
            _remember(state.signals, _narrowed(at, view - 1, 1))
            at.pasts.n_events[at.rows[view]] += 1
    return stop


@inlined
def _learn(state: State, at: Event, signals: Ints, experts: Ints, said: Said, first: int) -> int:
    """Ask the experts again, and then teach the label. Returns the next row of `said`."""
    stop = _end_of_step(said.steps, first)
    for n in range(first, stop):
        view = int(said.views[n])
        alone = _narrowed(at, view, 0)
        _advise(state.experts, alone, said.advice[n], experts)
        _teach_experts(state.experts, alone, said.advice[n], experts)
        _teach_signals(state.signals, alone, at.work.signals, signals)
        if view:  # every shard counts the labels of all events
            at.pasts.labels[at.rows[view], at.label] += 1
    return stop


@inlined
def _end_of_step(steps: Ints, first: int) -> int:
    stop = first + 1
    while stop < len(steps) and steps[stop] == steps[first]:
        stop += 1
    return stop


@inlined
def _narrowed(at: Event, first: int, n_ids: int) -> Event:
    """The event with only the view `first` and the next `n_ids`.

    `describe` and `remember` pass over the first view, as that of all events. Other hooks read it.
    """
    return Event(
        at.time,
        at.serial,
        at.tokens,
        int(n_ids),
        at.numbers,
        at.rows[first : first + 1 + n_ids],
        at.clock,
        at.pasts,
        at.prior,
        at.n_inputs,
        at.label,
        at.work,
    )
