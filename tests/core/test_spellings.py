"""A name that differs from a known one only by case gets one warning, whichever way it comes."""

import io
import pickle

import pytest

from playout import Graph, NodeClassifier, SequenceClassifier, read_graph, replay
from playout.io.tables.lines import Lines
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns


@pytest.fixture
def warnings(caplog):
    return lambda: [line.partition(" differ")[0] for line in caplog.messages if "in case" in line]


def test_features_in_the_first_table_and_later(warnings):
    features = {"a": {"age": 1, "Age": 2, "town": "x"}}
    model = NodeClassifier(Graph.from_edges([("a", "b")]), "xy", features=features)
    for node in "bcd":
        model.add_node(node, {"Age": 3, "TOWN": "y", "size": 1})
        model = pickle.loads(pickle.dumps(model))
    assert warnings() == ["the features 'Age', 'age'", "the features 'TOWN', 'town'"]


@pytest.mark.parametrize("from_file", [False, True])
def test_edge_types_in_the_first_graph_and_later(warnings, write, from_file):
    graph = (
        read_graph(write("source,target,kind\na,b,pay\nb,c,Pay\n"), edge_type="kind")
        if from_file
        else Graph.from_edges([("a", "b", 1, "pay"), ("b", "c", 1, "Pay")])
    )
    model = NodeClassifier(graph, "xy")
    for kind in ("Pay", "PAY", "PAY", "call", None):
        model.add_edge("a", "c", type=kind)
    assert model.graph.n_edges == 6
    assert warnings() == ["the edge types 'Pay', 'pay'", "the edge types 'PAY', 'pay'"]


def test_covariates_of_a_saved_model_one_by_one_and_in_a_replay(warnings):
    model = SequenceClassifier("xy")
    model.learn_one({"price": 1, "day": 2}, "x")
    model = pickle.loads(pickle.dumps(model))
    model.predict_one({"Price": 1})
    replay(model, [({"Price": 2}, "y"), ({"DAY": 2}, "x"), ({"DAY": 3}, "x")])
    assert warnings() == ["the covariates 'Price', 'price'", "the covariates 'DAY', 'day'"]


def test_a_key_in_a_later_line_of_a_stream(warnings):
    text = b'{"price": 1, "label": "x"}\n' + b'{"Price": 1, "label": "x"}\n' * 2
    list(Lines(io.BufferedReader(io.BytesIO(text)), "-", Dialect(), SequenceColumns()))
    assert warnings() == ["the columns 'Price', 'price'"]
