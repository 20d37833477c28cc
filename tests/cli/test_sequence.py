import io
import sys

import numpy as np
import polars as pl
import pytest


@pytest.fixture
def table(write):
    rng = np.random.default_rng(0)
    rows = [
        f"{'pq'[t % 2]},{'' if t % 10 == 9 else size},{'xyz'[t % 3]},{'up' if size > 0 else 'down'}"
        for t, size in enumerate(rng.normal(size=300).round(3))
    ]
    return write("\n".join(["user,size,kind,label", *rows]), "stream.csv")


def test_the_json_has_the_documented_keys(playout, table):
    report = playout("sequence", table, "--json").json
    assert list(report) == [
        *("classes", "rounds", "mistakes", "accuracy", "expected_mistakes", "log_loss"),
        *("baselines", "certificates", "seconds", "per_class", "picked_per_class", "rare_class"),
    ]
    assert list(report["baselines"]) == ["majority", "last_label"]
    assert (report["rounds"], report["classes"]) == (300, 2)
    assert report["accuracy"] < 0.6


def test_all_features_means_every_column_but_the_label_and_the_key(playout, table):
    named, everything = (
        playout("sequence", table, "--by", "user", "--features", features, "--json").json
        for features in ("kind, size", "all")
    )
    assert named["expected_mistakes"] == everything["expected_mistakes"] < 45


def test_the_trace_has_the_key_of_each_round(playout, table):
    run = playout("sequence", table, "--by", "user", "--trace", "trace.csv")
    assert "2 sequences" in run.out
    trace = pl.read_csv("trace.csv")
    assert trace.columns == ["round", "node", "label", "prediction", "expected_mistake"]
    assert trace.row(0)[:2] == (1, "p")


@pytest.mark.parametrize(
    "text", ["y\nn\n" * 30, "t\nh\n" * 30, "1\n0\n" * 30, "coin\n" + "1\n0\n" * 30]
)
@pytest.mark.parametrize("arguments", [["-"], []])
def test_a_bare_column_is_read_whole_from_standard_input(playout, monkeypatch, text, arguments):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    run = playout("sequence", *arguments)
    assert "Each of 60 labels in 2 classes" in run.out
    assert f"The next label is most likely {text.split()[-2]}" in run.out


def test_numbers_are_told_from_categories(playout, write):
    def run(spelling):
        rows = [f"{spelling.format(t % 9 + 1, t)};{'ab'[t % 9 > 4]}" for t in range(100, 140)]
        return playout("sequence", write("v;label\n" + "\n".join(rows)), "--features=v", "--json")

    assert run("{} {},5").json["log_loss"] == run("{}{}.5").json["log_loss"] < 0.7
    assert "'v' is read as categories" in run("{}{} kg").err


def test_rows_without_a_label_are_skipped_with_a_note(playout, write):
    run = playout("sequence", write("v,label\n1,a\n2,\n3,NA\n"), "--json")
    assert (run.json["rounds"], run.json["classes"]) == (2, 2)
    assert "1 row without a label skipped" in run.err


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("v,label\n1,a\n2,b\n", ["--features", "v,label"], "the label itself"),
        ("v,label\n1,a\n2,b\n", ["--by", "label", "--label", "label"], "give them away"),
        ("v,label\n1,a\n2,b\n", ["--features", "w"], "no column 'w'"),
        ("v,w\n1,a\n2,b\n", [], "Pass --label with one of 'v', 'w'"),
        ("v,label\n1,a\n2,b\n1o,b\n", ["--features", "v"], "line 4: feature 'v': '1o'"),
        ("v,label\n1,a\n,b\n", ["--by", "v"], "line 3: the key is missing"),
        ("label\n" + "\n".join(f"0.{n}1" for n in range(50)), [], "ids or measurements"),
    ],
)
def test_a_mistake_gets_one_message(playout, write, text, arguments, message):
    run = playout("sequence", write(text), *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
