import copy
import pickle

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import playout
from benchmarks.records import RECORDS, split_score, splits
from playout import Graph, NodeClassifier, replay
from playout.nodes import classifier
from playout.nodes.data.counts import NO_CLASS
from playout.nodes.signals import SIGNALS
from playout.nodes.signals.clues import Clues

NAME = "what its neighbors' features say of the labels around them"
N_NODES, N_TAUGHT = 2000, 1000


def counted(rates=(0.7, 0.3), noise=0.2, as_share=False):
    """A random graph with independent labels. Features count classes 1 and 2 around a node."""
    rng = np.random.default_rng(0)
    ends = np.unique(np.sort(rng.integers(N_NODES, size=(3 * N_NODES, 2))), axis=0)
    graph = Graph.from_edges(ends[ends[:, 0] != ends[:, 1]], nodes=range(N_NODES))
    labels = rng.choice(len(rates), N_NODES, p=rates)
    counts = graph.to_scipy() @ np.eye(len(rates))[labels]
    told = counts[:, 1:3] + noise * rng.normal(size=counts[:, 1:3].shape)
    told /= np.maximum(counts.sum(axis=1, keepdims=True), 1) if as_share else 1
    return graph, np.c_[told, rng.normal(size=(N_NODES, 3))], list(enumerate(labels.tolist()))


GRAPH, TABLE, PAIRS = counted()


def fresh(graph=GRAPH, table=TABLE):
    return NodeClassifier(graph, features=table, seed=0)


def taught(graph=GRAPH, table=TABLE, pairs=PAIRS):
    replay(model := fresh(graph, table), pairs[:N_TAUGHT])
    return model


def kept_classes(model):
    classes = model._learner.state.signals[SIGNALS.index(Clues)].counts.classes
    return {model.classes[at] for at in classes[classes != NO_CLASS]}


def accuracy(model, pairs):
    nodes, labels = zip(*pairs, strict=True)
    likeliest = model.predict_proba_many(list(nodes)).argmax(axis=1)
    return (np.array(model.classes)[likeliest] == labels).mean()


def said(model, nodes):
    """The signal's own row for each node."""
    keys = [row.key for row in model._learner.plan.signals]
    return [model._forecast(node).signals[keys.index("Clues.0")].tolist() for node in nodes]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "classes"),
    [({}, {1}), ({"as_share": True}, {1}), ({"rates": (0.5, 0.3, 0.2)}, {0, 1, 2})],
    ids=["counts", "shares", "three classes"],
)
def test_features_that_count_a_class_are_reasoned_through(options, classes, monkeypatch):
    problem = counted(**options)
    model = taught(*problem)
    assert kept_classes(model) == classes
    assert model.explain_one(N_TAUGHT).signals[NAME] > 0
    monkeypatch.setattr(Clues, "names", staticmethod(lambda setup: {}))
    rest = problem[2][N_TAUGHT:]
    assert accuracy(model, rest) > accuracy(taught(*problem), rest) + 0.05


@pytest.mark.slow
def test_where_features_count_nothing_it_changes_no_belief(monkeypatch):
    table = TABLE[:, 1:] + np.array(PAIRS)[:, 1:]
    model = taught(table=table)
    assert not kept_classes(model)
    monkeypatch.setattr(Clues, "names", staticmethod(lambda setup: {}))
    assert model.predict_proba_many() == pytest.approx(taught(table=table).predict_proba_many())


def test_without_plain_columns_it_has_no_row():
    plain = NodeClassifier(GRAPH, [0, 1])
    assert Clues.names(fresh()._learner.setup)
    assert not Clues.names(plain._learner.setup)


@pytest.mark.slow
def test_no_belief_depends_on_its_own_label_or_a_later_one():
    flipped = PAIRS[:N_TAUGHT] + [(node, 1 - label) for node, label in PAIRS[N_TAUGHT:]]
    beliefs, others = (replay(fresh(), pairs).beliefs_in(1)[0] for pairs in (PAIRS, flipped))
    assert beliefs[: N_TAUGHT + 1].tolist() == others[: N_TAUGHT + 1].tolist()


@pytest.mark.slow
def test_a_label_that_is_taken_back_leaves_no_trace_in_it():
    model, nodes = taught(), range(N_TAUGHT, N_TAUGHT + 200)
    before = said(model, nodes)
    model.learn_one(*PAIRS[N_TAUGHT])
    model.correct_one(N_TAUGHT, 1 - PAIRS[N_TAUGHT][1])
    assert said(model, nodes[1:]) != before[1:]
    model.retract_one(N_TAUGHT)
    assert said(model, nodes) == before


def saved(model, folder):
    model.save(folder / "model")
    return playout.load(folder / "model")


@pytest.mark.slow
@pytest.mark.parametrize(
    "twin_of",
    [saved, lambda model, _: pickle.loads(pickle.dumps(model)), lambda m, _: copy.deepcopy(m)],
    ids=["file", "pickle", "copy"],
)
def test_a_stop_in_mid_run_changes_no_later_forecast(twin_of, tmp_path):
    twin = twin_of(model := taught(), tmp_path)
    ours, theirs = (replay(each, PAIRS[N_TAUGHT:1500]) for each in (model, twin))
    assert ours.beliefs_in(1)[0].tolist() == theirs.beliefs_in(1)[0].tolist()


@pytest.mark.slow
def test_single_calls_and_looks_give_what_the_compiled_replay_gives():
    model = fresh()
    for node, label in PAIRS[:N_TAUGHT]:
        if node:
            model.predict_proba_one(N_NODES - node)
        model.learn_one(node, label)
    assert np.array_equal(model.predict_proba_many(), taught().predict_proba_many())


@pytest.mark.slow
def test_threads_that_score_at_once_do_not_disturb_each_other(monkeypatch):
    model, nodes = taught(), list(range(N_TAUGHT, N_NODES)) * 20
    alone = model.predict_proba_many(nodes[:100])
    monkeypatch.setattr(classifier, "THREAD_NODES", 1000)
    assert (model.predict_proba_many(nodes).reshape(20, -1, 2)[:, :100] == alone).all()


@pytest.mark.slow
def test_it_follows_new_nodes_and_features_and_forgets_a_removed_node():
    model, one = taught(), taught().classes.index(1)
    model.add_edge("asked", "witness")
    asked = [model._store.ids.index("asked")]
    assert said(model, asked) == [[0, 0]]
    for count, sign in [(0.0, -1), (1.0, 1)]:
        model.add_node("witness", [count, 0.0, 0.0, 0.0])
        assert sign * said(model, asked)[0][one] > 1
    model.remove_node("witness")
    assert said(model, asked) == [[0, 0]]


@pytest.mark.slow
def test_it_goes_on_beside_a_hub_a_new_column_and_many_new_classes(tmp_path):
    model = taught()
    model.add_node("hub", {"height": 2.0})
    for node in range(0, N_NODES, 4):
        model.add_edge("hub", node)
    assert np.isfinite(list(model.predict_proba_one("hub").values())).all()
    for late in range(40):
        model.add_node(f"late {late}")
        model.learn_one(f"late {late}", 2 + late)
    model = saved(model, tmp_path)
    replay(model, PAIRS[N_TAUGHT:1600])
    assert 1 in kept_classes(model)
    nodes, labels = zip(*PAIRS[1600:], strict=True)
    assert roc_auc_score(labels, np.array(said(model, nodes))[:, model.classes.index(1)]) > 0.95


@pytest.mark.slow
def test_a_file_that_names_a_class_that_is_not_there_is_refused(tmp_path):
    model = taught()
    model._learner.state.signals[SIGNALS.index(Clues)].counts.classes[0] = 2
    with pytest.raises(playout.PlayoutError, match="damaged"):
        saved(model, tmp_path)


def test_it_reaches_the_published_record_on_minesweeper(real_data):
    assert split_score("minesweeper", *next(splits("minesweeper"))) > RECORDS["minesweeper"][1]
