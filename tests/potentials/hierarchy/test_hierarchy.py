import math

import numpy as np
import pytest

from playout import ExactForecaster, Graph, PlayoutError
from playout.graph.laplacian import laplacian
from playout.potentials import Constrained, Constraint, SmallCut
from tests.graphs import random_graph
from tests.potentials.support import cube, expected_mistakes

RIVALS = Graph.from_edges([(0, 1, -1), (1, 2, -1), (0, 2, -1), (2, 3, 0.5)])


def instance(n, seed):
    graph = random_graph(n, seed, signed=True, density=0.9)
    values = {w: np.array(w) @ laplacian(graph) @ w for w in cube(n)}
    return (
        graph,
        Constraint.laplacian(graph),
        values,
        np.quantile(list(values.values()), 0.15) + 0.01,
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_level_lies_between_the_optimum_and_the_box(seed):
    graph, constraint, values, kappa = instance(6, seed)
    box = SmallCut(graph, kappa, "box")
    for y in cube(6)[:32:4]:
        brute = max(np.dot(w, y) for w, value in values.items() if value <= kappa)
        chain = [constraint.sdp1(kappa, y, 2), constraint.sdp1(kappa, y, 1)]
        assert brute == constraint.opt1(kappa, y) <= chain[0] <= chain[1]
        assert chain[1] <= 6 * (1 - 2 * box.distance(y)) + 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_top_level_is_exact(seed):
    _, constraint, values, kappa = instance(4, seed)
    for y in cube(4)[:8]:
        assert constraint.sdp1(kappa, y, level=4) == constraint.opt1(kappa, y)
        for beta in (-4, 0, 2):
            brute = min(value for w, value in values.items() if np.dot(w, y) >= beta)
            assert constraint.opt2(beta, y) == pytest.approx(brute)
            assert constraint.sdp2(beta, y, level=4) == pytest.approx(brute, abs=1e-5)


def test_a_level_above_one_confines_the_support_and_not_just_the_mean():
    """Half of y and half of the all-plus labeling average to an agreement of 2."""
    pair = Constraint.laplacian(Graph.from_edges([(0, 1), (1, 2)]))
    y = (1, 1, -1)
    assert pair.sdp2(2, y, 1) <= 2
    assert pair.sdp2(2, y, 2) == pytest.approx(4, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("graph", [RIVALS, instance(4, 0)[0]])
def test_the_integrality_gap_bounds_the_relaxation(graph):
    """Lemma int_gap, and Observation 2."""
    constraint, kappa = Constraint.laplacian(graph), instance(4, 0)[3] + 4 * (graph is RIVALS)
    gap = constraint.integrality_gap()
    assert 1 < gap.expected <= gap.worst < math.inf
    for y in cube(4)[:8]:
        stretched = constraint.gap_at(y) * (kappa + 1e-3)
        assert constraint.sdp1(kappa, y) <= constraint.opt1(stretched, y)

    exact, wider = SmallCut(graph, kappa), SmallCut(graph, gap.worst * (kappa + 1e-3))
    relaxed = SmallCut(graph, kappa, "sdp")
    assert relaxed.violating_pair() is None
    for y, mistakes in expected_mistakes(ExactForecaster(relaxed), [None] * 4).items():
        assert mistakes / 4 == pytest.approx(relaxed(y))
        assert mistakes / 4 <= exact.distance(y) + wider.rademacher_average().value + 1e-9


@pytest.mark.slow
def test_general_terms_match_their_functions_and_give_a_forecaster():
    terms = [((0, 1, 2), lambda a, b, c: a * b * c > 0), ((3, 0), lambda d, a: max(d, -a) + 1)]
    constraint = Constraint(4, terms)
    for w in cube(4):
        assert constraint(w) == pytest.approx((w[0] * w[1] * w[2] > 0) + max(w[3], -w[0]) + 1)
    members = [w for w in cube(4) if constraint(w) <= 0]
    exact, relaxed = Constrained(constraint, 0), Constrained(constraint, 0, "sdp", level=2)
    for y, mistakes in expected_mistakes(ExactForecaster(relaxed), [None] * 4).items():
        assert (exact.distance(y) == 0) == (y in members)
        assert mistakes / 4 <= exact.distance(y) + relaxed.penalty + 1e-9
    with pytest.raises(PlayoutError, match="needs level=2"):
        constraint.sdp2(0, (1, 1, 1, 1), level=1)
