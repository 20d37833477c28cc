"""How a forecaster's questions are keyed, so that a label finds what was said about its question.

Code outside a forecaster asks `questions_of(model)`, and never which kind of model it is.
"""

from collections.abc import Callable, Collection, Hashable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from uuid import UUID

from playout.core.classes import Label
from playout.core.digests import digest, digest_question
from playout.core.errors import PlayoutError

REPLAY = "playout.replay"
"""With the number of a round, it is the ticket of that round in a replay."""


class Key(NamedTuple):
    number: int
    is_unique: bool
    """Whether the key gets one label however often it is asked, as a node or a ticket does."""


class Questions:
    """The usual way: a question is keyed by its ticket, or else by its `x`, which may recur."""

    has_one_label = False
    """Whether each `x` has one label, which the model remembers and which can be corrected."""
    size = 0
    """How many different questions the model keeps a place for."""
    subject = "sequences"
    """What the questions are about, for a message."""
    asking_is_a_write = False
    """Whether a forecast changes what the model knows, so that a service must not lose it."""
    may_omit_x = False
    """Whether the ticket of an open forecast is all that its label needs."""

    def __init__(self, model: Any, takes_tickets: bool = False) -> None:
        self.model, self._takes_tickets = model, takes_tickets

    def key(self, x: Any, ticket: Hashable = None, open_keys: Collection[int] = ()) -> Key:
        """For a label, pass the `open_keys`, among which its ticket may be spelled otherwise."""
        if ticket is None:
            return Key(digest_question(x), is_unique=False)
        return Key(ticket_key(ticket, open_keys), is_unique=True)

    def label_of(self, x: Any) -> Label:
        """The label that the model has for `x`, or None."""
        return None

    def check(self, x: Any) -> None:
        """Refuse an `x` that the model could not answer or learn from."""
        self.model.predict_proba_one(x)

    def checker(self) -> Callable[[list[Any]], None]:
        """`check` for the items of one batch of a service, which it is given in slices."""

        def check(items: list[Any]) -> None:
            for item in items:
                self.check(self.read(item)[0])

        return check

    def may_interrupt(self, items: list[Any]) -> bool:
        """Whether any batch that was checked still applies if these are asked in its middle."""
        return True

    def counts(self) -> dict[str, int]:
        """What a service reports of the questions so far, by name."""
        return {}

    def is_open(self, ticket: Hashable) -> bool:
        """Where a label `may_omit_x`: whether a forecast waits under that ticket."""
        return False

    def belief(self, x: Any, ticket: Hashable = None) -> Mapping[Label, float]:
        """The model's belief about a question that was just issued, or is about to be answered."""
        return dict(self.model.predict_proba_one(x))

    def ask(self, x: Any, ticket: Hashable = None) -> Mapping[Label, float]:
        """The belief, for an attachment that answers a user who has not asked the model."""
        return self.belief(x, ticket)

    def ticketed(self, ticket: Hashable) -> dict[str, Hashable]:
        """The keyword arguments that pass the ticket on to the model, if it takes one."""
        return {"ticket": ticket} if self._takes_tickets else {}

    def read(self, item: Any) -> tuple[Any, Hashable]:
        """The `x` and the ticket in a request to the service, or in an event of its log."""
        return item["x"], item["ticket"]

    def logged(self, item: Any) -> Any:
        """What the log must keep of a request for a forecast."""
        return item

    def echo(self, x: Any, ticket: Hashable) -> dict[str, Any]:
        """The fields by which the service's answer names its question."""
        return {"ticket": ticket}


def questions_of(model: Any) -> Questions:
    """A model that has its own way says so in its property `_questions`."""
    own = getattr(model, "_questions", None)
    return own if isinstance(own, Questions) else Questions(model)


def ticket_key(ticket: Hashable, open_keys: Collection[int] = ()) -> int:
    """A ticket often travels as text, so `7` and `"7"` find each other if only one is open."""
    try:
        key = digest(ticket)
    except TypeError:
        raise PlayoutError(
            f"ticket={ticket!r:.60} cannot name a forecast; pass a string or a number"
        ) from None
    if key in open_keys or not open_keys:
        return key
    text = ticket.decode(errors="replace") if isinstance(ticket, bytes) else str(ticket)
    for read in (str, int, float, UUID, str.encode):
        with suppress(ValueError):
            if (other := digest(read(text))) in open_keys:
                return other
    return key
