import polars as pl
import pytest

from playout import PlayoutError, read_graph
from playout.io.graphs.columns import EDGE_NAMES
from playout.io.tables import reading as tables
from tests.graphs import edges_of

ROWS = "".join(f"{i},{i * 7 % 101 - 3},{i % 5 + 0.5}\n" for i in range(60))
LONG = "# a comment\nsource,target,weight\n" + ROWS


def outcome(path):
    try:
        graph = read_graph(path)
    except PlayoutError as error:
        return str(error)
    return graph.nodes, edges_of(graph)


@pytest.mark.parametrize("text", [LONG, LONG.replace("\n", "\r\n"), LONG.strip(), ROWS])
def test_a_plain_file_takes_the_fast_way(write, monkeypatch, text):
    monkeypatch.setattr(tables, "HEAD_BYTES", 100)
    table = tables.read_table(write(text), tables.Dialect(), EDGE_NAMES)
    assert [column.dtype for column in table.columns] == [pl.Int64, pl.Int64, pl.String]
    assert len(table) == 60


@pytest.mark.parametrize(
    "tail",
    [
        "",
        "007,7,1",
        "+7,1,1",
        "-0,1,1",
        " 7,1,1",
        "\n1,2,x",
        "1,2,x",
        "1,2",
        "1,2,3,4",
        "a,b,1",
        "# 1,2,3",
        "1.0,2,1",
        "1,2, 4",
        '"1",2,1',
        "9" * 30 + ",1,1",
        f"{10**15},1,1",
        "1,2,3\r",
    ],
)
def test_the_fast_way_gives_what_the_careful_way_gives(write, monkeypatch, tail):
    path = write(LONG + tail + "\n8,9,1\n")
    careful = outcome(path)
    monkeypatch.setattr(tables, "HEAD_BYTES", 100)
    assert outcome(path) == careful
