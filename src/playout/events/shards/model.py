"""An event classifier in which stand-ins repeat what the shards said of each id.

Its round and its other parts are those of any event classifier, so it gives the same forecasts.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.core.errors import PlayoutError
from playout.events.classifier import EventClassifier
from playout.events.data.pasts import EVERYONE
from playout.events.data.setup import Data, Event, Setup, put
from playout.events.experts import EXPERTS
from playout.events.round import Steps
from playout.events.shards.plan import most_steps
from playout.events.shards.shard import Answers, spans_for
from playout.events.signals import SIGNALS, SIGNALS_BY_ID
from playout.events.store import FIRST_ROOM, MOST_COUNTED, most_rows, new_data
from playout.learning.learner import Learner
from playout.learning.logs.clock import EVENTS
from playout.learning.parts import Rival, made
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, total

MANY_IDS = 1 << 20


class StandIn(NamedTuple):
    """What a part said in each step of a block. The steps go round and round in its arrays."""

    given_inputs: Floats
    """Per step and view."""
    given_rows: Floats
    """Per step, view, row and class."""
    totals: Floats
    """An expert's `sums` over all shards, once the log has been played."""


@inlined
def _place(own: StandIn, at: Event) -> int:
    n_earlier_steps = at.clock.counts[EVENTS] + int(total(at.pasts.labels[EVERYONE]))
    return int(n_earlier_steps % len(own.given_rows))


@inlined
def _repeat_inputs(own: StandIn, at: Event) -> None:
    given = own.given_inputs[_place(own, at)]
    for view in range(1, len(given)):
        for value in given[view]:
            put(at, value)


@inlined
def _repeat_rows(own: StandIn, at: Event, rows: Floats) -> None:
    given = own.given_rows[_place(own, at)]
    n_each = given.shape[1]
    for view in range(len(rows) // n_each):
        for row in range(n_each):
            assign(rows[view * n_each + row], given[view, row])


def _stand_in(kind: Any) -> Any:
    """It has the part's name, from which the keys of its rows are made."""

    def shapes(setup: Setup) -> list[tuple[int, ...]]:
        spans, n_views, k = spans_for(setup), len(setup.views), setup.n_classes
        if kind in EXPERTS:
            n_inputs, n_rows = 0, np.ptp(spans.advice[EXPERTS.index(kind)])
        else:
            n_inputs, n_rows = (np.ptp(own[SIGNALS_BY_ID.index(kind)]) for own in spans[:2])
        lead = most_steps(n_views, k), n_views
        return [(*lead, n_inputs), (*lead, n_rows, k)]

    def new(cls: Any, setup: Setup) -> Any:
        inputs, rows = shapes(setup)
        return cls(np.zeros(inputs, np.float32), np.zeros(rows), np.zeros((0, 0)))

    def grown(self: Any, setup: Setup) -> Any:
        """Within a block only the room for ids and events grows, and the answers must stay."""
        fits = shapes(setup) == [self.given_inputs.shape, self.given_rows.shape]
        return self if fits else self.new(setup)

    def rivals(self: Any, setup: Setup, data: Data, stakes: float, late: int) -> list[Rival]:
        return list(kind.rivals_from(self.totals, setup, False, late))

    repeating = {"describe": _repeat_inputs, "read": _repeat_rows, "advise": _repeat_rows}
    hooks = {
        name: hook for name, hook in (repeating | {"rivals": rivals}).items() if name in vars(kind)
    }
    own = {"names": staticmethod(kind.names), "new": classmethod(new), "grown": grown}
    return type(kind.__name__, (StandIn,), hooks | own | {"__module__": __name__, "__slots__": ()})


_STAND_INS: dict[Any, Any] = {kind: _stand_in(kind) for kind in (*SIGNALS_BY_ID, *EXPERTS)}
# The cache of compiled kernels finds a class by its name in its module.
globals().update({each.__name__: each for each in _STAND_INS.values()})


class ShardedClassifier(EventClassifier):
    """Only a `ShardedPlayer` can give it events."""

    _design = EventClassifier._design._replace(
        signals=tuple(_STAND_INS.get(kind, kind) for kind in SIGNALS),
        experts=tuple(_STAND_INS[kind] for kind in EXPERTS),
    )

    def _look(self, x: Any) -> Steps:
        raise PlayoutError("the pasts of the ids are in shards; explain an open forecast instead")


def take_answers(learner: Learner, answers: Sequence[Answers]) -> None:
    """Give the stand-ins what each shard said of the block that is played next."""
    state, spans = learner.state, spans_for(learner.setup)
    signals = [state.signals[SIGNALS.index(kind)] for kind in SIGNALS_BY_ID]
    first, size = state.data.clock.counts[EVENTS] + learner.rounds, len(signals[0].given_rows)
    for at_events, at_labels in answers:
        places = (first + at_events.steps) % size, at_events.views
        for own, inputs, rows in zip(signals, spans.inputs, spans.signals, strict=True):
            own.given_inputs[places] = at_events.inputs[:, slice(*inputs)]
            own.given_rows[places] = at_events.signals[:, slice(*rows)]
        for said in (at_events, at_labels):
            places = (first + said.steps) % size, said.views
            for own, rows in zip(state.experts, spans.advice, strict=True):
                own.given_rows[places] = said.advice[:, slice(*rows)]


def make_room(learner: Learner) -> None:
    """For the forecasts of a block. With many ids, also for all that can come.

    Room that is not used takes no memory, whereas doubling holds each id twice for a moment. That
    room is made only when no other table can grow any more, as that would copy it.
    """
    setup = learner.setup
    if setup.n_pending < 2 * (n_steps := most_steps(len(setup.views), setup.n_classes)):
        learner.grow(n_pending=2 << (n_steps - 1).bit_length())
    if MANY_IDS <= setup.n_rows < most_rows(setup) and setup.n_events > MOST_COUNTED:
        learner.grow(n_rows=most_rows(setup))


def end(learner: Learner, sums: Sequence[Sequence[Floats]]) -> None:
    """Keep only the scores and the bounds, which frees the memory for working out a summary.

    `sums` has the terms of the bounds: for each shard, those of each expert.
    """
    setup, data = learner.setup._replace(n_rows=FIRST_ROOM, n_events=FIRST_ROOM), learner.state.data
    learner.adopt(
        data=data._replace(pasts=new_data(setup).pasts), signals=made(learner.design.signals, setup)
    )
    totals = (np.sum(own, axis=0, dtype=float) for own in zip(*sums, strict=True))
    experts = zip(learner.state.experts, totals, strict=True)
    learner.adopt(experts=tuple(own._replace(totals=each) for own, each in experts))
