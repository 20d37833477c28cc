"""The features of several files as one table."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Ints

log = logging.getLogger("playout")


def joined(tables: Sequence[tuple[str, FeatureTable]]) -> FeatureTable:
    """A row for each node of any file, with gaps where a file lacks it. Each comes with its name.

    Columns of one name become one, unless they disagree on some node. Columns that only have
    numbers for names are numbered on from those of the earlier files.
    """
    if len(tables) == 1:
        return tables[0][1]
    positions = np.unique(np.concatenate([table.positions for _, table in tables]))
    columns: dict[Any, Any] = {}
    matrices, numbers, n_numbered = [], list[int](), 0
    for place, (file, table) in enumerate(tables, 1):
        rows = np.searchsorted(positions, table.positions)
        for name, cells in table.columns.items():
            key = name + n_numbered if isinstance(name, int) else name
            spread = _spread(cells, rows, len(positions))
            if key in columns and (both := _merged(columns[key], spread)) is not None:
                spread = both
            elif key in columns:
                key = f"{name} (file {place})"
                log.warning(
                    "%s: %r differs from an earlier file's, and is kept as %r", file, name, key
                )
            columns[key] = spread
        if table.matrix is not None:
            entries, shape = table.matrix.tocoo(), (len(positions), len(table.names))
            matrices.append(
                sparse.csr_array((entries.data, (rows[entries.row], entries.col)), shape)
            )
            numbers += [name + n_numbered for name in table.names]
        n_numbered += sum(isinstance(name, int) for name in table.all_names)
    matrix = sparse.hstack(matrices, format="csr") if matrices else None
    return FeatureTable(positions, columns, matrix, numbers)


def _spread(cells: Any, rows: Ints, n_rows: int) -> Any:
    """A column of `n_rows` with the cells in those rows, and gaps in the others."""
    if isinstance(cells, np.ndarray):
        is_date = cells.dtype.kind == "M"
        array = np.full(n_rows, "NaT", cells.dtype) if is_date else np.full(n_rows, np.nan)
        array[rows] = cells
        return array
    spread = type(cells)([None] * n_rows)
    for row, cell in zip(rows.tolist(), cells, strict=True):
        spread[row] = cell
    return spread


def _merged(one: Any, other: Any) -> Any:
    """Each column fills the gaps of the other. None if they differ in kind or in some value."""
    if isinstance(one, list) and isinstance(other, list):
        pairs = list(zip(one, other, strict=True))
        agree = all(a is None or b is None or a == b for a, b in pairs)
        return type(one)(b if a is None else a for a, b in pairs) if agree else None
    if isinstance(one, list) or isinstance(other, list) or one.dtype != other.dtype:
        return None
    agree = bool((np.isnan(one) | np.isnan(other) | (one == other)).all())
    return np.where(np.isnan(one), other, one) if agree else None
