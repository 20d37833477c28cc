"""`Graph.from_edges` with the names of a frame's columns."""

import pandas as pd
import polars as pl
import pytest

from playout import Graph, NodeClassifier, PlayoutError

ROWS = {"size": [2.0, 5.0], "b": [2, 1], "a": [1, 3], "kind": ["gift", "loan"], "weight": [7, 7]}


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_named_columns_win_over_usual_ones(frame):
    names = {"source": "a", "target": "b", "weight": "size", "edge_type": "kind"}
    graph = Graph.from_edges(frame(ROWS), nodes=[9], directed=True, **names)
    assert graph.neighbors(1) == {2: 2.0, 3: 5.0}
    assert (graph.nodes[0], graph.directed, set(graph.edge_types)) == (9, True, {"gift", "loan"})


def test_edge_features_reach_the_model():
    graph = Graph.from_edges(pl.DataFrame(ROWS), source="a", target="b", edge_features=["size"])
    assert NodeClassifier(graph).edge_features == ("size",)


def test_two_kinds_of_node_stay_apart():
    assert len(Graph.from_edges(pl.DataFrame(ROWS), source="a", target="b", bipartite=True)) == 4


def test_names_without_a_frame_are_refused():
    with pytest.raises(PlayoutError, match="columns of a frame"):
        Graph.from_edges([(1, 2)], source="a")
