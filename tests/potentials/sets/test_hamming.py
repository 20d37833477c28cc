import networkx as nx
import numpy as np
import pytest

from playout import ExactForecaster, Graph, PlayoutError
from playout.checks import check_certificates
from playout.potentials import Balls, HammingTo, HammingToOracle
from tests.potentials.support import cube, hamming


def two_plus_signs(direction):
    return np.where(np.argsort(np.argsort(-direction)) < 2, 1, -1)


def balls_of(network, radius):
    balls = (nx.ego_graph(network, center, radius) for center in network)
    return [[1 if node in ball else -1 for node in network] for ball in balls]


TREE = nx.balanced_tree(2, 2)
PAIRS = [y for y in cube(7) if y.count(1) == 2]
SETS = [
    (HammingTo(PAIRS[:4]), PAIRS[:4]),
    (HammingToOracle(two_plus_signs, 7), PAIRS),
    *[(Balls(Graph.from_networkx(TREE), radius), balls_of(TREE, radius)) for radius in range(3)],
]


@pytest.mark.parametrize(("phi", "members"), SETS)
def test_distance_and_rademacher_average_match_their_definitions(phi, members):
    for y in cube(7):
        assert phi.distance(y) == pytest.approx(hamming(y, members))
    average = (np.array(cube(7)) @ np.transpose(members)).max(axis=1).mean() / 14
    assert phi.rademacher_average().value == pytest.approx(average)
    assert phi.penalty == pytest.approx(average)
    assert average <= phi.penalty_bound()


@pytest.mark.parametrize("phi", [phi for phi, _ in SETS])
def test_the_bound_holds_with_nodes_in_any_order(phi):
    room = check_certificates(ExactForecaster(phi), [3, 6, 0, 5, 1, 4, 2], (-1, 1))
    assert room == pytest.approx(0, abs=1e-9)


def test_the_whole_cube_is_as_hard_as_guessing():
    assert HammingToOracle(np.sign, 6).rademacher_average().value == pytest.approx(0.5)


def test_an_oracle_that_leaves_the_cube_is_refused():
    with pytest.raises(PlayoutError, match="between -1 and 1"):
        HammingToOracle(lambda direction: 2 * direction, 3).distance((1, 1, 1))


def test_balls_that_would_fill_memory_are_refused():
    with pytest.raises(PlayoutError, match="it can handle radius 1"):
        Balls(Graph.from_networkx(nx.star_graph(20_000)), radius=2)
