"""Matrices: Matrix Market, and the files of `scipy.sparse.save_npz` and `numpy.save`."""

import io
import logging
import re
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from playout.core.errors import PlayoutError, counted
from playout.graph.adjacency import unit_weights
from playout.io.graphs.columns import EdgeColumns, edge_list
from playout.io.graphs.graph_file import GraphFile
from playout.io.tables import values
from playout.io.tables.reading import NUMPY, Dialect, text_table
from playout.io.tables.table import Table
from playout.io.text.content import Content
from playout.io.text.limits import check_node_count, check_unpacked_size
from playout.runtime.arrays import Ints

SIGNATURE = re.compile(rb"(?i)\s*%+[ \t]*MatrixMarket([^\n]*)")
_SIZES = re.compile(rb"(?m)^[ \t]*(\d{1,30})[ \t]+(\d{1,30})(?:[ \t]+(\d{1,30}))?[ \t\r]*$")

log = logging.getLogger("playout")


def read_matrix_market(content: Content, columns: EdgeColumns) -> GraphFile:
    """Nodes are numbered from 1, as in the file."""
    name, data = content
    refuse_types(name, columns)
    kind, sizes = data.lstrip().partition(b"\n")[0].lower(), _SIZES.search(data)
    if not sizes or b"complex" in kind or b"skew" in kind:
        raise PlayoutError(
            f"{name} is not a real matrix with a line of sizes; export the graph as an edge list"
        )
    n_nodes = _side(name, (int(sizes[1]), int(sizes[2])))
    body, symmetric = data[sizes.end() :], b"general" not in kind
    table = Table(name, None, [], range(0))
    if body.strip():
        below = b"\n" * data.count(b"\n", 0, sizes.end()) + body
        table = text_table(Content(name, below), Dialect(delimiter=" ", header=False), ())
    dense = b"array" in kind
    expected = int(sizes[3] or 0) if not dense else n_nodes**2
    expected = n_nodes * (n_nodes + 1) // 2 if dense and symmetric else expected
    if len(table) != expected or (len(table) and len(table.columns) < 2 - dense):
        raise PlayoutError(
            f"{name} declares {expected:,} entries but has {len(table):,} rows of "
            f"{len(table.columns)} cells; it may be cut short, so copy it again"
        )
    if not len(table):
        return GraphFile(range(1, n_nodes + 1), np.empty(0, int), np.empty(0, int), np.empty(0))
    weights = unit_weights(len(table))
    if dense or (len(table.columns) > 2 and b"pattern" not in kind):
        table.filled(at := 0 if dense else 2, "weight")
        weights = values.numbers(table, at, "weight", "fix it")
    if dense:
        cells = np.triu_indices(n_nodes) if symmetric else np.divmod(np.arange(expected), n_nodes)
        # The entries come a column at a time.
        others, rows = cells
    else:
        rows, others = _indices(table, 0, n_nodes), _indices(table, 1, n_nodes)
    if n_zeros := int((weights == 0).sum()):  # a zero is no edge, whether it is stored or not
        rows, others, weights = (each[weights != 0] for each in (rows, others, weights))
        if not dense:
            log.info("%s: %s skipped", name, counted(n_zeros, "stored zero"))
    weights = weights if columns.weight else unit_weights(len(rows))
    nodes, roles = range(1, n_nodes + 1), "a matrix, whose nodes are numbered from 1"
    return GraphFile(nodes, rows, others, weights, not symmetric, symmetric, roles=roles)


def read_adjacency(content: Content, columns: EdgeColumns) -> GraphFile:
    """Nodes are numbered from 0, as in Python."""
    matrix = load_matrix(content)
    n_rows, n_columns = matrix.shape
    if content.data.startswith(NUMPY) and n_rows != n_columns and 2 in matrix.shape:
        ends = matrix.toarray() if n_rows == 2 else matrix.toarray().T
        if (ends == np.floor(ends)).all() and (np.abs(ends) < 2**53).all():
            cells = [pl.Series(end.astype(np.int64)) for end in ends]
            table = Table(content.name, ["source", "target"], cells, range(len(cells[0])))
            return replace(edge_list(table, columns), roles="an array of their ends")
    refuse_types(content.name, columns)
    n_nodes = _side(content.name, matrix.shape)
    if not np.isfinite(matrix.data).all():
        raise PlayoutError(f"{content.name} holds NaN or infinity; give each edge a finite weight")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    directed = (matrix != matrix.T).nnz > 0
    entries = matrix.tocoo() if directed else sparse.triu(matrix)  # or a sum would count twice
    weights = entries.data if columns.weight else unit_weights(entries.nnz)
    nodes, roles = range(n_nodes), "a matrix, whose nodes are numbered from 0"
    return GraphFile(nodes, entries.row, entries.col, weights, directed, not directed, roles=roles)


def load_matrix(content: Content) -> Any:
    """A binary matrix, as CSR. Nothing is unpickled."""
    name, data = content
    try:
        if data.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            check_unpacked_size(name, len(data), sum(member.file_size for member in members))
            matrix = sparse.load_npz(io.BytesIO(data))
        else:
            matrix = np.load(io.BytesIO(data), allow_pickle=False)
        if matrix.ndim != 2:
            raise ValueError(f"it has {matrix.ndim} dimensions")
        check_node_count(name, matrix.shape[0])
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return sparse.csr_array(matrix).astype(float, casting="same_kind")
    except PlayoutError:
        raise
    except Exception:  # a damaged archive or header fails in a dozen ways
        raise PlayoutError(
            f"{name} does not hold a matrix of numbers; write it with scipy.sparse.save_npz or "
            "numpy.save"
        ) from None


def refuse_types(name: str, columns: EdgeColumns, what: str = "is a matrix") -> None:
    if columns.type is not None or (columns.known_types and None not in columns.known_types):
        fix = (
            "drop --edge-type" if columns.type else "start without the saved model, which has them"
        )
        raise PlayoutError(
            f"{name} {what}, and so has no edge types; give a table of edges, or {fix}"
        )


def _side(name: str, shape: tuple[int, int]) -> int:
    if check_node_count(name, shape[0]) != shape[1] or not shape[0]:
        raise PlayoutError(
            f"{name} holds a matrix of {shape[0]:,} by {shape[1]:,}, but a graph needs a square "
            "one; if its rows are edges, save them as CSV"
        )
    return shape[0]


def _indices(table: Table, column: int, n_nodes: int) -> Ints:
    numbers = values.numbers(table, column, "index", "fix it")
    faulty = ~((numbers >= 1) & (numbers <= n_nodes) & (numbers == np.floor(numbers)))
    if faulty.any():
        raise table.fault(int(faulty.argmax()), f"an index is not from 1 to {n_nodes:,}; fix it")
    return numbers.astype(np.int64) - 1
