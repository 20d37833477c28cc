"""Labels that spell one truth value in several ways, such as `True`, `1` and `yes`."""

import logging
from collections.abc import Collection

import polars as pl

from playout.core.errors import listing

_PAIRS = [("true", "false"), ("yes", "no"), ("1", "0"), ("1.0", "0.0"), ("t", "f"), ("y", "n")]
TRUTHS = {word: word == pair[0] for pair in _PAIRS for word in pair}
_WITH_LETTER = {"t": ("f", "true"), "f": ("t", "false"), "y": ("n", "yes"), "n": ("y", "no")}
"""A letter is a truth value only beside its opposite or its word: N beside T and F is neutral."""
MOST_SPELLINGS = 40

log = logging.getLogger("playout")


def same_truths(classes: Collection[str]) -> dict[str, str]:
    """For each later spelling of a truth value, the first. Empty if some class is of another kind.

    >>> same_truths(["True", "0", "1", "no"]), same_truths(["True", "1", "2"])
    ({'1': 'True', 'no': '0'}, {})
    """
    words = {name.lower() for name in classes}
    is_lone = (words.isdisjoint(_WITH_LETTER[word]) for word in words & _WITH_LETTER.keys())
    if not words <= TRUTHS.keys() or any(is_lone):
        return {}
    firsts: dict[bool, str] = {}
    found = {name: firsts.setdefault(TRUTHS[name.lower()], name) for name in classes}
    return {name: first for name, first in found.items() if name != first}


def merged_truths(labels: pl.Series, name: str, aside: Collection[str] = ()) -> pl.Series:
    """The labels with one spelling of true and one of false. Classes `aside` stay as they are."""
    classes = labels.drop_nulls().unique(maintain_order=True).head(MOST_SPELLINGS)
    if not (same := same_truths([each for each in classes if each not in aside])):
        return labels
    shown = (
        f"{listing([other for other in same if same[other] == first])} as {first!r}"
        for first in dict.fromkeys(same.values())
    )
    log.warning("%s: truth values in several spellings: read %s", name, ", and ".join(shown))
    return labels.replace(same)
