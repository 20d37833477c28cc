from pathlib import Path

import polars as pl
import pytest
from sklearn.metrics import average_precision_score

from examples.payments import write_problem


@pytest.fixture
def files(write):
    edges = "".join(f"{node},{(node + 2) % 60}\n" for node in range(60))
    labels = "".join(f"{node},{'ab'[node % 2]}\n" for node in range(60) if node % 5)
    return write(f"source,target\n{edges}"), write(f"node,label\n{labels}", "labels.csv")


@pytest.mark.slow
def test_a_local_cluster_gives_what_one_process_does(playout, files):
    alone, shared = (
        playout("nodes", *files, "--shards", 2, "--cost", "a=2", "--json", "--out", *more).json
        for more in (["one"], ["two", "--cluster", "local"])
    )
    assert alone | {"seconds": 0} == shared | {"seconds": 0}
    assert (alone["rounds"], alone["certificates"][0]["unit"]) == (48, "cost")
    assert pl.read_parquet("one").equals(pl.read_parquet("two"))
    assert "is in use" in playout("nodes", *files, "--shards", 2, "--out", "one").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cluster", "local"], "pass --shards N"),
        (["--shards", 2, "--delay", 3], "shards take no --delay"),
        (["--shards", 2, "--out", "labels.csv"], "also an input"),
        (["--shards", 2, "--report", "r.pdf"], "end the name in .html"),
        (["--shards", 2, "--save", "model"], "shards take no --save"),
        (["--shards", 2, "--cost", "c=2"], "no label is 'c'"),
        (["--shards", 2, "--scratch", "nowhere"], "pass another --scratch"),
    ],
)
def test_what_shards_cannot_do_is_refused(playout, files, options, message):
    run = playout("nodes", *files, *options)
    assert run.status == 2
    assert message in run.err


@pytest.mark.slow
def test_one_table_has_what_the_parts_have(playout, files, write):
    for name in ("parts.parquet", "table.csv.gz"):
        assert playout("nodes", *files, "--shards", 2, "--out", name).status == 0
    assert Path("parts.parquet").is_dir()
    assert pl.read_csv("table.csv.gz").equals(pl.read_parquet("parts.parquet"))
    every = write("node,label\n" + "".join(f"{n},c{n % 12}\n" for n in range(60)), "all.csv")
    run = playout("nodes", files[0], every, "--shards", 2, "--out=none.csv", "--report=r.html")
    assert (run.status, pl.read_csv("none.csv").shape) == (0, (0, 15))
    assert "of the labels were predicted correctly" in Path("r.html").read_text()
    assert "not a backtest" not in Path("r.html").read_text()  # these edges have no times


@pytest.mark.slow
def test_the_job_of_the_readme_runs_in_shards(playout, capsys):
    write_problem(Path())
    capsys.readouterr()
    job = "payments.csv confirmed.csv --features accounts.csv --directed --edge-type kind"
    more = "--edge-features all --shards 4 --out found.csv --report report.html"
    printed = playout("nodes", *job.split(), *more.split())
    text, caveat = printed.out, "so the score is not a backtest. For one, use no shards"
    assert caveat in printed.err
    assert "directed edges of 3 types" in text
    assert "with the features 'amount', 'time'; 14,370 nodes have features" in text
    found = pl.read_csv("found.csv").drop("label").join(pl.read_csv("held_back.csv"), on="node")
    assert len(found) == 12_019
    assert average_precision_score(found["label"] == "fraud", found["p_fraud"]) > 0.68
    page = Path("report.html").read_text()
    assert "Of 12,019 unlabeled nodes, these are the ones to check first" in page
    assert found.sort("p_fraud")["node"][-1] in page
    assert caveat in page
