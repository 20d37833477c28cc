"""Columns get their roles from evidence."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest

import playout
from playout import Graph, NodeClassifier, PlayoutError
from tests.graphs import spelled

PATH = "u,v\n11,12\n12,13\n13,14\n"
ABC = "node,label\na,x\nc,y\n"
RING = "source,target\n" + "".join(f"{i},{(i + 1) % 60}\n" for i in range(60))

LOGS = [
    "tx_hash,from_addr,to_addr\n0x1,a,b\n0x2,b,c\n",
    "id,payee,payer\n1,b,a\n2,c,b\n",
    "Unnamed: 0,p,q\n0,a,b\n1,b,c\n",
    "when,who,whom\n2024-01-01,a,b\n2024-01-02,b,c\n",
    "step,type,amount,nameOrig,oldbalanceOrg,nameDest\n1,PAY,9.5,a,1.5,b\n1,PAY,2.5,b,0.5,c\n",
    "Timestamp,From Bank,Account,To Bank,Account.1\n"
    "2022/09/01 00:20,10,a,12,b\n2022/09/01 00:21,12,b,10,c\n",
    "channel,one,other\nweb,a,b\nweb,b,c\n",
    "a,b,start,end\na,b,1,2\nb,c,2,3\n",
    "note:string,:END_ID(User),:START_ID(User)\nx,b,a\ny,c,b\n",
]


@pytest.mark.parametrize("text", LOGS)
def test_the_ends_are_found_in_a_file(dataset, text):
    graph = dataset(text, ABC, header=text.startswith("a,b") or None, directed=True).graph
    assert spelled(graph) == "a-b b-c"
    assert graph.nodes == ("a", "b", "c")


@pytest.mark.parametrize("text", [text for text in LOGS if "Bank" not in text])
@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("read", [Graph.from_edges, playout.read_graph])
def test_and_in_a_frame(text, library, read):
    assert spelled(read(library.read_csv(io.StringIO(text)))) == "a-b b-c"


def test_the_labels_tell_the_ends_from_another_pair(dataset):
    text = "city,town,p,q\nRome,Oslo,a,b\nOslo,Bern,b,c\n"
    assert spelled(dataset(text, ABC).graph) == "a-b b-c"


@pytest.mark.parametrize("header", ["", "n,p,q\n"])
def test_a_column_that_counts_the_rows_is_not_taken_for_an_end(dataset, header):
    rows = "".join(f"{i},{i % 7},{(3 * i + 1) % 7}\n" for i in range(30))
    with pytest.raises(PlayoutError, match=r"may be .* pass --source and --target"):
        dataset(header + rows)


def test_a_path_and_a_tree_keep_their_first_column_although_it_counts(dataset):
    for parent in (lambda i: i + 1, lambda i: i // 2):
        text = "".join(f"{i} {parent(i)} {1 + i % 4}\n" for i in range(1, 40))
        assert dataset(text).graph.neighbors(30)[parent(30)] == 3


def test_one_line_says_what_was_taken_for_what(dataset, caplog):
    dataset(
        "k,p,q,weight\nr1,a,b,2\nr2,b,c,1\n", "who,label\na,x\nz,y\n", "id,age\na,3\nb,4\nq,5\n"
    )
    assert caplog.messages[-1] == (
        "edges: from 'p' to 'q', weighted by 'weight'; labels: 'label' by 'who', 1 of 2 matched; "
        "features: by 'id', 2 of 3 rows matched"
    )


@pytest.mark.parametrize(
    "labels",
    [
        ",wallet,label\n0,11,x\n1,14,y\n",
        "Unnamed: 0,acct_id,verdict\n5,11,x\n9,14,y\n",
        "id,who,label\n1,11,x\n2,14,y\n",
        "Reviews of March\n\n,acct_id,verdict\n0,11,x\n1,14,y\n",
        ",label\n11,x\n14,y\n",
        "x,11\ny,14\n",
        "0,11,x\n1,14,y\n",
        "personId:ID,:LABEL\n11,x\n14,y\n",
        "id,is_x,is_y\n11,1,0\n12,0,0\n14,0,1\n",
        "id,x,z\n11,True,False\n14,False,True\n",
    ],
)
def test_labels_reach_their_nodes(dataset, labels):
    pairs = dataset(PATH, labels, header=None).pairs
    assert [(node, label.replace("z", "y")) for node, label in pairs] == [(11, "x"), (14, "y")]


def test_an_index_loses_to_a_column_of_ids_even_where_it_matches_more_nodes(dataset):
    assert dataset(RING, ",user_id,label\n0,7,x\n1,99,y\n").pairs == [(7, "x"), (99, "y")]
    frame = pd.DataFrame({"account_id": [7, 9], "label": ["x", "y"]}, index=[3, 1])
    playout.replay(model := NodeClassifier(dataset(RING).graph), frame)
    assert model.labels() == {7: "x", 9: "y"}


def test_a_frame_of_features_goes_by_its_column_of_ids(dataset):
    frame = pl.DataFrame({"size": [0.5, 1.5], "account_id": [9, 7]})
    model = NodeClassifier(dataset(RING).graph, features=frame)
    assert (model.n_featured, list(model.feature_names)) == (2, ["size"])


def test_two_columns_that_both_name_nodes_are_refused(dataset):
    labels = "id,member_id,label\n" + "".join(f"{i},{59 - i},{i % 2}\n" for i in range(20))
    with pytest.raises(PlayoutError, match=r"'id', 'member_id' all name nodes .* --node"):
        dataset(RING, labels)
    assert dataset(RING, labels, by={"node": "member_id"}).pairs[0] == (59, "0")


def test_the_index_of_a_table_of_features_is_no_feature(dataset):
    table = dataset(PATH, features="index,acct,age\n0,12,3\n1,11,5\n").features
    assert (table.positions.tolist(), list(table.columns)) == ([1, 0], ["age"])


@pytest.mark.parametrize(
    ("edges", "first"),
    [("%%MatrixMarket matrix coordinate pattern general\n3 3 1\n1 2\n", 1), ("0 1\n1 2\n", 0)],
)
def test_rows_without_ids_start_at_the_graphs_first_node(dataset, tmp_path, edges, first):
    np.save(tmp_path / "x.npy", [[0.5], [1.5], [2.5]])
    for features in (tmp_path / "x.npy", "0.5\n1.5\n2.5\n"):
        data = dataset(edges, "a\nb\na\n", features, header=False)
        assert data.features.positions.tolist() == [0, 1, 2]
        assert [data.features.row(at)[0] for at in range(3)] == [0.5, 1.5, 2.5]
        assert data.pairs == [(first, "a"), (first + 1, "b"), (first + 2, "a")]


@pytest.mark.parametrize(
    "labels", ["11 12 13\n14\n", "12\t11\t13\n14\n", "red 11 12 13\nblue 14\n", "13,12,11\n14\n"]
)
def test_a_community_on_each_line(dataset, labels):
    found = dict(dataset(PATH, labels).pairs)
    assert found[11] == found[12] == found[13] != found[14]


@pytest.mark.parametrize(
    "labels",
    [
        "node,a,b\n11,1,1\n12,0,1\n",
        "node,label\n11,a;b\n12,a\n",
        "node,label\n11,a\n11,b\n",
        "11 12\n12 13 14\n",
        "node,label\n11,a|b\n12,b|c\n",
        "11 a\n12 a b c\n",
    ],
)
def test_several_labels_for_a_node_are_refused(dataset, labels):
    with pytest.raises(PlayoutError, match="--label"):
        dataset(PATH, labels)


@pytest.mark.parametrize(
    ("classes", "is_noted"),
    [
        ("a b ?", True),
        ("0 1 -1", True),
        ("a b Unlabelled", True),
        ("1 1 -1", False),
        ("EU EU NA", False),
    ],
)
def test_a_placeholder_gets_a_note_and_can_be_named(dataset, caplog, classes, is_noted):
    labels = "node,label\n" + "".join(f"{11 + i},{c}\n" for i, c in enumerate(classes.split()))
    assert len(dataset(PATH, labels).pairs) == 3
    assert ("--unlabeled" in caplog.text) == is_noted
    assert len(dataset(PATH, labels, by={"unlabeled": (classes.split()[-1],)}).pairs) == 2


@pytest.mark.parametrize(
    "names", ["userId,movieId", "customer,merchant", ":START_ID(A),:END_ID(B)"]
)
def test_two_kinds_of_node_that_share_numbers_need_a_word(dataset, names):
    text, kind = f"{names}\n1,1\n1,2\n2,2\n", names.split(",")[1]
    with pytest.raises(PlayoutError, match="--bipartite"):
        dataset(text)
    assert spelled(dataset(text, bipartite=False).graph) == "1-2"
    data = dataset(text, "node,label\n2,x\n", bipartite=True, header=True)
    assert (len(data.graph), data.graph.neighbors(data.pairs[0][0])) == (4, {f"{kind}:2": 1})


def test_a_table_that_is_named_after_the_second_kind_is_about_that_kind(dataset):
    data = dataset("user,item\n1,1\n1,2\n", "item,label\n2,x\n", bipartite=True, header=True)
    assert data.pairs == [("item:2", "x")]


@pytest.mark.parametrize("names", ["user_id,friend_id", "paper,cited_paper", "buyer,user"])
def test_one_kind_under_two_names_needs_none(dataset, names):
    assert spelled(dataset(f"{names}\n1,2\n2,3\n").graph) == "1-2 2-3"


@pytest.mark.parametrize(
    ("cell", "leaks"),
    [
        (lambda i, y: y, True),
        (lambda i, y: ["open", "frozen"][y], True),
        (lambda i, y: i + 0.5 if y else "", True),
        (lambda i, y: 100 * y + i, True),
        (lambda i, y: i * 7 % 60 + 0.5, False),
        (lambda i, y: f"name{i}", False),
        (lambda i, y: y if i % 5 else 1 - y, False),
    ],
)
def test_a_feature_that_gives_the_label_away_is_named(dataset, caplog, cell, leaks):
    classes = (np.random.default_rng(0).random(60) < 0.3).astype(int).tolist()
    labels = "node,label\n" + "".join(f"{i},{y}\n" for i, y in enumerate(classes))
    dataset(
        RING, labels, "node,odd\n" + "".join(f"{i},{cell(i, y)}\n" for i, y in enumerate(classes))
    )
    assert ("feature 'odd' alone tells" in caplog.text) == leaks


def test_ids_that_a_gap_made_floats_are_the_same_nodes(dataset):
    frame = pd.DataFrame({"source": ["1", "a"], "target": [2.0, 1.0]})
    assert spelled(playout.read_graph(frame)) == spelled(dataset(frame.to_csv()).graph) == "1-2 1-a"
    assert repr(Graph.from_edges(frame.assign(source=[1, 3])).nodes) == "(1, 2, 3)"


@pytest.mark.parametrize("space", ["\u00a0", "\u200b", "\u2009"])
def test_an_unseen_space_is_no_part_of_an_id(dataset, space):
    assert dataset(f"u,v\n11{space},12\n", f"node,label\n12{space},x\n").graph.nodes == (11, 12)


@pytest.mark.parametrize(("names", "encoding"), [("张三 李四", "gbk"), ("田中 さとう", "cp932")])
def test_a_short_east_asian_file_is_decoded_and_shown(dataset, caplog, names, encoding):
    graph = dataset(f"source target\n{names}\n".encode(encoding)).graph
    assert graph.nodes == tuple(names.split())
    assert f"read as {encoding}" in caplog.text


def test_gbk_that_happens_to_be_valid_utf8_gets_a_note(dataset, caplog):
    dataset("source,target\n小微,a\n".encode("gbk"))
    assert "pass --encoding gbk" in caplog.text
    caplog.clear()
    dataset("source,target\nИлья,Zoë\nŁódź,çà\n")
    assert "--encoding" not in caplog.text


def test_a_gap_in_an_end_is_reported_and_does_not_move_the_role(dataset, caplog):
    assert spelled(dataset("p,q,memo\na,b,x\nb,,y\nc,a,z\n").graph) == "a-b a-c"
    assert "1 row skipped where an end is empty (first: line 3)" in caplog.text


def test_the_last_pair_left_is_not_taken_without_a_reason(dataset):
    with pytest.raises(PlayoutError, match="--source"):
        dataset("order_id,sku,color\no1,s1,red\no2,s1,blue\n")
    assert spelled(dataset("txn_id,card,shop\nt1,c1,s1\nt2,c2,s1\n").graph) == "c1-s1 c2-s1"


@pytest.mark.parametrize("header", [",acct_no,label", ",member,label", "row,kunde,label"])
def test_labels_do_not_go_by_an_index_whatever_their_ids_are_called(dataset, header):
    assert dataset(RING, f"{header}\n0,7,x\n1,3,y\n").pairs == [(7, "x"), (3, "y")]


def test_features_after_an_index_that_may_be_ids_are_refused(dataset):
    with pytest.raises(PlayoutError, match="--node"):
        dataset(RING, features=",kunde,age\n0,7,30.5\n1,3,41.5\n")


@pytest.mark.parametrize("top", ["invoice,debtor,creditor\n9001,1,2", "t1,n1,n2"])
def test_a_first_column_of_the_rows_own_ids_needs_no_telling_name(dataset, top):
    mark = "n" * top.startswith("t")
    text = f"{top}\n9002,{mark}2,{mark}3\n9003,{mark}3,{mark}1\n"
    graph = dataset(text, f"node,label\n{mark}1,x\n{mark}3,y\n").graph
    assert spelled(graph).replace("n", "") == "1-2 1-3 2-3"


def test_unknown_kinds_get_a_note_if_a_row_has_one_number_twice(dataset, caplog):
    dataset("kunde,ware\n1,1\n2,1\n")
    assert "pass --bipartite" in caplog.text
