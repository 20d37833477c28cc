"""New scales for the numbers that most nodes have, fitted to the rows as they are stored.

A model keeps no raw values. It gets them back through the old scale, which rises strictly.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from playout.nodes.data.features.encoding import MOMENT, NUMBER, Encoding
from playout.nodes.data.features.scales import Scale, by_rank
from playout.nodes.data.hooks import Changes
from playout.runtime.arrays import Floats
from playout.runtime.growable import LENGTH, START, GrowableRows, new_rows, owners_and_places

N_SAMPLED = 4096
ROUNDING = 1e-5
"""Scores that differ by less are those of one value, stored in rows of different lengths."""
TAIL_STEPS, TAIL_SCORES = np.array([1.0, 30.0, 1e3, 1e6]), np.array([0.5, 1.0, 1.5, 2.0])
"""Further knots at so many times the range beyond each end, so that the next fit gets those values
back too."""


def refit_scales(encoding: Encoding, rows: GrowableRows) -> tuple[GrowableRows, Changes]:
    """Change the encoding's scales, and return the rows on them, and each column's change."""
    owners, places = owners_and_places(rows)
    scores = rows.values[places].astype(float) / rows.values[rows.spans[owners, START]]
    shape = len(rows.spans), encoding.n_columns
    matrix = sparse.csc_array((scores, (owners, rows.columns[places])), shape)
    n_featured, counts = np.count_nonzero(rows.spans[:, LENGTH]), np.diff(matrix.indptr)
    changes = {}
    for (name, detail), column in encoding.columns.items():
        old, is_centered = encoding.scales.get(column), name in encoding.if_absent
        is_number = detail == NUMBER or (detail == MOMENT and is_centered)
        if old and old.kind != "linear" and is_number and 2 * counts[column] > n_featured:
            own = matrix.data[matrix.indptr[column] : matrix.indptr[column + 1]]
            if new := _fitted(old, own, is_centered):
                encoding.scales[column], changes[column] = new, _change(old, new)
                encoding.rounded.discard(column)
                own[:] = changes[column](own)
    by_row = sparse.csr_array(matrix)
    lengths = np.sqrt(by_row.multiply(by_row).sum(axis=1))
    values = by_row.data / np.repeat(lengths, np.diff(by_row.indptr))
    return new_rows(by_row.indptr, by_row.indices, values), changes


def _fitted(old: Scale, scores: Floats, is_centered: bool) -> Scale | None:
    """In a column that came late, a row leaves out the value 0, so its score must stay 0."""
    ordered = np.sort(scores[:: len(scores) // N_SAMPLED + 1])
    is_first = np.diff(ordered, prepend=-np.inf) > ROUNDING
    distinct = ordered[is_first]
    if old.kind == "ranks":  # a knot is a value that some node had exactly
        knots = np.asarray(old.b)
        nearest = knots[np.abs(distinct[:, None] - knots).argmin(axis=1)]
        distinct = np.where(np.abs(distinct - nearest) <= ROUNDING, nearest, distinct)
    values = old.inverse(distinct)[np.cumsum(is_first) - 1]
    _, knots, levels = by_rank(values if is_centered else np.append(values, 0.0))
    if len(distinct) < 2 or len(knots) < 2:
        return None
    reach = (knots[-1] - knots[0]) * TAIL_STEPS
    knots = np.concatenate([knots[0] - reach[::-1], knots, knots[-1] + reach])
    levels = np.concatenate([levels[0] - TAIL_SCORES[::-1], levels, levels[-1] + TAIL_SCORES])
    if not is_centered:  # 0 may lie between two knots, of which rounding could move one past it
        knots, levels = np.union1d(knots, 0.0), np.interp(np.union1d(knots, 0.0), knots, levels)
    return Scale("ranks", knots, levels - (0 if is_centered else np.interp(0, knots, levels)))


def _change(old: Scale, new: Scale) -> Callable[[Floats], Floats]:
    return lambda scores: np.asarray(new(old.inverse(scores)))
