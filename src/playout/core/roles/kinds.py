"""Ends whose kind another column tells, as `entity_type` tells device 1 from card 1."""

import logging
from collections.abc import Collection, Sequence
from typing import NamedTuple

from playout.core.names import (
    ACTOR_WORDS,
    GENERIC_WORDS,
    KIND_WORDS,
    NOUNS,
    THING_WORDS,
    name_words,
)
from playout.core.roles.column import Column

Typed = Collection[tuple[str, str]]
"""The distinct pairs of a kind and an id in one column of ends."""

log = logging.getLogger("playout")


class Kinds(NamedTuple):
    columns: tuple[int | None, int | None]
    """The columns with the kinds of the sources and of the targets."""
    bare: str
    """The kind whose ids stay as they are, so that labels find them. Others become "card:1"."""


def may_tell_kinds(name: str) -> bool:
    return not KIND_WORDS.isdisjoint(name_words(name)[-1:])


def kind_columns(
    ends: Sequence[Column], others: Sequence[Column], is_bipartite: bool
) -> tuple[int | None, int | None]:
    """For each end, the one of the `others` that says of what kind its node is."""
    source, target = (next((c.at for c in others if _is_about(c, end)), None) for end in ends)
    is_open = is_bipartite or not GENERIC_WORDS.isdisjoint(ends[1].words)
    if target is None and is_open and not _is_concrete(ends[1]):
        target = next((c.at for c in others if c.at != source and _names_things(c)), None)
    return source, target


def bare_kind(source: Column, kinds: Column | None, declared: Collection[object]) -> str:
    """The commonest kind of source that has no prefix yet, or else what their column is called."""
    if kinds is None:
        return " ".join(_stem(source))
    names = sorted(kinds.values, key=lambda kind: (-kinds.cells.count(kind), kind))
    return next((kind for kind in names if not has_prefix([kind], declared)), "").casefold()


def has_prefix(kinds: Collection[str], declared: Collection[object]) -> bool:
    """Whether a saved model keeps these kinds apart already."""
    names = {kind.casefold() for kind in kinds}
    return any(isinstance(n, str) and not names.isdisjoint(n.split(":")[:-1]) for n in declared)


def shared_number(typed: Typed) -> str | None:
    """A number that is the id of two kinds. A name with two kinds is one node that changed."""
    kinds: dict[str, str] = {}
    for kind, node in typed:
        if node.isdecimal() and kinds.setdefault(node, kind.casefold()) != kind.casefold():
            return node
    return None


def note_kinds(name: str, title: str, example: str) -> None:
    log.warning(
        "%s: %s tells kinds of node that are numbered alike, so ids such as %r keep them apart "
        "(--no-bipartite joins them)",
        name,
        title,
        example,
    )


def _stem(column: Column) -> list[str]:
    return [word for word in column.words if word not in ("id", "key", "no", "nr", "number")]


def _is_about(column: Column, end: Column) -> bool:
    """A `user_type` such as "new" or "paying" is a fact about a user, and no kind of node."""
    if not may_tell_kinds(column.name or "") or not (stem := _stem(column)[:-1]):
        return False
    is_named_after = stem in (_stem(end), _stem(end)[:1])
    return is_named_after and (not _is_concrete(end) or _names_things(column))


def _is_concrete(end: Column) -> bool:
    return not (ACTOR_WORDS | THING_WORDS).isdisjoint(end.words)


def _names_things(column: Column) -> bool:
    n_nouns = sum(not NOUNS.isdisjoint(name_words(value)) for value in column.values)
    return 2 * n_nouns > len(column.values)
