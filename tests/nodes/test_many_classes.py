"""Where nodes times classes are many, the node blocks are folded and the tallies sparse."""

import pickle
from functools import partial

import numpy as np
import pytest

import playout
from benchmarks.generate import community_graph
from playout.checks import check_certificates
from playout.nodes.data import block
from tests.graphs import AWKWARD
from tests.nodes.test_guarantees import best_per_neighborhood

N, K = 1500, 60


@pytest.fixture(scope="module")
def problem():
    sources, targets, labels = community_graph(N, 10 * N, K)
    graph = playout.Graph(range(N), sources, targets, np.ones(len(sources)))
    return graph, list(enumerate(labels.tolist()))


@pytest.fixture
def fold_past(monkeypatch):
    return lambda cells: monkeypatch.setattr(block, "MOST_CELLS", cells)


def n_bytes(model):
    return sum(array.nbytes for array in model._stored().arrays.values())


@pytest.mark.slow
@pytest.mark.parametrize("classes", [range(K), None], ids=["declared", "folded on the way"])
@pytest.mark.parametrize("delay", [0, 7])
def test_the_rivals_are_exact_and_the_accuracy_is_close(problem, fold_past, classes, delay):
    graph, pairs = problem
    plain = playout.replay(playout.NodeClassifier(graph, classes, seed=0), pairs, delay=delay)
    fold_past(0)
    model = playout.NodeClassifier(graph, classes, seed=0)
    folded = playout.replay(model, pairs, delay=delay)
    assert model._learner.setup.is_folded
    assert [c.benchmark for c in folded.certificates[:-1]] == pytest.approx(
        [c.benchmark for c in plain.certificates[:-1]]
    )
    assert all(folded.expected_mistakes <= c.bound for c in folded.certificates)
    assert folded.expected_accuracy > plain.expected_accuracy - 0.02


@pytest.mark.slow
@pytest.mark.parametrize("name", ["star", "weighted"])
def test_the_certificates_hold_on_every_labeling_by_classes_that_share_a_bucket(fold_past, name):
    fold_past(0)
    model = playout.NodeClassifier(AWKWARD[name], range(K), seed=0)
    assert model._learner.setup.is_folded
    best = partial(best_per_neighborhood, AWKWARD[name])
    rivals = {"the best class for each neighborhood, in hindsight": best}
    assert check_certificates(model, [3, 0, 4, 1], [0, 16, 32], rivals=rivals) >= 0


def test_the_sparse_tallies_give_the_dense_ones_advice_also_once_an_edge_is_negative(
    problem, fold_past
):
    def play():
        model = playout.NodeClassifier(problem[0], range(K), costs={3: 2})
        playout.replay(model, problem[1][:700])
        model.add_edge("new", 800)
        model = pickle.loads(pickle.dumps(model))
        playout.replay(model, problem[1][700:900])
        before = model.expert_scores()["the neighborhoods"].mistakes
        model.add_edge(1000, 1001, -1)
        playout.replay(model, problem[1][900:])
        return before, model.expert_scores()["the neighborhoods"].mistakes

    dense = play()
    fold_past(0)
    assert play() == dense


def test_folding_a_model_that_grows_gives_the_field_that_it_would_have_had(problem, fold_past):
    def grown():
        model = playout.NodeClassifier(problem[0], range(K), effort=0)
        playout.replay(model, problem[1][:300])
        model.add_node("new")
        return model._store.network.blocks, model._learner.setup.block.rows.index(
            "Propagation.value"
        )

    fold_past(N * 64)
    late, row = grown()
    fold_past(0)
    early, _ = grown()
    assert early[:, row].any()
    assert late[:, [row, block.AROUND]] == pytest.approx(early[:, [row, block.AROUND]], abs=1e-6)


def test_more_classes_add_nothing_to_a_node(fold_past):
    def of_a_node(n_classes):
        def size(n_nodes):
            graph = playout.Graph.from_edges([(0, 1)], nodes=range(n_nodes))
            model = playout.NodeClassifier(graph, range(n_classes))
            model.predict_one(0)
            return n_bytes(model) - model._learner.setup.n_communities * 12 * n_classes

        return size(2000) - size(1000)

    fold_past(0)
    assert of_a_node(40) == of_a_node(400)
