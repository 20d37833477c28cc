"""Up to version 2 of the model file and of the event log, a class stayed for good."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def keeping_classes(model: Any) -> Iterator[None]:
    """For the events in such a log: their forecasts and a review's offers had every class."""
    model._keeps_classes = True
    try:
        yield
    finally:
        del model._keeps_classes
