import networkx as nx
import numpy as np
import pytest

from playout import PlayoutError, read_graph
from playout.graph.graph import log_of

LOG = """txn_id,from,to,value,channel,is_fraud,opened,created
1,ann,bob,"$1,200.50",web,0,2024-01-01,2024-03-02 10:00
2,bob,cy,7,,1,2024-02-01,2024-03-01 09:00
3,cy,ann,NA,app,0,2024-01-15,2024-03-03 11:00
"""


def features_of(path, **options):
    return log_of(read_graph(path, **options)).features


def test_all_reads_amounts_categories_and_times_but_no_label_and_no_row_id(write, caplog):
    graph = read_graph(write(LOG.replace("created", "time")), edge_features="all")
    features = log_of(graph).features
    assert features.names == ["value", "opened", "channel", "time"]
    np.testing.assert_equal(features.numbers["value"], [7, 1200.5, np.nan])
    assert [features.row(at)["channel"] for at in range(3)] == [None, "web", "app"]
    assert graph.neighbors("ann") == {"bob": 1, "cy": 1}
    assert "'is_fraud' is no edge feature: its name says" in caplog.text
    assert "'txn_id' is no edge feature: it only numbers" in caplog.text


def test_an_amount_is_a_weight_only_if_it_is_named_as_one(write):
    path = write("source,target,weight\na,b,4\nb,c,2\n")
    assert read_graph(path, edge_features=["weight"]).neighbors("b") == {"a": 1, "c": 1}
    graph = read_graph(path, edge_features="all", weight="weight")
    assert (graph.neighbors("b"), log_of(graph).features.names) == ({"a": 4, "c": 2}, ["weight"])


@pytest.mark.parametrize("options", [{}, {"weight": "amount"}, {"edge_features": "amount"}])
def test_the_note_on_unused_columns_names_the_flag(write, caplog, options):
    read_graph(write("source,target,amount,fee\na,b,4,0.5\nb,c,2,0.25\n"), **options)
    assert "'fee' not used (--edge-features all reads" in caplog.text


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["amont"], "no column 'amont'; pass --edge-features with one of"),
        (["from"], "holds the edges' ends or types"),
        (["opened"], "name the column of times in --edge-features too"),
        (True, "names no columns"),
    ],
)
def test_a_column_that_cannot_be_read_is_refused(write, names, message):
    with pytest.raises(PlayoutError, match=message):
        read_graph(write(LOG.replace("created", "time")), edge_features=names)


def test_a_bad_amount_is_refused_with_its_line(write):
    rows = "".join(f"a,n{row},{row}.5\n" for row in range(300))
    with pytest.raises(PlayoutError, match="line 302: 'amount': 'ten' is not a number"):
        read_graph(write(f"source,target,amount\n{rows}a,b,ten\n"), edge_features="all")


def test_the_attributes_of_a_graph_file_are_read_and_a_matrix_is_refused(tmp_path):
    nx.write_graphml(nx.Graph([("a", "b", {"amount": 3.5})]), tmp_path / "g.graphml")
    features = features_of(tmp_path / "g.graphml", edge_features="all", directed=True)
    assert features.numbers["amount"].tolist() == [3.5, 3.5]  # an undirected edge runs both ways
    np.save(tmp_path / "g.npy", np.ones((3, 3)))
    with pytest.raises(PlayoutError, match="no columns for --edge-features"):
        read_graph(tmp_path / "g.npy", edge_features="all")
