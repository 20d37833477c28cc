"""Reading a graph from a file of any format. The content decides which, not the name."""

import logging
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from playout.core.errors import PlayoutError, listing
from playout.core.frames import is_frame
from playout.graph.arcs import Repeats, checked_repeats
from playout.graph.graph import Graph
from playout.graph.ids import Node, distinct_ids
from playout.graph.tensors import is_data, is_edge_index, tensor_edges
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.edge_features import LogOptions, checked_names
from playout.io.graphs.formats import edge_lists, gdf, gml, matrices, networkx_text, pajek, xml
from playout.io.graphs.formats.ogb import read_ogb
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.graphs.shapes import find_shape
from playout.io.tables.reading import HEAD_BYTES, MATRICES, PARQUET, Dialect, content_table
from playout.io.tables.records import frame_table, is_json
from playout.io.text.content import Content, Source, read_content
from playout.io.text.decoding import as_utf8

FORMATS = ("edges", *edge_lists.SHAPES)
_READERS = {
    xml.SIGNATURE.match: xml.read_xml,
    matrices.SIGNATURE.match: matrices.read_matrix_market,
    pajek.SIGNATURE.search: pajek.read_pajek,
    gml.SIGNATURE.search: gml.read_gml,
    gdf.SIGNATURE.search: gdf.read_gdf,
    networkx_text.EDGE_LIST.match: networkx_text.read_dict_edges,
}
"""From a test of the start of a text to the reader of that format. The first that fits wins."""

log = logging.getLogger("playout")


def read_graph(
    path: Source | Any,
    *,
    nodes: Iterable[Node] = (),
    source: str | None = None,
    target: str | None = None,
    weight: str | bool = True,
    directed: bool = False,
    edge_type: str | int | None = None,
    edge_features: str | Sequence[str] | None = None,
    repeats: Repeats = "mean",
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    format: str | None = None,
    bipartite: bool | None = None,
) -> Graph:
    """Read a table of edges or a graph file, plain or packed.

    docs/reference/files.md has the rules.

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
        edge_features: The columns that say what each row was and when, or "all". A classifier
            sums them for each node. With them, only a column that `weight` names is a weight.
        repeats: What a repeated edge weighs: the "mean", "sum", "max" or "last" of its weights.
        header: Whether the first row holds column names.
        delimiter: What separates the cells.
        encoding: The file's encoding.
        format: What the rows of a text are: "edges", "adjlist", "matrix", "edge-index" or "sif".
        bipartite: Whether sources and targets are two kinds of node, whose ids may be alike. The
            ids of the targets then start with their column's name, as in "item:7".
    """
    features = checked_names(edge_features)
    if is_data(path) or is_edge_index(path):
        if features:
            raise PlayoutError(
                "edge_features= names columns of a file or a frame; pass one of those"
            )
        edges = tensor_edges(path, nodes, edge_type, weight)
        return Graph(*edges[:4], directed=directed, types=edges.types, repeats=repeats)
    if isinstance(edge_type, bool) or not isinstance(edge_type, str | int | None):
        raise PlayoutError(f"edge_type={edge_type!r:.60} names no column; pass a name or a number")
    kind = None if edge_type is None else str(edge_type)
    columns = EdgeColumns(source, target, weight, kind, directed, checked_repeats(repeats))
    if format not in (None, *FORMATS):
        raise PlayoutError(f"format={format!r:.60} is unknown; pass one of {listing(FORMATS)}")
    declared = distinct_ids(nodes)
    columns = replace(
        columns, format=format, bipartite=bipartite, declared=declared, log=LogOptions(features)
    )
    found = read_graph_file(path, Dialect(encoding, delimiter, header), columns)
    log.info("edges: %s", found.roles)
    return with_nodes(found, first=declared).graph(directed, repeats)


def read_graph_file(path: Source | Any, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    if is_frame(path):
        found = edge_list(frame_table(path), columns)
    elif isinstance(path, str | PathLike) and os.path.isdir(path):  # noqa: PTH112
        found = read_ogb(path, columns)
    else:
        found = _read_any(read_content(path), dialect, columns)
    if columns.format not in (None, found.shape):
        raise PlayoutError(
            f"the graph's own format says what it holds; drop --format {columns.format}"
        )
    is_bare = found.details.features is None and len(found.sources) and not found.has_columns
    if is_bare and (columns.log.features or columns.log.saved):
        raise PlayoutError(
            "the graph's format has no columns for --edge-features; give the edges as a table"
        )
    if columns.bipartite and not (found.second_kind or found.has_sides):
        raise PlayoutError("the graph's format gives each node its own id; drop --bipartite")
    return found


def is_edge_table(content: Content, dialect: Dialect, columns: EdgeColumns) -> bool:
    """Whether the text is a plain table with an edge on each line, and so can be read in parts."""
    head, is_sif = content.data[:HEAD_BYTES], content.suffix == ".sif"
    if is_sif or any(fits(head) for fits in _READERS) or edge_lists.has_own_rules(head):
        return False
    return (columns.format or find_shape(content, dialect, columns)) == "edges"


def _read_any(content: Content, dialect: Dialect, columns: EdgeColumns) -> GraphFile:
    if content.data.startswith(MATRICES):
        return matrices.read_adjacency(content, columns)
    if not content.data.startswith(PARQUET):
        content = as_utf8(content, dialect.encoding)
    head = content.data[:HEAD_BYTES]
    may_be_whole = networkx_text.NODE_LINK.match(head) or content.suffix in (".json", ".cyjs")
    if may_be_whole and (found := networkx_text.read_node_link(content, columns)):
        return found
    if head.startswith(PARQUET) or is_json(content):
        table = content_table(content, replace(dialect, encoding=None), columns.usual_names())
        return edge_list(table, columns)
    if columns.format is None and content.suffix == ".sif":
        columns = replace(columns, format="sif")
    for fits, read in _READERS.items():
        if fits(head):
            return read(content, columns)
    return edge_lists.read_edge_list(content, dialect, columns)
