"""The rows of a table under an encoding that was fitted to others, and that must not change."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from playout.nodes.data.features.comparing import table_entries
from playout.nodes.data.features.encoding import CONSTANT, RARE, Encoding
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Ints
from playout.runtime.growable import GrowableRows, new_rows


def encoded_rows(table: FeatureTable, encoding: Encoding, n_nodes: int) -> GrowableRows:
    """A row for each node. A token without a column counts as rare, if its feature has rare ones.

    Any other detail without a column is left out.
    """
    every = np.arange(len(table.positions))
    found: dict[int, tuple[Ints, Any]] = {CONSTANT: (every, np.ones(len(every), np.float32))}
    rare = defaultdict(list)
    for name, detail, which, numbers in table_entries(table, encoding):
        if (column := encoding.columns.get((name, detail))) is not None:
            scale = encoding.scales.get(column)
            found[column] = which, np.asarray(scale(numbers) if scale else numbers, np.float32)
        elif isinstance(detail, str) and (name, RARE) in encoding.columns:
            rare[encoding.columns[name, RARE]].append(which)
    for column, parts in rare.items():
        which = np.unique(np.concatenate(parts))
        found[column] = which, np.ones(len(which), np.float32)

    rows, values = zip(*found.values(), strict=True)
    owners = table.positions.astype(np.int32)[np.concatenate(rows)]
    columns = np.repeat(np.array(list(found), np.int32), list(map(len, rows)))
    shape = n_nodes, encoding.n_columns
    matrix = sparse.csr_array((np.concatenate(values), (owners, columns)), shape)
    lengths = np.sqrt(matrix.power(2).sum(axis=1))
    matrix.data /= np.repeat(lengths, np.diff(matrix.indptr))
    return new_rows(matrix.indptr, matrix.indices, matrix.data, copy=False)
