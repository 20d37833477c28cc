"""`playout.EventClassifier`."""

import logging
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

from playout.core.classes import Label
from playout.core.digests import digest_bytes
from playout.core.errors import PlayoutError, counted
from playout.core.forecaster import Played
from playout.core.questions import REPLAY
from playout.core.replay import Replay
from playout.core.scores import ClassScore, Scores
from playout.events.data.columns import Columns, checked_columns
from playout.events.data.pending import FORGOTTEN, slot_of
from playout.events.data.setup import Data, EventExpert, EventSignal, Setup
from playout.events.experts import EXPERTS
from playout.events.explanation import EventExplanation, explain
from playout.events.playing import Player
from playout.events.questions import EventQuestions, Filed, no_forecast
from playout.events.replay import replay_frame
from playout.events.round import ASK, LABEL, LOOK, NEW_LABEL, OBSERVE, RANKER_VARIANCE, Steps
from playout.events.signals import SIGNALS
from playout.events.store import (
    NO_EVENTS,
    Engine,
    EventStore,
    grown_data,
    new_data,
    new_steps,
    restored_events,
    setup_for,
    with_inputs,
)
from playout.learning.classifier import Classifier
from playout.learning.learner import Design
from playout.learning.logs.cells import Events, digests_of
from playout.learning.logs.clock import BACKDATED, EVENTS, NOW
from playout.learning.parts import Row
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.round import LATENESS
from playout.learning.scorecard import class_scores
from playout.storage.model_file import Stored

log = logging.getLogger("playout")


def _first_ranker(rows: Sequence[Row]) -> Ranker:
    return new_ranker([row.weight for row in rows], [RANKER_VARIANCE] * len(rows))


class EventClassifier(Classifier):
    """Scores each event of a log as it happens, and learns from labels that come later or never.

    An event is a dict with a time, some ids, and any other columns: numbers, dates or categories,
    which may be missing. Each id column links the events that share a value. The model keeps the
    past of each id itself, so it needs no features, windows or thresholds. Threads may share a
    model: its calls take turns.

    Args:
        classes: Every label that can occur. Without it, classes are added as they appear.
        time: The column of times: datetimes, or numbers in any one unit.
        ids: The id columns. A tuple joins those that name the same kind of thing, such as
            `("sender", "receiver")`.
        costs: What it costs to miss a class, as for `NodeClassifier`.
        seed: Fixes the draws of `predict_one`. Nothing else is random.

    >>> model = EventClassifier(["ok", "fraud"], time="time", ids=["card"], seed=0)
    >>> for t in range(60):
    ...     _ = model.predict_one({"time": t, "card": t % 6, "amount": 20.0}, ticket=t)
    ...     if t >= 10:  # each label comes ten events late
    ...         model.learn_one(None, "ok" if (t - 10) % 6 else "fraud", ticket=t - 10)
    >>> model.predict_one({"time": 60, "card": 0, "amount": 20.0}, ticket=60)
    'fraud'
    """

    _kind = "events"
    _design = Design(
        SIGNALS,
        EXPERTS,
        hooks=(EventSignal, EventExpert),
        ranker_prior=0.92,
        new_ranker=_first_ranker,
        new_engine=Engine,
        grown_data=grown_data,
        settled=with_inputs,
    )
    _last_asked: tuple[Any, dict[Any, Any], int] | None = None
    """The event that was last issued, a copy of it, and its ticket's number."""
    _stored_attributes = (*Classifier._stored_attributes, "_last_asked")

    def __init__(
        self,
        classes: Iterable[Label] | None = None,
        *,
        time: Hashable = "time",
        ids: Iterable[Hashable | Sequence[Hashable]] = (),
        costs: Mapping[Label, float] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(classes, costs, (), seed)
        learner = self._learner
        self._store = EventStore(learner, checked_columns(time, ids))
        setup = learner.planned(setup_for(self._store.columns, len(learner.classes)))[0]
        learner.begin(setup, new_data(setup))

    @property
    def time(self) -> Hashable:
        """The column of times."""
        return self._store.columns.time

    @property
    def ids(self) -> list[Any]:
        """The id columns, with a tuple for those that name the same kind of thing."""
        return [group[0] if len(group) == 1 else group for group in self._store.columns.groups]

    @property
    def n_events(self) -> int:
        """How many events are part of the past."""
        return int(self._store.data.clock.counts[EVENTS])

    @property
    def n_open(self) -> int:
        """How many forecasts wait for their labels."""
        return int(self._store.data.pending.issued.size[0])

    def predict_one(self, x: Any, *, ticket: Hashable = None) -> Label:
        """Issue a forecast, and return its draw. The event becomes part of the past.

        Asking again for the same event and ticket gives the same forecast, and changes nothing.

        Args:
            x: The event. One that is earlier than the latest is taken to happen at that time.
            ticket: Names the forecast, such as the payment's id. Without it, the label must come
                with the same event.
        """
        with self._lock:
            return self._open(x, ticket, is_draw=True).prediction

    def strategy_one(self, x: Any, *, ticket: Hashable = None) -> dict[Label, float]:
        """Issue a forecast, and return the distribution that `predict_one` draws from.

        Args:
            x: The event.
            ticket: Names the forecast, as for `predict_one`.
        """
        with self._lock:
            return self._open(x, ticket, is_draw=False).strategy

    def predict_proba_one(self, x: Any) -> dict[Label, float]:
        """The belief in each class. It only looks: the event does not become part of the past.

        Args:
            x: The event. For the very dict that was last issued, the belief is its forecast's.
        """
        with self._lock:
            said = self._said(self._just_asked(x))
            return said.belief if said else self._by_class(self._look(x).beliefs[0])

    def observe_one(self, x: Any) -> None:
        """Make an event part of the past, without a forecast that waits for a label.

        Args:
            x: The event.
        """
        with self._lock:
            self._meet(OBSERVE, *self._encode(x), 0)

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Score a forecast against its label, and learn from what was known when it was issued.

        Args:
            x: The event, or None. It is needed only where no ticket finds an open forecast, and is
                then observed and learned at once.
            y: Its label.
            ticket: The ticket that it was asked with, if any.
        """
        with self._lock:
            if not self._attached.everyone:
                return self._update(x, y, ticket)
            with self._attached.learning(self, x, y, ticket):
                return self._update(x, y, ticket)

    def explain_one(self, x: Any = None, *, ticket: Hashable = None) -> EventExplanation:
        """What speaks for the likeliest class, in the terms of the log. Print the result.

        Args:
            x: An event. It does not become part of the past.
            ticket: In its place, the ticket of an open forecast, which is explained by what was
                known when it was issued.
        """
        with self._lock:
            if not self.classes:
                raise PlayoutError("no class is known yet; learn a label first, or pass classes=")
            number = self._just_asked(x) if ticket is None else self._ticket(None, ticket)
            if (slot := slot_of(self._store.data.pending, number) if number else -1) < 0:
                if x is None:
                    raise no_forecast(ticket)
                self._look(x)
            return explain(self._learner, slot, x or {})

    def per_class(self) -> dict[Label, ClassScore]:
        """How well each class was found so far, by the forecasts that were issued."""
        with self._lock:
            return dict(zip(self.classes, class_scores(self._store.data.scorecard), strict=True))

    def _facts(self) -> list[str]:
        waiting = f"{counted(self.n_open, 'forecast')} without a label"
        return [f"{counted(self.n_events, 'event')}, {counted(self.rounds, 'label')}, {waiting}"]

    def _scores(self) -> tuple[Scores, Scores]:
        return self.per_class(), {}

    @property
    def _questions(self) -> EventQuestions:
        return EventQuestions(self)

    def _player(self) -> Player:
        return Player(self._store, self._attached)

    def _replay_frame(
        self,
        frame: Any,
        label: Hashable,
        delay: Any,
        label_time: Hashable,
        progress: Callable[[int], object] | None,
    ) -> Replay:
        return replay_frame(self, frame, label, delay, label_time, progress)

    def _encode(self, x: Any) -> tuple[Columns, Events]:
        """It refuses what it must, and changes nothing."""
        if not hasattr(x, "items"):
            raise PlayoutError(f"{x!r:.60} is not an event; pass a dict with its {self.time!r}")
        event = x if type(x) is dict else dict(x.items())
        columns = self._store.columns.with_event(event)
        return columns, columns.one(event)

    def _ticket(self, x: Any, ticket: Hashable) -> int:
        """The number that a forecast is filed under. Tickets travel as text, so 7 is "7"."""
        if isinstance(ticket, Filed):
            return ticket.number
        if ticket is None:
            return int(digests_of(self._encode(x)[1])[0])
        if not isinstance(ticket, Hashable):
            raise PlayoutError(f"ticket={ticket!r:.60} cannot name a forecast; pass a string")
        ticket = int(ticket) if isinstance(ticket, float) and ticket.is_integer() else ticket
        text = ticket if isinstance(ticket, bytes) else str(ticket).encode(errors="replace")
        return digest_bytes(text) | 1

    def _said(self, number: int) -> Played | None:
        """The forecast that is open under that number, if any."""
        pending = self._store.data.pending
        if not number or (slot := slot_of(pending, number)) < 0:
            return None
        said, row = pending.issued, pending.issued.scratch[slot] - 1
        prediction = [*self._learner.classes.labels, None][said.predictions[row]]
        belief = said.beliefs[row].astype(float)  # which was kept in 32 bits
        strategy = self._by_class(said.strategies[row])
        return Played(strategy, prediction, self._by_class(belief / (belief.sum() or 1)))

    def _just_asked(self, x: Any) -> int:
        event, copy, number = self._last_asked or (None, {}, 0)
        return number if x is event is not None and _items(x) == _items(copy) else 0

    def _open(self, x: Any, ticket: Hashable, is_draw: bool) -> Played:
        (columns, event), store = self._encode(x), self._store
        digest = int(digests_of(event)[0])
        number = digest if ticket is None else self._ticket(x, ticket)
        slot = slot_of(store.data.pending, number)
        is_again = slot >= 0 and (ticket is None or store.data.pending.digests[slot] == digest)
        if not is_again:
            self._meet(ASK, columns, event, number)
            store.data.pending.digests[slot_of(store.data.pending, number)] = digest
        store.n_repeats += is_again and is_draw and ticket is None
        self._last_asked = x, dict(x.items()), number
        if self._attached.everyone and not is_again:
            self._attached.tell_forecast(self, x, ticket)
        said = self._said(number)
        assert said is not None
        return said

    def _look(self, x: Any) -> Steps:
        """A column that the model has not had means nothing to it yet, and so is passed over."""
        self._encode(x)
        return self._step(LOOK, 0, 0, self._store.columns.one(dict(x.items())))

    def _meet(self, kind: int, columns: Columns, event: Events, number: int) -> None:
        store, time, clock = self._store, float(event.times[0]), self._store.data.clock
        if store.timeline.due and store.timeline.due[0][0] <= time:  # left by a saved run
            self._player().reveal(time)
        store.adopt(columns)
        if clock.counts[EVENTS] and time < clock.times[NOW] and not clock.counts[BACKDATED]:
            log.warning(
                "an event is earlier than the latest, so it and any such later one are taken to "
                "happen at the latest time; sort a log by time before you play it"
            )
        if time > clock.times[NOW]:
            store.timeline.latest.clear()
        self._step(kind, 0, number, event)

    def _step(self, kind: int, place: int, number: int, event: Events = NO_EVENTS) -> Steps:
        steps = new_steps([kind], [place], [number], len(self._learner.classes))
        return self._store.run(steps, event)

    def _update(self, x: Any, y: Label, ticket: Hashable = None) -> None:
        learner, store = self._learner, self._store
        learner.classes.find(y)
        if slot_of(store.data.pending, number := self._ticket(x, ticket)) < 0:
            if x is None:
                raise no_forecast(ticket)
            self._meet(ASK, *self._encode(x), number)
            # It may answer a forecast that is no longer open, which could have been a mistake.
            is_repeat = ticket is None and store.n_repeats > 0
            store.n_repeats -= is_repeat
            is_doubtful = is_repeat or store.data.pending.counts[FORGOTTEN] > 0
            learner.state.score[LATENESS] += is_doubtful
        store.timeline.labels.pop(number, None)
        if (label := learner.classes.find(y)) is None:
            self._step(NEW_LABEL, learner.add_class(y), number)
        else:
            self._step(LABEL, label, number)

    def _answers(self, x: Any) -> Played:
        with self._lock:
            return self._open(x, None, is_draw=False)

    def _issue(self, x: Any, round_: int) -> Played:
        with self._lock:
            return self._open(x, (REPLAY, round_), is_draw=True)

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        self.learn_one(x, y, ticket=(REPLAY, round_))
        return 0.0

    def _stored_data(self) -> Stored:
        return self._store.stored()

    def _restore_data(self, stored: Stored, pickled: dict[str, Any]) -> tuple[Setup, Data]:
        self._store, setup, data = restored_events(self._learner, stored)
        return setup, data


def _items(event: Any) -> str:
    return repr(list(event.items()))  # as text, in which NaN equals NaN
