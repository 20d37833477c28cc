from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

import playout
from playout import Graph, NodeClassifier
from playout.graph import communities
from playout.nodes.by_position import ByPosition
from playout.nodes.data import network
from tests.graphs import block_row
from tests.nodes.test_communities import certificate_of, cuts_of, losses_of


def clique(number, size=4):
    return list(combinations(range(number * size, number * size + size), 2))


@pytest.fixture
def early(monkeypatch):
    """Renewals at 6, 12 and 24 edges, which bring more levels than the mixture has experts for."""
    monkeypatch.setattr(network, "FIRST_RENEWAL", 6)
    monkeypatch.setattr(communities, "SMALLEST", 1)
    monkeypatch.setattr(communities, "FINER", 3.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("classes", "costs", "is_late"), [("ab", None, False), (None, {"b": 3}, True)]
)
def test_bounds_hold_on_all_labelings_across_renewals(early, classes, costs, is_late):
    asked, least_room = [[0], [1, 4], [8], [5, 2]], np.inf
    for labels in product("ab", repeat=6):
        model = NodeClassifier(Graph.from_edges([]), classes, costs=costs)
        truth, waiting, loss = dict(zip(sum(asked, []), labels, strict=True)), {}, 0.0  # noqa: RUF017
        for number, nodes in enumerate(asked):
            for edge in clique(number) + [(n, n + 4) for n in range(4 * number - 4, 4 * number)] * (
                number % 2
            ):
                model.add_edge(*edge, 1.0 + 9 * number)
            for node in nodes:
                model.predict_one(node)  # so that the next call is a repeated one
                waiting[node] = model.strategy_one(node)
                while len(waiting) > (is_late and node != 2):
                    said = waiting.pop(due := next(iter(waiting)))
                    loss += model.cost_of(truth[due]) * (1 - said.get(truth[due], 0))
                    model.learn_one(due, truth[due])
                    assert loss <= min(c.bound for c in model.certificates()) + 1e-9
        for cut, own in zip(cuts_of(model), losses_of(model), strict=True):
            least_room = min(least_room, cut.mistakes + cut.regret - own)
        assert model.expected_cost == pytest.approx(loss)
    setup = model._learner.setup
    assert setup.n_levels > setup.n_level_experts
    assert least_room >= -1e-9


def test_the_bound_is_the_sum_over_the_trees_and_anyone_can_check_it(early):
    model, counts, n_trees = NodeClassifier(Graph.from_edges([]), "ab"), {}, 0
    for number, n_new in ((0, 1), (1, 1), (2, 2)):
        before = cuts_of(model)
        for edge in (e for each in range(number, number + n_new) for e in clique(each)):
            model.add_edge(*edge)
        after = cuts_of(model)
        for old, new in zip(before[:2], after[:2], strict=True):
            assert (new.mistakes, new.regret) == pytest.approx((old.mistakes, old.regret))
        paths, n_trees = model._store.network.hierarchy.paths, n_trees + 1
        for node, label in zip(range(4 * number, 4 * number + 4), "aaab", strict=True):
            counts.setdefault((n_trees, paths[node, 0]), Counter())[label] += 1
            model.learn_one(node, label)
    assert (
        cuts_of(model)[1].mistakes == sum(4 - max(each.values()) for each in counts.values()) == 3
    )
    assert "each of 3 communities its best class, where" in certificate_of(model).against


def grown_in_groups(n_nodes, weight=lambda node: 1.0):
    """The first edges tie all groups together, so the newcomers' own choices put them in one."""
    rng, model = np.random.default_rng(0), NodeClassifier(Graph.from_edges([]), range(6), seed=0)
    for node in range(n_nodes):
        for other in [node - 1] * (0 < node < 12) + list(range(node % 6, node, 6)[-4:]):
            model.add_edge(node, other, weight(node))
        model.add_node(node)
        if rng.random() < 0.5:
            model.learn_one(node, node % 6)
    return model


def test_a_graph_that_grows_manyfold_gets_fresh_communities():
    model = grown_in_groups(700)
    groups = {}
    for node, community in model.communities().items():
        groups.setdefault(community, Counter())[node % 6] += 1
    assert sum(max(each.values()) for each in groups.values()) > 690
    assert model.expected_mistakes <= certificate_of(model).bound < 100


def test_the_unit_of_weight_follows_the_graph_and_the_field_still_solves_its_equation():
    model = grown_in_groups(300, lambda node: 1e-4 if node < 3 else 500.0)
    view, matrix = ByPosition(model), model.graph.to_scipy().toarray()
    everyone = np.arange(300)
    assert 0.7 < view.degrees(everyone).sum() / view.n_neighbors(everyone).sum() < 1.42
    assert (model.graph.neighbors(0)[1], model.graph.neighbors(299)[293]) == (1e-4, 500)

    weights, onehot = matrix / model._store.network.unit[0], np.eye(7)[view.labels()][:, :6]
    values, residuals = (block_row(model, f"Propagation.{n}") for n in ("value", "residual"))
    degrees, keep = weights.sum(axis=1, keepdims=True), 0.97 - 0.37 * onehot.sum(axis=1)[:, None]
    field = 0.4 * onehot / (1 + degrees) + keep * weights @ values / degrees
    assert np.allclose(values + residuals, field, atol=1e-4)
    model.check_weights([1e7])
    with pytest.raises(playout.PlayoutError, match="one unit"):
        model.check_weights([1e9])  # the limit stays where the first edge put it


@pytest.mark.slow
@pytest.mark.parametrize("n_first", [0, 8])
def test_numbers_get_fresh_scales_as_nodes_come(n_first, tmp_path):
    """The first scores are far from the later ones, and only a small difference tells the class."""
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=1200)
    rows = [
        {"score": 650 + 20 * label + rng.normal(0, 5), "flag": float(rng.random() < 0.7)}
        for label in labels
    ]
    for row in rows[:8]:
        row["score"] = rng.random()
    first = dict(enumerate(rows[:n_first])) or None
    model = NodeClassifier(
        Graph.from_edges([], nodes=range(n_first)), range(2), features=first, seed=0
    )
    for node, (row, label) in enumerate(zip(rows, labels.tolist(), strict=True)):
        if node == 600:
            before = model.expected_mistakes
            model.save(tmp_path / "model")
            model = playout.load(tmp_path / "model")
        model.add_node(node, row)
        model.learn_one(node, label)
    assert model.expected_mistakes - before < 30
    for twin in ("twin", "other"):
        model.add_node(twin, rows[1000])
    view = ByPosition(model)
    profiles = view.profiles(view.positions([1000, "twin"]))
    assert profiles[0] == pytest.approx(profiles[1], abs=1e-3)
    scores = view.profiles(np.arange(600, 1200))[:, 1]
    assert 0.5 < scores.std() < 1.5
