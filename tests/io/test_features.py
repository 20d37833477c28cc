import logging
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

from playout import NodeClassifier, PlayoutError, replay
from playout.io.dataset import NodeFiles, read_dataset
from playout.io.graphs.columns import EdgeColumns
from playout.io.labels.reading import LabelColumns
from playout.io.tables import measured
from playout.io.tables import reading as tables

N = 160
EDGES = "".join(f"{n},{n * 7 % N}\n" for n in range(N))
CLASSES = ["spam" if n % 3 == 0 else "ok" for n in range(N)]
LABELS = "node,verdict\n" + "".join(f"{n},{CLASSES[n]}\n" for n in range(130))
ROWS = range(N - 1, 9, -1)
MIXED = {
    "account": list(ROWS),
    "amount": [None if n % 11 == 0 else 1.25 * (n % 3) + n / 64 for n in ROWS],
    "logins": [n % 7 for n in ROWS],
    "verified": [None if n % 13 == 0 else n % 6 > 1 for n in ROWS],
    "country": [["NA", "DE", "São Tomé", None][n % 4] for n in ROWS],
    "branch": [["007", "7", "120"][n % 5 % 3] for n in ROWS],
    "tags": [f"t{n % 3};u{n % 4}" for n in ROWS],
    "bio": [f"we sell, cheap item{n % 9} every single day" for n in ROWS],
    "born": [None if n % 17 == 0 else date(1990, 1, 1) + timedelta(37 * n) for n in ROWS],
    "seen": [datetime(2024, 1, 1) + timedelta(hours=5 * n) for n in ROWS],
}


@pytest.fixture
def read(write):
    def _read(features, **columns):
        path = write(features, "features") if isinstance(features, str) else features
        paths = write(EDGES), write(LABELS, "labels.csv"), path
        return read_dataset(
            NodeFiles(*paths, tables.Dialect(), EdgeColumns(), LabelColumns(**columns))
        )

    return _read


def beliefs(data, features):
    replay(model := NodeClassifier(data.graph, data.classes, features=features, seed=0), data.pairs)
    return model.predict_proba_many()


def column(*cells):
    return "node|x\n" + "".join(f"{n}|{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.slow
@pytest.mark.parametrize("writer", ["write_csv", "write_parquet", "write_ndjson"])
def test_a_file_and_a_frame_give_the_same_beliefs(read, tmp_path, writer):
    getattr(pl.DataFrame(MIXED), writer)(tmp_path / "table")
    data = read(tmp_path / "table")
    from_file = beliefs(data, data.features)
    assert not np.allclose(from_file, beliefs(data, None))
    for frame in (pl.DataFrame, pd.DataFrame):
        np.testing.assert_array_equal(from_file, beliefs(data, frame(MIXED)))


def test_parquet_keeps_lists_durations_and_categoricals(read, tmp_path):
    frame = pl.DataFrame(
        {
            "node": list(ROWS),
            "tags": [["a b", f"c{n % 3}"][: n % 5] for n in ROWS],
            "stay": [timedelta(hours=n) for n in ROWS],
            "shop": pl.Series([str(n % 6) for n in ROWS], dtype=pl.Categorical),
        }
    )
    frame.write_parquet(tmp_path / "table")
    data = read(tmp_path / "table")
    np.testing.assert_array_equal(beliefs(data, data.features), beliefs(data, frame))


def test_json_keeps_lists(read):
    data = read('{"node": 1, "tags": ["a", "b"]}\n{"node": 2}\n{"node": 999, "tags": []}\n')
    assert data.features.columns == {"tags": [["a", "b"], None, []]}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "NA", "", "2"], [1.5, np.nan, np.nan, 2]),
        (["1,234,567.5", "2"], [1234567.5, 2]),
        (["\uff11\uff12\uff0e\uff15", "2"], [12.5, 2]),
        (["TRUE", "false", "n/a"], [1, 0, np.nan]),
        (["$5", "($7.50)", "\\N"], [5, -7.5, np.nan]),
        (["007", "7", ""], ["007", "7", None]),
        (["NA", "DE"], ["NA", "DE"]),
        (["10.0.0.1", "192.168.100.200"], ["10.0.0.1", "192.168.100.200"]),
        (["1,2,3", "4,5"], ["1,2,3", "4,5"]),
        (
            ["31.03.2024", "NA", "01.02.2024"],
            np.array(["2024-03-31", "NaT", "2024-02-01"], "M8[ms]"),
        ),
    ],
)
def test_a_column_is_read_as_what_it_holds(read, cells, expected):
    np.testing.assert_equal(read(column(*cells)).features.columns["x"], expected)


def test_a_date_that_reads_two_ways_needs_the_option_even_if_both_sort_alike(read):
    table = column("01/02/2024", "01/03/2024")
    with pytest.raises(PlayoutError, match="--day-first or --month-first"):
        read(table)
    assert read(table, day_first=True).features.columns["x"][0] == np.datetime64("2024-02-01")


def test_a_word_among_many_numbers_is_refused_and_among_a_few_is_a_category(read, caplog):
    with pytest.raises(PlayoutError, match="line 42: feature 'x': '1o' is not a number"):
        read(column(*range(40), "1o"))
    with pytest.raises(PlayoutError, match="line 4: feature 'x': '#DIV/0!' is not a number"):
        read(column(1.5, 2.25, "#DIV/0!"))
    assert read(column(1, 2, 3, "4+")).features.columns["x"] == ["1", "2", "3", "4+"]
    assert "line 5: '4+' is not a number" in caplog.text


def test_numbers_that_may_be_the_dates_of_a_spreadsheet_get_a_note(read, caplog):
    read(column(*range(45_000, 45_300, 50)))
    assert "a spreadsheet's dates" in caplog.text


def test_categories_alone_will_do_and_a_node_needs_no_row(read, caplog):
    caplog.set_level(logging.INFO, "playout")
    data = read(column("red", "blue", "red"))
    assert NodeClassifier(data.graph, features=data.features).n_featured == 3
    (note,) = (record for record in caplog.records if "3 of 3 rows matched" in record.message)
    assert note.levelno == logging.INFO


def test_no_column_of_labels_is_a_feature_whatever_its_name(read):
    rows = (f"{n},{n % 3 == 0},{n % 3},{kind},{n}\n" for n, kind in enumerate(CLASSES))
    assert list(read("node,Verdict,class,outcome,age\n" + "".join(rows)).features.columns) == [
        "age"
    ]


def test_columns_without_names_are_numbered_and_twins_are_both_kept(read):
    assert list(read("1,5,6\n2,7,8\n").features.columns) == [0, 1]
    assert list(read("node,a,a\n1,5,6\n").features.columns) == ["a", "a (column 3)"]


LONG = "node,size,count,town\n" + "".join(f"{n},{n}.5,{n % 4},t{n % 3}\n" for n in range(60))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("row", "is_lean"),
    [
        ("70,,,", True),
        ("70,NA,NA,NA", True),
        ("70,nan,1.5,t", True),
        ('70, 1.5 ,007,"a, b"', True),
        ("70,inf,1,t", True),
        ('70,1,1, "t"', False),
        ('70,1,1,"two\nlines"', False),
        ("70,1o,1,t", False),
        ("70,1,1,t,more", False),
        ("# 70,1,1,t", False),
        ("node,size,count,town", False),
        ("", False),
    ],
)
def test_the_lean_way_gives_what_the_careful_way_gives(read, monkeypatch, row, is_lean, ending):
    def outcome():
        try:
            return vars(read((LONG + row + "\n71,2.5,1,t1\n").replace("\n", ending)).features)
        except PlayoutError as error:
            return str(error).replace("'", "")

    careful, sizes, split = outcome(), [], tables.split_text
    monkeypatch.setattr(tables, "HEAD_BYTES", 100)
    monkeypatch.setattr(measured, "PART_BYTES", 200)
    monkeypatch.setattr(
        tables, "split_text", lambda text, *rest: sizes.append(len(text)) or split(text, *rest)
    )
    np.testing.assert_equal(outcome(), careful)
    assert (max(sizes) <= 100) == is_lean
