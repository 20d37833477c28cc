"""A file's reader and the model both notice classes that differ only in case. One note will do."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

ABOUT_CLASSES = re.compile(r"the (?:classes|labels) (.*) differ only in case")


@contextmanager
def case_told_once() -> Iterator[None]:
    """Drop a warning of that kind if earlier ones have named all its classes."""
    log, told = logging.getLogger("playout"), set[str]()

    def is_news(record: logging.LogRecord) -> bool:
        found = ABOUT_CLASSES.search(record.getMessage())
        names = set(found[1].split(", ")) if found else set()
        is_repeat = bool(names) and names <= told
        told.update(names)
        return not is_repeat

    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)
