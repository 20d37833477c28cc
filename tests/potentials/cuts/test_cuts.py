import networkx as nx
import numpy as np
import pytest

from benchmarks.box_solver import convex_program
from benchmarks.data import labeled_graph
from playout import ExactForecaster, Graph, PlayoutError, PlayoutForecaster, replay
from playout.checks import check_certificates, check_contract
from playout.core.classes import Classes
from playout.graph.laplacian import laplacian
from playout.potentials import PenalizedCut, SmallCut, cut_forecaster
from playout.potentials.cuts import small_cut as cuts
from playout.potentials.cuts.committee import Committee
from tests.graphs import AWKWARD, random_graph
from tests.potentials.support import cube, cut, hamming

ORDER = [3, 0, 4, 2, 1]


def budget(graph, quantile=0.2):
    """A kappa that lies between the values of two labelings."""
    return np.quantile([4 * cut(graph, w) for w in cube(len(graph))], quantile) + 1e-3


def test_the_laplacian_form_is_four_times_the_cut():
    graph = AWKWARD["signed"]
    for w in np.array(cube(5)):
        assert w @ laplacian(graph) @ w == pytest.approx(4 * cut(graph, w))


@pytest.mark.slow
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("enumerated", [16, 0])
def test_enumeration_and_integer_programming_match_brute_force(signed, enumerated, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", enumerated)
    graph = random_graph(6, seed=1, signed=signed)
    members = [w for w in cube(6) if 4 * cut(graph, w) <= budget(graph)]
    phi = SmallCut(graph, budget(graph))
    for y in cube(6)[::3]:
        assert phi.distance(y) == pytest.approx(hamming(y, members), abs=1e-6)


@pytest.mark.parametrize(("relaxation", "enumerated"), [("exact", 16), ("exact", 0), ("sdp", 16)])
def test_an_empty_set_is_an_error_that_says_so(relaxation, enumerated, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", enumerated)
    rivals = Graph.from_edges([(0, 1, -1), (1, 2, -1), (0, 2, -1)])
    with pytest.raises(PlayoutError, match=r"the set is empty: kappa=2 is too small.*least [34]"):
        SmallCut(rivals, 2, relaxation)
    assert SmallCut(rivals, 4, relaxation).distance((1, 1, -1)) == pytest.approx(0)


@pytest.mark.parametrize("share", [1e-3, 0.05, 0.3, 2])
@pytest.mark.parametrize("graph", [*list(AWKWARD.values())[1:], random_graph(40, 0, signed=True)])
def test_the_box_solver_agrees_with_a_general_one(graph, share):
    kappa, n = share * abs(graph.to_scipy()).sum(), len(graph)
    phi, solve = SmallCut(graph, kappa, "box"), convex_program(graph, kappa, "CLARABEL")
    for y in np.random.default_rng(0).choice([-1, 1], (3, n)):
        assert n * (1 - 2 * phi.distance(y)) == pytest.approx(solve(y), rel=1e-5, abs=1e-6)


def test_with_no_budget_the_box_keeps_only_patterns_without_a_cut():
    graph = Graph.from_edges([(0, 1, -1), (2, 3, -1), (3, 4, -1), (2, 4, -1)], nodes=range(6))
    assert SmallCut(graph, 0, "box").distance((1, -1, 1, 1, 1, -1)) == pytest.approx(1.5 / 6)


@pytest.mark.parametrize("name", AWKWARD)
def test_relaxing_lowers_the_distance_and_raises_the_penalty_up_to_the_spectral_bound(name):
    """Observation 1, and the spectral bound."""
    graph, kappa = AWKWARD[name], budget(AWKWARD[name])
    exact, box = SmallCut(graph, kappa), SmallCut(graph, kappa, "box")
    assert all(box.distance(y) <= exact.distance(y) + 1e-7 for y in cube(5))
    assert exact.penalty - 1e-7 <= box.penalty <= box.penalty_bound()
    if graph.n_edges:
        matrix = np.eye(5) / 10 + laplacian(graph).toarray() / (2 * max(kappa, 0.001))
        assert box.penalty_bound() >= np.sqrt(np.trace(np.linalg.inv(matrix))) / 10 - 1e-9
    model = PlayoutForecaster(box, playouts="all")
    assert 0 <= check_certificates(model, ORDER, (-1, 1)) < 1e-6


@pytest.mark.parametrize(("k", "signed"), [(2, False), (2, True), (3, False), (3, True)])
def test_the_penalized_form_is_exact_by_minimum_cut_and_a_relaxation_otherwise(k, signed):
    graph = random_graph(5, seed=2, signed=signed, density=0.8)
    phi, gaps = PenalizedCut(graph, price=0.7, classes=range(k)), []
    prices = {w: 0.7 * cut(graph, w) for w in cube(5, range(k))}
    for y in cube(5, range(k))[:: 1 if k == 2 else 7]:
        least = min(np.not_equal(w, y).sum() + price for w, price in prices.items())
        gaps.append(least - 5 * phi.distance(y))
    assert min(gaps) == pytest.approx(0, abs=1e-6)
    assert max(gaps) < (1e-6 if (k, signed) == (2, False) else 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "k"), [("weighted", 2), ("signed", 2), ("star", 3), ("signed", 3)]
)
def test_the_penalized_bound_holds_on_every_labeling(name, k):
    phi = PenalizedCut(AWKWARD[name], price=0.4, classes=range(k))
    assert (
        check_certificates(ExactForecaster(phi), ORDER if k == 2 else range(4), range(k)) >= -1e-9
    )


@pytest.mark.slow
def test_the_playout_with_noise_keeps_its_bound_on_the_linear_program():
    phi = PenalizedCut(Graph.from_edges([(0, 1), (1, 2, -1)]), price=0.8, classes="abc")
    assert check_certificates(PlayoutForecaster(phi, playouts="all"), [2, 0, 1], "abc") >= 0


def test_a_mixture_over_kappa_keeps_the_bound_of_each_member():
    phis = [SmallCut(AWKWARD["path"], kappa) for kappa in (0, 4, 12)]
    model = Committee([ExactForecaster(phi) for phi in phis], Classes((-1, 1)), seed=0)
    assert len(model.certificates()) == 3
    assert check_certificates(model, ORDER, (-1, 1)) >= 0


def test_a_mixture_of_playouts_states_a_bound_that_no_draw_can_lower():
    runs = [cut_forecaster(AWKWARD["path"], "XY", "exact", seed=seed) for seed in range(40)]
    results = [replay(model, list(zip(ORDER, "XXYXY", strict=True))) for model in runs]
    assert len({tuple(result.certificates) for result in results}) == 1
    mean = np.mean([result.expected_mistakes for result in results])
    assert mean <= min(certificate.bound for certificate in results[0].certificates)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectral", "box", "penalized", "exact", "sdp"])
def test_the_named_forecasters_keep_the_contract(method):
    graph = Graph.from_edges([("a", "b"), ("b", "c", -1), ("c", "a", 2)])
    model = cut_forecaster(graph, "XY", method, seed=0)
    check_contract(model, "cab", "XY")
    replay(model, [("a", "X"), ("a", "X")])
    assert (model.rounds, model.predict_one("a")) == (1, "X")
    with pytest.raises(PlayoutError, match="already"):
        model.learn_one("a", "Y")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["spectral", "box", "penalized", "exact", "sdp"])
def test_a_run_of_hours_is_refused_at_once(method):
    with pytest.raises(PlayoutError, match=r"would take hours.*can handle.* use "):
        cut_forecaster(Graph.from_networkx(nx.path_graph(70_000)), "XY", method)


@pytest.mark.slow
@pytest.mark.usefixtures("real_data")
@pytest.mark.parametrize("fresh", [True, False])
def test_the_box_playout_runs_through_polblogs(fresh):
    data = labeled_graph("polblogs")
    phi = SmallCut(data.graph, kappa=4000, relaxation="box", classes=data.classes)
    result = replay(PlayoutForecaster(phi, fresh=fresh, seed=0), data.pairs())
    assert not result.certificates[0].vacuous
    assert result.expected_mistakes == pytest.approx(result.certificates[0].bound, rel=0.25)
