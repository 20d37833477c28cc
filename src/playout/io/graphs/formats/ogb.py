"""The raw folder of a data set of the Open Graph Benchmark, for the prediction of node labels."""

from dataclasses import replace
from pathlib import Path

from playout.core.errors import PlayoutError
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.graph_file import GraphFile, with_nodes
from playout.io.tables.reading import Dialect, read_table
from playout.io.text.content import Source
from playout.io.text.limits import check_node_count

BARE = Dialect(delimiter=",", header=False)


def ogb_file(folder: Source, stem: str) -> Path | None:
    """`folder` is the data set's, or `raw` in it."""
    paths = (Path(folder, raw, f"{stem}.csv{end}") for raw in ("", "raw") for end in (".gz", ""))
    return next(filter(Path.is_file, paths), None)


def read_ogb(folder: Source, columns: EdgeColumns) -> GraphFile:
    edges, counts = ogb_file(folder, "edge"), ogb_file(folder, "num-node-list")
    if edges is None or counts is None:
        raise PlayoutError(
            f"{folder} is a folder, and lacks the edge.csv.gz and num-node-list.csv.gz of OGB; "
            "name a file in it"
        )
    sizes = read_table(counts, BARE, ()).columns[0].to_list()
    if len(sizes) != 1 or not str(sizes[0]).isdecimal() or len(str(sizes[0])) > 30:
        raise PlayoutError(f"{counts} is not one count of nodes; Playout reads one graph at a time")
    found = edge_list(read_table(edges, BARE, ()), columns)
    n_nodes = check_node_count(str(counts), int(sizes[0]))
    return replace(with_nodes(found, range(n_nodes)), roles="an OGB folder")
