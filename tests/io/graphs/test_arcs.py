import io
import logging

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from playout import PlayoutError, read_graph
from playout.io.tables import reading as tables
from tests.graphs import arcs_in

LOG = [(1, 2, 2.0, "pay"), (1, 2, 4.0, "pay"), (2, 1, 3.0, "pay"), (1, 2, 5.0, "refund")]
SUMS = {(1, 2, "pay"): 6, (2, 1, "pay"): 3, (1, 2, "refund"): 5}
FRAME = pl.DataFrame(LOG, ["source", "target", "weight", "kind"], orient="row")
MULTI = nx.MultiDiGraph([(a, b, {"weight": w, "kind": kind}) for a, b, w, kind in LOG])
ONE_WAY, BOTH_WAYS = {(2, 1, None): 1}, {(2, 1, None): 1, (1, 2, None): 1}


def written(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


TYPED = {
    "csv": (FRAME.write_csv(), "kind"),
    "type first": (
        FRAME.select("kind", a="source", b="target", value="weight").write_csv(),
        "Kind",
    ),
    "type called value": (FRAME.rename({"kind": "value", "weight": "count"}).write_csv(), "value"),
    "no header": (FRAME[:, [0, 1, 3, 2]].write_csv(include_header=False), 3),
    "konect": ("% asym\n" + FRAME.write_csv(include_header=False, separator=" "), "4"),
    "parquet": (written(FRAME.write_parquet), "kind"),
    "json lines": (FRAME.write_ndjson(), "kind"),
    "gml": ("\n".join(nx.generate_gml(MULTI)), "kind"),
    "graphml": ("\n".join(nx.generate_graphml(MULTI)), "kind"),
    "gexf": ("\n".join(nx.generate_gexf(MULTI)), "kind"),
    "pajek": (
        '*Vertices 2\n*Arcs :2 "refund"\n*Arcs :1 "pay"\n1 2 2\n1 2 4\n2 1 3\n2: 1 2 5',
        "relation",
    ),
}


@pytest.mark.parametrize("name", TYPED)
def test_every_format_carries_directions_and_types(write, caplog, name):
    content, column = TYPED[name]
    graph = read_graph(write(content), directed=True, edge_type=column, repeats="sum")
    assert arcs_in(graph) == SUMS
    assert "not used" not in caplog.text


@pytest.mark.parametrize("frame", [FRAME, pd.DataFrame(FRAME.to_dict(as_series=False))])
def test_a_frame_carries_them_too(frame):
    assert arcs_in(read_graph(frame, directed=True, edge_type="kind", repeats="sum")) == SUMS


def test_the_fast_way_carries_them_too(write, monkeypatch):
    path = write("source,kind,target\n" + "".join(f"{n},{n % 3},{n // 2}\n" for n in range(1, 60)))
    monkeypatch.setattr(tables, "HEAD_BYTES", 100)
    expected = {(n, n // 2, str(n % 3)): 1 for n in range(1, 60)}
    assert arcs_in(read_graph(path, directed=True, edge_type="kind")) == expected


def xml(root, graph="", edge=""):
    return f'<{root}><graph {graph}><edge source="2" target="1" {edge}/></graph></{root}>'


MATRIX = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("2 1\n", ONE_WAY),
        ("# Directed graph\n2 1\n", ONE_WAY),
        ("# Undirected graph\n2 1\n", BOTH_WAYS),
        ("% sym\n2 1\n", BOTH_WAYS),
        ("Source,Target,Type\n2,1,Directed\n", ONE_WAY),
        ("Source,Target,Type\n2,1,Undirected\n2,3,Directed\n", BOTH_WAYS | {(2, 3, None): 1}),
        ("graph [ edge [ source 2 target 1 ] directed 1 ]", ONE_WAY),
        ("graph [ edge [ source 2 target 1 ] ]", BOTH_WAYS),
        (xml("graphml", 'edgedefault="undirected"'), BOTH_WAYS),
        (xml("graphml", 'edgedefault="undirected"', 'directed="true"'), ONE_WAY),
        (xml("graphml", 'edgedefault="directed"', 'directed="false"'), BOTH_WAYS),
        (xml("gexf"), BOTH_WAYS),
        (xml("gexf", "", 'type="directed"'), ONE_WAY),
        (xml("gexf", 'defaultedgetype="directed"', 'type="mutual"'), BOTH_WAYS),
        ("*Vertices 3\n*Edges\n2 1\n*Arcs\n2 3\n", BOTH_WAYS | {(2, 3, None): 1}),
        ("*Vertices 2\n*Matrix\n0 0\n1 0\n", ONE_WAY),
        (MATRIX + "coordinate pattern general\n2 2 1\n2 1\n", ONE_WAY),
        (MATRIX + "coordinate pattern symmetric\n2 2 1\n2 1\n", BOTH_WAYS),
        (MATRIX + "array real general\n2 2\n0\n1\n0\n0\n", ONE_WAY),
        (written(lambda file: np.save(file, [[0, 0, 0], [0, 0, 0], [0, 1, 0]])), ONE_WAY),
        (written(lambda file: np.save(file, [[0, 0, 0], [0, 0, 1], [0, 1, 0]])), BOTH_WAYS),
    ],
)
def test_an_edge_that_is_marked_undirected_runs_both_ways(write, caplog, content, expected):
    assert arcs_in(read_graph(write(content), directed=True, repeats="sum")) == expected
    assert ("runs both ways" in caplog.text) == (expected != ONE_WAY)
    plain = read_graph(write(content), repeats="sum")
    assert (plain.directed, plain.neighbors(1)) == (False, {2: 1})


def test_the_last_weight_of_an_undirected_edge_holds_both_ways(write):
    graph = read_graph(write("% sym\n1 2 5\n2 1 7\n"), directed=True, repeats="last")
    assert arcs_in(graph) == {(1, 2, None): 7, (2, 1, None): 7}


def test_an_unused_column_of_a_few_words_points_to_the_option(write, caplog):
    caplog.set_level(logging.INFO, "playout")
    path = write("from,to,weight,how,memo\n1,2,1,card,a\n2,3,1,cash,b\n3,4,1,card,c\n4,5,1,,d\n")
    read_graph(path)
    note, other, _ = caplog.messages
    assert "'memo' not used (--edge-features all" in other
    assert note.endswith("pass --edge-type how")
    assert read_graph(path, edge_type="how").edge_types == ("card", "cash", None)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FRAME.write_csv(), {"edge_type": "sort"}, "no column 'sort'; pass --edge-type with one"),
        (FRAME.write_csv(), {"edge_type": "source"}, "cannot hold the type too"),
        (FRAME.write_csv(), {"edge_type": "kind", "weight": "kind"}, "cannot hold the type too"),
        ("1,2\n2,3\n", {"edge_type": 2}, "cannot hold the type too"),
        ("1,2,pay\n2,3,pay\n", {}, "--edge-type 3 if the column holds types"),
        (FRAME.write_csv(), {"edge_type": ["pay"]}, "names no column"),
        (MATRIX + "coordinate pattern general\n2 2 1\n2 1\n", {"edge_type": 3}, "is a matrix"),
    ],
)
def test_a_mistake_names_its_fix(write, content, options, message):
    with pytest.raises(PlayoutError, match=message):
        read_graph(write(content), **options)


def test_a_column_of_weights_that_stands_in_for_an_end_is_pointed_out(write, caplog):
    read_graph(write("to,weight,kind\n1,2,pay\n"), edge_type="kind")
    assert "column 'weight' read as nodes (--source names another)" in caplog.text
