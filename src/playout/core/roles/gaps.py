"""Placeholders: what exports write where an edge has no end."""

import logging
import re
from collections.abc import Callable, Collection, Iterable

from playout.core.errors import counted, listing

_WORDS = frozenset(
    "NA None none NONE Null null nan nil unknown Unknown UNKNOWN missing undefined".split()  # noqa: SIM905
)
"""The placeholders that may also be the name of a node."""
_MARKS = r"NULL \N NaN NaT N/A n/a N.A. n.a. #N/A #NULL! #REF! #VALUE! <NA> <nil> - -- --- — ? ."
_BRACKETED = ("null", "NULL", "none", "None", "blank", "empty", "unknown")
PLACEHOLDERS = _WORDS.union(
    _MARKS.split(), (f"{a}{word}{b}" for word in _BRACKETED for a, b in ("()", "[]", "<>"))
)

log = logging.getLogger("playout")


def names_among(placeholders: Iterable[str]) -> frozenset[str]:
    """Those that a node may be called. `NULL` is not one, as a table of labels may have it too."""
    return _WORDS.intersection(placeholders)


def real_names(
    found: Collection[str],
    some_ids: Iterable[object],
    declared: Collection[object],
    labeled: Callable[[], Collection[str]],
) -> set[str]:
    """Those of the placeholders that were `found` which are nodes after all.

    Args:
        found: The placeholders among the ends.
        some_ids: A sample of the ends. Among codes of two capitals, NA is one more code.
        declared: The nodes that the caller or a saved model has.
        labeled: Gives the ids that the labels name.
    """
    others = [each for each in some_ids if each is not None and each not in PLACEHOLDERS]
    words = names_among(found)
    real = {each for each in found if each in declared or (each in words and not others)}
    if "NA" in words and all(re.fullmatch("[A-Z]{2}", str(each)) for each in others):
        real.add("NA")
    return real.union(words.intersection(labeled()) if words - real else ())


def note_gaps(
    name: str, n_rows: int, place: str, skipped: Collection[str], real: Collection[str]
) -> None:
    """Say which rows were skipped, and which placeholders were read as nodes instead.

    `place` is that of the first such row. In `skipped`, an empty text stands for empty cells.
    """
    if real:
        shown = listing(sorted(real))
        log.warning("%s: %s read as a node; if it means no node, empty those cells", name, shown)
    if not n_rows:
        return
    spellings = " or ".join(repr(each) if each else "empty" for each in sorted(skipped))
    hint = ""
    if words := sorted(names_among(skipped)):
        hint = f"; if {words[0]!r} is a node, list it in the table of labels, or in nodes="
    rows = counted(n_rows, "row")
    log.warning(
        "%s: %s skipped where an end is %s (first: %s)%s", name, rows, spellings, place, hint
    )
