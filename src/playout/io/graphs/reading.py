"""Reading a graph from a file of any format. The content decides which, not the name."""

import logging
from collections.abc import Iterable
from typing import Any

from playout.core.frames import is_frame
from playout.graph.graph import Graph
from playout.graph.ids import Node, distinct_ids
from playout.io.graphs import edge_lists, gml, matrices, pajek, xml
from playout.io.graphs.columns import EDGE_NAMES, EdgeColumns, GraphFile, edge_list, with_nodes
from playout.io.tables.reading import HEAD_BYTES, PARQUET, Dialect, content_table
from playout.io.tables.records import frame_table, is_json
from playout.io.text.content import Source, read_content
from playout.io.text.decoding import as_utf8

log = logging.getLogger("playout")


def read_graph(
    path: Source | Any,
    *,
    nodes: Iterable[Node] = (),
    source: str | None = None,
    target: str | None = None,
    weight: str | bool = True,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a table of edges or a graph file, plain or gzipped. docs/files.md has the rules.

    Ids are integers if all of them are written as such, else strings.

    Args:
        path: The file, or a pandas or Polars frame.
        nodes: Ids to put first in graph order. They need not have edges.
        source: The column of one end, if it does not have a usual name.
        target: The column of the other end.
        weight: The column or attribute of weights. True looks for one, and False ignores weights.
        header: Whether the first row holds column names.
        delimiter: What separates the cells.
        encoding: The file's encoding.
    """
    dialect = Dialect(encoding, delimiter, header)
    found = read_graph_file(path, dialect, EdgeColumns(source, target, weight))
    return with_nodes(found, first=distinct_ids(nodes)).graph()


def read_graph_file(path: Source | Any, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    found = (
        edge_list(frame_table(path), columns) if is_frame(path) else _parse(path, dialect, columns)
    )
    if found.directed:
        log.info("directions ignored")
    return found


def _parse(path: Source, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    content = read_content(path)
    if content.data.startswith(matrices.BINARY):
        return matrices.read_adjacency(content, columns)
    if not content.data.startswith(PARQUET):
        content = as_utf8(content, dialect.encoding)
    if content.data.startswith(PARQUET) or is_json(content):
        return edge_list(content_table(content, dialect, EDGE_NAMES), columns)
    head = content.data[:HEAD_BYTES]
    if xml.SIGNATURE.match(head):
        return xml.read_xml(content, columns)
    if matrices.SIGNATURE.match(head):
        return matrices.read_matrix_market(content, columns)
    if pajek.SIGNATURE.search(head):
        return pajek.read_pajek(content, columns)
    if gml.SIGNATURE.search(head):
        return gml.read_gml(content, columns)
    return edge_lists.read_edge_list(content, dialect, columns)
