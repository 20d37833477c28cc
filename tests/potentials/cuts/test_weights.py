"""Neither the unit of the weights nor one heavy edge may bend a result."""

from functools import cache

import pytest

from playout import Graph, PlayoutError, replay
from playout.checks import check_certificates
from playout.potentials import (
    Constrained,
    Constraint,
    PenalizedCut,
    SmallCut,
    cut_forecaster,
    cuts,
    potential,
)
from tests.potentials.support import cube, cut, hamming

UNITS = [1e-300, 1e-12, 3e160, 1e300]
HEAVY = [1e8, 1e18, 1e300]
LABELS = [(2, "X"), (0, "Y"), (1, "X")]


def triangle(unit, sign=-1):
    return Graph.from_edges([(0, 1, unit), (1, 2, 2.5 * unit), (0, 2, sign * 0.7 * unit)])


def ring(heavy, sign=1):
    return Graph.from_edges([(0, 1, heavy), (1, 2), (2, 3), (3, 4), (4, 0, sign)])


@cache
def outcome(method, kappa, sign, unit):
    kappa = None if kappa is None else kappa * unit
    model = cut_forecaster(triangle(unit, sign), "XY", method, kappa=kappa, seed=0)
    result = replay(model, LABELS)
    assert "inf" not in "".join(map(str, result.certificates))
    terms = [term for c in result.certificates for term in (c.benchmark, c.regret)]
    return [result.expected_mistakes, *terms]


@pytest.mark.slow
@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("kappa", "sign"), [(None, -1), (5, -1), (5, 1), (0, 1)])
@pytest.mark.parametrize("method", ["spectral", "box", "penalized", "exact"])
def test_a_run_does_not_depend_on_the_unit(method, kappa, sign, unit):
    assert outcome(method, kappa, sign, unit) == pytest.approx(
        outcome(method, kappa, sign, 1), abs=1e-6
    )


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_nor_does_the_semidefinite_one(unit):
    assert outcome("sdp", 5, -1, unit) == pytest.approx(outcome("sdp", 5, -1, 1))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("relaxation", ["exact", "box"])
def test_nor_do_the_integer_program_and_the_closed_form(relaxation, unit, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", 0)
    scaled, plain = (SmallCut(triangle(u), 5 * u, relaxation) for u in (unit, 1))
    assert scaled.penalty_bound() == pytest.approx(plain.penalty_bound())
    assert scaled.distance((1, -1, 1)) == pytest.approx(plain.distance((1, -1, 1)))


@pytest.mark.parametrize("method", ["spectral", "box", "penalized", "exact"])
def test_a_kappa_far_above_the_weights_admits_every_labeling(method):
    runs = [
        replay(cut_forecaster(triangle(unit), "XY", method, kappa=kappa, seed=0), LABELS)
        for unit, kappa in [(1e-300, 1e300), (1, 1e12)]
    ]
    assert runs[0].certificates[0].bound == pytest.approx(runs[1].certificates[0].bound, abs=1e-6)


@pytest.mark.parametrize("heavy", [*HEAVY, -1e18])
@pytest.mark.parametrize("enumerated", [16, 0])
def test_a_heavy_edge_leaves_the_exact_set_exact(heavy, enumerated, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", enumerated)
    graph = ring(heavy)
    members = [w for w in cube(5) if 4 * cut(graph, w) <= 8]
    phi = SmallCut(graph, 8)
    for y in cube(5)[:16]:
        assert phi.distance(y) == pytest.approx(hamming(y, members), abs=1e-6)


@pytest.mark.parametrize("enumerated", [16, 0])
@pytest.mark.parametrize(("heavy", "kappa"), [(1e8, 4e8 + 4), (1, 8 - 1e-8), (1, 8), (1, 0)])
def test_a_labeling_just_over_the_budget_stays_out(heavy, kappa, enumerated, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", enumerated)
    graph = ring(heavy)
    members = [w for w in cube(5) if 4 * cut(graph, w) <= kappa]
    phi = SmallCut(graph, kappa)
    for y in cube(5)[:16]:
        assert phi.distance(y) == pytest.approx(hamming(y, members), abs=1e-6)


def test_the_integer_program_refuses_a_budget_that_it_cannot_resolve():
    graph = Graph.from_edges(
        [(0, 1, -1e9), (1, 2, -1e9), (0, 2, -1e9), *((u, u + 1, 1 + u / 37) for u in range(2, 19))]
    )
    with pytest.raises(PlayoutError, match=r"cannot tell.*lower the heaviest"):
        SmallCut(graph, 4e9 + 40).distance((1, -1) * 10)


@pytest.mark.parametrize("heavy", HEAVY)
@pytest.mark.parametrize("enumerated", [16, 0])
def test_a_heavy_edge_does_not_hide_that_the_set_is_empty(heavy, enumerated, monkeypatch):
    monkeypatch.setattr(cuts, "MAX_ENUMERATED", enumerated)
    graph = Graph.from_edges([(0, 1, heavy), (1, 2, 3), (2, 3, 0.5), (3, 4, 2), (4, 0, -1)])
    with pytest.raises(PlayoutError, match=r"the set is empty.*at least 2$"):
        SmallCut(graph, 1.99)
    assert SmallCut(graph, 2).distance((1, 1, 1, -1, -1)) == pytest.approx(0)


@pytest.mark.parametrize("heavy", HEAVY)
def test_a_constraint_keeps_its_light_terms(heavy):
    constraint = Constraint.laplacian(ring(heavy))
    assert constraint((1, 1, -1, 1, 1)) == constraint.opt2(5, (1, 1, -1, 1, 1)) == 8
    assert Constrained(constraint, 7).distance((1, 1, -1, 1, 1)) == 0.2


def test_a_semidefinite_program_that_a_heavy_term_would_blur_is_refused():
    constraint, y = Constraint.laplacian(ring(1e8)), (1, 1, -1, -1, 1)
    for attempt in [
        lambda: Constrained(constraint, 7, "sdp"),
        lambda: constraint.sdp1(7, y),
        lambda: constraint.sdp2(3, y),
        lambda: constraint.gap_at(y),
    ]:
        with pytest.raises(PlayoutError, match="blur the relaxation"):
            attempt()


@pytest.mark.slow
@pytest.mark.parametrize("heavy", [1e8, 1e300])
@pytest.mark.parametrize("relaxation", ["box", "sdp"])
def test_a_relaxation_with_a_heavy_edge_keeps_its_closed_form(relaxation, heavy):
    exact, relaxed = SmallCut(ring(heavy), 1), SmallCut(ring(heavy), 1, relaxation)
    assert 0 < relaxed.distance((1, 1, -1, 1, -1)) <= exact.distance((1, 1, -1, 1, -1))
    assert exact.penalty - 1e-7 <= relaxed.penalty <= relaxed.penalty_bound() < 0.4


@pytest.mark.parametrize("heavy", [30, 100, 1000])
def test_the_box_solver_does_not_circle_on_uneven_weights(heavy):
    graph = Graph.from_edges([(0, 1, heavy), (1, 2), (2, 3), (3, 4), (4, 0), (1, 3)])
    for kappa in (1, 8):
        box, exact = SmallCut(graph, kappa, "box"), SmallCut(graph, kappa)
        assert exact.penalty <= box.penalty <= box.penalty_bound()


@pytest.mark.parametrize("heavy", HEAVY)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_penalized_form_never_cuts_a_heavy_edge(heavy, sign):
    tied, steep = (PenalizedCut(ring(weight, sign), price=0.3) for weight in (heavy, 40))
    for y in cube(5)[:16]:
        assert tied.distance(y) == pytest.approx(steep.distance(y), abs=1e-6)
    assert PenalizedCut(ring(heavy, sign), price=1e300).distance((1,) * 5) == pytest.approx(
        0 if sign > 0 else 0.5
    )


@pytest.mark.parametrize("heavy", HEAVY)
def test_the_spectral_forecaster_still_sees_the_light_edges(heavy):
    model = cut_forecaster(ring(heavy), (-1, 1), kappa=4)
    assert check_certificates(model, [3, 0, 2], (-1, 1)) >= 0
    model.learn_one(3, 1)
    assert model.strategy_one(2)[1] > 0.6


@pytest.mark.slow
@pytest.mark.parametrize("kappa", [None, 16])
@pytest.mark.parametrize("method", ["box", "penalized", "exact"])
def test_a_playout_runs_through_a_graph_with_a_heavy_edge(method, kappa, monkeypatch):
    monkeypatch.setattr(potential, "SAMPLING_SECONDS", 0)
    monkeypatch.setattr(potential, "MAX_TABLE", 2)
    graph = Graph.from_edges([(0, 1, 1e8), *((u, (u + 1) % 18) for u in range(1, 18))])
    labels = [(node, "XY"[3 < node < 12]) for node in range(18)]
    result = replay(cut_forecaster(graph, "XY", method, kappa=kappa, seed=0), labels)
    assert result.rounds == 18
    if kappa and method != "penalized":
        assert result.certificates[0].benchmark == pytest.approx(0, abs=1e-4)


def test_weights_whose_sum_overflows_are_refused():
    graph = Graph.from_edges((u, u + 1, 4e307) for u in range(4))
    for attempt in (lambda: cut_forecaster(graph, "XY"), lambda: SmallCut(graph, 1e307)):
        with pytest.raises(PlayoutError, match="more than a float holds"):
            attempt()
