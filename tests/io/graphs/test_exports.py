"""Edges as databases export them: with gaps, kinds of node, shared names and long rows."""

import io

import pandas as pd
import polars as pl
import pytest

from playout import Graph, PlayoutError, read_graph
from tests.graphs import edges_of, spelled

FRAME_READERS = pytest.mark.parametrize("read", [Graph.from_edges, read_graph])


@pytest.mark.parametrize("gap", ["", "NULL", "null", "\\N", "NA", "None", "nan", "#N/A", "(blank)"])
@pytest.mark.parametrize("header", ["source,target,weight\n", "user,friend,weight\n", ""])
def test_a_row_without_an_end_is_no_edge(write, caplog, header, gap):
    graph = read_graph(write(f"{header}1,2,5\n7,{gap},{gap}\n2,3,1\n{gap},8,2\n9,{gap},1\n3,1,1\n"))
    assert (spelled(graph), graph.nodes) == ("1-2:5 1-3 2-3", (1, 2, 3))
    assert f"3 rows skipped where an end is {repr(gap) if gap else 'empty'}" in caplog.text


def test_one_gap_far_down_a_long_file_is_found(write, caplog):
    text = "source,target\n" + "".join(f"{i},{i + 1}\n" for i in range(10_000)) + "5,NULL\n"
    assert read_graph(write(text)).nodes == tuple(range(10_001))
    assert "(first: line 10002)" in caplog.text


@FRAME_READERS
@pytest.mark.parametrize("library", [pd, pl])
def test_nor_is_it_in_a_frame(read, library, caplog):
    columns = {"from": ["a", "b", "", "c", "b"], "to": ["b", None, "a", "NULL", "c"]}
    graph = read(library.DataFrame(columns | {"k": list("xzzzy")}), edge_type="k")
    assert (spelled(graph), graph.edge_types) == ("a-b b-c", ("x", "y"))
    assert "3 rows skipped where an end is empty or 'NULL' (first: row 2)" in caplog.text


def test_types_given_beside_a_frame_skip_the_same_rows():
    frame = pd.DataFrame({"source": [1, 2, 3], "target": [2, None, 1]})
    graph = Graph.from_edges(frame, edge_type=["x", "z", "y"])
    assert (graph.nodes, graph.edge_types) == ((1, 2, 3), ("x", "y"))


def test_a_node_may_be_called_like_a_placeholder(dataset, write, caplog):
    text = "source,target\nann,None\nann,bob\nbob,NULL\n"
    assert spelled(dataset(text).graph) == "ann-bob"
    assert "if 'None' is a node, list it" in caplog.text
    assert dataset(text, "node,label\nNone,x\nbob,y\nNULL,\n").graph.n_edges == 2
    assert "'None' read as a node" in caplog.text
    assert read_graph(write(text), nodes=["None", "NULL"]).n_edges == 3
    assert spelled(dataset("source,target\nZA,NA\nNA,AO\n").graph) == "AO-NA NA-ZA"
    frame = pl.DataFrame({"source": ["ann"], "target": ["None"]})
    assert Graph.from_edges(frame, nodes=["None"]).n_edges == 1


def test_many_gaps_do_not_hand_an_end_to_another_column(write):
    rows = "".join(f"a{i},{'NULL' if i % 2 else f'd{i % 3}'},m{i % 5}\n" for i in range(20))
    graph = read_graph(write(f"account,device,merchant\n{rows}"))
    assert (graph.n_edges, graph.neighbors("a4")) == (10, {"d1": 1})


@FRAME_READERS
@pytest.mark.parametrize("root", [None, 0])
@pytest.mark.parametrize("n", [12, 12_000])
def test_a_tree_joins_each_id_to_its_parent(read, root, n):
    ids = range(1, n)
    parents, depths = [i // 2 or root for i in ids], [i.bit_length() for i in ids]
    graph = read(pl.DataFrame({"id": ids, "generation": depths, "parent": parents}))
    assert graph.neighbors(5) == {2: 1, 10: 1, 11: 1}
    assert graph.n_edges == n - 1 - (root is None)


@pytest.mark.parametrize(
    "text",
    [
        "account,device\na1,d1\na2,d1\na3,d2\n",
        "Card,IP\na1,d1\na2,d1\na3,d2\n",
        "konto,handy\na1,d1\na2,d1\na3,d2\n",
    ],
)
def test_names_of_things_are_a_header(write, text):
    assert spelled(read_graph(write(text))) == "a1-d1 a2-d1 a3-d2"


@pytest.mark.parametrize("name", ["Account", "Konto"])
def test_two_columns_of_one_name_are_the_ends(write, name):
    rows = [(i % 3, f"A{i}", (i + 1) % 20 % 3, f"A{(i + 1) % 20}") for i in range(20)]
    names = ["From Bank", name, "To Bank", name]
    text = (frame := pd.DataFrame(rows, columns=names)).to_csv(index=False)
    graphs = [
        read_graph(write(text)),
        read_graph(write(text), source=name, target=name),
        read_graph(frame),
        Graph.from_edges(frame),
        Graph.from_edges(pl.read_csv(io.StringIO(text))),
    ]
    for graph in graphs:
        assert edges_of(graph) == {frozenset(row[1::2]): 1 for row in rows}


def test_a_shared_name_matters_only_if_the_columns_differ(dataset):
    assert spelled(dataset("from,to,to,x,x\na,b,b,1,2\n").graph) == "a-b"
    assert dataset("a b\n", "id,date,id,date,label\na,1,7,2,x\n").pairs == [("a", "x")]
    with pytest.raises(PlayoutError, match="give --weight the number 3 or 4"):
        dataset("from,to,x,x\na,b,1,2\n", weight="x")


@FRAME_READERS
def test_negative_weights_get_a_note(read, caplog):
    read(pl.DataFrame({"from": [1, 2], "to": [2, 3], "value": [-30, 7]}))
    assert "1 negative weight taken to mean that the two ends differ" in caplog.text


KINDS = {
    "user_id,entity_id,entity_type\n1,1,device\n2,1,card\n": "1-device:1 2-card:1",
    "user,object,type\n1,1,Device\n2,1,Card\n2,1,User\n": "1-2 1-device:1 2-card:1",
    "src_type,src,dst_type,dst\nP,1,Q,1\nP,1,P,2\nQ,1,P,2\n": "1-2 1-q:1 2-q:1",
    "src_type,src,dst_type,dst\nP,1,Q,3\nP,1,P,2\n": "1-2 1-3",
    "from,to,type\n1,2,email\n3,2,phone\n": "1-2 2-3",
    "user_id,friend_id,user_type\n1,2,new\n1,3,paying\n": "1-2 1-3",
}


@FRAME_READERS
@pytest.mark.parametrize("text", KINDS)
def test_kinds_that_are_numbered_alike_stay_apart(read, text, caplog):
    assert spelled(read(pl.read_csv(io.StringIO(text)))) == KINDS[text]
    assert ("numbered alike" in caplog.text) == (":" in KINDS[text])


def test_kinds_and_the_options(dataset):
    text = "user_id,entity_id,entity_type\n1,1,device\n2,1,card\n"
    data = dataset(text, "user_id,label\n1,x\n", bipartite=True, type="entity_type")
    assert data.graph.neighbors(data.pairs[0][0]) == {"entity_id:device:1": 1}
    assert spelled(dataset(text, bipartite=False).graph) == "1-2"


def test_kinds_that_a_model_keeps_apart_stay_so_on_a_day_with_one_of_them(write):
    path = write("user_id,entity_id,entity_type\n2,1,card\n")
    assert read_graph(path, nodes=["card:1"]).neighbors("card:1") == {"2": 1}


@pytest.mark.parametrize(
    ("text", "done"),
    [
        ("from,to,features\na,b,0.1,2\nb,c,0.3,1\n", "further columns"),
        ("from,to,memo\na,b,rent\nb,c,fish, chips\n", "part of 'memo'"),
        ("from,to,weight\na,b,1\nb,c,1,checked\n", "not used"),
        ("from,to\nb,c\na,b,checked\n", "not used"),
        ("from,to\na,b,x,y\nb,c,z\n", "not used"),
    ],
)
def test_rows_may_be_longer_than_the_header(write, caplog, text, done):
    assert spelled(read_graph(write(text))) == "a-b b-c"
    assert done in caplog.text


def test_features_that_run_on_beyond_the_header_are_all_read(dataset):
    table = dataset("a b\n", features="node,vector\na,0.5,1.5\nb,2.5,3.5\n").features
    assert {name: list(cells) for name, cells in table.columns.items()} == {
        "vector": [0.5, 2.5],
        "vector 2": [1.5, 3.5],
    }


@pytest.mark.parametrize(
    "text",
    [
        "from,to\nann,bob\nLee, Cy,bob\n",
        "from,to\nann,bob\nann,Lee, Cy\n",
        "from,to,weight\na,b,2\nLee, Cy,b,3\n",
        "from,to,weight\na,b,2,5\nb,c,1,5\n",
        "from,to,amount\na,b,$2.00\nb,c,$1,234.50\n",
        '"from" "to"\n"1" 5 6\n"2" 6 7\n',
    ],
)
def test_cells_that_may_have_moved_are_refused(write, text):
    with pytest.raises(PlayoutError, match="cells, but line 1 has"):
        read_graph(write(text))
