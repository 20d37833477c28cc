"""The spectral forecaster, against the formulas of docs/theory/proofs.md in dense matrices."""

import math

import numpy as np
import pytest

from playout import Graph, replay
from playout.graph.laplacian import laplacian
from playout.potentials import cut_forecaster
from playout.potentials.cuts import resolvent, spectral
from playout.potentials.game import best_strategies
from tests.graphs import random_graph

N, K, KAPPA = 12, 3, 5
GRAPH = random_graph(N, seed=0, signed=True, density=0.4)
SYSTEM = laplacian(GRAPH).toarray() + KAPPA / N * np.eye(N)
INVERSE = np.linalg.inv(SYSTEM)
RATE = math.sqrt(KAPPA * (1 / 2 + 2 / 3) / (2 / 3 * np.trace(INVERSE)))
PAIRS = [(node, node % K) for node in range(9)]


@pytest.mark.parametrize(
    ("graph", "kappa", "pairs"),
    [
        (GRAPH, KAPPA, PAIRS),
        (
            random_graph(N, seed=0, density=1),
            3,
            [(node, 0 if node < 9 else 1) for node in range(N)],
        ),
        (Graph.from_edges([(0, 4), (1, 4), (2, 4), (3, 4)], nodes=range(N)), 99, PAIRS),
    ],
)
def test_the_scores_are_within_their_stated_error_of_the_dense_ones(graph, kappa, pairs):
    model, gradients = cut_forecaster(graph, range(K), kappa=kappa), np.zeros((N, K))
    inverse = np.linalg.inv(laplacian(graph).toarray() + kappa / N * np.eye(N))
    rate = math.sqrt(kappa * (1 / 2 + 2 / 3) / (2 / 3 * np.trace(inverse)))
    for node, label in pairs:
        scores = model._scores(node)
        outward = scores - list(model.strategy_one(node).values())
        gradient = 1 / K - np.eye(K)[label]
        if np.linalg.norm(outward) > 1e-9:
            gradient -= outward * min(gradient @ outward, 0) / (outward @ outward)
        gradients[node] = gradient
        model.learn_one(node, label)
        errors = [model._scores(v) for v in range(N)] - (1 / K - rate * inverse @ gradients)
        assert np.linalg.norm(errors, axis=1).max() <= spectral.SCORE_ERROR


@pytest.mark.parametrize(("label", "step"), [(0, [0, 0]), (1, [0.5, -0.5])])
def test_scores_outside_the_simplex_are_not_driven_further_out(label, step):
    model = cut_forecaster(Graph.from_edges([], nodes=[0]), range(2), kappa=1)
    model._gradients.values[0] = before = np.array([-0.7, 0.7]) / model._rate
    model.learn_one(0, label)
    assert model._gradients.values[0] - before == pytest.approx(step)


def test_the_certificate_is_the_claim_for_its_rival():
    model = cut_forecaster(GRAPH, range(K), kappa=KAPPA)
    (certificate,), rival = replay(model, PAIRS).certificates, model._smooth_rival()
    assert best_strategies(rival) == pytest.approx(rival)
    assert certificate.benchmark == pytest.approx(sum(1 - rival[pair] for pair in PAIRS))
    assert certificate.regret == pytest.approx(
        np.trace((rival - 1 / K).T @ SYSTEM @ (rival - 1 / K)) / (2 * RATE)
        + RATE / 3 * np.trace(INVERSE[:9, :9])
        + 9 * 0.004 * math.sqrt(2 / 3)
    )
    assert certificate.against.endswith("= 5")


@pytest.mark.parametrize(
    ("weights", "shift", "used_weights", "used_shift"),
    [
        ([3, 3, 3], 0, [3, 3, 3], 0.0045),
        ([1, 2, 1e8], 2, [1, 2, 2000], 2),
        ([1, 2, 1e8], 900, [1, 2, 3600], 900),
        ([1e300, 1e300, 1e300], 1e-300, [1e300, 1e300, 1e300], 1.5e297),
        ([0, 0, 0], 0, [0, 0, 0], 1),
        ([0, 0, 0], 1e-310, [0, 0, 0], 1e-310),
    ],
)
def test_the_shift_has_a_floor_and_the_weights_a_cap(weights, shift, used_weights, used_shift):
    graph, used = (
        Graph.from_edges((u, u + 1, weight) for u, weight in enumerate(path))
        for path in (weights, used_weights)
    )
    solver = resolvent.Resolvent(graph, shift)
    assert solver.unit * solver.apply_inverse(np.eye(4)) == pytest.approx(
        laplacian(used).toarray() + used_shift * np.eye(4), abs=0
    )
    assert np.isfinite(solver.diagonal()).all()


def test_the_sparse_diagonal_adds_all_that_its_residual_could_hide(monkeypatch):
    solver = resolvent.Resolvent(GRAPH, KAPPA / N)
    assert solver.diagonal() / solver.unit == pytest.approx(np.diag(INVERSE))
    monkeypatch.setattr(resolvent, "MAX_DENSE", 0)
    for node, bound in enumerate(solver.diagonal() / solver.unit):
        solution = solver.new_solution(1)
        solution.residuals[node] = 1
        resolvent.push(solver.system, solution, node, 0.1 * KAPPA / N / SYSTEM[node, node])
        x = solution.values[:, 0] / solver.unit
        r = np.eye(N)[node] - SYSTEM @ x
        assert np.abs(r).max() <= 0.1 * KAPPA / N / SYSTEM[node, node]
        assert bound == pytest.approx(INVERSE[node, node] - r @ INVERSE @ r + r @ r * N / KAPPA)
