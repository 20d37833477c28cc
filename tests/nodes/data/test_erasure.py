"""What is left of a removed node's features, and of those of the other nodes."""

import pickle

import numpy as np
import polars as pl
import pytest
from sklearn.linear_model import SGDClassifier

from playout import Graph, NodeClassifier
from playout.nodes.data.features.scales import by_rank
from playout.runtime.growable import owners_and_places

GRAPH = Graph.from_edges([("ann", "bob"), ("bob", "cy")])
ANN = {"mail": "secret-old", "secret-n": 7654321, "secret-day": "2001-02-03", "pay": 7654321}
ROWS = {"ann": ANN, "bob": {"mail": "bob@x", "pay": 10}, "cy": {"mail": "cy@x", "pay": 20}}


def left_in(model):
    fields = repr(model._stored().fields)
    in_pickle = [word for word in ["secret"] if word.encode() in pickle.dumps(model)]
    return in_pickle + [word for word in ("secret", "7654321") if word in fields]


@pytest.mark.parametrize("is_replaced", [False, True])
@pytest.mark.parametrize("way", ["later", "dict", "frame"])
def test_no_value_or_name_that_only_it_had_is_left(way, is_replaced):
    frame = pl.DataFrame([{"node": node} | row for node, row in ROWS.items()])
    model = NodeClassifier(GRAPH, "xy", features={"dict": ROWS, "frame": frame}.get(way))
    for node, row in ROWS.items() if way == "later" else ():
        model.add_node(node, row)
    if is_replaced:
        model.add_node("ann", {"mail": "secret-new", "secret-gap": None})
        model = pickle.loads(pickle.dumps(model))
    model.remove_node("ann")
    assert (left_in(model), set(model.feature_names)) == ([], {"mail", "pay"})
    assert "bob@x" in repr(model._stored().fields)

    twin = pickle.loads(pickle.dumps(model))
    for each in (model, twin):
        each.add_node("dee", ANN)
        each.add_node("eve", [1, 2])
        each.add_node("dee", {})
        each.learn_one("eve", "x")
        each.remove_node("dee")
        each.add_node("fay", {"pay": 15})
    assert (left_in(model), model._stored().fields) == ([], twin._stored().fields)
    assert (model.predict_proba_many() == twin.predict_proba_many()).all()


def test_a_name_that_the_others_only_lack_goes_and_a_list_keeps_its_places():
    rows = {"ann": {"secret": 5, "age": 1}, "bob": {"secret": 6, "age": 2}, "cy": {"age": 3}}
    model = NodeClassifier(GRAPH, "xy", features=rows)
    model.remove_node("ann")
    assert model.listed_features == ("secret", "age")
    model.remove_node("bob")
    assert (left_in(model), model.listed_features) == ([], ("(erased feature 1)", "age"))


def test_a_column_with_one_value_keeps_its_name():
    model = NodeClassifier(GRAPH, "xy", features=pl.DataFrame({"node": GRAPH.nodes, "open": 1}))
    model.add_node("cy", {"open": 1})
    model.remove_node("ann")
    model.remove_node("bob")
    assert list(model.feature_names) == ["open"]


@pytest.mark.parametrize("is_frame", [False, True])
def test_the_rows_for_an_expert_lose_it_and_the_users_table_does_not(is_frame):
    rows = {"ann": {"secret": 1.0, "pay": 7654321.0}, "bob": {"pay": 1.0}, "cy": {"pay": 2.0}}
    frame = pl.DataFrame([{"node": node} | row for node, row in rows.items()])
    features = frame if is_frame else rows
    model = NodeClassifier(GRAPH, "xy", features=features, experts=[SGDClassifier()])
    model.remove_node("ann")
    assert (left_in(model), model._user_input("cy")) == ([], {"pay": 2.0})
    assert np.array(7654321.0, ">f8").tobytes() not in pickle.dumps(model)
    assert np.array(7654321.0, "<f8").tobytes() not in pickle.dumps(model)
    assert frame["pay"][0] == 7654321


@pytest.mark.parametrize("directed", [False, True])
def test_its_edges_are_not_left_where_a_row_moved_or_shrank(directed):
    model = NodeClassifier(Graph.from_edges([("bob", "ann")], directed=directed), "xy")
    for other in range(9):
        model.add_edge("bob", other)
    model.add_edge(0, "ann")
    model.remove_node("ann")
    model._stored()
    for rows in (model._store.network.edges, model._store.network.arcs.rows):
        assert np.count_nonzero(rows.values) == len(owners_and_places(rows)[1])
    assert model.graph.n_edges == 9


def test_a_rounded_scale_gives_nearly_the_same_scores():
    values = np.random.default_rng(0).lognormal(10, 2, 5000)
    scale = by_rank(values)
    assert not set(scale.a) & set(scale.rounded().a)
    assert np.abs(scale(values) - scale.rounded()(values)).max() < 0.01
