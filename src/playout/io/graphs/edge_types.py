"""The columns of a table of edges that say of what type each is, and whether it is directed."""

import logging
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted, listing
from playout.core.names import name_key
from playout.core.spellings import Spellings
from playout.graph.arcs import EdgeType, EdgeTypes
from playout.io.tables import values
from playout.io.tables.ids import canonical, note_stray_words
from playout.io.tables.table import Table

UNDIRECTED = ("undirected", "mutual")
TYPE_NAMES = ("type", "edgetype", "kind", "relation")
FEW_TYPES = 20
SAMPLE_ROWS = 10_000

log = logging.getLogger("playout")


def read_types(table: Table, column: int) -> EdgeTypes:
    """An empty cell is an edge without a type."""
    cells = canonical(table.columns[column], table.name)
    names = cells.unique(maintain_order=True)
    Spellings("edge types").note(names.head(SAMPLE_ROWS).to_list())
    note_stray_words(names.drop_nulls(), table.name, "edge types")
    if len(names) > max(5 * FEW_TYPES, len(cells) / 2):
        log.warning(
            "%s: column %r gives %s to %s; check that --edge-type names the right column",
            table.name,
            table.names[column],
            counted(len(names), "type"),
            counted(len(cells), "edge"),
        )
    if not len(cells):
        return EdgeTypes(np.zeros(0, np.int64), [])
    codes = cells.fill_null("").replace_strict(names.fill_null(""), range(len(names)))
    return EdgeTypes(codes.to_numpy(), names.to_list())


def suggest(table: Table, column: int) -> bool:
    """Say so if a column that is not used looks like one of types."""
    cells, name = _sample(table, column).drop_nulls(), table.names[column]
    names = cells.unique(maintain_order=True)
    if not 2 <= len(names) <= FEW_TYPES:
        return False
    if name_key(name) not in TYPE_NAMES and (len(names) == len(cells) or values.is_numeric(names)):
        return False
    log.warning(
        "%s: column %r (%s) not used; if it holds the types of the edges, pass --edge-type %s",
        table.name,
        name,
        listing(names.to_list(), 3),
        name if name.replace("_", "").isalnum() else repr(name),
    )
    return True


def column_of_known(table: Table, others: Sequence[int], known: Collection[EdgeType]) -> int | None:
    """The column that mostly holds a saved model's types. None if the edges may go without."""
    names = [name for name in known if name is not None]
    samples = {at: _sample(table, at).drop_nulls().cast(pl.String) for at in others}
    found = [
        at
        for at, cells in samples.items()
        if 2 * cells.str.replace(r"\.0$", "").is_in(names).sum() > len(cells)
    ]
    if len(found) == 1:
        log.info(
            "%s: column %r has the saved model's edge types", table.name, table.names[found[0]]
        )
        return found[0]
    if not len(table) or (not found and None in known):
        return None
    raise PlayoutError(
        f"{table.name}: the saved model's edges have types ({listing(names, 3)}); "
        "pass --edge-type with the column that holds them"
    )


def direction_column(table: Table, ends: tuple[int, int]) -> int | None:
    """The column in which Gephi calls each edge Directed or Undirected."""
    for at, name in enumerate(table.names):
        if name_key(name) == "type" and at not in ends and table.columns[at].dtype == pl.String:
            said = _sample(table, at).drop_nulls().str.to_lowercase()
            if len(said) and said.is_in(["directed", *UNDIRECTED]).all():
                return at
    return None


def _sample(table: Table, column: int) -> pl.Series:
    """From all over, since a file may be sorted by type."""
    return table.columns[column].gather_every(len(table) // SAMPLE_ROWS + 1)
