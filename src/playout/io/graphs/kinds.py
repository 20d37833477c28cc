"""Keeping apart the nodes that are numbered alike, where a column tells their kinds."""

from collections.abc import Collection

import polars as pl

from playout.core.roles.kinds import (
    Kinds,
    bare_kind,
    has_prefix,
    kind_columns,
    may_tell_kinds,
    note_kinds,
    shared_number,
)
from playout.io.tables.ids import canonical
from playout.io.tables.table import Table


def told_kinds(
    table: Table,
    ends: tuple[int, int],
    edge_type: int | None,
    bipartite: bool | None,
    declared: Collection[object],
) -> Kinds | None:
    """None if no column tells the kinds, or if the user said that an id is one node."""
    if bipartite is False or table.header is None:
        return None
    places = [at for at, name in enumerate(table.header) if at == edge_type or may_tell_kinds(name)]
    others = {at: table.sample(at) for at in places if at not in ends}
    if not others:
        return None
    samples = [table.sample(end) for end in ends]
    columns = kind_columns(samples, list(others.values()), bool(bipartite))
    if columns == (None, None):
        return None
    own = None if columns[0] is None else others[columns[0]]
    return Kinds(columns, bare_kind(samples[0], own, declared))


def need_prefixes(
    table: Table, ends: tuple[int, int], kinds: Kinds, declared: Collection[object]
) -> bool:
    """Whether two kinds share a number, here or in a saved model. Says so if they do."""
    told = [(at, end) for at, end in zip(kinds.columns, ends, strict=True) if at is not None]
    rows = pl.concat(
        pl.DataFrame({"kind": _kinds(table, at), "id": canonical(table.columns[end], table.name)})
        for at, end in told
    )
    rows = rows.drop_nulls().unique(maintain_order=True)
    number = shared_number(rows.filter(pl.col("id").is_duplicated()).rows())
    if number is None:
        return has_prefix(rows["kind"].unique().to_list(), declared)
    kind = rows.filter(pl.col("id") == number, pl.col("kind") != kinds.bare)["kind"][0]
    note_kinds(table.name, table.title(told[-1][0]), f"{kind}:{number}")
    return True


def with_prefixes(table: Table, ids: pl.Series, column: int | None, bare: str) -> pl.Series:
    if column is None:
        return ids
    kinds, ids = _kinds(table, column), canonical(ids, table.name)
    return (kinds + ":" + ids).zip_with((kinds != bare).fill_null(False), ids)


def _kinds(table: Table, column: int) -> pl.Series:
    return table.columns[column].cast(pl.String).str.to_lowercase()
