import numpy as np
import pytest

import playout
from playout import Graph, NodeClassifier
from playout.learning.fitted import open_examples
from playout.nodes.by_position import ByPosition
from playout.server.pacing.snapshots import OF_FORECASTS


def fitted(model):
    return ByPosition(model)._fitted


def profile(model, node):
    return ByPosition(model).profiles(np.array([node]))[0]


def example(model, node):
    examples = fitted(model).models.examples
    return examples.rows[examples.owners[: examples.size[0]].tolist().index(node)]


def accounts(n_nodes):
    features = {node: {"size": node, "frozen": node % 2} for node in range(n_nodes)}
    return NodeClassifier(
        Graph.from_edges([], nodes=range(n_nodes)), "ab", features=features, seed=0
    )


def test_a_late_label_is_learned_with_the_inputs_of_its_last_forecast(tmp_path):
    model = accounts(6)
    for node in (0, 2, 4):
        model.predict_one(node)
    model.add_edge(2, 5)
    model.predict_one(2)
    then = {node: profile(model, node) for node in (0, 2)}
    for node in (0, 2, 3):
        model.add_node(node, {"size": 5, "frozen": 1})
    model.remove_node(4)
    model.save(tmp_path / "model")
    model = playout.load(tmp_path / "model")
    then[3] = profile(model, 3)  # it had no forecast
    for node, inputs in then.items():
        model.learn_one(node, "a")
        assert example(model, node)[: len(inputs)].tolist() == inputs.tolist()
    assert then[0].tolist() != profile(model, 0).tolist()
    assert not fitted(model).waiting.rows.any()


def test_kept_inputs_survive_a_new_column():
    model = accounts(6)
    model.predict_one(2)
    size = profile(model, 2)[1]
    model.add_node(2, {"size": 0, "late": 3})
    model.learn_one(2, "b")
    assert example(model, 2)[1] == size != profile(model, 2)[1]


def test_past_the_limit_the_oldest_forecasts_meet_fresh_inputs(monkeypatch):
    width = len(fitted(accounts(6)).models.keys)
    monkeypatch.setattr(open_examples, "MOST_BYTES", 2 * 4 * (width + 4))
    model = accounts(6)
    then = [(model.predict_one(node), profile(model, node)[1])[1] for node in range(3)]
    for node in range(3):
        model.add_node(node, {"size": 5})
        model.learn_one(node, "a")
    assert [example(model, node)[1] for node in range(3)] == [profile(model, 0)[1], *then[1:]]


@pytest.mark.slow
def test_a_flag_that_is_set_after_the_forecast_is_not_learned():
    """Each fraud is frozen before its label comes. At a forecast, only its size tells."""
    rng = np.random.default_rng(0)
    is_fraud = rng.random(900) < 0.3
    rows = [{"size": rng.normal(3.0 * fraud), "frozen": rng.random() / 10} for fraud in is_fraud]
    graph = Graph.from_edges([], nodes=range(900))
    model = NodeClassifier(graph, [False, True], features=dict(enumerate(rows)), seed=0)
    for node in range(600):
        model.predict_one(node)
        model.add_node(node, rows[node] | {"frozen": float(is_fraud[node])})
        model.learn_one(node, bool(is_fraud[node]))
    size, frozen = np.abs(fitted(model).models.ridge.weights[1, 1:3])
    assert size > 5 * frozen


def test_a_snapshot_copies_at_once_every_array_that_a_prediction_changes():
    model = accounts(6)
    model.predict_one(0)
    before = {name: array.copy() for name, array in model._stored().arrays.items()}
    model.predict_one(1)
    changed = [
        n for n, array in model._stored().arrays.items() if not np.array_equal(array, before[n])
    ]
    assert "Fitted.waiting.rows" in changed
    assert all(name.startswith(OF_FORECASTS) for name in changed)
