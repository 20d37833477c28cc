"""What `playout events` needs of a model beyond its public methods."""

import math
from collections.abc import Mapping
from typing import Any

from playout.core.classes import Label
from playout.events.classifier import EventClassifier
from playout.events.data.pending import slot_of
from playout.events.playing import Player
from playout.events.questions import Filed
from playout.learning.logs.clock import NOW

FEW_ALIKE = 8


def player_of(model: EventClassifier) -> Player:
    return model._player()


def allow_new_classes(model: EventClassifier) -> None:
    """The declared classes stay, and any other is added when its first label is known."""
    model._learner.classes.declared = False


def has_fixed_classes(model: EventClassifier) -> bool:
    return model._learner.classes.declared


def kinds_of(model: EventClassifier) -> dict[str, str]:
    """Of each covariate: number, date, category or unused."""
    return {str(name): kind for name, kind in model._store.columns.kinds.items()}


def reading_of(model: EventClassifier) -> dict[str, Any]:
    """How the model's log was read. What is put here is saved with the model."""
    return model._store.reading


def latest_time(model: EventClassifier) -> float:
    return float(model._store.data.clock.times[NOW]) if model.n_events else -math.inf


def first_known(model: EventClassifier) -> float:
    """The time from which the model has a label, counting those that it holds back."""
    due = model._store.timeline.due
    return -math.inf if model.rounds else due[0][0] if due else math.inf


def ticket_of(model: EventClassifier, event: Mapping[Any, Any]) -> Filed:
    """The ticket that a `Player` gives to the first such event."""
    return Filed(model._ticket(event, None))


class Tickets:
    """For rows that come one by one: the tickets that a `Player` would give them."""

    def __init__(self, model: EventClassifier) -> None:
        self._model, self._store, self._player = model, model._store, model._player()
        self._most_alike = max([FEW_ALIKE, *self._store.timeline.latest.values()])

    def waiting(self, event: Mapping[Any, Any]) -> Filed | None:
        """The ticket of the oldest equal event that has had no label."""
        first, held = ticket_of(self._model, event).number, self._store.timeline.labels
        numbers = range(first, first + 2 * self._most_alike, 2)
        return next((Filed(n) for n in numbers if self._is_open(n) and n not in held), None)

    def n_alike(self, event: Mapping[Any, Any]) -> int:
        """How often the event has occurred at the model's latest time."""
        return self._store.timeline.latest[ticket_of(self._model, event).number]

    def unused(self, event: Mapping[Any, Any]) -> Filed:
        first = ticket_of(self._model, event).number
        turn = self._store.timeline.latest[first]
        while self._is_open(first + 2 * turn):
            turn += 1
        self._most_alike = max(self._most_alike, turn + 1)
        return Filed(first + 2 * turn)

    def count(self, event: Mapping[Any, Any]) -> None:
        """Call it once the event is issued, so that a newer file's copy of it is known as seen."""
        self._store.timeline.latest[ticket_of(self._model, event).number] += 1

    def promise(self, ticket: Filed, label: Label, due: float) -> None:
        """Teach the label now if it is due, and else before the first event from that time on."""
        self._store.timeline.promise(ticket.number, label, due)
        if due <= (now := latest_time(self._model)):
            self._player.reveal(now)

    def _is_open(self, number: int) -> bool:
        return bool(slot_of(self._store.data.pending, number) >= 0)

    def prediction(self, ticket: Filed) -> Label:
        """The draw of that open forecast."""
        said = self._model._said(ticket.number)
        return said and said.prediction
