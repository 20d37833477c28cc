import gzip
import io
import logging
import pickle
import zipfile

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from playout import Graph, PlayoutError, read_graph
from playout.io.text import limits
from tests.io.samples import GML, GRAPHML, JSON_LINES, MATRIX_MARKET, NAMED, NUMBERED, PAJEK

SAVED = {
    "as it is": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "windows code page": lambda text: text.replace("UTF-8", "windows-1252").encode("cp1252"),
}


def neighbors(graph):
    return {node: graph.neighbors(node) for node in graph.nodes}


def expected(a, b, c, loner):
    return {a: {b: 2.5}, b: {a: 2.5, c: -1}, c: {b: -1}, loner: {}}


def npz(matrix):
    sparse.save_npz(stream := io.BytesIO(), sparse.csr_array(matrix))
    return stream.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", NAMED | NUMBERED)
def test_every_format_gives_the_same_graph_however_it_is_saved(write, name, saved):
    graph = read_graph(write(SAVED[saved]((NAMED | NUMBERED)[name]), "no-suffix"))
    nodes = ("ann", "bob", "Zoë", "loner") if name in NAMED else (1, 2, 3, 4)
    assert graph.nodes == nodes
    assert neighbors(graph) == expected(*nodes)


@pytest.mark.parametrize("name", [*NAMED, "matrix market", "konect"])
def test_each_change_is_said_once(write, caplog, name):
    caplog.set_level(logging.INFO, "playout")
    read_graph(write((NAMED | NUMBERED)[name]))
    for note in (
        "directions ignored (--directed keeps them)",
        "1 self-loop dropped",
        "1 repeated or reversed edge merged by the mean weight (--repeats sets the rule)",
    ):
        assert caplog.messages.count(note) == 1


def test_a_saved_matrix_is_numbered_from_zero(write):
    matrix = [[0, 2, 0, 0], [3, 1, -1, 0], [0, 0, 0, 0], [0, 0, 0, 0]]
    assert neighbors(read_graph(write(npz(matrix)))) == expected(0, 1, 2, 3)


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
@pytest.mark.parametrize("name", [lambda n: (n * 7) % 34, lambda n: f"n&<{n}> é"])
def test_what_networkx_writes_comes_back(tmp_path, writer, name):
    club = nx.relabel_nodes(nx.karate_club_graph(), name)
    writer(club, tmp_path / "club")
    assert neighbors(read_graph(tmp_path / "club")) == neighbors(Graph.from_networkx(club))


def test_a_large_declared_count_costs_no_list_of_nodes(write):
    graph = read_graph(write("% sym unweighted\n% 1 5000000 5000000\n2 5000000\n"))
    assert (len(graph), graph.neighbors(2)) == (5_000_000, {5_000_000: 1})


def test_the_sides_of_a_bipartite_konect_file_stay_apart(write):
    graph = read_graph(write("% bip unweighted\n% 2 2 2\n1 1\n1 2\n"))
    assert neighbors(graph) == {
        "L1": {"R1": 1, "R2": 1},
        "L2": {},
        "R1": {"L1": 1},
        "R2": {"L1": 1},
    }


def test_a_line_of_counts_is_flagged_and_can_be_kept(write, caplog):
    path = write("6 5\n" + "".join(f"{n} {n + 1}\n" for n in range(10, 15)))
    assert read_graph(path).n_edges == 5
    assert "(6 5) was read as counts" in caplog.text
    assert read_graph(path, header=False).n_edges == 6


def test_times_in_the_third_column_are_not_weights(write, caplog):
    assert read_graph(write("1 2 1082040961\n2 3 1082155839\n")).neighbors(2) == {1: 1, 3: 1}
    assert "holds times" in caplog.text


def test_one_row_with_a_space_among_many_with_tabs(write):
    assert (
        read_graph(write("".join(f"{n}\t{n + 1}\n" for n in range(300)) + "7 9\n")).n_edges == 301
    )


def zipped(name, data):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return stream.getvalue()


REFUSED = {
    "line 1: this \\[ is never closed": GML[:-2],
    "line 3: 'side' is not a key with a value": GML.replace('"bob" side "L"', '"bob" side'),
    "line 8: weight 'n/a' is not a number": GML.replace("-1", '"n/a"'),
    "line 8: the target is missing": GML.replace("target 2", ""),
    "a second graph": GML + GML,
    "nested over 100 deep, the limit": "graph [" + " a [" * 200,
    "line 1: nested over 100": "<graphml>" + "<a>" * 200,
    "declares an entity": '<!DOCTYPE graphml [<!ENTITY a "aaaa">]><graphml>&a;</graphml>',
    "line 9: not valid XML": GRAPHML.replace('<node id="loner"/>', "<node id=loner/>"),
    "download the raw file": "<!DOCTYPE html><html><body>GitHub</body></html>",
    "line 10: '9' is not a vertex from 1 to 4": PAJEK.replace("2 3 -1", "2 9 -1"),
    "declares 9,999,999,999 nodes": "*Vertices 9999999999\n",
    "declares 8,999,999,999 nodes": MATRIX_MARKET.replace("4 4 4", "8999999999 8999999999 4"),
    "declares 7,999,999,999 nodes": "% sym unweighted\n% 1 7999999999 7999999999\n1 2\n",
    "declares 40,000,000 nodes but names at most 0": "*Vertices 40000000\n",
    "declares 5 entries but has 4": MATRIX_MARKET.replace("4 4 4", "4 4 5"),
    "line 6: an index is not from 1 to 4": MATRIX_MARKET.replace("2 3 -1", "2 0 -1"),
    "4 by 5, but a graph needs a square": MATRIX_MARKET.replace("4 4 4", "4 5 4"),
    "line 2: not valid JSON": JSON_LINES.replace("3.0,", "3.0"),
    "has nodes but no links": '{"nodes": [{"id": 1}]}',
    "damaged Parquet": b"PAR1 and no more",
    "a pickle": pickle.dumps({"a": "b"}),
    "a damaged zip file": zipped("xl/workbook.xml", "<a/>"),
    "it has no files": zipped("README.md", "a,b"),
    "line 2: over 4 MB long": "a,b\n" + "c" * (5 << 20) + ",d\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(write, message):
    with pytest.raises(PlayoutError, match=message):
        read_graph(write(REFUSED[message]))


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped("data.npy", data)])
def test_a_file_that_decompresses_out_of_all_proportion_is_refused(write, monkeypatch, pack):
    monkeypatch.setattr(limits, "SMALL_BYTES", 1 << 20)
    with pytest.raises(PlayoutError, match="decompresses to over"):
        read_graph(write(pack(b"1 2\n" * (1 << 20))))


SEEDS = {name: text.encode() for name, text in (NAMED | NUMBERED | {"json": JSON_LINES}).items()}
SEEDS["npz"] = npz(np.eye(3))
PIECES = [
    b"",
    b"\n",
    b" ",
    b'"',
    b"[",
    b"]",
    b"<",
    b">",
    b"*",
    b"0",
    b"-1",
    b"nan",
    b"1e999",
    b"\\ud800",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", SEEDS)
@settings(max_examples=60)
@given(data=st.data())
def test_any_damage_gives_a_graph_or_a_clear_error(tmp_path_factory, name, data):
    damaged = bytearray(SEEDS[name])
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(damaged)))
        stop = start + data.draw(st.sampled_from([0, 1, 3, 20, 1000]))
        damaged[start:stop] = data.draw(st.sampled_from(PIECES) | st.binary(max_size=3))
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(damaged)
    try:
        matrix = read_graph(path).to_scipy()
    except PlayoutError as error:
        message = str(error)
    else:
        assert np.isfinite(matrix.data).all()
        assert (matrix != matrix.T).nnz == 0
        return
    assert "damaged" in message


def test_the_published_files_have_the_counts_of_their_index(real_data):
    rows = [line.split("|") for line in (real_data / "formats/INDEX.md").read_text().splitlines()]
    counts = {
        r[1].strip(): (int(r[2]), int(r[5])) for r in rows if r[5:] and r[5].strip().isdigit()
    }
    graphs = {name: read_graph(real_data / "formats" / name) for name in counts}
    assert len(counts) >= 15
    assert {name: (len(graph), graph.n_edges) for name, graph in graphs.items()} == counts
