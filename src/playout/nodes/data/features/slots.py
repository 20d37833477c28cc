"""A short dense summary of a node's features, which can be averaged over its neighbors.

Each *slot* holds one column of the sparse row, or a principal component of the columns that have no
slot of their own, such as the words of a text.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from playout.nodes.data.features.encoding import CONSTANT, NUMBER, Encoding
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import GrowableRows, entries, owners_and_places
from playout.runtime.kernel import inlined
from playout.runtime.threads import one_thread
from playout.runtime.vectors import add_scaled, clear

COMPONENT = -1
MAX_SLOTS, MAX_COMPONENTS = 256, 64
FEW_COLUMNS = 64
"""Up to this many columns, each has a slot."""
FIRST_SLOTS = 32
"""So many columns come before the components, and so are sure to be averaged over neighbors."""
TOKEN_SLOTS, COMMON_TOKEN = 16, 0.05
MAX_PROJECTED, SAMPLED_ROWS = 16_384, 30_000


class Projection(NamedTuple):
    slots: Ints
    """Per column: its slot, or 0."""
    places: Ints
    """Per column: its row in `basis` from 1, or 0."""
    rarities: Floats
    """Per such row: the factor by which a rare column counts for more."""
    basis: Floats
    first: Ints
    """One number: the slot of the first component."""


def plan_slots(encoding: Encoding, rows: GrowableRows) -> tuple[int, ...]:
    """The column of each slot. The first is the constant, which says that there is a row."""
    if encoding.n_columns <= FEW_COLUMNS + 1:
        return tuple(range(encoding.n_columns))
    counts = np.bincount(rows.columns[: rows.used[0]], minlength=encoding.n_columns)
    details = [detail for _, detail in encoding.columns]
    numbers = [at for at, detail in enumerate(details, 1) if detail == NUMBER]
    direct = [at for at, detail in enumerate(details, 1) if not isinstance(detail, str)]
    if len(numbers) > MAX_SLOTS - MAX_COMPONENTS - TOKEN_SLOTS:  # a matrix, not a table
        is_count = {at for at in numbers if not _is_measured(encoding, at)}
        direct = [at for at in direct if at not in is_count]
    direct = direct[: MAX_SLOTS - MAX_COMPONENTS - TOKEN_SLOTS - 1]
    tokens = sorted((-counts[at], at) for at, d in enumerate(details, 1) if isinstance(d, str))
    direct += [at for _, at in tokens[:TOKEN_SLOTS] if counts[at] >= COMMON_TOKEN * counts[0]]
    n_others = encoding.n_columns - 1 - min(len(direct), FEW_COLUMNS)
    components = [COMPONENT] * min(n_others, MAX_COMPONENTS)
    return (CONSTANT, *direct[:FIRST_SLOTS], *components, *direct[FIRST_SLOTS:])


def with_late_slots(slots: tuple[int, ...], encoding: Encoding, first_new: int) -> tuple[int, ...]:
    """A late column gets a slot while there is room, and a token while there is plenty."""
    late = list(slots or [CONSTANT])
    newest = itertools.islice(reversed(encoding.columns.items()), encoding.n_columns - first_new)
    for (_, detail), column in reversed(list(newest)):
        n_direct = len(late) - late.count(COMPONENT)
        if len(late) < MAX_SLOTS and n_direct < (
            24 if isinstance(detail, str) else 2 * FEW_COLUMNS
        ):
            late.append(column)
    return tuple(late)


def new_projection(slots: tuple[int, ...], n_columns: int, n_projected: int = 0) -> Projection:
    of_column = np.zeros(n_columns, np.int32)
    for slot, column in enumerate(slots):
        if column != COMPONENT:
            of_column[column] = slot
    return Projection(
        of_column,
        np.zeros(n_columns, np.int32),
        np.zeros(n_projected, np.float32),
        np.zeros((n_projected, slots.count(COMPONENT)), np.float32),
        np.array([slots.index(COMPONENT) if COMPONENT in slots else 0]),
    )


def fit_projection(slots: tuple[int, ...], n_columns: int, rows: GrowableRows) -> Projection:
    """Latent semantic analysis of the columns that have no early slot. No label is used."""
    if COMPONENT not in slots:
        return new_projection(slots, n_columns)
    from scipy import sparse
    from sklearn.utils.extmath import randomized_svd

    featured = np.flatnonzero(rows.spans[:, 1])
    featured = featured[:: len(featured) // SAMPLED_ROWS + 1]
    owners, places = owners_and_places(rows._replace(spans=rows.spans[featured]))
    parts = rows.values[places], (owners, rows.columns[places])
    matrix = sparse.csc_array(parts, (len(featured), n_columns))
    counts = np.diff(matrix.indptr)
    counts[[column for column in slots if column != COMPONENT][: FEW_COLUMNS + 1]] = 0
    columns = np.argsort(-counts, kind="stable")[: min((counts > 1).sum(), MAX_PROJECTED)]
    projection = new_projection(slots, n_columns, len(columns))
    if len(columns):
        projection.places[columns] = 1 + np.arange(len(columns))
        projection.rarities[:] = np.log1p(len(featured) / (counts[columns] + 1))
        matrix = sparse.csr_array(matrix[:, columns] @ sparse.diags_array(projection.rarities))
        lengths = np.sqrt(matrix.multiply(matrix).sum(axis=1)) + np.float32(1e-20)
        matrix = sparse.diags_array(1 / lengths) @ matrix
        wanted = min(projection.basis.shape[1], *matrix.shape)
        with one_thread():
            _, sizes, directions = randomized_svd(matrix, wanted, n_iter=4, random_state=0)
        usual = np.sqrt(np.mean(sizes[min(1, wanted - 1) :] ** 2) / len(featured))
        projection.basis[:, :wanted] = directions.T / max(usual, 1e-3)
    return projection


@inlined
def summarize(projection: Projection, rows: GrowableRows, node: int, summary: Floats) -> None:
    """Fill as many slots as `summary` has. A node without features gets zeros."""
    (columns, values), first, squares = entries(rows, node), projection.first[0], 0.0
    components = summary[first : first + projection.basis.shape[1]]
    clear(summary)
    for i in range(len(columns)):
        place = projection.places[columns[i]] - 1
        if place >= 0:
            value = values[i] * projection.rarities[place]
            add_scaled(components, value, projection.basis[place])
            squares += value * value
    for slot in range(len(components) if squares else 0):
        components[slot] /= math.sqrt(squares)
    place_columns(projection, rows, node, summary)


@inlined
def place_columns(projection: Projection, rows: GrowableRows, node: int, summary: Floats) -> None:
    """The constant comes first in a row, and tells by how much the row was scaled."""
    columns, values = entries(rows, node)
    for i in range(len(columns)):
        slot = projection.slots[columns[i]]
        if (slot or not i) and slot < len(summary):
            summary[slot] = min(max(values[i] / values[0], -50.0), 50.0)


def _is_measured(encoding: Encoding, column: int) -> bool:
    """Whether the column is mostly filled, and with more than a few values."""
    scale = encoding.scales[column]
    return column <= encoding.n_dense and (scale.kind != "ranks" or len(scale.a) > 4)
