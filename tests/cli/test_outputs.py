from pathlib import Path

import polars as pl
import pytest


@pytest.mark.parametrize(
    ("arguments", "fix"),
    [
        ("nodes none.csv --out p.xlsx", ".csv, .tsv, .parquet"),
        ("sequence none.csv --trace t.zip", ".csv, .tsv, .parquet"),
        ("nodes none.csv --report r.pdf", "end the name in .html"),
        ("nodes none.csv none.csv --shards 2 --out p.xlsx", ".csv, .tsv, .parquet"),
        ("nodes none.csv none.csv --shards 2 --out nowhere/parts", "no folder nowhere"),
        ("score none --out s.feather", ".csv, .tsv, .parquet"),
        ("score m.csv --out m.csv", "also an input"),
    ],
)
def test_an_untrue_name_is_refused_before_anything_is_read(playout, arguments, fix):
    run = playout(*arguments.split())
    assert (run.status, fix in run.err, list(Path().iterdir())) == (2, True, [])


@pytest.mark.slow
@pytest.mark.parametrize("labels", ["a,x\nd,y\n", "a,x\n"], ids=["two classes", "one class"])
def test_score_writes_one_table_or_a_folder_as_the_name_says(playout, write, labels):
    playout("nodes", write("a,b\nb,c\nc,d\n"), write(labels, "labels.csv"), "--save=m")
    for name in ("s.csv", "s.parquet", "parts.v2"):
        assert playout("score", "m", "--out", name).status == 0
    parts = pl.read_parquet("parts.v2/part-00000.parquet")
    assert Path("s.parquet").is_file()
    assert pl.read_parquet("s.parquet").equals(parts)
    assert pl.read_csv("s.csv")["node"].equals(parts["node"])
