"""What Playout writes, it reads again."""

import io

import polars as pl
import pytest

from playout import PlayoutError, read_graph
from playout.io.output import check_endings, write_table
from playout.io.parts.cutting import cut, read_part, read_top
from playout.io.tables.lines import Lines
from playout.io.tables.reading import Dialect, read_table
from playout.io.tables.sequences import SequenceColumns

IDS = ["=x", "'=x", "''=x", "@ann", "-1", "'-1", "+49", "-a", "'tis", "'", "o'-b", "bob"]
NAMES = ["node", "label"]


def cells(table):
    return [column.cast(pl.String).to_list() for column in table.columns]


@pytest.mark.parametrize(
    "ending",
    ["csv", "TSV", "txt", "json", "jsonl", "parquet", "csv.gz", "tsv.bz2", "json.xz", "csv.zst"],
)
def test_every_value_and_name_comes_back(tmp_path, ending):
    ids = [*IDS, "# 1", "%"]
    frame = pl.DataFrame({"node": ids, "label": ids[::-1], "=n": ids, "'@m": ids})
    write_table(frame, path := tmp_path / f"out.{ending}")
    table = read_table(path, Dialect(), NAMES)
    assert (table.header, cells(table)) == (frame.columns, [ids, ids[::-1], ids, ids])


@pytest.mark.parametrize(
    ("ending", "start"),
    [("json", b"[{"), ("bz2", b"BZh"), ("xz", b"\xfd7zXZ"), ("zst", b"\x28\xb5"), ("v2", b"node")],
)
def test_a_file_is_what_its_name_says(tmp_path, ending, start):
    write_table(pl.DataFrame({"node": IDS}), path := tmp_path / f"out.{ending}")
    assert path.read_bytes().startswith(start)


@pytest.mark.parametrize(
    "name", ["p.xlsx", "p.XLS", "p.feather", "p.csv.zip", "p.tar.gz", "p.html"]
)
def test_the_name_of_another_format_is_refused(tmp_path, name):
    with pytest.raises(PlayoutError, match=r"end the name in \.csv"):
        check_endings([tmp_path / name])


@pytest.mark.parametrize("more", [[], ["a,b"]], ids=["plain", "quoted"])
def test_the_fast_readers_of_edges_take_the_apostrophe_off(tmp_path, more):
    ids = [*(f"user{n}" for n in range(6000)), *IDS, *more]
    frame = pl.DataFrame({"source": ids[:-1], "target": ids[1:]}).with_columns(kind=pl.lit("=pay"))
    write_table(frame, path := tmp_path / "edges.csv")
    graph = read_graph(path, edge_type="kind")
    assert (list(graph.nodes), graph.edge_types) == (ids, ("=pay",))


def test_parts_and_streams_take_the_apostrophe_off(tmp_path):
    write_table(pl.DataFrame({"=by": IDS, "label": IDS}), path := tmp_path / "out.csv")
    (part,) = cut(path, tmp_path / "spare", 1000)
    assert cells(read_part(part, read_top(part, Dialect(header=True), NAMES), NAMES)) == [IDS, IDS]
    source = io.BufferedReader(io.BytesIO(path.read_bytes()))
    rows = Lines(source, "out.csv", Dialect(), SequenceColumns(by="=by"))
    assert list(rows) == [({"=by": each}, each) for each in IDS]
