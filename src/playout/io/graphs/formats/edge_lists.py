"""Edge lists in text, with what SNAP, KONECT and others say above them."""

import logging
import re
from dataclasses import replace

import numpy as np
import polars as pl

from playout.core.errors import counted
from playout.core.roles.gaps import PLACEHOLDERS
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.formats.other_shapes import read_lists, read_matrix, read_sif, read_two_rows
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.graphs.shapes import find_shape
from playout.io.tables import values
from playout.io.tables.measured import extend_measured
from playout.io.tables.reading import HEAD_BYTES, Dialect, text_table
from playout.io.tables.regular import extend_regularly
from playout.io.tables.table import Table
from playout.io.text.content import Content
from playout.io.text.limits import check_node_count, check_unlisted

_KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)\b[^\n]*\n(?:%[ \t]*\d+[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t\r]*\n)?"
)
_SNAP = re.compile(rb"(?i)\s*#\s*(un)?directed graph")
_COUNTS = re.compile(
    rb"(?:[ \t]*(?:[#%][^\n]*)?\r?\n)*+[ \t]*"
    rb"((\d{1,12})(?:[ \t,;]+\2(?=[ \t,;]+\d))?[ \t,;]+(\d{1,12}))[ \t\r]*\n"
)
SHAPES = {
    "adjlist": read_lists,
    "edge-index": read_two_rows,
    "matrix": read_matrix,
    "sif": read_sif,
}
FEW_EDGES = 5
"""Above fewer edges than this, a line of counts is more likely an edge."""

log = logging.getLogger("playout")


def read_edge_list(content: Content, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    if konect := _KONECT.match(content.data):
        return _read_konect(content, dialect, columns, konect)
    may_count = dialect.header is not False and columns.format in (None, "edges")
    found = _below_counts(content, dialect, columns) if may_count else None
    if not found and (shape := columns.format or find_shape(content, dialect, columns)) != "edges":
        return replace(SHAPES[shape](content, dialect, columns), shape=shape)
    names = columns.usual_names()
    is_bare = not (columns.type or columns.known_types or columns.source or columns.log.features)
    dialect = replace(dialect, has_no_words=is_bare and columns.weight is True)
    found = found or edge_list(text_table(content, dialect, names, None, extend), columns)
    if snap := _SNAP.match(content.data):
        return replace(found, undirected=True) if snap[1] else replace(found, directed=True)
    return found


def has_own_rules(head: bytes) -> bool:
    """Whether the text starts a KONECT network with two kinds of node, or with removed edges."""
    return bool((found := _KONECT.match(head)) and (found[1] == b"bip" or b"dynamic" in found[0]))


def extend(head: Table, data: bytes, delimiter: str) -> Table | None:
    """Try both fast parsers. `extend_measured` is the slower one, but takes quotes and gaps."""
    table = extend_regularly(head, data, delimiter)
    if table is None and (table := extend_measured(head, data, delimiter, None)) is not None:
        # Among tabs, a row without a second cell may have spaces between its ends instead.
        has_gaps = any(cells.null_count() for cells in table.columns[1:2])
        return None if has_gaps and delimiter == "\t" else table
    return table


def _read_konect(
    content: Content, dialect: Dialect, columns: EdgeColumns, head: re.Match[bytes]
) -> GraphFile:
    is_mixed = b"\t" in content.data and re.search(rb"(?m)^[^%\n]*\d \d", content.data[:HEAD_BYTES])
    dialect = replace(
        dialect, header=False, delimiter=dialect.delimiter or (" " if is_mixed else None)
    )
    table = text_table(content, dialect, columns.usual_names())
    # The format says which columns are the ends, and has its own way with two kinds of node.
    columns = replace(
        columns, source=columns.source or "1", target=columns.target or "2", bipartite=False
    )
    if b"dynamic" in head[0] and len(table.columns) > 2:
        return _at_the_end(table, columns, head)
    return _konect_graph(table, columns, head)


def _at_the_end(table: Table, columns: EdgeColumns, head: re.Match[bytes]) -> GraphFile:
    """In a dynamic network, +1 adds an edge and -1 removes it, at the time in the next column."""
    signs = values.numbers(table, 2, "change", "write +1 or -1")
    times = (
        values.numbers(table, 3, "time", "fix it")
        if len(table.columns) > 3
        else np.zeros(len(table))
    )
    # No row may be skipped, since the signs and the times go by position.
    ends_only = replace(table, columns=[table.filled(0, "source"), table.filled(1, "target")])
    found = _konect_graph(ends_only, replace(columns, declared=PLACEHOLDERS), head)
    ends = np.array([found.sources, found.targets], np.int64)
    ends = ends if head[1] == b"asym" else np.sort(ends, axis=0)
    latest_first = np.argsort(times, kind="stable")[::-1]
    last = latest_first[np.unique((ends[0] << 32 | ends[1])[latest_first], return_index=True)[1]]
    kept = np.sort(last[signs[last] > 0])
    log.info("%s: %s removed before the end", table.name, counted(len(last) - len(kept), "edge"))
    return replace(
        found, sources=found.sources[kept], targets=found.targets[kept], weights=found.weights[kept]
    )


def _konect_graph(table: Table, columns: EdgeColumns, head: re.Match[bytes]) -> GraphFile:
    counts = [check_node_count(table.name, int(count or 0)) for count in head.group(2, 3)]
    if head[1] != b"bip" or len(table.columns) < 2:
        found = with_nodes(edge_list(table, columns), range(1, counts[0] + 1))
        return replace(found, directed=head[1] == b"asym", undirected=head[1] != b"asym")
    check_unlisted(table.name, sum(counts), 2 * len(table))
    log.info("%s: each side numbers its nodes from 1, so they are called L1, R1, ...", table.name)
    declared = [
        f"{side}{n + 1}" for side, count in zip("LR", counts, strict=True) for n in range(count)
    ]
    found = with_nodes(edge_list(_with_sides(table), columns), declared)
    return replace(found, undirected=True, has_sides=True)


def _with_sides(table: Table) -> Table:
    ends = [
        side + column.cast(pl.String) for side, column in zip("LR", table.columns, strict=False)
    ]
    return replace(table, columns=[*ends, *table.columns[2:]])


def _below_counts(content: Content, dialect: Dialect, columns: EdgeColumns) -> GraphFile | None:
    """The graph, if the first line is `nodes edges` and both counts fit what follows."""
    name, data = content
    if not (first := _COUNTS.match(data)):
        return None
    n_nodes, n_edges = int(first[2]), int(first[3])
    if n_edges < FEW_EDGES or not 3 * n_edges <= len(data) <= 1000 * n_edges + first.end():
        return None
    n_lines = data.count(b"\n", first.end()) + 1
    if n_edges > n_lines or n_edges < n_lines // 4:  # with room for empty lines
        return None
    rest = Content(name, data[: first.start(1)] + data[first.end(1) :])
    table = text_table(rest, dialect, columns.usual_names())
    if len(table) not in (n_edges, 2 * n_edges):
        return None
    found = edge_list(table, columns)
    numbered = isinstance(found.nodes, np.ndarray) and found.nodes[0] >= 0
    if len(found.nodes) > n_nodes:
        return None
    log.warning(
        "%s: the first line (%s) was read as counts of nodes and edges; "
        "if it is an edge, pass --no-header",
        name,
        " ".join(first[1].decode().split()),
    )
    lowest = min(int(found.nodes[0]), 1) if numbered else 0
    if numbered and found.nodes[-1] < lowest + n_nodes:
        return with_nodes(found, range(lowest, lowest + check_node_count(name, n_nodes)))
    return found
