"""An event classifier's columns and pasts: playing steps on them, making room, and saving them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.events.data.columns import Columns
from playout.events.data.lookup import new_table
from playout.events.data.pasts import FIRST_SPARE, MAX_ROWS, new_pasts
from playout.events.data.pending import CURSOR, MAX_PENDING, moved_pending, new_pending
from playout.events.data.setup import Data, Setup
from playout.events.round import LABEL, NEW_LABEL, Steps, new_workspace, play
from playout.events.signals import SIGNALS
from playout.events.timeline import Timeline
from playout.learning.late.issued import restored_issued
from playout.learning.learner import Learner
from playout.learning.logs.cells import Events
from playout.learning.logs.clock import EVENTS, new_clock
from playout.learning.round import State
from playout.learning.scorecard import new_scorecard
from playout.runtime.arrays import Ints, carry_over
from playout.runtime.binding import bind
from playout.storage.model_file import Stored, filled, named_arrays, require_within

FIRST_ROOM = 64
MOST_COUNTED = 1 << 20
"""From room for so many events on, no table grows with their number."""
NO_EVENTS = Events(np.zeros(0), np.zeros((0, 0), np.int64), np.zeros((0, 0)))


class Engine:
    def __init__(self, state: State, setup: Setup) -> None:
        self.out = new_workspace(state, setup)
        steps = new_steps([], [], [], n_classes=0)
        self.play = bind(play, (state, self.out), steps, NO_EVENTS, 0, 0, 0)


@dataclass(eq=False)
class EventStore:
    """The arrays themselves lie in the learner's state, where its kernels read them."""

    learner: Learner
    columns: Columns
    timeline: Timeline = field(default_factory=Timeline)
    n_repeats: int = 0
    """How often an open forecast without a ticket was asked for again. Each may get a label."""
    reading: dict[str, Any] = field(default_factory=dict)
    """How `playout events` read its log, so that a resumed run reads the next one alike."""
    files: dict[str, Any] = field(default_factory=dict)
    """What a review and `playout update` remember of their files, such as which they have had."""

    @property
    def data(self) -> Data:
        data: Data = self.learner.state.data
        return data

    def adopt(self, columns: Columns) -> None:
        if columns is not self.columns:
            columns.warn_of_unused()
            self.learner.grow(categories=columns.categories, numbers=columns.numbers)
            self.columns = columns

    def run(self, steps: Steps, events: Events = NO_EVENTS) -> Steps:
        """Play all of the steps, and return them with what came of each."""
        learner, done = self.learner, 0
        while done < len(steps.kinds):
            most, engine = learner.tend(), learner.engine
            reached = engine.play(steps, events, done, most, learner.seed)
            learner.tend(int(engine.out.n_learned[0]))
            if reached == done:
                self._make_room()
            done = reached
        return steps

    def run_labeled(
        self, kinds: Ints, places: Ints, tickets: Ints, labels: list[Label], events: Events
    ) -> Iterator[Steps]:
        """The same, in parts, between which a class is added. Labels' steps take them in turn."""
        classes, start, at_labels = self.learner.classes, 0, np.flatnonzero(kinds == LABEL)
        firsts = dict(zip(reversed(labels), reversed(at_labels.tolist()), strict=True))
        new = sorted((at, label) for label, at in firsts.items() if classes.find(label) is None)
        index = classes.index | {label: len(classes) + n for n, (_, label) in enumerate(new)}
        places[at_labels] = list(map(index.__getitem__, labels))
        for stop, label in [*new, (len(kinds), None)]:
            part = kinds[start:stop], places[start:stop], tickets[start:stop]
            yield self.run(new_steps(*part, n_classes=len(classes)), events)
            if label is not None:
                self.learner.add_class(label)
                kinds[start := stop] = NEW_LABEL

    def stored(self) -> Stored:
        columns, setup = self.columns, self.learner.setup
        fields = {
            "time": columns.time,
            "id_columns": columns.groups,
            "columns": list(map(list, columns.kinds.items())),
            "room": [setup.n_rows, setup.n_events, setup.n_pending],
            "repeats": self.n_repeats,
            "reading": json.dumps(self.reading),
        }
        fields |= {"files": json.dumps(self.files)} if self.files else {}
        promised = self.timeline.stored()
        return Stored(fields | promised.fields, named_arrays(self.data) | promised.arrays)

    def _make_room(self) -> None:
        data, setup = self.data, self.learner.setup
        sizes = {}
        if data.pasts.size[0] + len(setup.ids) > setup.n_rows:
            sizes["n_rows"] = min(2 * setup.n_rows, most_rows(setup))
        if data.clock.counts[EVENTS] >= setup.n_events:
            sizes["n_events"] = 4 * setup.n_events if setup.n_events < MOST_COUNTED else 1 << 56
        self.learner.grow(**(sizes or {"n_pending": min(2 * setup.n_pending, MAX_PENDING)}))


def most_rows(setup: Setup) -> int:
    """The limit of ids, and what one more event could need."""
    return MAX_ROWS + 2 * len(setup.ids)


def new_steps(kinds: Any, places: Any, tickets: Any, n_classes: int) -> Steps:
    kinds, places, tickets = (np.asarray(each, np.int64) for each in (kinds, places, tickets))
    strategies, beliefs = np.zeros((2, len(kinds), n_classes))
    return Steps(kinds, places, tickets, np.zeros(len(kinds), np.int64), strategies, beliefs)


def setup_for(columns: Columns, n_classes: int, room: Any = (FIRST_ROOM,) * 3) -> Setup:
    sizes = map(int, room)
    return Setup(n_classes, columns.ids, columns.views, *sizes, columns.categories, columns.numbers)  # type: ignore[call-arg, arg-type]


def with_inputs(setup: Setup) -> Setup:
    described = (kind.inputs(setup) for kind in SIGNALS if hasattr(kind, "inputs"))
    return setup._replace(inputs=tuple(fact for facts in described for fact in facts))


def new_data(setup: Setup) -> Data:
    k, n_tokens = setup.n_classes, len(setup.ids) + len(setup.categories)
    keys = [row.key for row in setup.rows]
    pending = new_pending(setup.n_pending, n_tokens, setup.inputs, keys, k)
    return Data(new_clock(), new_pasts(setup.n_rows, len(setup.ids), k), pending, new_scorecard(k))


def grown_data(old: Data, setup: Setup) -> Data:
    """Only what has to grow is copied, since the open forecasts may take gigabytes."""
    new, pasts, pending = new_data(setup), old.pasts, old.pending
    if pasts.labels.shape != new.pasts.labels.shape:
        carry_over(pasts[:-1], new.pasts[:-1])
        pasts = new.pasts._replace(scratch=new_table(new.pasts.keys))
    kept = (
        (each.tokens.shape, each.inputs.shape, each.signals.shape)
        for each in (pending, new.pending)
    )
    if len(set(kept)) > 1:
        pending = moved_pending(pending, new.pending)
    return Data(old.clock, pasts, pending, carry_over(old.scorecard, new.scorecard))


def restored_events(learner: Learner, stored: Stored) -> tuple[EventStore, Setup, Data]:
    """The store, and the setup and the data with which the learner is to be restored."""
    fields, arrays, _ = stored
    columns = Columns(fields["time"], fields["id_columns"], dict(fields["columns"]))
    store = EventStore(learner, columns, Timeline.restored(stored), int(fields["repeats"]))
    store.reading = dict(json.loads(fields.get("reading", "{}")))
    store.files = dict(json.loads(fields.get("files", "{}")))
    n_rows, _, n_pending = fields["room"]
    if (n_rows, n_pending) != (len(arrays["pasts.keys"]), len(arrays["pending.tickets"])):
        raise ValueError("its room differs from its arrays")
    setup = learner.planned(setup_for(columns, len(learner.classes), fields["room"]))[0]
    data = filled(new_data(setup), arrays)
    pasts, pending = data.pasts, data.pending
    own = {name.removeprefix("pending."): array for name, array in arrays.items()}
    issued = restored_issued(own, n_pending, setup.n_classes)
    require_within(pasts.size, FIRST_SPARE + len(setup.ids), n_rows)
    require_within(pasts.columns, 0, len(setup.ids))
    require_within(pending.counts[: CURSOR + 1], 0, n_pending - 1)
    if not np.array_equal(pending.tickets != 0, issued.scratch != 0):
        raise ValueError("its tickets differ from its forecasts")
    pasts = pasts._replace(scratch=new_table(pasts.keys))
    pending = pending._replace(issued=issued, scratch=new_table(pending.tickets))
    return store, setup, data._replace(pasts=pasts, pending=pending)
