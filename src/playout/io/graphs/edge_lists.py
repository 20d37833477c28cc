"""Edge lists in text, with what SNAP, KONECT and others say above them."""

import logging
import re
from dataclasses import replace

import numpy as np
import polars as pl

from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.tables.reading import Dialect, text_table
from playout.io.tables.table import Table
from playout.io.text.content import Content, check_node_count, check_unlisted

_KONECT = re.compile(
    rb"\s*%[ \t]*(sym|asym|bip)\b[^\n]*\n(?:%[ \t]*\d+[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t\r]*\n)?"
)
_SNAP = re.compile(rb"(?i)\s*#\s*(un)?directed graph")
_COUNTS = re.compile(
    rb"(?:[ \t]*(?:[#%][^\n]*)?\r?\n)*+[ \t]*"
    rb"((\d{1,12})(?:[ \t,;]+\2(?=[ \t,;]+\d))?[ \t,;]+(\d{1,12}))[ \t\r]*\n"
)
FEW_EDGES = 5
"""Above fewer edges than this, a line of counts is more likely an edge."""

log = logging.getLogger("playout")


def read_edge_list(content: Content, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    if konect := _KONECT.match(content.data):
        return _read_konect(content, dialect, columns, konect)
    found = _below_counts(content, dialect, columns) if dialect.header is not False else None
    found = found or edge_list(text_table(content, dialect, columns.usual_names()), columns)
    if snap := _SNAP.match(content.data):
        return replace(found, undirected=True) if snap[1] else replace(found, directed=True)
    return found


def _read_konect(
    content: Content, dialect: Dialect, columns: EdgeColumns, head: re.Match[bytes]
) -> GraphFile:
    table = text_table(content, replace(dialect, header=False), columns.usual_names())
    counts = [check_node_count(content.name, int(count or 0)) for count in head.group(2, 3)]
    if head[1] != b"bip" or len(table.columns) < 2:
        found = with_nodes(edge_list(table, columns), range(1, counts[0] + 1))
        return replace(found, directed=head[1] == b"asym", undirected=head[1] != b"asym")
    check_unlisted(content.name, sum(counts), 2 * len(table))
    log.info("%s: each side numbers its nodes from 1, so they are called L1, R1, ...", table.name)
    declared = [
        f"{side}{n + 1}" for side, count in zip("LR", counts, strict=True) for n in range(count)
    ]
    return replace(with_nodes(edge_list(_with_sides(table), columns), declared), undirected=True)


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
