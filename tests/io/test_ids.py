import pandas as pd
import polars as pl
import pytest

from playout import Graph, NodeClassifier, PlayoutError, load, read_graph, replay

LONG = 6200000000000000101


@pytest.mark.parametrize("node", ["0xAbC1", "3F2504E0-4F89-11D3-9A0C-0305E82C3301", "Ab12" * 8])
def test_a_hexadecimal_id_matches_in_any_case_and_keeps_its_first(dataset, node):
    edges = f"source,target\n{node},x\ny,{node.lower()}\n"
    labels = f"node,label\n{node.swapcase()},bad\n{node.lower()},bad\n"
    data = dataset(edges, labels, f"node,age\n{node.lower()},3\n")
    assert (data.graph.nodes, data.pairs) == ((node, "x", "y"), [(node, "bad")])
    assert data.features.positions.tolist() == [0]
    assert Graph.from_edges([(node, "x"), ("y", node.lower())]).nodes == (node, "x", "y")


def test_a_model_finds_a_hexadecimal_id_until_it_is_removed():
    model = NodeClassifier(Graph.from_edges([("0xAB", "Ab")]))
    assert (model.find_node("0xab"), model.find_node("ab")) == ("0xAB", None)
    model.add_edge("0xCD", "0xcd")
    model.add_edge("0xCd", "0xab")
    assert (model.graph.nodes, model.n_edges) == (("0xAB", "Ab", "0xCD"), 2)
    model.remove_node("0xcD")
    assert model.find_node("0xcd") is None


def test_a_saved_model_keeps_two_spellings_that_are_two_nodes(tmp_path):
    model = NodeClassifier(Graph.from_edges([("0xAB", "0xAb")], nodes=["0xAB", "0xAb"]))
    replay(model, [("0xAB", "x"), ("0xAb", "y")])
    model.save(tmp_path / "model")
    model = load(tmp_path / "model")
    assert [model.label_of(node) for node in ("0xAB", "0xAb", "0xab")] == ["x", "y", "x"]
    model.remove_node("0xAB")
    assert model.find_node("0xab") == "0xAb"


@pytest.mark.parametrize(
    ("node", "given", "cause"),
    [
        ("0042", "42", "leading zeros"),
        ("Ann", "ANN", "in case"),
        (LONG, int(float(LONG)), "rounding"),
        (1234567890123456789, 1234567890123450000, "rounding"),
    ],
)
def test_ids_that_nearly_match_name_the_cause(dataset, caplog, node, given, cause):
    edges = f"source,target\n{node},77\n"
    with pytest.raises(PlayoutError, match=cause):
        dataset(edges, f"node,label\n{given},a\n")
    dataset(edges, None, f"node,age\n{given},3\n77,4\n")
    assert cause in caplog.text


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("node", [float(LONG), 2.0**53 + 2])
def test_float_ids_that_may_be_rounded_are_refused(frame, node):
    graph = Graph.from_edges([(1, int(node))])
    for attempt in (
        lambda: Graph.from_edges(frame({"source": [1], "target": [node]})),
        lambda: read_graph(frame({"source": [1], "target": [node]})),
        lambda: replay(NodeClassifier(graph), frame({"node": [node], "label": ["a"]})),
        lambda: NodeClassifier(graph, features=frame({"node": [node], "age": [3]})),
    ):
        with pytest.raises(PlayoutError, match="rounded"):
            attempt()
