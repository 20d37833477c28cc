import math
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

from playout import Graph, NodeClassifier, replay
from playout.checks import check_certificates
from playout.graph import communities
from playout.learning.small_loss import N_SUMS, consult_row, row_bounds, tally_row
from playout.nodes.data.hierarchy import ROOT, UNPLACED
from playout.nodes.experts import EXPERTS
from playout.nodes.experts.communities import Communities
from playout.nodes.experts.communities import cuts as expert_cuts
from tests.graphs import planted


def cliques(n_cliques, size):
    """Each is tied to the next by an edge, and two make a pair by many."""
    edges = [
        (c * size + a, c * size + b)
        for c in range(n_cliques)
        for a, b in combinations(range(size), 2)
    ]
    edges += [(n, (n + size) % (size * n_cliques)) for n in range(0, size * n_cliques, size)]
    edges += [(n, n + size) for n in range(size * n_cliques) if n // size % 2 == 0]
    return Graph.from_edges(edges)


@pytest.fixture
def nested(monkeypatch):
    """Two pairs of cliques, in a hierarchy of three levels, and a node without edges."""
    monkeypatch.setattr(communities, "SMALLEST", 1)
    monkeypatch.setattr(communities, "FINER", 3.5)

    def new(classes, **options):
        graph = Graph.from_scipy(np.pad(cliques(4, 4).to_scipy().toarray(), (0, 1)))
        model = NodeClassifier(graph, classes, **options)
        assert [len(set(level)) for level in model._store.network.hierarchy.paths.T[:2]] == [3, 5]
        return model

    return new


def cuts_of(model):
    expert = model._learner.state.experts[EXPERTS.index(Communities)]
    return expert_cuts(expert, model._store.network.hierarchy, model._learner.classes.late)


def losses_of(model):
    scores = model.expert_scores()
    return [scores[name].mistakes / model._learner.unit for name in scores if "communities" in name]


def certificate_of(model):
    return next(each for each in model.certificates() if "communit" in each.against)


@pytest.mark.parametrize(("k", "n"), [(2, 11), (3, 7)])
@pytest.mark.parametrize("cost", [1, 0.3])
def test_a_row_keeps_its_bound_on_every_sequence_and_the_bound_is_small_loss(k, n, cost):
    least_room = math.inf
    for labels in product(range(k), repeat=n):
        row, strategy, loss = np.zeros(N_SUMS + k), np.zeros(k), 0.0
        for label in labels:
            consult_row(row, strategy)
            loss += (weight := cost if label else 1.0) * (1 - strategy[label])
            tally_row(row, label, weight)
        (best,), (regret,) = row_bounds(row[None])
        least_room = min(least_room, best + regret - loss)
        assert cost < 1 or regret <= (1 - 1 / k) * (1.5 * math.sqrt(2 * best) + 2.5)
    assert least_room == pytest.approx(0, abs=1e-12)


def test_the_terms_of_a_row():
    row = np.zeros(N_SUMS + 3)
    for label in (0, 0, 1, 2, 0, 0, 0):  # the second and the last two rounds are sure
        tally_row(row, label, 1.0)
    steps = 1 + 1 + 2**-0.5 + 3**-0.5
    assert np.ravel(row_bounds(row[None])) == pytest.approx([2, 2 / 3 * (4**0.5 + steps) / 2])


@pytest.mark.slow
@pytest.mark.parametrize("costs", [None, {"b": 5}])
@pytest.mark.parametrize("classes", ["ab", None])
def test_each_row_keeps_its_own_bound_on_every_labeling(nested, classes, costs):
    order = [0, 4, 1, 8, 16, 5, 12]
    for labels in product("ab", repeat=len(order)):
        model = nested(classes, costs=costs)
        replay(model, list(zip(order, labels, strict=True)))
        for cut, loss in zip(cuts_of(model), losses_of(model), strict=True):
            assert loss <= cut.mistakes + cut.regret + 1e-12
    assert check_certificates(nested(classes, costs=costs), order[:5], "ab") >= 0


def prunings(tree, community):
    """Each with its prior, by brute force."""
    children = [c for c in range(tree.size[0]) if tree.parents[c] == community != c]
    yield [community], 0.7 if children else 1.0
    for parts in product(*(list(prunings(tree, c)) for c in children)) if children else ():
        yield [c for kept, _ in parts for c in kept], 0.3 * math.prod(prior for _, prior in parts)


@pytest.mark.parametrize("classes", [range(3), None])
@pytest.mark.parametrize("size", [4, 8, 17])
def test_the_last_row_is_the_mixture_of_all_prunings_and_is_bounded_by_the_best(
    nested, size, classes
):
    model, loss = nested(classes, costs={0: 2}), 0.0
    model._drop_if_unused = lambda _: None  # each label is taken back, and its class must stay
    tree, expert = (
        model._store.network.hierarchy,
        lambda: model._learner.state.experts[EXPERTS.index(Communities)],
    )
    kept, weights = zip(*prunings(tree, ROOT), strict=True)
    priors = weights = np.array(weights)
    assert priors.sum() == pytest.approx(1)
    for node in np.random.default_rng(0).permutation(17).tolist() * 4:
        label, losses = node // size % 3, []
        for own in (next(c for c in each if c in [ROOT, *tree.paths[node]]) for each in kept):
            chance = 0.0
            if label in model.classes:
                consult_row(expert().rows[own], strategy := np.zeros(len(model.classes)))
                chance = strategy[model.classes.index(label)]
            losses.append(model.cost_of(label) / 2 * (1 - chance))
        loss += weights @ losses / weights.sum()
        weights = weights * (1 - 0.25 * np.array(losses))
        model.learn_one(node, label)
        model.retract_one(node)
    assert losses_of(model)[-1] == pytest.approx(loss)

    (mistakes, regrets), rate, late = (
        row_bounds(expert().rows),
        math.log(4 / 3),
        model._learner.classes.late,
    )
    bounds = [
        4 * (rate * ((mistakes + regrets)[each].sum() + late) - math.log(prior))
        for each, prior in zip(kept, priors, strict=True)
    ]
    *levels, pruned = cuts_of(model)
    assert pruned.mistakes + pruned.regret == pytest.approx(min(bounds))
    assert np.flatnonzero(pruned.is_kept).tolist() == sorted(kept[np.argmin(bounds)])
    for cut, level in zip(levels, [[ROOT], *tree.paths.T], strict=True):
        own = np.unique(level)
        assert cut[2:] == pytest.approx((mistakes[own].sum(), regrets[own].sum() + late))


def test_a_pure_community_costs_about_one_mistake():
    model = NodeClassifier(cliques(12, 40), range(12))
    replay(model, [(node, node // 40) for node in np.random.default_rng(0).permutation(480)])
    certificate = certificate_of(model)
    assert certificate.against == "giving each of 12 communities its best class"
    assert (certificate.benchmark, certificate.kind) == (0, "graph")
    assert min(cut.regret for cut in cuts_of(model)) == pytest.approx(11)


def test_anyone_can_check_the_sentence_from_the_communities():
    graph, pairs = planted(900, 3, seed=0)
    replay(model := NodeClassifier(graph, range(3)), pairs[:700], delay=20)
    numbers, counts = model.communities(), {}
    for node, label in pairs[:700]:
        counts.setdefault(numbers[node], Counter())[label] += 1
    certificate = certificate_of(model)
    assert f"each of {len(counts)} communities" in certificate.against
    assert certificate.benchmark == 700 - sum(max(each.values()) for each in counts.values())
    assert model.expected_mistakes <= certificate.bound < model.certificates()[0].bound


def test_the_hierarchy_is_nested_and_the_same_every_time():
    graph = planted(3000, 3, seed=0)[0]
    one, other = (NodeClassifier(graph, seed=seed)._store.network.hierarchy for seed in (0, 1))
    assert (one.paths == other.paths).all()
    for above, below in zip(one.paths.T, one.paths.T[1:], strict=False):
        assert ((below == above) | (one.parents[below] == above)).all()
    assert len(set(one.paths[:, -1])) > 10 * len(set(one.paths[:, 0]))


def test_a_newcomer_joins_most_of_its_neighbors_until_it_has_a_label(nested):
    model = nested("ab")
    for neighbor, leader in [(0, 0), (8, 0), (9, 8), (12, 8), (13, 8), (14, 12)]:
        model.add_edge("new", neighbor)
        paths = model._store.network.hierarchy.paths
        assert (paths[17, :2] == paths[leader, :2]).all()
    model.learn_one("new", "a")
    for neighbor in range(1, 8):
        model.add_edge("new", neighbor)
    assert (paths[17, :2] == paths[12, :2]).all()
    model.add_edge("one", "other")
    assert paths[18, 0] == paths[19, 0] not in [UNPLACED, *paths[:18, 0]]


def test_a_graph_that_grows_from_nothing_gets_communities():
    model = NodeClassifier(Graph.from_edges([]), range(5))
    for node in range(500):
        for other in range(node % 5, node, 5)[-3:]:
            model.add_edge(node, other)
        model.add_node(node)
        if node >= 10:
            model.learn_one(node - 10, node % 5)
    certificate = certificate_of(model)
    assert model.expected_mistakes <= certificate.bound < 40


def test_on_a_real_graph_the_bound_is_under_twice_the_mistakes(real_data):
    from benchmarks.data import labeled_graph

    data = labeled_graph("lastfm_asia")
    result = replay(model := data.classifier(), data.pairs())
    assert result.expected_mistakes <= certificate_of(model).bound < 2 * result.expected_mistakes
