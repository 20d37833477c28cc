"""Reading a graph from a file of any format. The content decides which, not the name."""

from collections.abc import Iterable
from typing import Any

from playout.core.errors import PlayoutError
from playout.core.frames import is_frame
from playout.graph.arcs import Repeats, checked_repeats
from playout.graph.graph import Graph
from playout.graph.ids import Node, distinct_ids
from playout.graph.tensors import is_data, is_edge_index, tensor_edges
from playout.io.graphs import edge_lists, gml, matrices, pajek, xml
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.tables.reading import HEAD_BYTES, PARQUET, Dialect, content_table
from playout.io.tables.records import frame_table, is_json
from playout.io.text.content import Source, read_content
from playout.io.text.decoding import as_utf8


def read_graph(
    path: Source | Any,
    *,
    nodes: Iterable[Node] = (),
    source: str | None = None,
    target: str | None = None,
    weight: str | bool = True,
    directed: bool = False,
    edge_type: str | int | None = None,
    repeats: Repeats = "mean",
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a table of edges or a graph file, plain or gzipped. docs/files.md has the rules.

    Ids are integers if all of them are written as such, else strings.

    Args:
        path: The file, a pandas or Polars frame, or PyTorch Geometric's `Data` or `edge_index`.
        nodes: Ids to put first in graph order. They need not have edges.
        source: The column of one end, if it does not have a usual name.
        target: The column of the other end.
        weight: The column or attribute of weights. True looks for one, and False ignores weights.
        directed: Whether an edge runs from its source to its target. One that the file marks as
            undirected then runs both ways.
        edge_type: The column or attribute that holds the type of each edge.
        repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.
        header: Whether the first row holds column names.
        delimiter: What separates the cells.
        encoding: The file's encoding.
    """
    if is_data(path) or is_edge_index(path):
        edges = tensor_edges(path, nodes, edge_type, weight)
        return Graph(*edges[:4], directed=directed, types=edges.types, repeats=repeats)
    if isinstance(edge_type, bool) or not isinstance(edge_type, str | int | None):
        raise PlayoutError(f"edge_type={edge_type!r:.60} names no column; pass a name or a number")
    kind = None if edge_type is None else str(edge_type)
    columns = EdgeColumns(source, target, weight, kind, directed, checked_repeats(repeats))
    found = read_graph_file(path, Dialect(encoding, delimiter, header), columns)
    return with_nodes(found, first=distinct_ids(nodes)).graph(directed, repeats)


def read_graph_file(path: Source | Any, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    if is_frame(path):
        return edge_list(frame_table(path), columns)
    content = read_content(path)
    if content.data.startswith(matrices.BINARY):
        return matrices.read_adjacency(content, columns)
    if not content.data.startswith(PARQUET):
        content = as_utf8(content, dialect.encoding)
    if content.data.startswith(PARQUET) or is_json(content):
        return edge_list(content_table(content, dialect, columns.usual_names()), columns)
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
