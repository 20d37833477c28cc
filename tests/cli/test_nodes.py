import subprocess
import sys

import polars as pl
import pytest

from tests.graphs import edges_of, planted

FILES = ("nodes", "edges.csv", "labels.csv")


@pytest.fixture(autouse=True)
def graph(write):
    """200 nodes, even or odd, of which the first 150 are labeled, latest first."""
    graph, _ = planted(200, 2, seed=1, degree=12)
    write("source,target\n" + "".join(f"{u},{v}\n" for u, v in edges_of(graph)))
    rows = (f"{node},{['even', 'odd'][node % 2]},{-node}\n" for node in range(150))
    write("node,label,time\n" + "".join(rows), "labels.csv")
    return graph


def test_json_has_the_documented_keys_and_agrees_with_the_trace(playout, graph):
    report = playout(*FILES, "--json", "--trace", "trace.csv").json
    assert " ".join(report) == (
        "nodes edges classes rounds mistakes accuracy expected_mistakes log_loss "
        "baselines certificates seconds per_class picked_per_class rare_class "
        "featured directed edge_types repeats edge_features backtest"
    )
    assert list(report.values())[:4] == [200, graph.n_edges, 2, 150]
    assert list(report["baselines"]) == ["majority", "neighbor_vote"]
    assert list(report["seconds"]) == ["read", "compile", "replay"]
    for certificate in report["certificates"]:
        assert " ".join(certificate) == (
            "against benchmark regret bound vacuous lateness kind unit commonest beats_commonest"
        )
        assert certificate["bound"] >= report["expected_mistakes"]

    trace = pl.read_csv("trace.csv")
    assert trace.columns == ["round", "node", "label", "prediction", "expected_mistake"]
    assert (trace["label"] != trace["prediction"]).sum() == report["mistakes"]
    assert trace["expected_mistake"].sum() == pytest.approx(report["expected_mistakes"])


def test_out_predicts_exactly_the_unlabeled_nodes(playout):
    assert "50 unlabeled nodes to out.csv" in playout(*FILES, "--out", "out.csv").out
    out = pl.read_csv("out.csv")
    assert out.columns == ["node", "label", "confidence", "p_even", "p_odd"]
    assert out["node"].to_list() == list(range(150, 200))
    assert ((out["label"] == "odd") == (out["node"] % 2 == 1)).mean() > 0.95
    assert out["confidence"].equals(out.select(pl.max_horizontal("p_even", "p_odd")).to_series())


@pytest.mark.slow
def test_orders(playout):
    def nodes(*options):
        playout(*FILES, "--trace", "trace.csv", *options)
        return pl.read_csv("trace.csv")["node"].to_list()

    assert nodes("--order", "file") == nodes("--order", "time")[::-1] == list(range(150))
    assert nodes() == nodes("--seed", 0) != nodes("--seed", 1)


def test_the_summary_shows_baselines_and_a_sentence_for_each_certificate(playout):
    out = playout(*FILES).out
    assert "vote of labeled neighbors" in out
    assert out.count("  - At most ") == 5


def test_what_was_changed_is_said_once(playout, write):
    write("0,0\n0,1\n1,0\n1,1\n0,1\n")
    err = playout("nodes", "edges.csv").err
    assert err.splitlines() == [
        "note: 2 self-loops dropped",
        "note: 2 repeated or reversed edges merged by the mean weight (--repeats sets the rule)",
        "note: edges: from column 1 to column 2",
    ]


def test_a_graph_alone_has_zero_rounds(playout):
    report = playout("nodes", "edges.csv", "--json").json
    assert (report["nodes"], report["rounds"], report["accuracy"]) == (200, 0, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nodes", "missing.csv"], "cannot read missing.csv"),
        ([*FILES, "--label", "colour"], "no column 'colour'; pass --label with one of 'node'"),
        ([*FILES, "--out", "labels.csv"], "also an input"),
        ([*FILES, "--out", "nowhere/out.csv"], "no folder nowhere"),
        ([*FILES, "--encoding", "klingon"], "klingon is unknown"),
        (["nodes", "edges.csv", "--out", "out.csv"], "needs labels"),
    ],
)
def test_a_users_error_is_one_line_and_status_2(playout, arguments, message):
    run = playout(*arguments)
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err


@pytest.mark.slow
def test_help_does_not_load_the_numerical_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "playout", "nodes", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--features" in run.stdout
    assert not any(library in run.stderr for library in ("numba", "polars", "numpy"))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["spectral", "box", "penalized"])
def test_the_tutorials_forecasters_run_by_name(playout, name, monkeypatch):
    monkeypatch.setattr("playout.potentials.potential.SAMPLING_SECONDS", 0.05)
    report = playout(*FILES, "--forecaster", name, "--kappa", 400, "--out", "o.csv", "--json").json
    assert (report["rounds"], len(report["certificates"])) == (150, 1)
    assert report["accuracy"] > 0.5
    assert pl.read_csv("o.csv").shape == (50, 5)


@pytest.mark.parametrize("choice", [["exact"], ["sdp", "--level=2"]])
def test_a_forecaster_that_would_take_hours_is_refused(playout, choice):
    run = playout(*FILES, "--forecaster", *choice)
    assert run.status == 2
    assert "can handle" in run.err
