"""The encoding of the features that a model starts with, and their rows, a column at a time."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from playout.core import cells as values
from playout.core.errors import counted, listing
from playout.core.spellings import Spellings, note_alike
from playout.nodes.data.features.encoding import (
    FREQUENCY,
    GAP,
    MAX_TOKEN_COLUMNS,
    NUMBER,
    RARE,
    Detail,
    Encoding,
    date_details,
)
from playout.nodes.data.features.given import Categories, FeatureTable
from playout.nodes.data.features.scales import Scale, by_log, by_rank
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import GrowableRows, entries, new_rows
from playout.runtime.kernel import kernel

MANY_CATEGORIES = 20
"""From this many on, how common a category is counts too, and one that occurs once is rare."""

log = logging.getLogger("playout")


def fit_encoding(table: FeatureTable, nodes: Sequence[Any]) -> tuple[Encoding, GrowableRows]:
    """The encoding, and a row for each of the graph's nodes, which is empty if it has none."""
    builder = _Builder(table, nodes)
    for name, cells in table.columns.items():
        builder.add_column(name, cells)
    if table.matrix is not None:
        builder.add_matrix(table.matrix, table.names)
    named = [*table.columns, *(() if isinstance(table.names, range) else table.names)]
    Spellings("features").note(named)
    by_kind = defaultdict(list)
    for name in table.columns:
        by_kind[builder.encoding.kinds.get(name, "number")].append(name)
    if set(by_kind) - {"number"}:
        kinds = (f"{listing(names, 4)} as {kind}" for kind, names in by_kind.items())
        log.info("features read: %s", "; ".join(kinds))
    return builder.finish()


class _Builder:
    def __init__(self, table: FeatureTable, nodes: Sequence[Any]) -> None:
        self.encoding, self._positions, self._nodes = Encoding(), table.positions, nodes
        self._n_rows = len(table.positions)
        self._dense: list[tuple[Any, Detail, Scale, Floats]] = []
        self._sparse: list[tuple[list[tuple[Any, Detail]], Any]] = []
        """The keys of some columns, and a matrix of them."""
        self._scales: dict[tuple[Any, Detail], Scale] = {}
        self._frequencies: dict[tuple[Any, Detail], int] = {}

    def add_column(self, name: Any, cells: Any) -> None:
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
            return self._add_numbers(name, cells, if_absent=None)
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
            milliseconds = cells.astype("datetime64[ms]").astype(np.int64)
            return self._add_dates(name, np.where(np.isnat(cells), np.nan, milliseconds / 1000))
        distinct, codes = distinct_cells(name, cells)
        said = [value for value in distinct if not values.is_gap(value)]
        kind = "category" if isinstance(cells, Categories) else values.kind_of(said)
        if kind not in ("number", "date"):
            return self._add_text(name, kind, distinct, codes)
        read = values.as_number if kind == "number" else values.as_seconds
        numbers = np.array([None if values.is_gap(v) else read(v) for v in distinct], float)[codes]
        if kind == "date":
            return self._add_dates(name, numbers)
        return self._add_numbers(name, numbers, if_absent=None)

    def add_matrix(self, matrix: Any, names: Sequence[Any]) -> None:
        used, columns = np.unique(matrix.indices, return_inverse=True)
        parts = matrix.data, columns, matrix.indptr
        matrix = sparse.csc_array(sparse.csr_array(parts, (self._n_rows, len(used))))
        names, filled = [names[at] for at in used.tolist()], np.diff(matrix.indptr)
        is_plain = 2 * filled <= self._n_rows
        is_plain[np.repeat(np.arange(len(used)), filled)[~np.isfinite(matrix.data)]] = False
        for at in np.flatnonzero(~is_plain).tolist():
            self._add_numbers(names[at], matrix[:, [at]].toarray().ravel(), if_absent=0)
        if is_plain.any():
            self._add_mostly_zero(
                [names[at] for at in np.flatnonzero(is_plain)], matrix[:, is_plain]
            )

    def finish(self) -> tuple[Encoding, GrowableRows]:
        encoding, n_dense = self.encoding, len(self._dense)
        encoding.n_dense = n_dense
        for name, detail, scale, _ in self._dense:
            encoding.scales[encoding.column(name, detail)] = scale
        for keys, _ in self._sparse:
            for key in keys:
                encoding.column(*key)
        encoding.scales |= {encoding.columns[key]: scale for key, scale in self._scales.items()}
        encoding.frequencies = {encoding.columns[key]: n for key, n in self._frequencies.items()}

        blocks = [sparse.csr_array((self._n_rows, 0)), *(block for _, block in self._sparse)]
        rest = sparse.hstack(blocks, format="csr")
        lengths = np.zeros(len(self._nodes), np.int64)
        lengths[self._positions] = 1 + n_dense + np.diff(rest.indptr)
        starts, size = np.append(0, np.cumsum(lengths)), int(lengths.sum())
        rows = new_rows(starts, np.zeros(size, np.uint32), np.ones(size, np.float32), copy=False)
        firsts = starts[self._positions] + 1
        for at, (_, _, _, column) in enumerate(self._dense):
            rows.columns[firsts + at], rows.values[firsts + at] = 1 + at, column
        places = np.repeat(firsts + n_dense - rest.indptr[:-1], np.diff(rest.indptr))
        places += np.arange(rest.nnz)
        rows.columns[places], rows.values[places] = 1 + n_dense + rest.indices, rest.data
        _scale_to_length_1(rows)
        return encoding, rows

    def _add_numbers(self, name: Any, numbers: Floats, if_absent: int | None) -> None:
        if (infinite := np.isinf(numbers)).any():
            raise values.not_finite(self._nodes[self._positions[infinite.argmax()]], name)
        gaps = np.isnan(numbers)
        self._add_flags(name, GAP, gaps)
        if gaps.all():
            return
        self.encoding.kinds[name] = "number"
        if 2 * np.count_nonzero(numbers) > self._n_rows:
            self.encoding.if_absent[name] = if_absent
            self._add_ranks(name, NUMBER, numbers)
        elif (column := sparse.csc_array(np.where(gaps, 0, numbers)[:, None], dtype=float)).nnz:
            self._add_mostly_zero([name], column)

    def _add_dates(self, name: Any, seconds: Floats) -> None:
        self.encoding.kinds[name], self.encoding.if_absent[name] = "date", None
        self._add_flags(name, GAP, np.isnan(seconds))
        for detail, numbers in date_details(seconds) if not np.isnan(seconds).all() else ():
            self._add_ranks(name, detail, numbers)

    def _add_text(self, name: Any, kind: values.Kind, distinct: list[Any], codes: Ints) -> None:
        self.encoding.kinds[name], self.encoding.if_absent[name] = kind, None
        sizes = np.bincount(codes).tolist()
        found = [[] if values.is_gap(value) else values.tokens(value, kind) for value in distinct]
        counts: Counter[str] = Counter()
        for tokens, size in zip(found, sizes, strict=True):
            counts.update(dict.fromkeys(tokens, size))
        if kind == "category":
            note_alike(f"values of feature {name!r}", counts)
        is_many, room = len(counts) >= MANY_CATEGORIES, MAX_TOKEN_COLUMNS // 2
        kept = [token for token, count in counts.most_common(room) if count > is_many]
        places = {token: at for at, token in enumerate(kept)}
        if is_many and not kept:
            log.warning(
                "feature %r differs in each of %s, so it tells nothing",
                name,
                counted(len(counts), "row"),
            )
        own = [[places[token] for token in tokens if token in places] for tokens in found]
        starts = np.cumsum([0, *map(len, own)])
        parts = np.ones(starts[-1]), np.array([at for each in own for at in each], int), starts
        matrix = sparse.csr_array(parts, (len(distinct), len(kept)))[codes]
        self._sparse.append(([(name, token) for token in kept], matrix))
        self._add_flags(name, GAP, np.array(list(map(values.is_gap, distinct)), bool)[codes])
        self._add_flags(name, RARE, (np.diff(starts) < list(map(len, found)))[codes])
        if kind == "category" and is_many and kept:
            self._frequencies |= {(name, token): counts[token] for token in kept}
            shared = [(counts[t[0]] if t[0] in places else 1) if t else np.nan for t in found]
            self._add_ranks(name, FREQUENCY, np.array(shared, float)[codes])

    def _add_ranks(self, name: Any, detail: Detail, numbers: Floats) -> None:
        gaps = np.isnan(numbers)
        scale = by_rank(numbers[~gaps].astype(float))
        column = np.where(gaps, 0, scale(numbers.astype(float))).astype(np.float32)
        self._dense.append((name, detail, scale, column))

    def _add_mostly_zero(self, names: list[Any], matrix: Any) -> None:
        sizes, starts, filled = np.abs(matrix.data), matrix.indptr[:-1], np.diff(matrix.indptr)
        usual = np.exp(np.add.reduceat(np.log(sizes), starts) / filled)
        scale = by_log(usual, np.maximum.reduceat(sizes, starts))
        matrix.data = Scale("log", *(np.repeat(part, filled) for part in scale[1:]))(matrix.data)
        for name, unit, divisor in zip(names, scale.a.tolist(), scale.b.tolist(), strict=True):
            self.encoding.kinds[name] = "number"
            self._scales[name, NUMBER] = Scale("log", unit, divisor)
        self._sparse.append(([(name, NUMBER) for name in names], matrix))

    def _add_flags(self, name: Any, detail: Detail, flags: Any) -> None:
        if flags.any():
            self._sparse.append(([(name, detail)], sparse.csr_array(flags[:, None], dtype=float)))


def distinct_cells(name: Any, cells: Sequence[Any]) -> tuple[list[Any], Ints]:
    """The distinct values, and the place of each cell among them."""
    index: dict[Any, int] = {}
    if set(map(type, cells)) <= {str, type(None)}:
        index = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
        return list(index), np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
    codes = []
    for cell in cells:
        if type(cell) is not str:
            values.require_cell(name, cell)
            cell = None if values.is_gap(cell) else cell
            cell = tuple(cell) if isinstance(cell, list | set | np.ndarray) else cell
        codes.append(index.setdefault(cell, len(index)))
    return list(index), np.array(codes, np.int64)


@kernel
def _scale_to_length_1(rows: GrowableRows) -> None:
    for row in range(len(rows.spans)):
        numbers, squares = entries(rows, row)[1], 0.0
        for number in numbers:
            squares += np.float64(number) ** 2
        for i in range(len(numbers)):
            numbers[i] /= np.sqrt(squares)
