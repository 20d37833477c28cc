from collections import Counter
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from playout import Graph, NodeClassifier, load
from playout.nodes.by_position import ByPosition

FLAGS = "--directed", "--edge-type", "kind", "--edge-features", "all"


def log(n_rows=700, n_nodes=120, seed=0):
    """Unsorted, with repeats, self-loops, gaps, and types and values that come late."""
    rng = np.random.default_rng(seed)
    times, sources = rng.integers(100, size=n_rows), rng.integers(n_nodes, size=n_rows)
    targets = (sources + 3 * rng.integers(6, size=n_rows)) % n_nodes
    edges = pl.DataFrame(
        {
            "source": [f"n{node}" for node in sources],
            "target": [f"n{node}" for node in targets],
            "kind": np.where(times > 50, rng.choice(["pay", "refund"], n_rows), "pay"),
            "amount": np.where(
                rng.random(n_rows) < 0.05, 0, rng.integers(1, 99, n_rows) * (1 + sources % 3)
            ),
            "shop": [None if time < 9 else f"s{rng.integers(time // 4)}" for time in times],
            "time": times,
        }
    )
    nodes = rng.permutation(n_nodes + 5)[:100]
    labels = {"node": [f"n{n}" for n in nodes], "label": np.array(list("abc"))[nodes % 3]}
    return edges, pl.DataFrame(labels | {"time": 3 * rng.integers(32, size=len(nodes))})


def traced(playout, edges, labels, *flags):
    edges.write_csv("edges.csv")
    labels.write_csv("labels.csv")
    run = playout(
        "nodes",
        "edges.csv",
        "labels.csv",
        "--order",
        "time",
        "--trace",
        "trace.csv",
        "--json",
        *flags,
    )
    return run.json, pl.read_csv("trace.csv")


def by_hand(model, edges, labels, order, add, delay=0):
    """Each round's chance of a mistake, the log loss, and the accuracy of the neighbors' vote."""
    known = {node: (label, time) for node, label, time in labels.iter_rows()}
    rows, waiting, chances, votes = edges.sort("time", maintain_order=True).to_dicts(), [], [], []
    surprises = []
    for moment, group in groupby(order, lambda node: known[node][1]):
        for node in group:
            while len(waiting) > delay and known[waiting[0]][1] < moment:
                model.learn_one(waiting[0], known[waiting.pop(0)][0])
            while rows and rows[0]["time"] <= moment:
                add(model, rows.pop(0))
            model.add_node(node)
            chances.append(1 - model.strategy_one(node)[known[node][0]])
            surprises.append(-np.log(model.predict_proba_one(node)[known[node][0]]))
            votes.append(vote(model, node).get(known[node][0], 0))
            waiting.append(node)
    for node in waiting:
        model.learn_one(node, known[node][0])
    for row in rows:
        add(model, row)
    return chances, np.mean(surprises), np.mean(votes)


def vote(model, node):
    labels, votes = model.labels(), Counter()
    for other, weight in model.graph.neighbors(node).items():
        votes[labels.get(other)] += weight
    sizes = Counter(labels.values())
    keys = {c: (round(votes[c], 3), sizes[c]) for c in "abc"}
    leaders = [c for c in "abc" if keys[c] == max(keys.values())]
    return dict.fromkeys(leaders, 1 / len(leaders))


def with_features(model, row):
    model.add_edge(row.pop("source"), row.pop("target"), type=row.pop("kind"), features=row)


def summed(model, row):
    for end in ("source", "target"):
        model.add_node(row[end])
    if row["amount"]:
        model.add_edge(row["source"], row["target"], row["amount"])


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 7])
@pytest.mark.parametrize(
    ("flags", "options", "add"),
    [
        (FLAGS, {"directed": True}, with_features),
        (("--weight", "amount", "--repeats", "sum"), {"repeats": "sum"}, summed),
    ],
)
def test_time_order_gives_the_forecasts_of_single_calls(playout, flags, options, add, delay):
    edges, labels = log()
    result, trace = traced(playout, edges, labels, *flags, "--delay", delay, "--save", "model")
    model = NodeClassifier(Graph.from_edges([], **options), "abc", seed=0)
    chances, log_loss, votes = by_hand(model, edges, labels, trace["node"], add, delay)
    assert trace["expected_mistake"].to_list() == pytest.approx(chances, abs=1e-12)
    assert result["log_loss"] == pytest.approx(log_loss, abs=1e-12)
    assert result["baselines"]["neighbor_vote"] == pytest.approx(votes)
    assert (result["mistakes"], result["backtest"]) == (model.mistakes, True)
    assert [c["regret"] for c in result["certificates"]] == [c.regret for c in model.certificates()]
    assert np.array_equal(
        load("model").predict_proba_many(model.unlabeled()), model.predict_proba_many()
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        FLAGS,
        ("--weight", "amount"),
        ("--bandit",),
        ("--max-error", "0.2"),
        ("--features", "table.csv", "--find", "a"),
    ],
)
def test_no_forecast_changes_with_later_edges_or_with_labels_of_its_moment(playout, flags):
    edges, labels = log()
    pl.DataFrame({"node": [f"n{n}" for n in range(50)], "age": np.arange(50) % 7}).write_csv(
        "table.csv"
    )
    is_later, moment = pl.col("time") > 60, pl.col("time") >= 60
    other = pl.concat([log(300, 150, seed=1)[0].filter(is_later), edges.filter(~is_later)])
    changed = labels.with_columns(label=pl.when(moment).then(pl.lit("a")).otherwise("label"))
    one, two = (traced(playout, *files, *flags)[1] for files in ((edges, labels), (other, changed)))
    n_before, n_through = ((labels["time"] < 60).sum(), (labels["time"] <= 60).sum())
    assert n_through > n_before
    assert one["prediction"][:n_through].equals(two["prediction"][:n_through])
    assert one["expected_mistake"][:n_before].equals(two["expected_mistake"][:n_before])


def test_labels_of_one_moment_do_not_see_each_other_without_edge_times(playout):
    edges = pl.DataFrame({"source": [0, 2], "target": [1, 3]})
    labels = pl.DataFrame({"node": range(4), "label": list("aabb"), "time": [1, 1, 1, 1]})
    for flags in ((), ("--forecaster", "spectral")):
        result, trace = traced(playout, edges, labels, *flags)
        assert trace["expected_mistake"].to_list() == pytest.approx([0.5] * 4)
        assert result["baselines"] == {"majority": 0.5, "neighbor_vote": 0.5}
        assert min(c["benchmark"] + c["regret"] for c in result["certificates"]) >= 2


@pytest.mark.parametrize(
    ("has_times", "flags", "said"),
    [
        (False, ["--order", "time"], "have no times, so each forecast sees all of them, and later"),
        (True, [], "in random order, so the score is not a backtest"),
        (True, ["--order", "time", "--forecaster", "spectral"], "sees later edges too"),
    ],
)
def test_a_score_that_is_no_backtest_says_so(playout, has_times, flags, said):
    edges, labels = (
        log(40, 12)[0],
        pl.DataFrame({"node": ["n1", "n2"], "label": ["a", "b"], "time": [5, 50]}),
    )
    edges.select("source", "target", *["time"] * has_times).write_csv("edges.csv")
    labels.write_csv("labels.csv")
    run = playout("nodes", "edges.csv", "labels.csv", "--json", "--report", "page.html", *flags)
    assert (said in run.err, run.json["backtest"]) == (True, False)
    assert said in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("edge_time", "label_time", "said"),
    [
        ("", "5", "line 3: the time is missing"),
        ("7", "2024-03-01", "labels are dates, but those of the edges are plain numbers"),
    ],
)
def test_times_that_cannot_be_compared_are_refused(playout, edge_time, label_time, said):
    Path("edges.csv").write_text(f"source,target,time\na,b,1\nb,c,{edge_time}\n")
    Path("labels.csv").write_text(f"node,label,time\na,x,{label_time}\nb,y,{label_time}\n")
    run = playout("nodes", "edges.csv", "labels.csv", "--order", "time")
    assert (run.status, said in run.err) == (2, True), run.err


def test_edges_in_milliseconds_meet_labels_with_dates(playout):
    Path("edges.csv").write_text("source,target,sent_at\na,b,1704067200000\nb,c,1735689600000\n")
    Path("labels.csv").write_text(
        "node,label,time\na,x,2024-02-01\nz,y,2024-02-02\nb,x,2024-03-01\nc,x,2024-04-01\n"
    )
    run = playout("nodes", "edges.csv", "labels.csv", "--order", "time", "--json")
    assert run.json["baselines"]["neighbor_vote"] == (0.5 + 0 + 1 + 1) / 4
    assert "at the time 'sent_at'" in run.err


def sums_of(path):
    view = ByPosition(model := load(path))
    positions, sums = view.positions(sorted(model.graph.nodes)), model._store.network.sums
    return sums.counts[positions].tolist(), model.n_edges


@pytest.mark.slow
@pytest.mark.parametrize("order", ["random", "time"])
@pytest.mark.parametrize("since", [0, 40, 60])
def test_the_next_days_file_counts_each_row_once_whatever_it_repeats(playout, since, order):
    edges, labels = log()
    edges = pl.concat([edges, edges.filter(pl.col("time") == 80)])  # equal payments are two
    late = pl.DataFrame([("n1", "n2", "pay", 5, "s1", 3)], edges.schema, orient="row")
    files = {"all": pl.concat([edges, late]), "first": edges.filter(pl.col("time") < 60)}
    files["next"] = pl.concat([edges.filter(pl.col("time") >= since), late])
    for name, table in (
        files | {"early": labels.filter(pl.col("time") < 60), "labels": labels}
    ).items():
        table.write_csv(f"{name}.csv")
    playout("nodes", "all.csv", "labels.csv", *FLAGS, "--save", "whole")
    playout("nodes", "first.csv", "early.csv", *FLAGS, "--order", order, "--save", "model")
    for n_labels in ((labels["time"] >= 60).sum(), 0):
        run = playout(
            "nodes",
            "next.csv",
            "labels.csv",
            "--resume",
            "model",
            "--save",
            "model",
            "--order",
            order,
            "--json",
        )
        assert run.json["rounds"] == n_labels
        assert sums_of("model") == sums_of("whole")


@pytest.mark.slow
def test_a_resumed_backtest_gives_the_forecasts_of_one_run(playout):
    edges, labels = log()
    labels = labels.with_columns(time=pl.int_range(100))
    flags = "--weight", "amount", "--repeats", "sum"
    whole = traced(playout, edges, labels, *flags)[1]["expected_mistake"]
    is_early = pl.col("time") <= 59
    traced(playout, edges.filter(is_early), labels.filter(is_early), *flags, "--save", "model")
    rest = traced(
        playout, edges.filter(~is_early), labels, *flags, "--resume", "model", "--edges", "new"
    )
    assert rest[1]["expected_mistake"].to_list() == pytest.approx(whole[60:].to_list(), abs=1e-9)
    traced(playout, edges, labels, *flags, "--resume", "model", "--edges", "all", "--save", "all")
    expected = edges.filter(pl.col("source") != pl.col("target"))["amount"].sum()
    assert load("all").graph.to_scipy().sum() / 2 == pytest.approx(expected)


def test_rows_without_times_that_may_be_repeats_need_a_flag(playout):
    Path("one.csv").write_text("source,target,amount\na,b,5\nb,c,7\n")
    Path("two.csv").write_text("source,target,amount\na,b,5\nc,d,9\n")
    playout("nodes", "one.csv", "--edge-features", "amount", "--save", "model")
    assert "pass --edges all if" in playout("nodes", "two.csv", "--resume", "model").err
    for holds, n_rows in (("all", 3), ("new", 4)):
        playout("nodes", "two.csv", "--resume", "model", "--edges", holds, "--save", holds)
        assert load(holds)._store.network.sums.size[0] == n_rows
    Path("two.csv").write_text("source,target\nc,d\n")
    assert "no column 'amount'" in playout("nodes", "two.csv", "--resume", "model").err
    playout("nodes", "two.csv", "--save", "bare")
    run = playout("nodes", "one.csv", "--resume", "bare", "--edge-features", "all")
    assert "has edges without features" in run.err
