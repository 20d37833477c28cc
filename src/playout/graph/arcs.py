"""Edges that keep their direction and their type, and the rules for an edge that is repeated."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, listing
from playout.core.spellings import Spellings
from playout.graph.adjacency import is_unweighted, note_merging
from playout.runtime.arrays import Floats, Ints

Repeats = Literal["mean", "sum", "max", "last"]
EdgeType = str | None


class EdgeTypes(NamedTuple):
    codes: Ints
    """For each edge: the place of its type among the names."""
    names: Sequence[EdgeType]


class Arcs(NamedTuple):
    """One entry for each distinct edge. Without direction, the source is the lower position."""

    sources: Ints
    targets: Ints
    types: Ints
    weights: Floats


def type_name(value: Any) -> EdgeType:
    """A type is known by its text, so `7` from Python is `"7"` from a file. A gap is None."""
    if isinstance(value, float | np.floating) and value.is_integer():
        value = int(value)
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return None if is_missing(value) else unicodedata.normalize("NFC", str(value).strip()) or None


def numbered_types(values: Iterable[Any]) -> EdgeTypes:
    index: dict[EdgeType, int] = {}
    codes = [index.setdefault(type_name(value), len(index)) for value in values]
    Spellings("edge types").note(index)
    return EdgeTypes(np.array(codes, np.int64), list(index))


def commonest_first(types: EdgeTypes) -> EdgeTypes:
    order = np.argsort(-np.bincount(types.codes, minlength=len(types.names)), kind="stable")
    return EdgeTypes(np.argsort(order)[types.codes], [types.names[at] for at in order])


def checked_repeats(repeats: Any) -> Repeats:
    for rule in get_args(Repeats):
        if repeats == rule:
            return rule  # type: ignore[no-any-return]
    raise PlayoutError(f"repeats={repeats!r} is unknown; pass one of {listing(get_args(Repeats))}")


def merged(arcs: Arcs, directed: bool, repeats: Repeats) -> Arcs:
    """Drop self-loops, merge each edge with its repeats, and drop the edges that then weigh 0."""
    n_listed = len(arcs.sources)
    sources, targets, types, weights = (np.asarray(a)[arcs.sources != arcs.targets] for a in arcs)
    types = types.astype(np.int32)
    if not directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    pairs = sources.astype(np.int64) << 32 | targets
    order = np.lexsort((types, pairs))  # which is stable, so that the last stays last
    is_first = (np.diff(pairs[order], prepend=-1) != 0) | (np.diff(types[order], prepend=-1) != 0)
    starts = np.flatnonzero(is_first)
    # Ten tenths do not add up to exactly 1, but the mean of ones must be 1.
    rule = "last" if repeats == "mean" and is_unweighted(weights) else repeats
    weights = combined(weights[order].astype(float), starts, rule)
    kept = order[starts[weights != 0]]
    n_loops, n_repeats = n_listed - len(order), len(order) - len(starts)
    note_merging(n_loops, n_repeats, len(starts) - len(kept), "repeated edge", repeats)
    return Arcs(sources[kept], targets[kept], types[kept], weights[weights != 0])


def summed_by_pair(arcs: Arcs) -> tuple[Ints, Ints, Floats]:
    """The plain edges that the arcs add up to. Those that cancel out are left out."""
    lower, upper = np.minimum(arcs.sources, arcs.targets), np.maximum(arcs.sources, arcs.targets)
    pairs = lower.astype(np.int64) << 32 | upper
    order = np.argsort(pairs, kind="stable")
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    weights = combined(arcs.weights[order], starts, "sum")
    kept = order[starts[weights != 0]]
    return lower[kept], upper[kept], weights[weights != 0]


def combined(weights: Floats, starts: Ints, repeats: Repeats) -> Floats:
    """One weight for each edge, whose repeats run from its entry of `starts` up to the next."""
    if not len(starts):
        return weights
    sizes = np.diff(starts, append=len(weights))
    if repeats == "last":
        return weights[starts + sizes - 1]
    if repeats == "max":
        return np.asarray(np.maximum.reduceat(weights, starts))
    with np.errstate(over="ignore"):
        parts = weights / np.repeat(sizes, sizes) if repeats == "mean" else weights
        sums: Floats = np.add.reduceat(parts, starts)
    if not np.isfinite(sums).all():
        raise PlayoutError("the summed weight of an edge is too large a number; use a larger unit")
    return sums
