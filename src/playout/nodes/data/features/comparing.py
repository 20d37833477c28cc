"""Which rows of a newer table of features differ from those that a model has.

A model keeps no cell as it was given, so the table is encoded too, a column at a time. A change
that the encoding cannot see, such as one between two ids that each occur once, is no change.
"""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from playout.core.cells import as_number
from playout.nodes.data.features.encoding import (
    GAP,
    MAX_TOKEN_COLUMNS,
    NUMBER,
    RARE,
    Detail,
    Encoding,
    date_details,
)
from playout.nodes.data.features.fitting import distinct_cells
from playout.nodes.data.features.given import FeatureTable
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.growable import GrowableRows, owners_and_places

TOLERANCE, ROUNDED_TOLERANCE = 1e-4, 0.02
"""On an encoded value. The second is for a scale that was rounded after its rows were encoded."""

Entries = tuple[Any, Detail, Ints, Floats]
"""A name and a detail, the rows of the table that have it, and their numbers before scaling."""

log = logging.getLogger("playout")


def changed_rows(table: FeatureTable, encoding: Encoding, rows: GrowableRows) -> Bools:
    """For each row of the table: whether it differs from its node's, in the table's columns."""
    _note_new_kinds(table, encoding)
    had = _unscaled(rows, table.positions, encoding.n_columns)
    is_changed, names = np.asarray(had[:, [0]].toarray().ravel() == 0), table.all_names
    unmet = {at for (name, part), at in encoding.columns.items() if name in names and part != RARE}
    for name, detail, which, numbers in table_entries(table, encoding):
        if (column := encoding.columns.get((name, detail))) is None:
            is_lumped = isinstance(detail, str) and (name, RARE) in encoding.columns
            has_no_room = isinstance(detail, str) and encoding.n_tokens >= MAX_TOKEN_COLUMNS
            is_changed[which] |= not (has_no_room or (is_lumped and len(which) == 1))
            continue
        scale, span = encoding.scales.get(column), slice(*had.indptr[column : column + 2])
        both, places = np.unique(np.append(which, had.indices[span]), return_inverse=True)
        gaps = np.bincount(places, np.append(scale(numbers) if scale else numbers, -had.data[span]))
        tolerance = ROUNDED_TOLERANCE if column in encoding.rounded else TOLERANCE
        is_changed[both[np.abs(gaps) > tolerance]] = True
        unmet.discard(column)
    is_changed[had[:, sorted(unmet)].indices] = True
    return is_changed


def _note_new_kinds(table: FeatureTable, encoding: Encoding) -> None:
    """A model may know as text, such as "$5", what a file now gives as numbers or dates."""
    for name, cells in table.columns.items():
        was_text = encoding.kinds.get(name) in ("category", "keywords", "text")
        if was_text and isinstance(cells, np.ndarray):
            known = (part for own, part in encoding.columns if own == name and type(part) is str)
            is_code = encoding.kinds[name] == "category" and cells.dtype.kind == "f"
            if not (is_code and any(as_number(part) is not None for part in known)):
                log.warning(
                    "the saved model has feature %r as text, but it now holds numbers or dates; "
                    "to use them as such, start without --resume",
                    name,
                )


def _unscaled(rows: GrowableRows, positions: Ints, n_columns: int) -> Any:
    """The nodes' rows as they were before they got the length 1, which their constant tells."""
    spans = rows.spans[positions]
    owners, places = owners_and_places(rows._replace(spans=spans))
    values = rows.values[places] / rows.values[spans[owners, 0]]
    matrix = sparse.csc_array((values, (owners, rows.columns[places])), (len(spans), n_columns))
    matrix.eliminate_zeros()
    return matrix


def table_entries(table: FeatureTable, encoding: Encoding) -> Iterator[Entries]:
    every = np.arange(len(table.positions))
    for name, cells in table.columns.items():
        is_float = isinstance(cells, np.ndarray) and cells.dtype.kind == "f"
        is_moment = isinstance(cells, np.ndarray) and cells.dtype.kind == "M"
        if is_float and encoding.kinds.get(name, "number") == "number":
            yield from _of_numbers(name, every, cells, encoding)
        elif is_moment and encoding.kinds.get(name) == "date":
            yield from _of_moments(name, cells)
        else:
            yield from _of_cells(name, cells, encoding)
    if table.matrix is None:
        return
    matrix = sparse.csc_array(table.matrix)
    for at, name in enumerate(table.names):
        span = slice(*matrix.indptr[at : at + 2])
        if name in encoding.if_absent:  # where a 0 has a score too
            yield from _of_numbers(name, every, matrix[:, [at]].toarray().ravel(), encoding)
        else:
            yield from _of_numbers(name, matrix.indices[span], matrix.data[span], encoding)


def _of_numbers(name: Any, which: Ints, numbers: Floats, encoding: Encoding) -> Iterator[Entries]:
    is_gap = np.isnan(numbers)
    is_said = ~is_gap & ((numbers != 0) | (name in encoding.if_absent))
    yield name, GAP, which[is_gap], np.ones(is_gap.sum())
    yield name, NUMBER, which[is_said], numbers[is_said].astype(float)


def _of_moments(name: Any, moments: Any) -> Iterator[Entries]:
    is_gap = np.isnat(moments)
    yield name, GAP, np.flatnonzero(is_gap), np.ones(is_gap.sum())
    seconds = moments[~is_gap].astype("datetime64[ms]").astype(np.int64) / 1000
    for detail, numbers in date_details(seconds):
        yield name, detail, np.flatnonzero(~is_gap), numbers


def _of_cells(name: Any, cells: Any, encoding: Encoding) -> Iterator[Entries]:
    distinct, codes = distinct_cells(name, cells)
    owners = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    found: dict[Detail, list[tuple[Ints, float]]] = {}
    for value, which in zip(distinct, owners, strict=True):
        for detail, number in encoding.details(name, value):
            found.setdefault(detail, []).append((which, number))
    for detail, parts in found.items():
        groups, numbers = zip(*parts, strict=True)
        sizes = list(map(len, groups))
        yield name, detail, np.concatenate(groups), np.repeat(np.array(numbers, float), sizes)
