"""A warning for a name that differs from a known one only by case, which is mostly a slip."""

import logging
import unicodedata
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

from playout.core.errors import listing

MOST_NAMES = 1 << 17

log = logging.getLogger("playout")


class Spellings:
    """The names of one sort that have been seen. Each new spelling is pointed out once.

    Args:
        what: The sort in the plural, such as "edge types".
        known: Names that were seen earlier, and so get no warning.
        most: How many names are remembered, so that memory stays bounded.
    """

    def __init__(self, what: str, known: Iterable[Any] = (), most: int = MOST_NAMES) -> None:
        self._what, self._most = what, most
        self._seen: set[Any] = set()
        self._first: dict[str, str] = {}
        for name in known:
            self._add(name)

    @property
    def names(self) -> list[str]:
        """Those that are text."""
        return sorted(str(name) for name in self._seen if isinstance(name, str))

    def note(self, names: Collection[Any]) -> None:
        if self._seen.issuperset(names):
            return
        for name in names:
            if name not in self._seen and (known := self._add(name)) is not None:
                _warn(self._what, known, name)

    def _add(self, name: Any) -> str | None:
        """Returns the known name that this one nearly matches."""
        key = _folded(name) if isinstance(name, str) else None
        known = None if key is None else self._first.get(key)
        if known is not None or len(self._seen) < self._most:
            self._seen.add(name)
            if key is not None:
                self._first.setdefault(key, name)
        return known


def note_alike(what: str, names: Iterable[Any]) -> None:
    """Point out the first names that nearly match. One note is enough for a whole column."""
    firsts: dict[str, str] = {}
    for name in islice(names, MOST_NAMES):
        if isinstance(name, str) and (known := firsts.setdefault(_folded(name), name)) != name:
            return _warn(what, known, name)
    return None


def _warn(what: str, known: object, name: object) -> None:
    # The words do not depend on where the name came from, so a command that meets it both in a
    # file and in a model prints one note.
    log.warning(
        "the %s %s differ only in case or form, and are kept apart; "
        "if they mean the same, spell them alike",
        what,
        listing(sorted([str(known), str(name)])),
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")
