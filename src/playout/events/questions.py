"""How the questions of an event classifier are keyed, and how a batch of them is checked."""

from collections.abc import Callable, Collection, Hashable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from playout.core.cells import is_gap
from playout.core.classes import MAX_CLASSES, Label
from playout.core.errors import PlayoutError
from playout.core.questions import Key, Questions
from playout.events.data.pending import CURSOR, FORGOTTEN, MAX_PENDING, slot_of
from playout.learning.logs.cells import Kind, column_kind
from playout.learning.logs.clock import BACKDATED

FILED, CASE = "filed", "case"
"""Fields that a service adds to a label. The first has the number of its forecast, where the
ticket does not give that. The second marks an answer to a review's case, which is held back."""


class Filed(NamedTuple):
    """A ticket that is already the number under which its forecast is filed."""

    number: int


class EventQuestions(Questions):
    """A question is keyed by its ticket, or else by its content. Its label needs no event."""

    subject = "events"
    asking_is_a_write = True
    may_omit_x = True

    def __init__(self, model: Any) -> None:
        super().__init__(model, takes_tickets=True)

    def key(self, x: Any, ticket: Hashable = None, open_keys: Collection[int] = ()) -> Key:
        return Key(self.model._ticket(x, ticket), is_unique=True)

    def check(self, x: Any) -> None:
        self.model._encode(x)

    def read(self, item: Any) -> tuple[Any, Hashable]:
        return item["x"], Filed(item[FILED]) if FILED in item else item.get("ticket")

    def checker(self) -> Callable[[list[Any]], None]:
        return _Batch(self).check

    def may_interrupt(self, items: list[Any]) -> bool:
        """Not if they may give a column its kind, or push out a forecast that a label needs."""
        store = self.model._store
        events = (self.read(item)[0] for item in items)
        return len(store.data.pending.tickets) < MAX_PENDING and all(
            is_gap(event[name]) for event in events for name in store.columns.unknown(event)
        )

    def counts(self) -> dict[str, int]:
        model, store = self.model, self.model._store
        return {
            "events": model.n_events,
            "open": model.n_open,
            "forgotten": int(store.data.pending.counts[FORGOTTEN]),
            "backdated": int(store.data.clock.counts[BACKDATED]),
            "held_labels": len(store.timeline.labels),
        }

    def is_open(self, ticket: Hashable) -> bool:
        return ticket is not None and self.model._said(self.key(None, ticket).number) is not None

    def belief(self, x: Any, ticket: Hashable = None) -> Mapping[Label, float]:
        if (said := self.model._said(self.key(x, ticket).number)) is not None:
            return said.belief  # type: ignore[no-any-return]
        if x is None:
            raise no_forecast(ticket)
        return super().belief(x)

    def ask(self, x: Any, ticket: Hashable = None) -> Mapping[Label, float]:
        self.model.strategy_one(x, ticket=ticket)
        return self.belief(x, ticket)


class _Batch:
    """Checks items against the model, and against what the items before them will do to it."""

    def __init__(self, questions: EventQuestions) -> None:
        self._questions, self._model = questions, questions.model
        self._kinds: dict[Hashable, Kind] = {}
        """Of the columns that the model does not have yet."""
        self._answered: set[int] = set()
        self._new_classes: set[str] = set()
        self._n_events = 0

    def check(self, items: list[Any]) -> None:
        for item in items:
            x, ticket = self._questions.read(item)
            if CASE in item:  # it needs no open forecast, and may take a label back
                if item["label"] is not None:
                    self._check_class(item["label"])
                continue
            if x is None:
                self._check_ticket(ticket, item.get("ticket"))
            else:
                self._check_event(x)
            if "label" in item:
                self._check_class(item["label"])
                if ticket is not None:
                    self._answered.add(self._questions.key(x, ticket).number)

    def _check_event(self, x: Any) -> None:
        """A retry, or the label of an open ticket, adds no column. So any item may be the first to
        bring a new column, and all must agree on its kind."""
        self._questions.check(x)
        self._n_events += 1
        for name in self._model._store.columns.unknown(x):
            if is_gap(x[name]):
                continue
            if (first := self._kinds.setdefault(name, kind := column_kind(x[name]))) != kind:
                raise PlayoutError(
                    f"the new column {name!r} is a {first} in one event of the batch, and a {kind} "
                    f"({x[name]!r:.60}) in another; send one kind of value, or null for a gap"
                )

    def _check_ticket(self, ticket: Hashable, name: Hashable) -> None:
        if ticket is None:
            raise PlayoutError("a label must name its event; send the forecast's ticket, or x")
        if not self._questions.is_open(ticket):
            raise no_forecast(name)
        if (number := self._questions.key(None, ticket).number) in self._answered:
            raise PlayoutError(f"the batch labels ticket {name!r:.60} twice; send it once")
        pending = self._model._store.data.pending
        n_ahead = (slot_of(pending, number) - pending.counts[CURSOR]) % len(pending.tickets)
        if len(pending.tickets) >= MAX_PENDING and n_ahead < self._n_events:
            raise PlayoutError(
                f"the batch's earlier events could push out the old forecast of ticket "
                f"{name!r:.60}; put the labels without x first"
            )

    def _check_class(self, label: Label) -> None:
        if str(label) not in map(str, self._model.classes):
            self._new_classes.add(str(label))
            if len(self._new_classes) > self._room_for_classes:
                raise PlayoutError(
                    f"{str(label)!r} cannot be one more class; use one of those known"
                )

    @cached_property
    def _room_for_classes(self) -> int:
        """The labels that a saved model holds back may bring classes too, at any later event."""
        return MAX_CLASSES - len(
            {*self._model.classes, *self._model._store.timeline.labels.values()}
        )


def no_forecast(ticket: Hashable) -> PlayoutError:
    return PlayoutError(
        f"ticket {ticket!r:.60} has no open forecast: it was never issued, has had its label, or "
        "was forgotten; check the ticket, or give the event too, to have it observed and learned"
    )
