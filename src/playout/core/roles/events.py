"""What the columns of a log of events are for, by their names and their first rows."""

import re
from collections.abc import Sequence
from itertools import pairwise

from playout.core.names import (
    GENERIC_WORDS,
    ID_WORDS,
    NOUNS,
    OUTCOME_NAMES,
    ROW_WORDS,
    SOURCE_WORDS,
    TARGET_WORDS,
    TIME_NAMES,
    TIME_WORDS,
    VERDICT_WORDS,
    name_key,
)
from playout.core.roles.column import Column

FEW_CLASSES, MANY_IDS = 20, 100
FEWEST_TO_COUNT = 20
"""Fewer rows may run 1, 2, 3 by chance."""
_NUMBERING = frozenset(["id", "key", "no", "nr", "num", "number", "hash", "uuid", "ref"])
_ENDS = (SOURCE_WORDS | TARGET_WORDS) - {"start", "end"}
_KNOWN = frozenset(
    ["known", "reported", "resolved", "reviewed", "confirmed", "labeled", "labelled"]
)
_CLOCK = re.compile(r"\d\d?:\d\d(?::[\d.]+)?(?: ?[AaPp][Mm])?")
_NUMERAL = re.compile(r"[-+(]?\W{0,2}[\d.,' ]*\d(?:[eE][-+]?\d+)?\W{0,2}")


def label_among(columns: Sequence[Column]) -> Column | None:
    """A `target` with many values is the other end of a payment, and so no label."""
    few = [c for c in columns if len(c.values) <= FEW_CLASSES and not is_label_time(c)]
    has_source = any(not _ENDS.isdisjoint(c.words) and c.words != ["target"] for c in columns)
    usual = [name for name in OUTCOME_NAMES if not (name == "target" and has_source)]
    verdicts = [c for c in few if not VERDICT_WORDS.isdisjoint(c.words) and not c.is_measure]
    ranks = (
        [c for c in columns if name_key(c.title) == "label"],
        [c for c in verdicts if VERDICT_WORDS.issuperset(set(c.words) - {"is", "tx"})],
        [c for name in usual for c in few if name_key(c.title) == name][:1],
        verdicts,
        [c for c in few if c.words[:1] == ["is"]],
    )
    found = next(filter(None, ranks), [])
    return found[0] if len(found) == 1 else None


def is_label_time(column: Column, label: Column | None = None) -> bool:
    """Whether its name says when a label came, as `label_time` and `reported_at` do."""
    words = set(column.words)
    own = set(label.words) - {"is"} - TIME_WORDS - ROW_WORDS if label else set()
    is_time = not TIME_WORDS.isdisjoint(column.words[-1:] + column.words[:1]) or "on" in words
    return is_time and "since" not in words and not words.isdisjoint(VERDICT_WORDS | _KNOWN | own)


def time_among(columns: Sequence[Column], dated: Sequence[Column]) -> Column | None:
    """`dated` are those that hold dates. A time of day without its date orders nothing."""
    whole = [c for c in columns if not is_clock(c)]
    filled = [c for c in whole if not c.has_many_gaps and (c in dated or is_numeric(c))]
    ranks = (
        [c for name in TIME_NAMES for c in whole if name_key(c.title) == name],
        sorted((c for c in filled if c in dated), key=lambda c: -_share_in_order(c)),
        [c for c in filled if {*c.words} & {*TIME_WORDS, "step"} and _share_in_order(c) > 0.9],
    )
    return next((rank[0] for rank in ranks if rank), None)


def is_clock(column: Column) -> bool:
    return bool(column.values) and all(map(_CLOCK.fullmatch, column.values))


def is_numeric(column: Column) -> bool:
    return 2 * sum(bool(_NUMERAL.fullmatch(v)) for v in column.values) > len(column.values)


def names_rows(column: Column) -> bool:
    """Whether it only numbers the rows, or is named as their key, like `txn_id`."""
    if column.is_index or (column.counts_rows and len(column.cells) >= FEWEST_TO_COUNT):
        return True
    is_key = bool(column.words) and (ROW_WORDS | _NUMBERING).issuperset(column.words)
    return is_key and column.words[-1] in _NUMBERING and column.never_repeats


def is_unique_text(column: Column) -> bool:
    is_long = len(column.cells) >= 10 * MANY_IDS
    return is_long and column.never_repeats and not (is_numeric(column) or _names_things(column))


def is_named_as_code(column: Column) -> bool:
    """Its numbers name things, so their size means nothing."""
    return column.is_named_as_ids or column.words[-1:] in (["code"], ["zip"], ["mcc"])


def holds_ids(column: Column) -> bool:
    """Whether its values name things that recur, and are too many to be plain categories."""
    n_values, n_rows, numbers = len(column.values), len(column.cells), column.integers
    if is_numeric(column) and not numbers and not column.is_named_as_ids:
        return False
    if _names_things(column):
        return n_values >= min(3, n_rows)
    if column.is_named_as_ids:
        return n_values >= min(MANY_IDS, n_rows / 20)
    if not numbers:
        return n_values >= 2 * MANY_IDS
    # Codes are long, recur, and are not round as prices and salaries are.
    is_long = sorted(numbers)[len(numbers) // 20] >= 10_000
    is_round = 2 * sum(number % 10 == 0 for number in set(numbers)) > n_values
    recurs = FEW_CLASSES <= n_values <= len(numbers) / 2
    return is_long and recurs and not is_round and not column.is_measure


def grouped(ids: Sequence[Column]) -> list[list[Column]]:
    """The id columns, with those that name one kind of thing together."""
    groups: list[list[Column]] = []
    for column in ids:
        if alike := next((g for g in groups if _are_one_kind(g[0], column)), None):
            alike.append(column)
        else:
            groups.append([column])
    return groups


def _are_one_kind(one: Column, other: Column) -> bool:
    """Users and items may both be numbered from 1, so numbers need names such as from and to."""
    stems = [set(c.words) - _ENDS - ID_WORDS for c in (one, other)]
    are_ends = stems[0] == stems[1] and all(_ENDS.intersection(c.words) for c in (one, other))
    if len(one.cells) == 1:  # a stream, which has only names to go by
        return are_ends
    overlap = len(one.values & other.values) / max(min(len(one.values), len(other.values)), 1)
    return overlap >= 0.05 and (are_ends or not (one.integers or other.integers))


def _names_things(column: Column) -> bool:
    words = [word for word in column.words if word not in _NUMBERING and not word.isdigit()]
    words = [word for word in words if word not in _ENDS] or words  # a country of origin is none
    nouns = NOUNS | GENERIC_WORDS | _ENDS | {"terminal"}
    is_count = not {"n", "num", "is", "has", "own"}.isdisjoint(column.words[:1])
    return not (nouns.isdisjoint(words[-1:]) or column.is_named_as_measure or is_count)


def _share_in_order(column: Column) -> float:
    cells = [cell for cell in column.cells if cell is not None]
    try:
        steps = [float(a) <= float(b) for a, b in pairwise(cells)]
    except ValueError:
        steps = [a <= b for a, b in pairwise(cells)]
    return sum(steps) / len(steps) if steps else 1.0
