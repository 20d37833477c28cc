from types import SimpleNamespace

import numpy as np
import pytest

from playout import Graph, NodeClassifier, PlayoutError, read_graph
from tests.graphs import arcs_in


class Tensor:
    """As much of torch's as is used."""

    def __init__(self, values):
        self._values = np.array(values)
        self.shape = self._values.shape

    def detach(self):
        return self

    cpu = detach

    def numpy(self):
        return self._values

    def __len__(self):
        return len(self._values)


class HeteroData:
    def to_homogeneous(self):
        pass


def data(**attributes):
    attributes = {"edge_index": [[0, 2], [1, 1]]} | attributes
    return SimpleNamespace(
        **{name: Tensor(v) if isinstance(v, list) else v for name, v in attributes.items()}
    )


@pytest.mark.parametrize("read", [Graph.from_edges, read_graph])
def test_a_data_gives_its_nodes_weights_and_types(read):
    edges = data(edge_weight=[2.0, 3.0], edge_type=[0, 1], side=[5, 5], num_nodes=4)
    graph = read(edges, directed=True)
    assert (len(graph), arcs_in(graph)) == (4, {(0, 1, "0"): 2, (2, 1, "1"): 3})
    named = read(edges, nodes="abcd", edge_type="side")
    assert arcs_in(named) == {("a", "b", "5"): 2, ("b", "c", "5"): 3}
    assert read(edges, edge_type=False).edge_types == ()


def test_weights_may_be_ignored_or_named():
    edges = data(edge_weight=[2.0, 3.0], edge_attr=[[4.0], [5.0]])
    assert read_graph(edges, weight=False).neighbors(1) == {0: 1, 2: 1}
    assert read_graph(edges, weight="edge_attr").neighbors(1) == {0: 4, 2: 5}


def test_a_tensor_has_two_rows_but_a_small_array_is_still_a_list_of_edges():
    ends = [[0, 1], [2, 3]]
    assert set(arcs_in(Graph.from_edges(Tensor(ends)))) == {(0, 2, None), (1, 3, None)}
    assert set(arcs_in(Graph.from_edges(np.array(ends)))) == {(0, 1, None), (2, 3, None)}
    assert Graph.from_edges(np.array([[0, 1, 2, 3], [1, 2, 3, 4]])).n_edges == 4


def test_a_classifier_takes_its_features_from_x():
    model = NodeClassifier(data(x=[[1.0], [2.0], [3.0], [4.0]]), "ab")
    assert (model.n_nodes, model.n_featured) == (4, 4)


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        (Tensor([[0, 1], [1, 2], [2, 3]]), {}, r"shape \(3, 2\).*two rows"),
        (Tensor([[0.5], [1.0]]), {}, "float64"),
        (Tensor([[-1], [1]]), {}, "from 0"),
        (data(num_nodes=2), {}, "correct num_nodes"),
        (data(edge_weight=[1.0]), {}, "1 weights for 2 edges"),
        (data(edge_type=[[0, 1], [1, 0]]), {}, "4 values for 2 edges"),
        (data(), {"edge_type": "kind"}, "no attribute 'kind'"),
        (data(), {"nodes": "aab"}, "3 different ids"),
        (data(edge_index=None, adj_t=object()), {}, "adj_t"),
        (HeteroData(), {}, "to_homogeneous"),
    ],
)
def test_a_mistake_names_its_cause(edges, options, message):
    with pytest.raises(PlayoutError, match=message):
        Graph.from_edges(edges, **options)
