"""Tickets, which tie a late label to its forecast."""

from collections.abc import Container, Hashable
from contextlib import suppress
from uuid import UUID

from playout.core.digests import digest
from playout.core.errors import PlayoutError

REPLAY = "playout.replay"
"""With the number of a round, it is the ticket of a delayed replay."""


def ticket_key(ticket: Hashable) -> int:
    try:
        return digest(ticket)
    except TypeError:
        raise PlayoutError(
            f"ticket={ticket!r:.60} cannot name a forecast; pass a string or a number"
        ) from None


def returned_key(ticket: Hashable, open_keys: Container[int]) -> int:
    """A ticket often travels as text, so `7` and `"7"` find each other if only one is open."""
    key = ticket_key(ticket)
    if key in open_keys:
        return key
    text = ticket.decode(errors="replace") if isinstance(ticket, bytes) else str(ticket)
    for read in (str, int, float, UUID, str.encode):
        with suppress(ValueError):
            if (other := digest(read(text))) in open_keys:
                return other
    return key
