"""Texts whose rows are not edges: a matrix, lists of neighbors, SIF, or two rows of ends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from playout.core.errors import PlayoutError, counted
from playout.core.roles.gaps import PLACEHOLDERS
from playout.graph.ids import as_integer
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.formats.matrices import refuse_types
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.graphs.numbering import number_nodes
from playout.io.graphs.shapes import is_number
from playout.io.tables import values
from playout.io.tables.reading import Dialect
from playout.io.tables.rows import Row, numbered_rows
from playout.io.tables.table import Table
from playout.io.text.content import Content


def read_lists(content: Content, dialect: Dialect, named: EdgeColumns) -> GraphFile:
    """A node, and then its neighbors."""
    refuse_types(content.name, named, "holds lists of neighbors")
    rows = list(numbered_rows(content, dialect))[bool(dialect.header) :]
    owners, edges = [], []
    for line, (owner, *others) in rows:
        if owner is None or any((cell or "").startswith("{") for cell in others):
            raise PlayoutError(
                f"{content.name} line {line}: not a node and its neighbors; "
                "export the graph as an edge list"
            )
        owners.append(owner)
        edges += [(owner.removesuffix(":"), other) for other in others if other is not None]
    found = _declared(content.name, [owner.removesuffix(":") for owner in owners], edges)
    return replace(found, roles="a node and its neighbors on each line")


def read_sif(content: Content, dialect: Dialect, named: EdgeColumns) -> GraphFile:
    """Cytoscape's lists: a node, a kind of interaction, and other nodes."""
    spaces = replace(
        dialect, delimiter=dialect.delimiter or ("\t" if b"\t" in content.data else " ")
    )
    lone, edges = [], []
    for line, row in numbered_rows(content, spaces):
        cells = [cell for cell in row if cell is not None]
        if len(cells) == 2 or row[0] is None:
            raise PlayoutError(
                f"{content.name} line {line}: not a node, an interaction and other nodes; fix it"
            )
        lone += cells[: len(cells) == 1]
        edges += [(cells[0], cells[1], other, line) for other in cells[2:]]
    if not edges:
        return _declared(content.name, lone, [])
    *columns, lines = pl.DataFrame(edges, orient="row").get_columns()
    table = Table(content.name, ["source", "interaction", "target"], columns, lines)
    # SIF writes a node without edges on a line of its own, so it needs no placeholders.
    found = edge_list(table, replace(named, weight=False, declared=PLACEHOLDERS))
    if not isinstance(found.nodes, np.ndarray):
        return with_nodes(found, extra=lone)
    numbers = [number for node in lone if (number := as_integer(node)) is not None]
    if len(numbers) == len(lone):
        return with_nodes(found, extra=numbers)
    return with_nodes(replace(found, nodes=list(map(str, found.nodes))), extra=lone)


def read_two_rows(content: Content, dialect: Dialect, named: EdgeColumns) -> GraphFile:
    """The sources, and below them the targets."""
    rows = [row for _, row in numbered_rows(content, dialect)]
    rows = rows[len(rows) == 3 :]
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        raise PlayoutError(
            f"{content.name} has {counted(len(rows), 'row')}, but an edge index has two of one "
            "length; pass another --format"
        )
    columns = [pl.Series(row, dtype=pl.String) for row in rows]
    table = Table(
        content.name, ["source", "target"], columns, range(1, len(rows[0]) + 1), unit="column"
    )
    return replace(edge_list(table, named), roles="from the first row to the second")


def read_matrix(content: Content, dialect: Dialect, named: EdgeColumns) -> GraphFile:
    """Rows and columns may have names. Without any, the nodes are numbered from 0."""
    name = content.name
    refuse_types(name, named)
    lines, rows = map(list, zip(*numbered_rows(content, dialect), strict=True))
    top, has_names = rows[0], dialect.header
    if has_names is None:
        has_names = len(rows) > 1 and (
            not all(map(is_number, top)) or len(rows) == len(top) + 1 or len(top) < len(rows[1])
        )
    rows, lines = rows[has_names:], lines[has_names:]
    width = max(map(len, rows), default=0)
    has_sides = has_names and (top[0] is None or width != len(rows) or not is_number(rows[0][0]))
    names: Sequence[str | None] = top[len(top) == width and has_sides :]
    if not has_names:
        names = [str(at) for at in range(width)]
    sides = [row[0] for row in rows] if has_sides else [str(at) for at in range(len(rows))]
    sides = list(names) if has_names and not has_sides else sides
    for line, row in zip(lines, rows, strict=True):
        if len(row) != len(names) + has_sides:
            raise PlayoutError(
                f"{name} line {line}: {counted(len(row) - has_sides, 'cell')} in a matrix of "
                f"{counted(len(names), 'column')}; give all rows the same columns"
            )
    _check_names(name, sides, names, is_square=not has_sides and not named.bipartite)
    weights = _entries(name, [row[has_sides:] for row in rows], lines).reshape(
        len(rows), len(names)
    )
    if named.bipartite:
        names = [f"column:{each}" for each in names]
    is_symmetric = sides == list(names) and np.array_equal(weights, weights.T)
    froms, tos = np.nonzero(np.triu(weights) if is_symmetric else weights)
    edges = [(sides[a], names[b]) for a, b in zip(froms.tolist(), tos.tolist(), strict=True)]
    found = _declared(name, [*sides, *names], edges)
    return replace(
        found,
        weights=weights[froms, tos] if named.weight else found.weights,
        directed=not is_symmetric and set(sides) == set(names),
        undirected=is_symmetric,
        has_sides=bool(named.bipartite),
        roles="a matrix" if has_names else "a matrix, whose nodes are numbered from 0",
    )


def _check_names(
    name: str, sides: Sequence[str | None], names: Sequence[str | None], is_square: bool
) -> None:
    if not sides or (is_square and len(sides) != len(names)):
        raise PlayoutError(
            f"{name} holds a matrix of {len(sides):,} by {len(names):,}; if its rows and columns "
            "are nodes of two kinds, pass --bipartite"
        )
    if any(None in each or len(set(each)) < len(each) for each in (sides, names)):
        raise PlayoutError(f"{name}: give each row and each column of the matrix its own name")


def _entries(name: str, rows: list[Row], lines: list[int]) -> np.ndarray:
    cells = pl.Series([cell for row in rows for cell in row], dtype=pl.String)
    table = Table(name, None, [cells], pl.Series(np.repeat(lines, len(rows[0]))))
    return np.nan_to_num(values.numbers(table, 0, "weight", "fix it"))


def _declared(
    name: str, nodes: Sequence[str | None], edges: Sequence[tuple[str | None, str | None]]
) -> GraphFile:
    columns = nodes, [edge[0] for edge in edges], [edge[1] for edge in edges]
    order, (_, sources, targets) = number_nodes(
        [pl.Series(c, dtype=pl.String) for c in columns], name
    )
    return GraphFile(order, sources, targets, np.ones(len(edges)))
