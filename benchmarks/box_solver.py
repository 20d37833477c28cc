"""A round of the box playout on polblogs, beside the same round through CVXPY."""

import time
from collections.abc import Callable

import cvxpy
import numpy as np
from scipy import sparse

import playout
from benchmarks.data import labeled_graph
from benchmarks.measure import print_table
from playout.potentials import SmallCut
from playout.potentials.cuts.named import CUT_SHARES

SAMPLED_ROUNDS = 6


def convex_program(graph: playout.Graph, kappa: float, solver: str) -> Callable[..., float]:
    """`max w'y` over the box. It is compiled once, and warm-started where the solver can be."""
    edges = sparse.triu(graph.to_scipy()).tocoo()
    roots, rows = np.sqrt(np.abs(edges.data)), np.tile(np.arange(edges.nnz), 2)
    entries = (np.r_[roots, -np.sign(edges.data) * roots], (rows, np.r_[edges.row, edges.col]))
    incidence = sparse.csr_array(entries, shape=(edges.nnz, len(graph)))
    w, y = cvxpy.Variable(len(graph)), cvxpy.Parameter(len(graph))
    limits = [w >= -1, w <= 1, cvxpy.norm(incidence @ w) <= np.sqrt(kappa)]
    problem = cvxpy.Problem(cvxpy.Maximize(y @ w), limits)

    def solve(labels: np.ndarray) -> float:
        y.value = labels
        return problem.solve(solver=solver, warm_start=True)

    return solve


def compare(share: float) -> list[str]:
    data = labeled_graph("polblogs")
    n, kappa = len(data.graph), 4 * share * data.graph.n_edges
    phi = SmallCut(data.graph, kappa, "box", classes=data.classes)
    playout.PlayoutForecaster(phi).predict_one(0)  # loads the kernels
    model, started = playout.PlayoutForecaster(phi, seed=0), time.perf_counter()
    for node, label in data.pairs():
        model.predict_one(node)
        model.learn_one(node, label)
    ours = (time.perf_counter() - started) / n

    # CVXPY takes rounds from along the same run: a future, with either label at the node.
    rng, order, labelings = np.random.default_rng(0), data.order(0), []
    for t in ((np.arange(SAMPLED_ROUNDS) + 0.5) * n / SAMPLED_ROUNDS).astype(int):
        labels = data.labels.copy()
        labels[order[t:]] = rng.integers(2, size=n - t)
        labelings += [np.where(np.arange(n) == order[t], label, labels) for label in (0, 1)]
    costs, values = {}, {}
    for solver in ("SCS", "CLARABEL"):
        solve = convex_program(data.graph, kappa, solver)
        solve(rng.choice([-1, 1], n))
        started = time.perf_counter()
        values[solver] = np.array([solve(2 * labels - 1) for labels in labelings])
        costs[solver] = (time.perf_counter() - started) / SAMPLED_ROUNDS
    own = np.array([n * (1 - 2 * phi.distance(labels)) for labels in labelings])
    times = [f"{cost * 1e3:,.1f} ms" for cost in (ours, costs["SCS"], costs["CLARABEL"])]
    difference = np.abs(own / values["CLARABEL"] - 1).max()
    return [f"{kappa:,.0f}", *times, f"{min(costs.values()) / ours:.0f}x", f"{difference:.0e}"]


def main() -> None:
    header = ["kappa", "Playout", "SCS", "Clarabel", "speed-up", "relative difference to Clarabel"]
    print_table(header, map(compare, CUT_SHARES))
