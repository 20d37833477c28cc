"""Cuts as linear and integer programs (Kleinberg and Tardos's metric labeling), and as flows."""

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import maximum_flow

from playout.core.errors import PlayoutError
from playout.graph.graph import Graph
from playout.potentials.game import ROUNDING
from playout.runtime.arrays import Bools, Floats

TOLERANCE = 1e-5
"""Ten times the gap at which HiGHS stops."""
LEAST_COEFFICIENT = 1e-6
"""HiGHS cannot be trusted to heed a smaller one, so it is made zero beforehand."""
MAX_PRICE_A_NODE = 16
"""An edge's price stops at this times `n`, far above all that the labels or their noise pay."""
MAX_REPAIRS = 12


class LabelingProgram:
    """Node `u` has class `c` to the degree `x[u, c]`; edge `e` is violated by `sum_c z[e, c]`.

    For a positive edge `z >= x[u] - x[v]`, and for a negative one `z >= x[u] + x[v] - 1`.
    """

    def __init__(self, graph: Graph, n_classes: int, integral: bool) -> None:
        edges = sparse.triu(graph.to_scipy()).tocoo()
        n, m, each = len(graph), edges.nnz, sparse.eye_array(n_classes)
        ends = (np.tile(np.arange(m), 2), np.r_[edges.row, edges.col])
        incidence = sparse.csr_array((np.r_[np.ones(m), -np.sign(edges.data)], ends), shape=(m, n))
        violations = sparse.hstack([sparse.kron(incidence, each), -sparse.eye_array(m * n_classes)])
        one_class = sparse.kron(sparse.eye_array(n, n + m), np.ones((1, n_classes)))
        self._rules = [
            LinearConstraint(violations, ub=np.repeat(edges.data < 0, n_classes)),
            LinearConstraint(one_class, 1, 1),
        ]
        self._cut = np.repeat(np.r_[np.zeros(n), np.abs(edges.data)], n_classes)
        self._integrality = np.repeat(np.r_[np.full(n, integral), np.zeros(m)], n_classes)

    def best(self, gains: Floats, price: float) -> float:
        """The largest of a labeling's gains less `price` times its cut.

        Extreme edge prices are lowered. That gives a potential of its own, below the true one.
        """
        objective = _edge_prices(price, self._cut, MAX_PRICE_A_NODE * len(gains))
        objective[objective < LEAST_COEFFICIENT] = 0
        objective[: gains.size] = -gains.ravel()
        return float(-self._solve(objective, [], 1.0).fun)

    def best_within(self, gains: Floats, max_cut: float) -> float:
        """The largest gains of a labeling whose cut is at most `max_cut`, in the integer program.

        HiGHS meets a budget only to six digits, so each answer is checked against the weights.
        """
        objective = np.r_[-gains.ravel(), np.zeros(len(self._cut) - gains.size)]
        max_cut *= 1 + ROUNDING
        affordable = self._cut <= max_cut
        shares = np.where(affordable, self._cut, 0) / (max_cut or 1.0)
        rules = [LinearConstraint(np.where(shares < LEAST_COEFFICIENT, 0, shares), ub=1)]
        for _ in range(MAX_REPAIRS):
            result = self._solve(objective, rules, affordable.astype(float))
            violated = self._violated(result.x)
            cut = self._cut[violated]
            if math.fsum(cut) <= max_cut:
                return float(-result.fun)
            # No labeling in the set cuts as many among these edges and the heavier ones.
            suspects = violated.reshape(-1, gains.shape[1]).any(axis=1).repeat(gains.shape[1])
            rules.append(LinearConstraint(suspects | (self._cut >= cut.max()), ub=len(cut) - 1))
        raise PlayoutError(
            "the integer program cannot tell which labelings are within kappa, since edges under "
            "a millionth of kappa decide it; lower the heaviest weights, or use the box relaxation"
        )

    def least_cut(self) -> float:
        """The cut of a labeling whose cut is least, to six digits, in the integer program."""
        cap = float(self._cut.max())
        while True:
            result = self._solve(np.minimum(self._cut, cap) / cap, [], 1.0)
            cut = math.fsum(self._cut[self._violated(result.x)])
            if not 0 < cut < cap / 4:
                return cut
            cap = 2 * cut  # the edges that matter were too light to count, so look closer

    def _violated(self, solution: Floats) -> Bools:
        """Marks one `z` of each edge that the labeling of an integer solution violates."""
        rule, is_label = self._rules[0], self._integrality > 0
        excess = rule.A @ np.where(is_label, solution.round(), 0) - rule.ub
        return np.concatenate([np.zeros(is_label.sum(), bool), excess > 0.5])

    def _solve(self, objective: Floats, rules: list[Any], most: Floats | float) -> Any:
        result = milp(
            objective,
            constraints=self._rules + rules,
            integrality=self._integrality,
            bounds=Bounds(0, most),
            options={"mip_rel_gap": 0},
        )
        if not result.success:
            raise PlayoutError(f"HiGHS could not solve the labeling program: {result.message}")
        return result


class MinimumCut:
    """The same optimum for two classes and positive weights, by maximum flow.

    Flows are integers, so edge prices are rounded down. That gives a potential of its own, which
    is stable, and below the true one by less than `n / 2^30` mistakes for each edge that is cut.
    """

    def __init__(self, graph: Graph, price: float) -> None:
        self._n, self._unit = len(graph), 2**30 // (len(graph) + 1)
        self._edges = graph.to_scipy().tocoo()
        # An edge that costs more than all n labels is never cut.
        self._capacities = np.floor(_edge_prices(price, self._edges.data, self._n) * self._unit)

    def best(self, gains: Floats) -> float:
        n, lean = self._n, gains[:, 1] - gains[:, 0]
        nodes, source, sink = np.arange(n), n, n + 1
        tails = np.r_[self._edges.row, np.where(lean > 0, source, nodes)]
        heads = np.r_[self._edges.col, np.where(lean > 0, nodes, sink)]
        capacities = np.r_[self._capacities, np.abs(lean) * self._unit].astype(np.int32)
        network = sparse.csr_array((capacities, (tails, heads)), shape=(n + 2, n + 2))
        lost = maximum_flow(network, source, sink).flow_value / self._unit
        return float(gains.max(axis=1).sum() - lost)


def _edge_prices(price: float, weights: Floats, most: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(np.minimum(price * weights, most))
