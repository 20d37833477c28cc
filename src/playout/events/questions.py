"""How the questions of an event classifier are keyed."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.core.questions import Key, Questions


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


def no_forecast(ticket: Hashable) -> PlayoutError:
    return PlayoutError(
        f"ticket {ticket!r:.60} has no open forecast: it was never issued, has had its label, or "
        "was forgotten; check the ticket, or give the event too, to have it observed and learned"
    )
