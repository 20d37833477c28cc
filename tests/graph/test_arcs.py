import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from playout import Graph, PlayoutError
from tests.graphs import arcs_in

RULES = {"mean": np.mean, "sum": sum, "max": max, "last": lambda weights: weights[-1]}
END = st.integers(0, 3)
EDGE = st.tuples(END, END, st.sampled_from([1.0, 2.0, 8.0]), st.sampled_from(["a", "b", None]))
LOG = [("a", "b", 2.0, "pay"), ("b", "a", 3.0, "pay"), ("a", "b", 5.0, "refund")]
ARCS = {(source, target, kind): weight for source, target, weight, kind in LOG}


@given(st.lists(EDGE, max_size=20), st.booleans(), st.sampled_from(list(RULES)))
def test_repeats_merge_within_a_direction_and_a_type(edges, directed, repeats):
    groups = {}
    for source, target, weight, kind in edges:
        if source != target:
            ends = (source, target) if directed else sorted([source, target])
            groups.setdefault((*ends, kind), []).append(weight)
    expected = {edge: RULES[repeats](weights) for edge, weights in groups.items()}
    graph = Graph.from_edges(edges, nodes=range(4), directed=directed, repeats=repeats)
    assert arcs_in(graph) == pytest.approx(expected)
    assert graph.n_edges == len(expected)
    summed = np.zeros((4, 4))
    for (source, target, _), weight in expected.items():
        summed[source, target] += weight
    assert graph.to_scipy().toarray() == pytest.approx(summed + summed.T)


def test_the_mean_of_many_ones_is_exactly_one():
    for count in range(1, 60):
        assert Graph.from_edges([(0, 1)] * count, directed=True).neighbors(0) == {1: 1}


def test_opposite_weights_cancel_in_the_plain_graph_but_stay_as_edges():
    graph = Graph.from_edges([(0, 1, 1), (1, 0, -1)], directed=True)
    assert (graph.n_edges, graph.neighbors(0)) == (2, {})


def test_types_are_known_by_their_text_and_come_commonest_first():
    kinds = [True, 7, "7 ", 7.0, np.nan, ""]
    graph = Graph.from_edges([(0, n + 1) for n in range(6)], edge_type=kinds)
    assert graph.edge_types == ("7", None, "true")


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_a_frames_column_of_types_is_neither_an_end_nor_the_weight(frame):
    sources, targets, weights, kinds = map(list, zip(*LOG, strict=True))
    edges = frame({"value": kinds, "payer": sources, "payee": targets, "count": weights})
    assert arcs_in(Graph.from_edges(edges, directed=True, edge_type="value")) == ARCS


def test_a_frame_without_names_keeps_its_weights_beside_its_types():
    edges = pd.DataFrame([(source, target, kind, weight) for source, target, weight, kind in LOG])
    assert arcs_in(Graph.from_edges(edges, directed=True, edge_type=2)) == ARCS


def test_networkx_and_scipy_give_the_same_edges():
    multi = nx.MultiDiGraph([(a, b, {"weight": w, "kind": kind}) for a, b, w, kind in LOG])
    assert arcs_in(Graph.from_networkx(multi, directed=True, edge_type="kind")) == ARCS
    matrices = {"pay": np.array([[0, 2], [3, 0]]), "refund": np.array([[0, 5], [0, 0]])}
    assert arcs_in(Graph.from_scipy(matrices, nodes="ab", directed=True)) == ARCS


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Graph.from_edges(LOG, repeats="min"), "one of 'mean', 'sum'"),
        (lambda: Graph.from_edges(LOG, edge_type=3), "not a frame"),
        (lambda: Graph.from_edges(LOG, edge_type=["a"]), "1 values for 3 edges"),
        (lambda: Graph.from_edges(pd.DataFrame(LOG), edge_type=True), "no column True"),
        (lambda: Graph.from_edges([(0, 1, 1e308)] * 2, repeats="sum"), "too large"),
        (lambda: Graph.from_networkx(nx.path_graph(2), directed=True), "no directions"),
        (lambda: Graph.from_networkx(nx.path_graph(2), edge_type="kind"), "no edge has"),
        (lambda: Graph.from_scipy({"a": np.eye(2), "b": np.eye(3)}), "all of one shape"),
    ],
)
def test_a_mistake_names_its_cause(build, message):
    with pytest.raises(PlayoutError, match=message):
        build()
