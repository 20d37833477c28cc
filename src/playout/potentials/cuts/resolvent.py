"""Products with `K = inverse(L + aI)` by local pushes, with a bound on their error.

An approximation `F` of `K G` has the residual `R = G - (L + aI) F`, and so the error `K R`. A row
of `K` has magnitudes that sum to at most `1/a`, so no row of `K R` is longer than `max |R_u| / a`.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.graph.graph import Graph
from playout.graph.laplacian import laplacian
from playout.potentials.weights import cap_near, in_units, lightened, magnitudes
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.kernel import kernel
from playout.runtime.sparse import SparseRows, row_of, sparse_rows
from playout.runtime.vectors import add_scaled, clear, dot

MAX_DENSE = 1500
DIAGONAL_EXCESS = 0.1
LEAST_SHIFT = 1e-3
MAX_OVER_MEDIAN = 1e3


class System(NamedTuple):
    weights: SparseRows
    pivots: Floats
    """The diagonal of `L + aI`."""


class Solution(NamedTuple):
    values: Floats
    residuals: Floats
    queue: Ints
    queued: Bools


class Resolvent:
    """`shift` and every matrix count weight in `unit`, a power of two, which rounds nothing."""

    unit = 1.0

    def __init__(self, graph: Graph, shift: float) -> None:
        # An outlier ties its ends as well at the cap. Uncapped, it would set the shift's floor.
        median = float(np.quantile(magnitudes(graph), 0.5, method="lower"))
        cap = cap_near(graph, max(MAX_OVER_MEDIAN * median, float(shift) * len(graph)))
        largest = max(cap, shift) if graph.n_edges else shift or 1.0
        self.unit = 2.0 ** (math.frexp(largest)[1] - 1)
        graph, shift = in_units(lightened(graph, cap), self.unit), shift / self.unit
        self._laplacian = laplacian(graph)
        # Pushes die out at a pace of shift over degree, so the shift has a floor.
        self.shift = max(shift, LEAST_SHIFT * self._laplacian.diagonal().mean()) or 1.0
        self.system = System(sparse_rows(graph.to_scipy()), self._laplacian.diagonal() + self.shift)

    def __deepcopy__(self, memo: object) -> "Resolvent":
        return self

    def new_solution(self, width: int) -> Solution:
        n = len(self.system.pivots)
        values, residuals = np.zeros((2, n, width))
        return Solution(values, residuals, np.zeros(n, np.int64), np.zeros(n, np.bool_))

    def apply_inverse(self, matrix: Floats) -> Floats:
        """`(L + aI) @ matrix`."""
        return np.asarray(self._laplacian @ matrix + self.shift * matrix)

    def diagonal(self) -> Floats:
        """The diagonal of `K`. On a large graph, a close upper bound."""
        n = len(self.system.pivots)
        if n <= MAX_DENSE:
            return np.diag(np.linalg.inv(self.apply_inverse(np.eye(n)))).copy()
        diagonal = np.empty(n)
        _bound_diagonal(self.system, self.shift, self.new_solution(1), diagonal)
        return diagonal


@kernel
def push(system: System, solution: Solution, start: int, threshold: float) -> None:
    """Push until no residual is longer than the threshold. Only that of `start` may be so now."""
    values, residuals, queue, queued = solution
    queue[0], queued[start] = start, True
    head, length = 0, 1
    while length > 0:
        node = queue[head]
        head, length, queued[node] = (head + 1) % len(queue), length - 1, False
        change, scale = residuals[node], 1.0 / system.pivots[node]
        neighbors, weights = row_of(system.weights, node)
        for i in range(len(neighbors)):
            neighbor, residual = neighbors[i], residuals[neighbors[i]]
            add_scaled(residual, weights[i] * scale, change)
            if not queued[neighbor] and dot(residual, residual) > threshold * threshold:
                queue[(head + length) % len(queue)], queued[neighbor] = neighbor, True
                length += 1
        add_scaled(values[node], scale, change)
        clear(change)


@kernel
def _bound_diagonal(system: System, shift: float, solution: Solution, diagonal: Floats) -> None:
    """For `x = K (e_v - r)`, `K_vv = x_v + x'r + r'Kr`, and `r'Kr <= |r|^2 / a`."""
    x, r = solution.values[:, 0], solution.residuals[:, 0]
    for node in range(len(diagonal)):
        r[node] = 1.0
        push(system, solution, node, DIAGONAL_EXCESS * shift / system.pivots[node])
        diagonal[node] = x[node] + dot(x, r) + dot(r, r) / shift
        clear(x)
        clear(r)
