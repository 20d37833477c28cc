import tracemalloc

import numpy as np
import pytest

from benchmarks.data import labeled_graph
from playout import replay
from playout.checks import check_certificates
from playout.graph.laplacian import laplacian
from playout.potentials import SmallCut, cut_forecaster
from playout.potentials.cuts import resolvent, spectral
from tests.graphs import AWKWARD, random_graph


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [0.5, 8, None])
@pytest.mark.parametrize(("k", "order"), [(2, [3, 0, 4, 2, 1]), (3, [4, 1, 2])])
@pytest.mark.parametrize("name", AWKWARD)
def test_the_bound_holds_on_every_labeling(name, k, order, kappa):
    model = cut_forecaster(AWKWARD[name], range(k), kappa=kappa)
    assert check_certificates(model, order, range(k)) >= 0


def test_the_bound_pays_for_a_coarse_solve(monkeypatch):
    monkeypatch.setattr(spectral, "SCORE_ERROR", 0.3)
    model = cut_forecaster(AWKWARD["complete"], range(3), kappa=1)
    assert check_certificates(model, range(5), range(3)) >= 0


def test_at_its_own_kappa_it_meets_the_tutorials_spectral_bound():
    graph = random_graph(30, seed=0, density=0.2)
    y = np.where(np.arange(30) < 3, 1, -1)
    kappa = y @ laplacian(graph) @ y
    result = replay(cut_forecaster(graph, (-1, 1), kappa=kappa), list(enumerate(y)))
    matrix = np.eye(30) / 60 + laplacian(graph).toarray() / (2 * kappa)
    tutorial = np.sqrt(np.trace(np.linalg.inv(matrix))) / 2
    assert 30 * SmallCut(graph, kappa, "box").penalty_bound() == pytest.approx(tutorial)
    assert result.expected_mistakes <= result.certificates[0].bound <= tutorial + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("signed", [False, True])
def test_the_sparse_diagonal_is_a_close_upper_bound(signed, monkeypatch):
    solver = resolvent.Resolvent(random_graph(200, 0, signed, density=0.03), shift=0.05)
    dense = solver.diagonal()
    monkeypatch.setattr(resolvent, "MAX_DENSE", 0)
    assert (solver.diagonal() >= dense - 1e-12).all()
    assert solver.diagonal().sum() < 1.1 * dense.sum()


@pytest.mark.slow
@pytest.mark.usefixtures("real_data")
def test_it_runs_through_pubmed_without_a_dense_matrix():
    data = labeled_graph("pubmed")
    tracemalloc.start()
    result = replay(cut_forecaster(data.graph, data.classes, kappa=10_000), data.pairs())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(data.graph) ** 2 / 4
    assert result.expected_mistakes <= result.certificates[0].bound < 0.5 * result.rounds
