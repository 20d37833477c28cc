"""Edge lists: which columns hold the ends, the weight and the type."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from playout.graph.adjacency import unit_weights
from playout.graph.arcs import EdgeType, EdgeTypes, Repeats
from playout.io.graphs import edge_types
from playout.io.graphs.graph_file import GraphFile
from playout.io.graphs.numbering import number_nodes
from playout.io.tables import values
from playout.io.tables.table import Table
from playout.runtime.arrays import Floats

EDGE_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES)
UNIX_TIMES = (3e8, 4e12)
"""From 1979 in seconds to 2096 in milliseconds."""

log = logging.getLogger("playout")


@dataclass(frozen=True)
class EdgeColumns:
    """What a user said of the edges. `weight=False` ignores weights."""

    source: str | None = None
    target: str | None = None
    weight: str | bool = True
    type: str | None = None
    directed: bool = False
    repeats: Repeats | None = None
    known_types: tuple[EdgeType, ...] = ()
    """Those of a saved model. They tell the column of types, if none is named."""

    def usual_names(self) -> frozenset[str]:
        return EDGE_NAMES | {name_key(name) for name in [self.type] if name and not name.isdigit()}


def edge_list(table: Table, named: EdgeColumns) -> GraphFile:
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each edge")
    if len(table.columns) < 2:
        raise PlayoutError(
            f"{table.name} has one column, but an edge needs a source and a target; "
            "if they are there, pass --delimiter"
        )
    kind = _named_type_column(table, named)
    ends = _end_columns(table, named, kind)
    cells = [table.filled(ends[0], "source"), table.filled(ends[1], "target")]
    nodes, (sources, targets) = number_nodes(cells, table.name)
    marks = edge_types.direction_column(table, ends)
    weights, types = weights_and_types(table, named, ends, marks)
    found = GraphFile(nodes, sources, targets, weights, types=types)
    if marks is None:
        return found
    said = table.columns[marks].str.to_lowercase()
    undirected = said.is_in(edge_types.UNDIRECTED).fill_null(False).to_numpy()
    return replace(found, directed="directed" in said, undirected=undirected)


def weights_and_types(
    table: Table,
    named: EdgeColumns,
    ends: tuple[int, int],
    marks: int | None = None,
    usual_weight: float = np.nan,
) -> tuple[Floats, EdgeTypes | None]:
    """`marks` is the column of directions, and `usual_weight` stands in for an empty cell."""
    weight = table.column(named.weight, "--weight") if isinstance(named.weight, str) else None
    kind = _named_type_column(table, named)
    if kind is not None and kind in (*ends, weight):
        raise _two_roles(table, kind)
    others = [
        at for at, name in enumerate(table.names) if name and at not in (*ends, weight, marks)
    ]
    if kind is None and named.known_types:
        kind = edge_types.column_of_known(table, others, named.known_types)
    others = [at for at in others if at != kind]
    if named.weight is True and others:
        weight = _usual_weight_column(table, others)

    unused = [at for at in others if at != weight]
    if kind is None:
        unused = [at for at in unused if not edge_types.suggest(table, at)]
    if unused and weight is None and named.weight and table.header is not None:
        shown = listing([table.names[at] for at in unused])
        log.warning("%s: %s not used (--weight names a column of weights)", table.name, shown)
    types = None if kind is None else edge_types.read_types(table, kind)
    if weight is None:
        return unit_weights(len(table)), types
    return _weights(table, weight, usual_weight, may_be_types=kind is None), types


def _named_type_column(table: Table, named: EdgeColumns) -> int | None:
    return None if named.type is None else table.column(named.type, "--edge-type")


def _two_roles(table: Table, kind: int) -> PlayoutError:
    return PlayoutError(
        f"{table.name}: column {table.names[kind]!r} holds an end or the weight of each edge, so "
        f"it cannot hold the type too; pass --edge-type with another of {table.listing()}"
    )


def _end_columns(table: Table, named: EdgeColumns, kind: int | None) -> tuple[int, int]:
    source = table.column(named.source, "--source") if named.source else None
    target = table.column(named.target, "--target") if named.target else None
    source = table.find(SOURCE_NAMES, [target, kind]) if source is None else source
    target = table.find(TARGET_NAMES, [source, kind]) if target is None else target
    if kind is not None and (source is None) != (target is None):
        missing = SOURCE_NAMES if source is None else TARGET_NAMES
        if name_key(table.names[kind]) in missing:
            raise _two_roles(table, kind)
    # A column without a name is the row index that pandas and R write.
    taken = source, target, kind
    others = (at for at, name in enumerate(table.names) if name and at not in taken)
    source = next(others, None) if source is None else source
    target = next(others, None) if target is None else target
    if kind is not None and (source is None or target is None):
        raise _two_roles(table, kind)
    if source is None or target is None or source == target:
        raise PlayoutError(
            f"{table.name}: pass --source and --target with two of its columns, {table.listing()}"
        )
    for end, option, given in (
        (source, "--source", named.source),
        (target, "--target", named.target),
    ):
        if not given and name_key(table.names[end]) in WEIGHT_NAMES:
            column = table.names[end]
            log.warning(
                "%s: column %r read as nodes (%s names another)", table.name, column, option
            )
    return source, target


def _weights(table: Table, column: int, usual: float, may_be_types: bool) -> Floats:
    fix = "fix it or pass --no-weights"
    if may_be_types and table.header is None and not values.is_numeric(table.columns[column][:99]):
        fix += f", or --edge-type {column + 1} if the column holds types"
    weights = values.numbers(table, column, "weight", fix)
    if not (empty := np.isnan(weights)).any():
        return weights
    if np.isnan(usual):
        raise table.fault(int(empty.argmax()), f"the weight is missing; {fix}")
    return np.where(empty, usual, weights)


def _usual_weight_column(table: Table, others: list[int]) -> int | None:
    if table.header is not None:
        return table.find(WEIGHT_NAMES, set(range(len(table.columns))) - set(others))
    name, number = table.name, others[0] + 1
    cells = table.columns[others[0]].head(1000).cast(pl.Float64, strict=False)
    if cells.is_between(*UNIX_TIMES).fill_null(False).all():
        log.warning(
            "%s: column %d holds times, not weights (or pass --weight %d)", name, number, number
        )
        return None
    log.info("%s: column %d read as weights (--no-weights ignores it)", name, number)
    return others[0]
