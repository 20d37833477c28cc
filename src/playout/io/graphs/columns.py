"""Edge lists: which columns hold the ends, the weight and the type."""

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from operator import call
from typing import Any

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, listing
from playout.core.names import SOURCE_NAMES, TARGET_NAMES, WEIGHT_NAMES, name_key
from playout.core.roles.column import UNIX_TIMES
from playout.core.roles.gaps import note_gaps, real_names
from playout.graph.adjacency import unit_weights
from playout.graph.arcs import EdgeType, EdgeTypes, Repeats
from playout.io.graphs import edge_types
from playout.io.graphs.edge_features import LogColumns, LogOptions, read_log_columns
from playout.io.graphs.ends import end_cells, end_columns, target_name, two_roles
from playout.io.graphs.gaps import placeholders_in, without_gaps
from playout.io.graphs.graph_file import GraphFile, no_edges
from playout.io.graphs.kinds import need_prefixes, told_kinds
from playout.io.graphs.numbering import number_nodes
from playout.io.tables import values
from playout.io.tables.table import Table
from playout.runtime.arrays import Floats
from playout.runtime.threads import in_parallel

EDGE_NAMES = frozenset(SOURCE_NAMES + TARGET_NAMES + WEIGHT_NAMES)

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
    """The edge types of a saved model. If no column of types is named, one is found by them."""
    format: str | None = None
    bipartite: bool | None = None
    labeled: Callable[[], Collection[str]] = set
    """Gives the ids that the labels name, which tell the ends if nothing else does."""
    declared: Collection[object] = ()
    """Nodes that are known to exist, even if their ids look like placeholders."""
    may_be_empty: bool = False
    """Whether a table without rows will do, as for a saved model on a day without edges."""
    log: LogOptions = field(default_factory=LogOptions)

    def usual_names(self) -> frozenset[str]:
        return EDGE_NAMES | {name_key(name) for name in [self.type] if name and not name.isdigit()}

    def weight_column(self, table: Table) -> int | None:
        return table.column(self.weight, "--weight") if isinstance(self.weight, str) else None

    def type_column(self, table: Table) -> int | None:
        return None if self.type is None else table.column(self.type, "--edge-type")


def edge_list(table: Table, named: EdgeColumns) -> GraphFile:
    if len(table) or not named.may_be_empty:
        ends = find_end_columns(table, named)
        table = _with_both_ends(table, named, ends)
    if not len(table):
        return no_edges()
    kinds = told_kinds(table, ends, named.type_column(table), named.bipartite, named.declared)
    kinds = kinds if kinds and need_prefixes(table, ends, kinds, named.declared) else None
    cells = end_cells(table, ends, named.bipartite, kinds)
    marks = edge_types.direction_column(table, ends)
    steps: list[Callable[[], Any]] = [
        lambda: number_nodes(cells, table.name),
        lambda: weights_and_types(table, named, ends, marks),
    ]
    (nodes, (sources, targets)), (weights, types, roles, details) = in_parallel(
        call, steps, len(table)
    )
    roles = f"from {table.title(ends[0])} to {table.title(ends[1])}{roles}"
    found = GraphFile(
        nodes,
        sources,
        targets,
        weights,
        types=types,
        details=details,
        roles=roles,
        target_name=target_name(table, ends),
        column_names=tuple(
            table.names[at] for at in dict.fromkeys([*ends, *range(len(table.names))])
        ),
        is_bipartite=bool(named.bipartite),
    )
    if marks is None:
        return found
    said = table.columns[marks].str.to_lowercase()
    undirected = said.is_in(edge_types.UNDIRECTED).fill_null(False).to_numpy()
    return replace(found, directed="directed" in said, undirected=undirected)


def find_end_columns(table: Table, named: EdgeColumns) -> tuple[int, int]:
    if not len(table):
        raise PlayoutError(f"{table.name} is empty below its header; add one row for each edge")
    if len(table.columns) < 2:
        raise PlayoutError(
            f"{table.name} has one column, but an edge needs a source and a target; "
            "if they are there, pass --delimiter"
        )
    kind, weight = named.type_column(table), named.weight_column(table)
    return end_columns(table, (named.source, named.target), kind, weight, named.labeled)


def nodes_among(
    found: Collection[str], table: Table, named: EdgeColumns, ends: tuple[int, int]
) -> set[str]:
    """Those of the placeholders that were `found` which are the names of nodes."""
    some_ids = [cell for end in ends for cell in table.sample(end).values] if found else []
    return real_names(found, some_ids, named.declared, named.labeled)


def _with_both_ends(table: Table, named: EdgeColumns, ends: tuple[int, int]) -> Table:
    found = placeholders_in(table, ends)
    real = nodes_among(found, table, named, ends)
    kept, gaps = without_gaps(table, ends, found - real)
    if not len(kept) and not named.may_be_empty:
        raise PlayoutError(
            f"{table.name}: no row has a node in both {table.title(ends[0])} and "
            f"{table.title(ends[1])}; fill them in, or pass --source and --target"
        )
    note_gaps(table.name, *gaps, real)
    return kept


def weights_and_types(
    table: Table,
    named: EdgeColumns,
    ends: tuple[int, int],
    marks: int | None = None,
    usual_weight: float = np.nan,
) -> tuple[Floats, EdgeTypes | None, str, LogColumns]:
    """The weights, the types, a phrase that says which columns were read, and the rest of those.

    `marks` is the column of directions, and `usual_weight` stands in for an empty cell.
    """
    weight, kind = named.weight_column(table), named.type_column(table)
    if kind is not None and kind in (*ends, weight):
        raise two_roles(table, kind)
    others = [
        at for at, name in enumerate(table.names) if name and at not in (*ends, weight, marks)
    ]
    if kind is None and named.known_types:
        kind = edge_types.column_of_known(table, others, named.known_types)
    others = [at for at in others if at != kind]
    # If the ends were guessed in a table without a header, a weight can only come after them.
    is_placed = table.header is not None or named.source or named.target
    after = [at for at in others if is_placed or at > max(ends)]
    details = read_log_columns(table, others if weight is None else [*others, weight], named.log)
    read = details.features.names if details.features else []
    read += [details.time] * (details.times is not None)
    after = [at for at in after if table.distinct_names[at] not in read]
    if named.weight is True and after and not (named.log.features or named.log.saved):
        weight = _usual_weight_column(table, after)

    unused = [at for at in others if at != weight and table.distinct_names[at] not in read]
    if weight is not None:  # NetworkX numbers the edges between two nodes, and that is no feature
        unused = [at for at in unused if name_key(table.names[at]) not in ("key", "networkxkey")]
    if kind is None and not details.features:
        unused = [at for at in unused if not edge_types.suggest(table, at)]
    if unused and named.weight and table.header is not None and named.log.features != "all":
        shown = listing([table.names[at] for at in unused])
        log.warning("%s: %s not used (%s)", table.name, shown, _how_to_use(named, weight))
    types = None if kind is None else edge_types.read_types(table, kind)
    roles = ("" if kind is None else f", of the type {table.title(kind)}") + details.roles
    if weight is None:
        return unit_weights(len(table)), types, roles, details
    weights = _weights(table, weight, usual_weight, may_be_types=kind is None)
    return weights, types, f", weighted by {table.title(weight)}{roles}", details


def _how_to_use(named: EdgeColumns, weight: int | None) -> str:
    if named.may_be_empty:
        return "the saved model was made without them; a new one reads them with --edge-features"
    weighs = "; --weight names a column of weights" * (weight is None and not named.log.features)
    return f"--edge-features all reads amounts, categories and times{weighs}"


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
