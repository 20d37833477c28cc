"""The two columns of a table that hold the ends of its edges."""

import logging
from collections.abc import Callable, Collection

import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from playout.core.roles.ends import (
    MOST_COLUMNS,
    are_of_two_kinds,
    find_ends,
    in_order,
    may_be_two_kinds,
)
from playout.core.roles.kinds import Kinds
from playout.io.graphs.kinds import with_prefixes
from playout.io.tables.ids import canonical
from playout.io.tables.table import Table

log = logging.getLogger("playout")


def end_columns(
    table: Table,
    given: tuple[str | None, str | None],
    kind: int | None,
    weight: int | None,
    labeled: Callable[[], Collection[str]],
) -> tuple[int, int]:
    """The columns of the source and the target: as `given`, by a usual name, or by their values.

    `kind` and `weight` are the columns that the user named for types and weights, and so no ends.
    """
    if given[0] == given[1] and len(twins := table.called(given[0] or "")) == 2 and given[0]:
        return twins[0], twins[1]
    source = table.column(given[0], "--source") if given[0] else None
    target = table.column(given[1], "--target") if given[1] else None
    source = table.find(SOURCE_NAMES, [target, kind]) if source is None else source
    target = table.find(TARGET_NAMES, [source, kind]) if target is None else target
    if kind is not None and (source is None) != (target is None):
        missing = SOURCE_NAMES if source is None else TARGET_NAMES
        if name_key(table.names[kind]) in missing:
            raise two_roles(table, kind)
    if source is None or target is None:
        # A column without a name is the row index that pandas and R write.
        free = [at for at, name in enumerate(table.names) if name and at != kind]
        free = [at for at in free if at != weight or len(free) < 3]
        if len(free) < 2:
            raise two_roles(table, kind) if kind is not None else _which(table, "")
        source, target = _by_evidence(table, free, source, target, labeled)
    if source == target:
        raise _which(table, "")
    for end, option, name in zip((source, target), ("--source", "--target"), given, strict=True):
        if not name and name_key(column := table.names[end]) in WEIGHT_NAMES:
            log.warning(
                "%s: column %r read as nodes (%s names another)", table.name, column, option
            )
    return source, target


def end_cells(
    table: Table, ends: tuple[int, int], bipartite: bool | None, kinds: Kinds | None
) -> list[pl.Series]:
    """The ids of the sources and of the targets. If `bipartite`, the targets' get a prefix."""
    sources, targets = (table.columns[end] for end in ends)
    if kinds:
        sources = with_prefixes(table, sources, kinds.columns[0], kinds.bare)
        targets = with_prefixes(table, targets, kinds.columns[1], kinds.bare)
        if not bipartite and kinds.columns[1] is not None:
            return [sources, targets]
    if bipartite:
        kind = target_name(table, ends)
        return [canonical(sources, table.name), f"{kind}:" + canonical(targets, table.name)]
    if bipartite is None and table.header and are_of_two_kinds(*map(table.sample, ends)):
        ones, others = (cells.unique().cast(pl.String) for cells in (sources, targets))
        if len(shared := ones.filter(ones.is_in(others.implode()))):
            raise PlayoutError(
                f"{table.name}: {table.title(ends[0])} and {table.title(ends[1])} seem to be two "
                f"kinds of node, and both have {listing(shared.sort().to_list(), 3)}; pass "
                "--bipartite to keep them apart, or --no-bipartite if an id is one node in both"
            )
    elif bipartite is None and table.header and may_be_two_kinds(*map(table.sample, ends)):
        shown = table.title(ends[0]), table.title(ends[1])
        log.warning("%s: if %s and %s are two kinds of node, pass --bipartite", table.name, *shown)
    return [sources, targets]


def target_name(table: Table, ends: tuple[int, int]) -> str:
    return table.header[ends[1]] if table.header else "target"


def two_roles(table: Table, kind: int) -> PlayoutError:
    return PlayoutError(
        f"{table.name}: column {table.names[kind]!r} holds an end or the weight of each edge, so "
        f"it cannot hold the type too; pass --edge-type with another of {table.listing()}"
    )


def _by_evidence(
    table: Table,
    free: list[int],
    source: int | None,
    target: int | None,
    labeled: Callable[[], Collection[str]],
) -> tuple[int, int]:
    known = target if source is None else source
    places = sorted({*free[: MOST_COLUMNS - 1], *([] if known is None else [known])})
    samples = {at: table.sample(at) for at in places}
    pairs = find_ends(list(samples.values()), None if known is None else samples[known], labeled)
    if len(pairs) > 1:
        titles = table.distinct_names
        shown = " or ".join(f"{titles[a.at]!r} and {titles[b.at]!r}" for a, b in pairs[:3])
        raise _which(table, f"the ends of the edges may be {shown}; ")
    one, other = (column.at for column in in_order(pairs[0]))
    return (other, one) if source == other or target == one else (one, other)


def _which(table: Table, doubt: str) -> PlayoutError:
    return PlayoutError(
        f"{table.name}: {doubt}pass --source and --target with two of its columns, "
        + table.listing()
    )
