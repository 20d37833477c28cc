import gzip
import json
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest

from playout import Graph, NodeClassifier, PlayoutError, SequenceClassifier, read_graph, replay
from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.io.labels.reading import LabelColumns
from playout.io.output import prediction_table, write_table
from playout.io.tables.reading import Dialect
from playout.io.tables.sequences import SequenceColumns, read_sequence
from tests.io.samples import JSON_LINES

EDGES = {"Weight": [2.5, -1.0], "To": [2.0, 3.0], "From": [1, 2]}
WRITERS = {
    "csv": pl.DataFrame.write_csv,
    "parquet": pl.DataFrame.write_parquet,
    "json lines": pl.DataFrame.write_ndjson,
    "json array": pl.DataFrame.write_json,
}
FRAMES = [pl.DataFrame, pd.DataFrame]


@pytest.fixture(params=WRITERS)
def save(request, tmp_path):
    def _save(name, columns):
        WRITERS[request.param](pl.DataFrame(columns), tmp_path / name)
        return tmp_path / name

    return _save


def test_edges_labels_times_and_features_read_alike_from_every_kind_of_table(save):
    days = [date(2024, 3, 1), date(2023, 1, 2), date(2024, 1, 1)]
    labels = save("labels", {"id": [3.0, 1.0, 2.0], "class": [" NA", "x", ""], "date": days})
    features = save("features", {"id": [2, 1, 3], "a": [1.0, None, 3.0], "b": [True, False, True]})
    files = NodeFiles(
        save("edges", EDGES), labels, features, Dialect(), EdgeColumns(), LabelColumns()
    )
    data = read_dataset(files, with_times=True)
    assert data.graph.neighbors(2) == {1: 2.5, 3: -1}
    assert data.pairs == [(3, "NA"), (1, "x")]
    assert data.times.argmin() == 1
    assert data.features.positions.tolist() == [1, 0, 2]
    np.testing.assert_equal(data.features.columns, {"a": [1, np.nan, 3], "b": [1, 0, 1]})


def test_a_sequence_reads_alike_from_every_kind_of_table(save):
    path = save("stream", {"v": [1.5, None], "c": ["a", "b"], "label": [True, False]})
    assert read_sequence(path, Dialect(), SequenceColumns(features="all")).pairs == [
        ({"v": 1.5, "c": "a"}, "true"),
        ({"v": None, "c": "b"}, "false"),
    ]


@pytest.mark.parametrize("text", [JSON_LINES, "[1, 2, 2.5]\n[2, 3, -1]\n", "[[1,2,2.5],[2,3,-1]]"])
def test_json_records_may_be_objects_or_arrays(write, text):
    assert read_graph(write(gzip.compress(text.encode()))).neighbors(2) == {1: 2.5, 3: -1}


def test_a_fault_in_parquet_names_its_row(tmp_path):
    pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [1, None]}).write_parquet(
        tmp_path / "e"
    )
    with pytest.raises(PlayoutError, match="row 2: the weight is missing"):
        read_graph(tmp_path / "e")


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("build", [Graph.from_edges, read_graph])
def test_a_frame_of_edges(frame, build):
    assert build(frame(EDGES)).neighbors(2) == {1: 2.5, 3: -1}


def test_frames_of_labels_and_features_follow_their_nodes():
    graph = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "d")])
    rows = {"node": list("dcba"), "size": [4.0, 3.0, 0.5, 1.0]}
    labels = {"label": ["X", None, "Y"], "node": list("abd")}

    def beliefs(features, pairs):
        model = NodeClassifier(graph, "XY", features=features)
        replay(model, pairs)
        return model.predict_proba_many().tolist()

    plain = beliefs([1.0, 0.5, 3.0, 4.0], {"a": "X", "d": "Y"})
    assert beliefs(pl.DataFrame(rows), pl.DataFrame(labels)) == plain
    assert beliefs(pd.DataFrame(rows), pd.DataFrame(labels)) == plain
    indexed = pd.DataFrame({"size": rows["size"]}, index=rows["node"])
    assert beliefs(indexed, pd.Series(labels["label"], index=labels["node"])) == plain
    with pytest.raises(PlayoutError, match="no prediction may see"):
        NodeClassifier(graph, features=indexed.assign(label=1))


@pytest.mark.parametrize("frame", FRAMES)
def test_a_frame_of_rounds(frame):
    columns = {"who": list("pqpq"), "v": [1.0, None, 3.0, 2.0], "went": list("abba")}
    pairs = [({"who": who, "v": v}, y) for who, v, y in zip(*columns.values(), strict=True)]
    result = replay(SequenceClassifier(by="who"), frame(columns), label="went")
    assert result.log_loss == replay(SequenceClassifier(by="who"), pairs).log_loss
    with pytest.raises(PlayoutError, match="Pass label= with one of 'v', 'went'"):
        replay(SequenceClassifier(by="who"), frame(columns))


def test_parquet_and_json_output_are_exact(tmp_path):
    table = prediction_table(["=1+1", "007"], ["-x", "y"], np.array([[1 / 3, 2 / 3], [0.9, 0.1]]))
    write_table(table, tmp_path / "out.parquet")
    write_table(table, tmp_path / "out.jsonl.gz")
    lines = gzip.decompress((tmp_path / "out.jsonl.gz").read_bytes()).splitlines()
    assert pl.read_parquet(tmp_path / "out.parquet").to_dicts() == list(map(json.loads, lines))
    assert json.loads(lines[0]) == {
        "node": "=1+1",
        "label": "y",
        "confidence": 2 / 3,
        "p_-x": 1 / 3,
        "p_y": 2 / 3,
    }
