"""Signals and experts: the parts of a classifier, and all that follows from listing them.

A part is a named tuple of arrays with methods. It needs only `names`, and `read` or `advise`;
`hooks.py` has the rest. `setup` is what its classifier says of its size and its options.

A *signal* gives the ranker rows of one number for each class. An *expert* gives the mixture rows
that are distributions. `names(setup)` maps the name of each row to its weight before any label.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np

from playout.core.certificate import Kind
from playout.runtime.arrays import Ints, carry_over
from playout.storage.model_file import Arrays, filled, named_arrays

Class = TypeVar("Class", bound=type)
Parts = tuple[Any, ...]
Kinds = Sequence[Any]
"""The classes of some parts."""

RANKER = 0
"""The first row of advice is the ranker's."""


class Row(NamedTuple):
    key: str
    """What a model file knows the row by."""
    name: str
    weight: float


class Layout(NamedTuple):
    """Where the rows of the parts lie."""

    signals: Ints
    """Per signal: its first row, and the one after its last."""
    scaled: Ints
    """Pairs of a signal's row and its scaled copy."""
    experts: Ints


class Plan(NamedTuple):
    signals: list[Row]
    experts: list[Row]
    layout: Layout


class Rival(NamedTuple):
    """What one of an expert's rows is sure to do nearly as well as."""

    against: str
    kind: Kind
    row: int
    mistakes: float
    regret: float
    is_newer: bool = False
    """Whether the first release lacked it. Its certificate then goes where it moves no other."""


def scaled(kind: Class) -> Class:
    """Give each row of a signal a copy, which the round scales by a factor of its own."""
    kind.is_scaled = True  # type: ignore[attr-defined]
    return kind


def plan_rows(signals: Kinds, experts: Kinds, setup: Any, ranker_prior: float) -> Plan:
    """Each run of signals that are `@scaled` is followed by its copies, which start at weight 0."""
    rows: list[Row] = []
    spans, copies = [], []
    for is_scaled, run in groupby(signals, key=lambda kind: getattr(kind, "is_scaled", False)):
        first = len(rows)
        spans += [_append(rows, kind, setup) for kind in run]
        for at in range(first, len(rows)) if is_scaled else ():
            copies.append((at, len(rows)))
            rows.append(Row(f"{rows[at].key}.scaled", rows[at].name, 0.0))
    advice = [Row("Ranker.0", "the learned ranker", ranker_prior)]
    expert_spans = [_append(advice, kind, setup) for kind in experts]
    tables = (np.array(pairs, np.int64).reshape(-1, 2) for pairs in (spans, copies, expert_spans))
    return Plan(rows, advice, Layout(*tables))


def made(kinds: Kinds, setup: Any) -> Parts:
    return tuple(kind.new(setup) if hasattr(kind, "new") else kind() for kind in kinds)


def started(parts: Parts, setup: Any, data: Any) -> Parts:
    """Let new parts take what they need from the data as it stands."""
    return tuple(part.start(setup, data) if hasattr(part, "start") else part for part in parts)


def grown(parts: Parts, setup: Any) -> Parts:
    """The same parts for a larger setup. By default an array keeps its leading corner."""
    return tuple(
        part.grown(setup)
        if hasattr(part, "grown")
        else carry_over(part, *made([type(part)], setup))
        for part in parts
    )


def part_arrays(parts: Parts) -> Arrays:
    arrays: Arrays = {}
    for part in parts:
        arrays |= named_arrays(part, f"{type(part).__name__}.")
    return arrays


def restored(kinds: Kinds, setup: Any, data: Any, arrays: Arrays, listed: Sequence[str]) -> Parts:
    """The parts of a model file. One that is not `listed` there starts afresh."""
    return tuple(_restored(kind, setup, data, arrays, listed) for kind in kinds)


def rows_through(rows: Sequence[Row], kind: Any) -> Sequence[Row]:
    """The rows up to the last of that signal's; none if it has none."""
    own = [at for at, row in enumerate(rows) if row.key.startswith(f"{kind.__name__}.")]
    return rows[: own[-1] + 1] if own else []


def places(keys: Sequence[str], rows: Sequence[Row]) -> list[int]:
    """Where each of the rows that had those keys is now."""
    now = [row.key for row in rows]
    return [now.index(key) for key in keys]


def staying(old: Sequence[Row], new: Sequence[Row]) -> list[int]:
    """The places of the old rows that are among the new ones."""
    keys = {row.key for row in new}
    return [at for at, row in enumerate(old) if row.key in keys]


def _restored(kind: Any, setup: Any, data: Any, arrays: Arrays, listed: Sequence[str]) -> Any:
    if kind.__name__ not in listed:
        return started(made([kind], setup), setup, data)[0]
    if hasattr(kind, "restored"):
        return kind.restored(setup, arrays)
    part = filled(made([kind], setup)[0], arrays, f"{kind.__name__}.")
    if hasattr(part, "check"):
        part.check(setup, data)
    return part


def _append(rows: list[Row], kind: Any, setup: Any) -> tuple[int, int]:
    first, named = len(rows), kind.names(setup).items()
    rows += [Row(f"{kind.__name__}.{at}", *each) for at, each in enumerate(named)]
    return first, len(rows)
