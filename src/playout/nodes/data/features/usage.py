"""Which categories, words and names of features some node still has."""

from typing import Any

import numpy as np

from playout.graph.ids import as_integer
from playout.nodes.data.features.encoding import CONSTANT, GAP, NUMBER, Encoding
from playout.runtime.arrays import Ints
from playout.runtime.growable import START, GrowableRows, owners_and_places

CHUNK_ROWS = 8192


class Usage:
    """For each column, how many nodes have it. Making one takes a pass over all features."""

    def __init__(self, encoding: Encoding, rows: GrowableRows) -> None:
        self._encoding, self._n_columns = encoding, encoding.n_columns
        self._counts = np.zeros(encoding.n_columns, np.int64)
        # A row that lacks a number may hold the score of 0 instead, which is not having it.
        self._zero_scores = np.full(encoding.n_dense + 2, np.nan)
        for name, default in encoding.if_absent.items():
            column = encoding.columns.get((name, NUMBER), CONSTANT)
            if default == 0 and (scale := encoding.scales.get(column)) and scale.tells_zero():
                self._zero_scores[column] = scale(0.0)
        for start in range(0, len(rows.spans), CHUNK_ROWS):
            columns = self._columns_in(rows, rows.spans[start : start + CHUNK_ROWS])
            self._counts += np.bincount(columns, minlength=len(self._counts))
        self._has_lost_any = True
        """Whether a column may have come to be unused since `forget_unused`."""

    def add(self, rows: GrowableRows, node: int) -> None:
        first_new, n_columns = self._n_columns, self._encoding.n_columns
        if n_columns > len(self._counts):
            self._counts = np.pad(self._counts, (0, 2 * n_columns - len(self._counts)))
        self._counts[self._columns_in(rows, rows.spans[node : node + 1])] += 1
        self._has_lost_any |= not self._counts[first_new:n_columns].all()  # a score of 0
        self._n_columns = n_columns

    def subtract(self, rows: GrowableRows, node: int) -> None:
        columns = self._columns_in(rows, rows.spans[node : node + 1])
        self._counts[columns] -= 1
        self._has_lost_any |= not self._counts[columns].all()

    def unused_among(self, columns: list[int]) -> set[int]:
        return {column for column in columns if not self._counts[column]}

    def forget_unused(self) -> set[Any]:
        """Erase from the encoding what no node has, and return the names that went."""
        encoding = self._encoding
        names = set(filter(self._is_gap_everywhere, encoding.if_absent))
        if not (self._has_lost_any or names):
            return names
        is_used = (self._counts > 0).tolist()
        had = {name for (name, _), column in encoding.columns.items() if is_used[column]}
        # A name whose values all have the score 0 is in no row, yet any row without a gap has it.
        had |= {name for name, default in encoding.if_absent.items() if default is None}
        names |= {name for name, _ in encoding.columns} - had
        names = {name for name in names if not self._is_place(name)}
        encoding.forget_tokens({column for column, used in enumerate(is_used) if not used})
        encoding.forget_names(names)
        self._has_lost_any = False
        return names

    def _is_gap_everywhere(self, name: Any) -> bool:
        encoding = self._encoding
        if encoding.if_absent[name] is not None or self._is_place(name):
            return False
        if encoding.is_blank(name):
            return False
        column = encoding.columns.get((name, GAP))
        return bool((0 if column is None else self._counts[column]) == self._counts[CONSTANT])

    def _is_place(self, name: Any) -> bool:
        """Whether the name only numbers a column of the first table, and so tells of no node."""
        return name in self._encoding.kinds and as_integer(str(name)) is not None

    def _columns_in(self, rows: GrowableRows, spans: Ints) -> Ints:
        owners, places = owners_and_places(rows._replace(spans=spans))
        columns = rows.columns[places]
        scores = rows.values[places] / rows.values[spans[owners, START]]  # the constant is first
        zeros = self._zero_scores[np.minimum(columns, len(self._zero_scores) - 1)]
        had: Ints = columns[~(np.abs(scores - zeros) < 1e-5)]
        return had
