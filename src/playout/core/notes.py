"""Gathering the notes that the library logs, for a command to print or a service to send back."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler


@contextmanager
def gathered_notes() -> Iterator[list[str]]:
    """The list gets each distinct message when the block ends, unless it raises an error."""
    found: list[str] = []
    with listening(held := BufferingHandler(capacity=sys.maxsize)):
        yield found
    found += dict.fromkeys(record.getMessage() for record in held.buffer)


@contextmanager
def listening(handler: logging.Handler) -> Iterator[None]:
    """Send the block's log messages to the handler, those that only inform included."""
    log = logging.getLogger("playout")
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
