"""Which two columns hold the ends of the edges, where their names are not the usual ones."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import combinations

from playout.core.names import ACTOR_WORDS, ID_WORDS, NOUNS, SOURCE_WORDS, TARGET_WORDS, THING_WORDS
from playout.core.roles.column import UNIX_TIMES, Column
from playout.core.roles.gaps import PLACEHOLDERS
from playout.core.roles.kinds import may_tell_kinds
from playout.core.roles.trees import determines, is_named_as_parent, may_be_chance, points_to

Pair = tuple[Column, Column]
MOST_COLUMNS = 40
ENOUGH_ROWS = 10
"""In fewer rows, a column that never repeats is no surprise."""
SHARED_NUMBERS = 0.3
SHORT_LIST = 40
"""In fewer rows, weights may well look like ids by chance."""


def find_ends(
    columns: Sequence[Column], known: Column | None, labeled: Callable[[], Collection[str]]
) -> list[Pair]:
    """The pairs that the evidence leaves. With more than one, the user must choose.

    The first two columns stay unless something speaks against them.

    Args:
        columns: Two or more that have no other role.
        known: One of them, if it is sure to be an end.
        labeled: Gives the ids that the labels name, if there are labels.
    """
    blanked = [_without_placeholders(column) for column in columns[:MOST_COLUMNS]]
    pairs = [p for p in combinations(blanked, 2) if not known or known.at in (p[0].at, p[1].at)]
    if len(pairs) < 2:
        return pairs or [(columns[0], known or columns[1])]
    found = _likeliest(list(pairs), labeled)
    trees = [t for pair in pairs for t in (pair, pair[::-1]) if points_to(t[1], t[0])]
    named = [tree for tree in trees if is_named_as_parent(tree[1])]
    trees = named or [t for t in trees if t == pairs[0] or not may_be_chance(t[0])]
    return _tree_or(found, trees[0], labeled) if trees else found


def _likeliest(pairs: list[Pair], labeled: Callable[[], Collection[str]]) -> list[Pair]:
    first = pairs[0]

    def keep(test: Callable[[Pair], bool]) -> None:
        pairs[:] = [pair for pair in pairs if test(pair)] or pairs

    keep(lambda pair: not any(map(_numbers_the_rows, pair)))
    keep(lambda pair: not any(may_tell_kinds(column.name or "") for column in pair))
    keep(lambda pair: _may_have_gaps(pair, first) or not any(c.has_many_gaps for c in pair))
    keep(lambda pair: (pair == first and _are_alike(pair)) or not any(c.is_measure for c in pair))
    if ids := set(labeled()) if len(pairs) > 1 else set():
        keep(_with_the_labels(pairs, first, ids).__contains__)
    if twins := _twins(pairs, first):
        return twins
    if first in pairs and _share_ids(first) and not any(_outdoes(pair, first) for pair in pairs):
        return [first]
    keep(_are_named_as_ends)
    keep(lambda pair: _share_ids(pair) and not all(column.integers for column in pair))
    richest = max((_variety(pair) for pair in pairs if _share_ids(pair)), default=0)
    if first[0].name is not None and richest >= ENOUGH_ROWS:  # so a few values are an attribute
        keep(lambda pair: _variety(pair) > 3 or (pair == first and not ids))
    if first in pairs:
        return [first, *(pair for pair in pairs[1:] if _outdoes(pair, first))]
    keep(lambda pair: not any(_is_own_id(column, pair) for column in pair))
    keep(_share_ids)
    return pairs if len(pairs) > 1 or _is_borne_out(pairs[0], first) else [first, *pairs]


def _tree_or(found: list[Pair], tree: Pair, labeled: Callable[[], Collection[str]]) -> list[Pair]:
    """Choose between a tree, given as its ids and their parents, and what was `found` without it.

    The numbers of the rows of a sorted edge list look like the ids of a tree too, so the other
    columns must decide.
    """
    own, parent = tree
    rivals = [pair for pair in found if set(pair) != set(tree)]
    if not rivals or any(map(_are_named_as_ends, rivals)):
        return found
    as_listed = tree if own.at < parent.at else (parent, own)
    if own.name is None:
        return found if tree not in found or any(map(_look_like_edges, rivals)) else [tree]
    if any(parent not in p and (_share_ids(p) or (_are_nouns(p) and own not in p)) for p in rivals):
        return found
    others = [c for pair in rivals if parent in pair for c in pair if c is not parent]
    others = [c for c in others if not c.is_measure and len(c.values) > 1]
    if any("child" in column.words for column in others):
        return found
    partners = [c for c in others if _may_be_other_end(c, parent) and not determines(parent, c)]
    if is_named_as_parent(parent) or not may_be_chance(own):
        if any(c.never_repeats or not c.integers for c in partners):
            return found
        return [as_listed, *((parent, c) for c in partners if not NOUNS.isdisjoint(c.words))]
    if partners or any(map(_are_nouns, rivals)):
        return found
    if ids := set(labeled()) & own.values:
        most = max(len(ids & (a.values | b.values)) for a, b in rivals)
        return found if most == len(ids) or own.step > 1 else [as_listed]
    are_facts = all(determines(parent, c) or len(c.values) <= 3 for c in others)
    return [as_listed] if are_facts else [as_listed, *rivals]


def _may_be_other_end(column: Column, end: Column) -> bool:
    """In a sparse list the two ends share few ids, but they run over the same range."""
    if _share_ids((end, column)) or not (column.integers and end.integers):
        return _share_ids((end, column))
    lower, higher = sorted([max(column.integers), max(end.integers)])
    has_loops = any(a == b for a, b in zip(column.cells, end.cells, strict=True))
    return 3 * lower >= higher and _overlap((end, column)) > 0 and not has_loops


def _look_like_edges(pair: Pair) -> bool:
    """Weights equal an end now and then, and are not always the larger of the two."""
    rows = list(zip(pair[0].integers or [], pair[1].integers or [], strict=False))
    has_loops = any(a == b for a, b in rows)
    return not has_loops and (len(rows) >= SHORT_LIST or all(a < b for a, b in rows))


def _twins(pairs: list[Pair], first: Pair) -> list[Pair]:
    """Two columns of one name, such as the accounts in `From Bank,Account,To Bank,Account`."""
    twins = [pair for pair in pairs if _own_name(pair[0]) == _own_name(pair[1]) != ""]
    if not twins or (first in pairs and _share_ids(first) and not _are_named_as_ends(first)):
        return []
    plain = SOURCE_WORDS | TARGET_WORDS | ID_WORDS | ACTOR_WORDS
    if any(_are_named_as_ends(p) and plain.issuperset(p[0].words + p[1].words) for p in pairs):
        return []
    richest = max((_variety(pair) for pair in pairs if _share_ids(pair)), default=0)
    return [p for p in twins if _variety(p) >= richest and (_share_ids(p) or _are_nouns(p))]


def _own_name(column: Column) -> str:
    """Without what pandas and Polars add to a name that is taken."""
    return re.sub(r"(\.1|_duplicated_0)$", "", column.name or "").casefold()


def _without_placeholders(column: Column) -> Column:
    if PLACEHOLDERS.isdisjoint(column.values):
        return column
    return replace(column, cells=[None if cell in PLACEHOLDERS else cell for cell in column.cells])


def _may_have_gaps(pair: Pair, first: Pair) -> bool:
    """Whether enough speaks for the pair that gaps do not count against it."""
    is_expected = pair == first and (pair[0].name is None or _are_nouns(pair))
    return _variety(pair) > 0 and (is_expected or _share_ids(pair) or _are_named_as_ends(pair))


def _are_nouns(pair: Pair) -> bool:
    return all(c.is_named_as_ids or set(c.words) & (ACTOR_WORDS | THING_WORDS) for c in pair)


def in_order(pair: Pair) -> Pair:
    """The source first, if the names tell."""
    return pair[::-1] if _side(pair[0]) < 0 < _side(pair[1]) else pair


def are_of_two_kinds(source: Column, target: Column) -> bool:
    """Whether the names speak of different things, such as users and items."""
    one, other = (_id_space(column) for column in (source, target))
    if one and other:
        return one != other
    kinds = [set(column.words) & (ACTOR_WORDS | THING_WORDS) for column in (source, target)]
    return all(kinds) and not kinds[0] & kinds[1] and bool((kinds[0] | kinds[1]) & THING_WORDS)


def may_be_two_kinds(source: Column, target: Column) -> bool:
    """Two columns that are numbered apart have some rows with one number twice."""
    one, other = ({w for w in c.words if len(w) > 2} - {"ids"} for c in (source, target))
    are_unlike = one and other and not one & other and not (_side(source) or _side(target))
    has_loops = any(a == b for a, b in zip(source.cells, target.cells, strict=True))
    return bool(are_unlike and source.integers and has_loops)


def _id_space(column: Column) -> str:
    """As in Neo4j's `:START_ID(Person)`."""
    return (column.name or "").upper().partition("_ID(")[2]


def _with_the_labels(pairs: list[Pair], first: Pair, ids: set[str]) -> list[Pair]:
    """Those that have at least half as many labeled nodes as the best."""
    found = [len((one.values & ids) | (other.values & ids)) for one, other in pairs]
    # Row numbers may name more of the labeled nodes than the ends do.
    most = max(
        (n for n, pair in zip(found, pairs, strict=True) if not pair[0].counts_rows), default=0
    )
    stays = first if first[0].name is None and _share_ids(first) else None
    kept = [pair for n, pair in zip(found, pairs, strict=True) if 2 * n > most or pair == stays]
    # The first column may be the rows' own ids, whatever it is called.
    own = first[0]
    if own.name and own.never_repeats and not own.values & ids and not _share_ids(first):
        return [p for p in kept if _share_ids(p) and all(c.values & ids for c in p)] or kept
    return kept


def _is_borne_out(pair: Pair, first: Pair) -> bool:
    """Whether more speaks for the pair than that it is the last one left."""
    dropped = [column for column in first if column not in pair]
    are_no_ids = all(c.is_measure or c.is_index or c.counts_rows for c in dropped)
    return _share_ids(pair) or _are_named_as_ends(pair) or _are_nouns(pair) or are_no_ids


def _numbers_the_rows(column: Column) -> bool:
    return column.never_repeats and (column.is_index or column.is_named_as_rows)


def _is_own_id(column: Column, pair: Pair) -> bool:
    is_long = len(column.cells) >= ENOUGH_ROWS
    return is_long and (column.counts_rows or (column.never_repeats and not _share_ids(pair)))


def _overlap(pair: Pair) -> float:
    return len(pair[0].values & pair[1].values) / max(len(pair[0].values | pair[1].values), 1)


def _share_ids(pair: Pair) -> bool:
    """Any two columns of small numbers have some in common, so numbers need more."""
    if all(column.integers for column in pair):
        return _overlap(pair) >= SHARED_NUMBERS
    return _overlap(pair) > 0


def _are_alike(pair: Pair) -> bool:
    """Ids may look like times or fractions, but then they do at both ends."""
    are_large = all(max(column.integers or [0]) > UNIX_TIMES[0] for column in pair)
    is_named = any(column.is_named_as_measure for column in pair)
    return not is_named and (are_large or _overlap(pair) >= SHARED_NUMBERS)


def _outdoes(pair: Pair, first: Pair) -> bool:
    """Whether the first two columns look less like ends than this pair does."""
    if pair == first or len(first[0].cells) < ENOUGH_ROWS:
        return pair != first and first[0].name is not None and _replaces_a_constant(pair, first)
    dropped = [column for column in first if column not in pair]
    if any(column.counts_rows for column in dropped):
        return _overlap(pair) > max(_overlap(first), 0.5)
    if _share_ids(first):
        return False
    if first[0].name is not None and any(_is_own_id(column, first) for column in dropped):
        return not any(_is_own_id(column, pair) or len(column.values) < 3 for column in pair)
    if first[0].name is None and len(dropped) == 2:  # a weight, and some other number
        return False
    return _share_ids(pair) and _variety(pair) > 2 * _variety(first)


def _replaces_a_constant(pair: Pair, first: Pair) -> bool:
    return _share_ids(pair) and len(first[0].values) == 1 < _variety(pair) and first[0] not in pair


def _variety(pair: Pair) -> int:
    return min(len(column.values) for column in pair)


def _side(column: Column) -> int:
    return (not SOURCE_WORDS.isdisjoint(column.words)) - (not TARGET_WORDS.isdisjoint(column.words))


def _are_named_as_ends(pair: Pair) -> bool:
    """Such as `from_address` and `to_address`, but not `from_address` and `to_city`."""
    rests = [set(column.words) - SOURCE_WORDS - TARGET_WORDS for column in pair]
    return _side(pair[0]) * _side(pair[1]) < 0 and (rests[0] == rests[1] or not all(rests))
