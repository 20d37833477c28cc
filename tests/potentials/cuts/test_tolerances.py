"""Each solver of cuts is as exact as its certificate assumes."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize

from playout import ExactForecaster, Graph, PlayoutError, replay
from playout.graph.laplacian import laplacian
from playout.potentials import Constraint, PenalizedCut, SmallCut
from playout.potentials.cuts import box, programs, small_cut
from playout.potentials.cuts.programs import LabelingProgram
from tests.potentials.support import cube, cut, hamming

SIGNED = Graph.from_edges([(0, 1, 3), (1, 2, 1), (2, 3, -0.5), (0, 2, 1.5)])
POSITIVE = Graph.from_edges([(0, 1, 3), (1, 2, 1), (2, 3, 0.5)])
L = laplacian(SIGNED).toarray()


def spectral_bound(matrix, kappa):
    n = len(matrix)
    return math.sqrt(np.trace(np.linalg.inv(np.eye(n) / (2 * n) + matrix / (2 * kappa)))) / (2 * n)


def in_box(y, kappa):
    within = {"type": "ineq", "fun": lambda w: kappa - w @ L @ w}
    found = minimize(lambda w: -w @ y, 0 * y, bounds=[(-1, 1)] * 4, constraints=within, tol=1e-12)
    return -found.fun


@pytest.mark.parametrize("relaxation", ["exact", "box"])
def test_the_closed_form_is_the_tutorials(relaxation):
    assert SmallCut(SIGNED, 5, relaxation).penalty_bound() == pytest.approx(spectral_bound(L, 5))


@pytest.mark.parametrize("kappa", [0, 0.3, 5])
def test_the_box_is_within_its_tolerance(kappa):
    phi = SmallCut(SIGNED, kappa, "box")
    for y in np.array([(1, -1, 1, 1), (1, 1, -1, 1.0)]):
        best = in_box(y, kappa) if kappa else abs(y @ (1, 1, 1, -1))
        assert 4 * phi.distance(y) == pytest.approx((4 - best) / 2, abs=2e-8)


@pytest.mark.slow
def test_a_coarse_box_solve_is_within_half_its_gap_which_is_a_quarter_in_mistakes():
    y = np.array([1, -1, 1, 1.0])
    for gap in (1, 0.1, 0.01):
        assert box.BoxSolver(SIGNED, 2, gap).maximum(y, {}) == pytest.approx(
            in_box(y, 2), abs=gap / 2
        )
    for n, gap in [(1, 1e-8), (10, 4e-7), (2000, 0.01)]:
        phi = SmallCut(Graph.from_edges([], nodes=range(n)), 1, "box")
        assert (phi._measure._solver._problem.gap, 4 * phi._tolerance) == pytest.approx((gap, gap))


@pytest.mark.parametrize("kappa", [0.5, 50])
def test_the_box_solver_returns_the_middle_of_its_two_bounds(kappa, monkeypatch):
    monkeypatch.setattr(box, "_climb", lambda *state: None)
    y, u = np.array([1, -1, 2, 0.0]), np.array([0.5, -0.2, 0.9, 0.1])
    low = u @ y * min(1, math.sqrt(kappa / (u @ L @ u)))
    high = np.abs(y - 0.6 * L @ u).sum() + 0.3 * (u @ L @ u + kappa)
    warm = {"point": box.Point(u, 0 * u), "multiplier": 0.3}
    solved = box.BoxSolver(SIGNED, kappa, 1.01 * (high - low)).maximum(y, dict(warm))
    assert solved == pytest.approx((low + high) / 2)
    monkeypatch.setattr(box, "MAX_AUDITS", 1)
    with pytest.raises(PlayoutError, match="stalled"):
        box.BoxSolver(SIGNED, kappa, 0.99 * (high - low)).maximum(y, warm)


@pytest.mark.parametrize("enumerated", [16, 0])
@pytest.mark.parametrize("kappa", [0, 6, 6 - 1e-9])
def test_the_exact_benchmark_is_the_nearest_labeling_within_kappa(kappa, enumerated, monkeypatch):
    monkeypatch.setattr(small_cut, "MAX_ENUMERATED", enumerated)
    graph = Graph.from_edges([(0, 1, 3), (1, 2, 1), (2, 3, -0.5)])
    members = [w for w in cube(4) if 4 * cut(graph, w) <= kappa]
    phi = SmallCut(graph, kappa)
    for y in cube(4)[:8]:
        assert phi.distance(y) == pytest.approx(hamming(y, members))
    assert phi._tolerance == (0 if enumerated else 1e-5)


@pytest.mark.parametrize("enumerated", [16, 0])
def test_rounding_does_not_push_a_labeling_out(enumerated, monkeypatch):
    monkeypatch.setattr(small_cut, "MAX_ENUMERATED", enumerated)
    graph = Graph.from_edges([(0, 1, 0.1), (1, 2, 0.2)])
    assert SmallCut(graph, 4 * 0.3).distance((1, -1, 1)) == pytest.approx(0)


def test_an_ordinary_budget_needs_no_repair(monkeypatch):
    monkeypatch.setattr(programs, "MAX_REPAIRS", 1)
    program = LabelingProgram(Graph.from_edges((u, u + 1) for u in range(6)), 2, integral=True)
    assert program.best_within(np.eye(2)[np.arange(7) % 2], 2) == pytest.approx(5)


def test_a_repair_spares_as_many_lighter_edges():
    program = LabelingProgram(Graph.from_edges([(0, 1, 2), (1, 2), (2, 3)]), 2, integral=True)
    gains = np.array([[10.0, 0], [0, 3], [0, 2], [10, 0]])
    assert program.best_within(gains, 3 - 1e-9) == pytest.approx(22)


def test_one_repair_rules_out_all_labelings_with_as_many_equal_edges():
    program = LabelingProgram(Graph.from_edges((u, u + 1) for u in range(12)), 2, integral=True)
    assert program.best_within(np.eye(2)[np.arange(13) % 2], 3 - 1e-9) == pytest.approx(8)


@pytest.mark.parametrize(("graph", "tolerance"), [(POSITIVE, 0), (SIGNED, 1e-5)])
def test_the_penalized_benchmark_is_the_best_labeling_at_its_price(graph, tolerance):
    phi = PenalizedCut(graph, price=0.4)
    for y in cube(4)[:8:3]:
        rival = min(np.not_equal(w, y).sum() + 0.4 * cut(graph, w) for w in cube(4))
        (certificate,) = replay(ExactForecaster(phi), enumerate(y)).certificates
        assert certificate.benchmark == pytest.approx(rival, abs=1e-6)
        assert certificate.regret == pytest.approx(4 * phi.penalty + 10 * tolerance, abs=1e-12)


def test_a_very_light_edge_is_free_and_a_very_dear_one_is_never_cut():
    program, gains = LabelingProgram(POSITIVE, 2, integral=False), np.eye(2)[[0, 0, 1, 1]]
    assert program.best(gains, 3e-7) == 4
    assert program.best(4 * gains, 1e300) == pytest.approx(8)


def test_the_semidefinite_closed_form_covers_the_solvers_slack():
    size = 4 * (3 + 1 + 0.5 + 1.5)
    limit = Constraint.laplacian(SIGNED)._sdp_limit
    assert (limit(5), limit(1e300)) == pytest.approx((5 + 1e-5 * size, 2 * size), abs=1e-12)
    bound = SmallCut(SIGNED, 5, "sdp").penalty_bound()
    assert bound == pytest.approx(spectral_bound(L, limit(5)), abs=1e-12)
