"""Covariates that follow a Markov chain."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np
from scipy import sparse

from playout.core.errors import PlayoutError, listing
from playout.graph.graph import Graph, checked


class MarkovChain:
    """A sampler for `CovariatePlayout`, in which each covariate depends on the one before.

    Args:
        states: The covariates. They must be hashable.
        transitions: A matrix, sparse or dense, with the weight of going from the state of each row
            to the state of each column.
        start: The weight of each state as the first one. By default they are equal.
    """

    def __init__(self, states: Iterable[Any], transitions: Any, start: Any = None) -> None:
        self._states = list(states)
        self._index, n = {state: at for at, state in enumerate(self._states)}, len(self._states)
        matrix = sparse.csr_array(transitions, dtype=float)
        first = np.ones(n) if start is None else np.asarray(start, float)
        if matrix.shape != (n, n) or first.shape != (n,) or len(self._index) < n:
            raise PlayoutError(
                f"give {n:,} distinct states a row, a column and a start weight each"
            )
        matrix = sparse.vstack([matrix, sparse.csr_array(first[None])], format="csr")
        matrix.eliminate_zeros()
        totals = matrix.sum(axis=1)
        if not (np.isfinite(totals).all() and totals.min() > 0 < matrix.data.min()):
            raise PlayoutError("each row needs a positive weight, and none may be negative")
        spans = list(map(slice, matrix.indptr, matrix.indptr[1:]))
        self._targets = [matrix.indices[span].tolist() for span in spans]
        self._sums = [
            (np.cumsum(matrix.data[s]) / t).tolist() for s, t in zip(spans, totals, strict=True)
        ]

    @classmethod
    def walk(cls, graph: Graph) -> Self:
        """A random walk on a graph. It stays put at a node without edges.

        Args:
            graph: The network. An edge is taken in proportion to the magnitude of its weight.

        >>> MarkovChain.walk(Graph.from_edges([("a", "b", 1), ("a", "c", -3)])).chances(["a"])
        {'b': 0.25, 'c': 0.75}
        """
        weights = abs(checked(graph).to_scipy())
        return cls(graph.nodes, weights + sparse.diags_array(1.0 * (weights.sum(axis=1) == 0)))

    def __call__(self, rng: np.random.Generator, earlier: Sequence[Any]) -> Any:
        """Draw the next covariate.

        Args:
            rng: The source of random numbers.
            earlier: The covariates so far. Only the last matters, and none means the start.
        """
        row = self._row(earlier)
        at = bisect_right(self._sums[row], rng.random(), hi=len(self._sums[row]) - 1)
        return self._states[self._targets[row][at]]

    def __len__(self) -> int:
        return len(self._states)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def chances(self, earlier: Sequence[Any]) -> dict[Any, float]:
        """The probability of each covariate that can come next.

        Args:
            earlier: The covariates so far. Only the last matters, and none means the start.
        """
        row = self._row(earlier)
        states = map(self._states.__getitem__, self._targets[row])
        return dict(zip(states, np.diff([0.0, *self._sums[row]]).tolist(), strict=True))

    def _row(self, earlier: Sequence[Any]) -> int:
        try:
            return self._index[earlier[-1]] if len(earlier) else len(self._states)
        except (KeyError, TypeError):
            raise PlayoutError(
                f"the covariate {earlier[-1]!r:.60} is no state; use {listing(self._states)}"
            ) from None
