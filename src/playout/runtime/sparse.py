"""Sparse rows in the one form that kernels take, whatever types SciPy chose."""

from typing import Any, NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined


class SparseRows(NamedTuple):
    starts: Ints
    columns: Ints
    """Unsigned, which spares kernels the test for a negative index."""
    values: Floats


def sparse_rows(csr: Any) -> SparseRows:
    """The rows of a SciPy CSR matrix."""
    return SparseRows(
        csr.indptr.astype(np.int64), csr.indices.astype(np.uint32), csr.data.astype(np.float64)
    )


@inlined
def row_of(rows: SparseRows, row: int) -> tuple[Ints, Floats]:
    start, stop = rows.starts[row], rows.starts[row + 1]
    return rows.columns[start:stop], rows.values[start:stop]
