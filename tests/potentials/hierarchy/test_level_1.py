import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from playout import Graph, PlayoutError, PlayoutForecaster, replay
from playout.checks import check_certificates
from playout.potentials import Constrained, Constraint, SmallCut
from playout.potentials.hierarchy import low_rank, mixing
from playout.potentials.hierarchy.lasserre import Lasserre
from playout.potentials.hierarchy.level_1 import Level1, MeanDistance
from tests.graphs import AWKWARD, planted, random_graph


def both(n, seed):
    pytest.importorskip("cvxpy")
    constraint = Constraint.laplacian(random_graph(n, seed, signed=seed % 2))
    programs = (
        Level1.of_polynomial(constraint._polynomial, n),
        Lasserre(constraint._polynomial, n, 1),
    )
    return *programs, np.random.default_rng(seed).choice([-1.0, 1.0], n), constraint._size


@pytest.mark.slow
@pytest.mark.parametrize(("n", "seed"), [(5, 0), (5, 1), (12, 2), (12, 3), (25, 4), (25, 5)])
def test_values_agree_with_cvxpy(n, seed):
    ours, theirs, y, size = both(n, seed)
    for kappa in theirs.minimum(-n, y) + np.array([-1, 0.01, 0.1 * size, 0.3 * size, 9 * size]):
        assert ours.largest_mean(kappa, y) == pytest.approx(theirs.largest_mean(kappa, y), abs=1e-3)
    for beta in (-n, 0, n / 2, n - 2):
        assert ours.minimum(beta, y) == pytest.approx(theirs.minimum(beta, y), abs=1e-3)


@pytest.mark.parametrize("prices", [1, 2, 5])
def test_however_early_it_stops_the_value_is_a_bound(prices, monkeypatch):
    ours, theirs, y, size = both(12, 3)
    kappa = theirs.minimum(-12, y) + 0.1 * size
    monkeypatch.setattr(low_rank, "MOST_PRICES", prices)
    monkeypatch.setattr(mixing, "MOST_SWEEPS", 1)
    assert ours.largest_mean(kappa, y) > theirs.largest_mean(kappa, y) + 1e-3
    phi = MeanDistance(ours, kappa, (-1, 1))
    assert abs(phi._support(y, {}) - theirs.largest_mean(kappa, y)) <= 2 * phi._tolerance


@pytest.mark.slow
@pytest.mark.parametrize("prices", [2, 80])
def test_the_certificate_holds_on_all_sequences(prices, monkeypatch):
    monkeypatch.setattr(low_rank, "MOST_PRICES", prices)
    phi = MeanDistance(Level1.of_laplacian(AWKWARD["path"].to_scipy()), 2.0, (-1, 1))
    room = check_certificates(PlayoutForecaster(phi, playouts="all"), [None] * 5, (-1, 1))
    assert 0 <= room < (0.1 if prices == 80 else math.inf)


def test_a_worker_cannot_stop_short_unnoticed(monkeypatch):
    monkeypatch.setattr(low_rank, "MOST_PRICES", 1)
    phi = MeanDistance(Level1.of_laplacian(AWKWARD["path"].to_scipy()), 2.0, (-1, 1))
    with ThreadPoolExecutor(1) as pool, pytest.raises(PlayoutError, match="leave out the executor"):
        phi.least_penalty(samples=8, executor=pool)


@pytest.mark.slow
def test_a_hundred_nodes_are_played_and_a_general_constraint_agrees():
    graph, pairs = planted(100, 2, seed=0)
    phi, y = SmallCut(graph, 60, "sdp", classes=(0, 1)), [node % 2 for node in range(100)]
    same = Constrained(Constraint.laplacian(graph), 60, "sdp", classes=(0, 1))
    assert phi.distance(y) == pytest.approx(same.distance(y), abs=1e-3)
    assert 0 < SmallCut(graph, 60, "box", classes=(0, 1)).distance(y) < phi.distance(y)
    result = replay(PlayoutForecaster(phi, seed=0), pairs)
    assert result.expected_mistakes < result.certificates[0].bound < 50


def test_the_eigenvalue_bound_of_a_ring():
    phi = SmallCut(Graph.from_edges((i, (i + 1) % 200) for i in range(200)), 1, "box")
    assert phi.eigenvalue_bound(1) == (0, math.inf, 0.5)
    eigenvalue, alpha, penalty = phi.eigenvalue_bound(50)
    assert (eigenvalue, alpha) == pytest.approx((1 - 0.5**0.5, 1 / (1 - 0.5**0.5)))
    spectrum = 2 - 2 * np.cos(np.arange(200) * np.pi / 100)
    assert penalty == pytest.approx((1 / (1 / 400 + spectrum / 2 / alpha)).sum() ** 0.5 / 400, 1e-3)
    assert phi.eigenvalue_bound(200)[1:] == (1, phi.penalty_bound())


def test_refusals():
    with pytest.raises(PlayoutError, match="can handle 2,000"):
        SmallCut(planted(2002, 2, seed=0)[0], 100, "sdp")
    with pytest.raises(PlayoutError, match="kappa"):
        SmallCut(random_graph(80, 0, signed=True), 1, "sdp")
