"""Texts that are no edge lists, the formats of other tools, and what files are packed in."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile

import numpy as np
import pytest
import xlsxwriter

import playout
from playout import PlayoutError
from playout.io.text import limits
from tests.graphs import spelled

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

TABLE = b"source,target\na,b\nb,c\n"
SAMPLES = {
    "a named matrix": (",a,b,c\na,0,2,0\nb,2,0,1\nc,0,1,0\n", "a-b:2 b-c"),
    "with a corner and gaps": ("id\ta\tb\tc\nc\t\t1\t\na\t\t2\t\nb\t2\t\t1\n", "a-b:2 b-c"),
    "as R writes it": ('"a" "b" "c"\n"a" 0 1 0\n"b" 1 0 0\n"c" 0 0 0\n', "a-b c"),
    "with names above only": ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", "a-b b-c"),
    "as pandas numbers it": (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0\n", "0-1 1-2"),
    "a bare matrix": (
        "0.0e+00 2.5e+00 0.0e+00\n2.5e+00 0.0e+00 0.0e+00\n" + "0.0e+00 " * 3,
        "0-1:2.5 2",
    ),
    "three weighted edges": ("1 2 3\n2 3 1\n3 1 2\n", "1-2:3 1-3:2 2-3"),
    "lists": ("a b c\nb c\nc\nd\n", "a-b a-c b-c d"),
    "lists of a path": ("0 1\n1 2\n2\n", "0-1 1-2"),
    "two rows": ("0 1 2 3 4 5\n1 2 0 4 5 3\n", "0-1 0-2 1-2 3-4 3-5 4-5"),
    "dicts": ("a b {'weight': np.float64(2.5), 'c': 'x y'}\n# c\nb C# {}\n", "C#-b a-b:2.5"),
    "dicts of a grid": ("(0, 0) (0, 1) {}\n", "(0, 0)-(0, 1)"),
    "node-link": (
        '{"nodes": [{"id": 1}, {"id": 2}, {"id": 3}],\n'
        '"edges": [{"source": 1, "target": 2, "weight": 4}]}',
        "1-2:4 3",
    ),
    "D3": (
        '{"nodes": [{"name": "a"}, {"name": "b"}], '
        '"links": [{"source": 1, "target": 0, "value": 2}]}',
        "a-b:2",
    ),
    "Cytoscape": (
        json.dumps(
            {
                "elements": {
                    "nodes": [{"data": {"id": n}} for n in "ab"],
                    "edges": [{"data": {"source": "a", "target": "b"}}],
                }
            }
        ),
        "a-b",
    ),
    "GDF": (
        "nodedef> name VARCHAR,label VARCHAR\na,'x, y'\nb,z\nc,w\n"
        "edgedef> node1,node2,weight DOUBLE default 2,directed BOOLEAN\na,b,,false\n",
        "a-b:2 c",
    ),
    "KONECT, mixed": ("% sym posweighted\n1\t2 3\n2 3\t1\n", "1-2:3 2-3"),
    "KONECT, dynamic": ("% sym dynamic\n2 1 -1 9\n1 2 +1 5\n2 3 +1 6\n2 3 +1 7\n", "2-3 1"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_content_tells_the_shape(write, name):
    assert spelled(playout.read_graph(write(SAMPLES[name][0]))) == SAMPLES[name][1]


@pytest.mark.parametrize(
    ("text", "shape", "as_edges", "as_shape"),
    [
        ("1 2 3\n2 4\n", "adjlist", None, "1-2 1-3 2-4"),
        ("1 2 3 4\n2 3 4 5\n", "edge-index", "1-2:3 2-3:4", "1-2 2-3 3-4 4-5"),
        ("0 1 5\n2 0 1\n1 2 0\n", "matrix", "0-1:5 0-2", "0-1:1.5 0-2:3 1-2:1.5"),
    ],
)
def test_a_doubt_is_refused_and_format_settles_it(write, text, shape, as_edges, as_shape):
    with pytest.raises(PlayoutError, match=f"--format edges or --format {shape}"):
        playout.read_graph(write(text))
    assert spelled(playout.read_graph(write(text), format=shape)) == as_shape
    if as_edges:
        assert spelled(playout.read_graph(write(text), format="edges")) == as_edges


def test_a_matrix_of_two_kinds_needs_bipartite(write):
    path = write(",p,q,r\na,1,0,0\nb,1,1,0\n")
    with pytest.raises(PlayoutError, match="--format matrix"):
        playout.read_graph(path)
    assert (
        spelled(playout.read_graph(path, bipartite=True))
        == "a-column:p b-column:p b-column:q column:r"
    )


def test_sif_has_types_and_lone_nodes(write):
    graph = playout.read_graph(write("a pp b\nb pd c d\ne\n", "x.sif"), edge_type="interaction")
    assert (spelled(graph), graph.edge_types) == ("a-b b-c b-d e", ("pd", "pp"))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_an_array_of_ends(tmp_path, turn):
    np.save(tmp_path / "e.npy", turn([[0, 1, 2], [1, 2, 5]]))
    assert spelled(playout.read_graph(tmp_path / "e.npy")) == "0-1 1-2 2-5"


def test_graphml_data_of_a_port_or_a_nested_graph_is_not_the_nodes(dataset):
    text = """<graphml><key id="k" attr.name="side"/><graph>
    <node id="a"><data key="k">L</data><port name="p"><data key="k">R</data></port></node>
    <node id="b"><graph><data key="k">R</data>
    <node id="c"><data key="k">M</data></node></graph></node>
    </graph></graphml>"""
    assert dataset(text, by={"label": "side"}).pairs == [("a", "L"), ("c", "M")]


def test_pajek_shapes_are_not_taken_for_attributes(dataset):
    text = '*Vertices 2\n1 "a" 0.1 0.2 Cross side L\n2 "b" woman side R\n*Edges\n1 2\n'
    assert dataset(text, by={"label": "side"}).pairs == [("a", "L"), ("b", "R")]


def test_an_ogb_folder_brings_its_labels_and_features(dataset, tmp_path):
    (raw := tmp_path / "ogbn" / "raw").mkdir(parents=True)
    files = {
        "edge": "0,1\n1,2\n",
        "num-node-list": "4\n",
        "node-label": "1\nnan\n0\n1\n",
        "node-feat": "0.5,1\n1.5,1\n2.5,0\n3.5,0\n",
    }
    for stem, text in files.items():
        (raw / f"{stem}.csv.gz").write_bytes(gzip.compress(text.encode()))
    for folder in (raw, raw.parent):
        data = dataset(folder)
        assert (spelled(data.graph), data.pairs) == ("0-1 1-2 3", [(0, "1"), (2, "0"), (3, "1")])
        assert data.features.columns[0].tolist() == [0.5, 1.5, 2.5, 3.5]


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:bz2") as archive:
        for name in ("x/README.x", "x/out.x"):
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def workbook(sheets):
    with xlsxwriter.Workbook(packed := io.BytesIO()) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
                sheet.write_row(at, 0, row)
    return packed.getvalue()


PACKERS = [
    bz2.compress,
    lzma.compress,
    zstd.compress,
    tarred,
    lambda content: zipped({"__MACOSX/._e": b"", "d/e.csv.gz": gzip.compress(content)}),
]


@pytest.mark.slow
@pytest.mark.parametrize("pack", PACKERS)
def test_what_is_packed_is_unpacked_within_a_limit(write, pack, monkeypatch):
    assert spelled(playout.read_graph(write(pack(TABLE)))) == "a-b b-c"
    with pytest.raises(PlayoutError, match="damaged"):
        playout.read_graph(write(pack(TABLE)[:-9]))
    monkeypatch.setattr(limits, "SMALL_BYTES", 1 << 20)
    with pytest.raises(PlayoutError, match="decompresses to over 1 MB"):
        playout.read_graph(write(pack(b"a,b\n" * 400_000)))


def test_packing_may_not_nest_without_end(write):
    content = TABLE
    for _ in range(6):
        content = gzip.compress(content)
    with pytest.raises(PlayoutError, match="over 4 deep"):
        playout.read_graph(write(content))


@pytest.mark.parametrize(
    "content",
    [
        zipped({"first": TABLE, "other": b"u,v\n1,2\n"}),
        workbook({"first": [["from", "to"], ["a", "b"], ["b", "c"]], "other": [[1, 2]]}),
    ],
    ids=["zip", "xlsx"],
)
def test_a_path_goes_on_to_one_of_several_members_or_sheets(write, content):
    with pytest.raises(PlayoutError, match=r"'first', 'other'; name one, as in .*csv/first"):
        playout.read_graph(path := write(content))
    assert spelled(playout.read_graph(path / "first")) == "a-b b-c"
    assert spelled(playout.read_graph(path / "other")) == "1-2"


def test_a_sheet_keeps_its_numbers_codes_and_title(write):
    rows = [["Payments"], [], ["from", "to", "weight"], [1, "007", 2.5], [12345678901234, 1, 1]]
    graph = playout.read_graph(write(workbook({"empty": [], "log": rows})))
    assert spelled(graph) == "007-1:2.5 1-12345678901234"


def test_a_stray_cell_in_a_far_corner_is_refused_before_room_is_made_for_it(write):
    with pytest.raises(PlayoutError, match="stray cells"):
        playout.read_graph(write(workbook({"s": {0: [1, 2], 1_000_000: [None] * 9000 + [1]}})))


@pytest.mark.parametrize(
    "text", [",A,B,C\na,0,2,0\nb,2,0,1\nc,0,1,0\n", ",a,b\na,0,2\nb,2,0\nc,0,1\n"]
)
def test_what_is_nearly_a_named_matrix_is_not_read_as_edges(write, text):
    with pytest.raises(PlayoutError, match="--format matrix"):
        playout.read_graph(write(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {"format": "matrix"}),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {"bipartite": True}),
        ('[{"source": 1, "target": 2}]', {"format": "adjlist"}),
        ("%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n", {"bipartite": True}),
        ("1 2 3 4\n2 1\n3 1 2\n", {"format": "adjlist", "bipartite": True}),
        ("% sym unweighted\n1 2\n", {"bipartite": True}),
    ],
)
def test_an_option_without_effect_is_refused(write, text, options):
    with pytest.raises(playout.PlayoutError, match=f"drop --{list(options)[-1]}"):
        playout.read_graph(write(text), **options)


def test_a_format_with_two_sides_takes_bipartite(write):
    assert spelled(playout.read_graph(write("% bip unweighted\n1 1\n"), bipartite=True)) == "L1-R1"


def test_a_sheet_keeps_small_and_long_numbers(write):
    rows = [["from", "to", "weight"], ["a", "1.50", 3e-10], ["1.50", "c", 1.23456789012345]]
    graph = playout.read_graph(write(workbook({"log": [*rows, ["c", "d", 0.1 + 0.2]]})))
    assert graph.neighbors("1.50") == {"a": 3e-10, "c": 1.23456789012345}
    assert graph.neighbors("d") == {"c": 0.3}


def test_a_stray_cell_matters_only_on_the_sheet_that_is_read(write):
    path = write(workbook({"log": [[1, 2]], "R&D": {0: [1, 2], 1_048_575: [None] * 94 + ["x"]}}))
    assert spelled(playout.read_graph(path / "log")) == "1-2"
    with pytest.raises(PlayoutError, match="name one"):
        playout.read_graph(path)
    with pytest.raises(PlayoutError, match="R&D reaches to CQ1048576"):
        playout.read_graph(path / "R&D")


def test_the_members_of_a_tar_of_the_current_folder(write):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in {"./e.csv": TABLE, "./old/e.csv": b"1 2\n"}.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    path = write(packed.getvalue())
    assert spelled(playout.read_graph(path / "e.csv")) == "a-b b-c"
    assert spelled(playout.read_graph(f"{path}/./old/e.csv")) == "1-2"


@pytest.mark.parametrize("magic", [b"\x50", b"\x5f"])
def test_zstd_may_start_with_a_skippable_frame(write, magic):
    skipped = magic + b"\x2a\x4d\x18\x04\0\0\0note"
    content = b"".join(skipped + zstd.compress(part) for part in (TABLE[:9], TABLE[9:]))
    assert spelled(playout.read_graph(write(content))) == "a-b b-c"


def test_a_stored_zero_is_no_edge(write):
    path = write("%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 4\n2 1 0\n2 3 0\n")
    assert spelled(playout.read_graph(path)) == "1-2:4 3"
    assert spelled(playout.read_graph(path, weight=False)) == "1-2 3"


def test_a_lone_node_of_sif_keeps_its_spelling(write):
    assert playout.read_graph(write("7 pp 8\n007\n", "x.sif")).nodes == ("7", "8", "007")
    assert playout.read_graph(write("7 pp 8\n-1\n", "x.sif")).nodes == (-1, 7, 8)


@pytest.mark.parametrize("default", ["'1,2,3'", '"1,2,3"', "1,2,3"])
def test_gdf_as_gephi_writes_it(dataset, default):
    text = (
        f"nodedef> name VARCHAR,label VARCHAR,color VARCHAR default {default},x DOUBLE\n"
        'a,"Lee, Ann",\'4,5,6\',0.5\nb,"the "Boss"",,1.5\n'
        "c,'O'Neil',,\n'tis,\"\"\"a\"\", b\",'4,5,6',\n"
        f"edgedef> node1,node2,color VARCHAR default {default},weight DOUBLE,directed BOOLEAN\n"
        "a,b,'7,8,9',2.0,false\nb,c,,1.0,false\n"
    )
    data = dataset(text, by={"label": "color"})
    assert spelled(data.graph) == "a-b:2 b-c 'tis"
    assert dict(data.pairs) == {"a": "4,5,6", "b": "1,2,3", "c": "1,2,3", "'tis": "4,5,6"}
    names = dict(dataset(text, by={"label": "label"}).pairs)
    assert list(names.values()) == ["Lee, Ann", 'the "Boss"', "O'Neil", '"a", b']
