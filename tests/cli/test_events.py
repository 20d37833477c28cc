import gzip
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from sklearn.metrics import average_precision_score

import playout as library
from playout.io import output
from playout.io.logs import pieces, spool
from playout.io.parts import cutting
from playout.workflows import log_run, log_scores

ROLES = ("--label", "label", "--time", "time", "--ids", "card,shop")
LATE = ("--delay", "1d")


def payments(n=400):
    rng = np.random.default_rng(0)
    cards, hours = rng.integers(20, size=n), np.sort(rng.integers(n, size=n)).tolist()
    return pl.DataFrame(
        {
            "time": [datetime(2025, 3, 3) + timedelta(hours=hour) for hour in hours],
            "card": [f"c{card}" for card in cards],
            "shop": [f"s{shop}" for shop in rng.integers(9, size=n)],
            "channel": rng.choice(["web", "app"], n),
            "amount": rng.lognormal(3, 1, n).round(2),
            "label": np.where((cards < 3) & (rng.random(n) < 0.9), "fraud", "ok"),
        }
    )


LOG = payments()


@pytest.fixture
def events(playout):
    def run(frame, *options):
        frame.write_csv("log.csv")
        return playout("events", "log.csv", *options)

    return run


@pytest.fixture
def forecasts(events):
    def run(frame, *options):
        done = events(frame, *options, "--out", "out.csv")
        assert done.status == 0, done.err
        return pl.read_csv("out.csv", infer_schema_length=None).drop("row")

    return run


@pytest.fixture
def small_pieces(monkeypatch):
    def shrink():
        for module, name, size in [
            (pieces, "PART_BYTES", 4000),
            (cutting, "TOP_BYTES", 4000),
            (spool, "SORTED_ROWS", 100),
            (spool, "SAMPLED", 10),
            (output, "PIECE_ROWS", 150),
            (log_run, "PIECE", 70),
        ]:
            monkeypatch.setattr(module, name, size)

    return shrink


def answers(run):
    return [json.loads(line) for line in run.out.splitlines()]


def test_the_forecasts_are_those_of_a_replay(forecasts):
    model = library.EventClassifier(["fraud", "ok"], ids=["card", "shop"], seed=0)
    result = library.replay(model, LOG, delay=timedelta(days=1))
    found = forecasts(LOG, *LATE)
    assert found.columns == ["time", "prediction", "p_fraud", "p_ok"]
    assert found["prediction"].to_list() == result.predictions
    assert found["p_fraud"].to_numpy() == pytest.approx(result.beliefs_in("fraud")[0], abs=1e-6)


def test_roles_are_worked_out_and_stated(events):
    log = LOG.rename({"card": "sender", "label": "is_fraud", "time": "paid_at"})
    log = log.with_columns(receiver=pl.col("sender").reverse()).with_row_index("txn_id", 70)
    run = events(log.with_columns(reported_at=pl.col("paid_at") + timedelta(days=1)))
    roles = "--label is_fraud --time paid_at --ids sender+receiver,shop --label-time reported_at"
    assert f"{roles}, with the covariates 'channel', 'amount'\n" in run.err
    assert "'txn_id' is left out" in run.err
    assert "too kind" not in run.out


@pytest.mark.parametrize(
    "name", ["amazon_access", "bitcoin_otc", "customs", "handbook", "wiki_reverts"]
)
def test_the_roles_of_public_logs_are_found(name, real_data, events):
    task = json.loads((real_data / "logs" / name / "task.json").read_text())
    top = pl.read_csv(real_data / "logs" / name / "events.csv.gz", n_rows=5000, infer_schema=False)
    found = events(top, "--json").json
    groups = [task["ids"]] if task.get("same_kind") else [[each] for each in task["ids"]]
    assert sorted(found["roles"]["ids"]) == sorted(groups)
    assert found["label_time"] == task.get("label_time")


def test_a_column_that_gives_the_label_away_is_pointed_out(events):
    when = pl.when(pl.col("label") == "fraud").then(pl.col("time") + timedelta(days=3))
    run = events(LOG.with_columns(chargeback_time=when, closed=when), *LATE, "--json")
    assert "'chargeback_time' is left out" in run.err
    assert "'closed' alone tells nearly every label" in run.err
    assert "'closed'" not in events(LOG.with_columns(closed=when), "--ignore", "closed").err


def test_later_rows_and_labels_change_no_forecast(forecasts):
    whole = forecasts(LOG, *ROLES, *LATE)
    assert_frame_equal(forecasts(LOG[:150], *ROLES, *LATE), whole[:150], check_exact=True)
    is_unknown = pl.col("time") > LOG["time"][200] - timedelta(days=1)
    changed = LOG.with_columns(label=pl.when(is_unknown).then(pl.lit("odd")).otherwise("label"))
    assert forecasts(changed, *ROLES, *LATE).drop("p_odd")[:201].equals(whole[:201])


@pytest.mark.slow
@pytest.mark.parametrize("second", [LOG[200:], LOG], ids=["new rows", "the whole log"])
@pytest.mark.parametrize("dropped", [[], ["time"]], ids=["times", "no times"])
def test_two_halves_give_the_forecasts_of_one_run(second, dropped, forecasts):
    options = "--delay", "30" if dropped else "1d", "--max-error", "0.1", "--ignore", "channel"
    whole = forecasts(LOG.drop(dropped), *options)
    forecasts(LOG[:200].drop(dropped), *options, "--save", "model")
    assert forecasts(second.drop(dropped), "--resume", "model")[-200:].equals(whole[200:])


def test_a_model_from_python_goes_on_with_a_parquet_log(playout):
    log = LOG.with_columns(label=(pl.col("label") == "fraud").cast(int))
    model = library.EventClassifier([0, 1], ids=["card", "shop"])
    library.replay(model, log[:200])
    model.save("model")
    log.write_parquet("log.parquet")
    found = playout("events", "log.parquet", "--resume", "model", "--json").json
    assert (found["seen_before"], found["rounds"], found["classes"]) == (200, 200, 2)


def test_old_rows_bring_their_labels(events):
    bare = pl.when(pl.int_range(pl.len()) < 300).then("label")
    events(LOG.with_columns(label=bare), *LATE, "--save", "model")
    run = events(LOG[250:], "--resume", "model", "--out", "out.csv", "--report", "page.html")
    assert "150 rows from before" in run.err
    assert "100 new labels" in run.err
    assert pl.read_csv("out.csv")["prediction"].null_count() == 150


@pytest.mark.slow
@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (LOG, ["--ids", "card"], "was made with --ids card,shop"),
        (LOG, ["--time", "amount"], "was made with --time time"),
        (LOG, ["--ignore", "amount"], "reads 'amount'"),
        (LOG.drop("amount"), [], "has no column 'amount'"),
        (LOG.with_columns(amount=pl.lit("much")), [], "line 2: 'amount': 'much' is not a number"),
    ],
)
def test_what_contradicts_a_saved_model_is_refused(log, options, message, events):
    events(LOG[:100], "--save", "model")
    assert message in events(log, "--resume", "model", *options).err


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["csv", "json", "jsonl", "parquet"])
def test_a_shuffled_log_in_pieces_gives_the_same(ending, playout, forecasts, small_pieces):
    log = LOG.sample(fraction=1, shuffle=True, seed=0).with_row_index("index")
    ordered = log.sort("time", maintain_order=True)
    whole = forecasts(ordered, *ROLES, *LATE)[ordered["index"].arg_sort()]
    small_pieces()
    log.write_ndjson("log") if ending == "jsonl" else log.write_csv("log")
    run = playout("events", "log", *ROLES, *LATE, "--out", f"found.{ending}")
    found = getattr(pl, f"read_{ending.replace('jsonl', 'ndjson')}")(f"found.{ending}")
    assert "out of order" in run.err
    assert found["row"].to_list() == list(range(1, 401))
    assert_frame_equal(found.drop("row", "time"), whole.drop("time"))


@pytest.mark.parametrize(("column", "cell"), [("time", "soon"), ("time", None), ("amount", "x")])
def test_a_bad_row_is_named_and_nothing_is_written(column, cell, events, small_pieces):
    small_pieces()
    log = LOG.cast(pl.String)
    log[350, column] = cell
    assert "log.csv line 352: " in events(log, "--save", "model").err
    assert not Path("model").exists()


def test_exports_are_read_as_they_are(playout, forecasts):
    plain = forecasts(LOG.with_columns(label=pl.col("label") == "fraud"), *LATE)
    truths = pl.when(pl.int_range(pl.len()) < 99).then(pl.col("label").cast(pl.String))
    export = LOG.with_columns(label=pl.col("label") == "fraud").with_columns(
        pl.col("time").dt.strftime("%d/%m/%Y %H:%M UTC"),
        amount=pl.format("${}", "amount"),
        label=truths.otherwise(pl.col("label").cast(pl.Int8).cast(pl.String)),
    )
    Path("log.gz").write_bytes(gzip.compress(export.write_csv().encode()))
    assert playout("events", "log.gz", *LATE, "--out", "out.csv").status == 0
    assert pl.read_csv("out.csv")["p_true"].equals(plain["p_true"])


def test_nodes_points_to_this_command(playout):
    LOG.select(source="card", target="shop", label="label").write_csv("log.csv")
    assert "playout events log.csv --label label" in playout("nodes", "log.csv").out


def test_dates_without_separators_are_dates(forecasts):
    compact = LOG.with_columns(pl.col("time").dt.strftime("%Y%m%d%H%M%S"))
    assert forecasts(compact, *LATE)["p_ok"].equals(forecasts(LOG, *LATE)["p_ok"])


def test_the_ranking_leaves_out_the_coin_flips(events):
    found = events(LOG, *LATE, "--json", "--out", "out.csv").json
    log = LOG.with_columns(pl.read_csv("out.csv")["p_fraud"])
    log = log.filter(pl.col("time") >= pl.col("time").min() + timedelta(days=1))
    assert (found["rounds"], found["before_first_label"]) == (400, 400 - len(log))
    weeks = log.group_by(pl.col("time").dt.truncate("1w"), maintain_order=True)
    for period, ((monday,), week) in zip(found["ranking"]["periods"], weeks, strict=True):
        precision = average_precision_score(week["label"] == "fraud", week["p_fraud"])
        assert period["start"] == str(monday.date())
        assert period["average_precision"] == pytest.approx(precision, abs=1e-4)


def test_the_summary_warns_of_no_delay_and_of_dropped_scores(events, monkeypatch):
    monkeypatch.setattr(log_scores, "MOST_SCORED", 150)
    said = events(LOG).out
    assert said.startswith("The rare class, fraud, has an average precision of")
    assert "too kind" in said
    assert "the last 150 of 400" in said


@pytest.mark.slow
def test_the_report_explains_cases_and_changes_no_forecast(forecasts):
    options = *LATE, "--cost", "fraud=5", "--max-error", "0.1", "--audit-sets", "0.2", "--seed", "1"
    found = forecasts(LOG, *options, "--report", "page.html")
    assert found.equals(forecasts(LOG, *options))
    assert found.columns[-2:] == ["set", "audit"]
    page = Path("page.html").read_text()
    for part in ("Likeliest to be", "&ensp;", "by week", "Error control", "costs 5", "for 1 day"):
        assert part in page


@pytest.mark.slow
@pytest.mark.parametrize(
    "log",
    [LOG[:1], LOG[:5], LOG.with_columns(label=None), LOG.with_columns(label=pl.lit("ok"))],
    ids=["one row", "no label in time", "no labels", "one class"],
)
def test_a_log_with_nothing_to_score_says_so(log, events):
    log = log[:50]
    assert "can be scored" in events(log, *LATE, "--report", "page.html", "--out", "out.csv").out
    assert events(log, *LATE, "--json").json["ranking"] is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--delay", "soon"], "is no duration"),
        (["--delay", "-1"], "is no duration"),
        (["--delay", "1d", "--time", "amount"], "the log's times are no dates"),
        (["--delay", "1d", "--label-time", "amount"], "drop one"),
        (["--ids", "label", "--label", "label"], "two roles"),
        (["--classes", "ok,bad"], "'fraud' is none of"),
        (["--stream", "--out", "out.csv"], "drop --out"),
    ],
)
def test_bad_options_name_their_fix(options, message, events):
    assert message in events(LOG, *options).err


@pytest.mark.slow
def test_a_stream_gives_the_forecasts_of_a_file(events, forecasts):
    whole, options = forecasts(LOG, *LATE), (*LATE, "--stream", "--classes", "fraud,ok")
    found = answers(events(LOG[:200], *options, "--save", "model"))
    found += answers(events(LOG[190:300], "--stream", "--resume", "model", "--save", "model"))[10:]
    beliefs = [each["probabilities"]["fraud"] for each in found]
    assert beliefs == pytest.approx(whole["p_fraud"][:300].to_list(), abs=1e-6)
    assert forecasts(LOG, "--resume", "model")[300:].equals(whole[300:])


def test_in_a_stream_a_repeat_brings_its_label_and_a_bad_line_loses_nothing(playout):
    Path("log").write_text("time,card,label\n5,a,\n6,b,\n5,a,fraud\n4,b,ok\n7,a,\nsoon,a,\n")
    run = playout("events", "log", "--stream", "--save", "model")
    assert [each.get("seen") for each in answers(run)] == [None, None, True, None, None]
    assert "line 5 is out of order" in run.err
    assert "error: log line 7" in run.err
    assert (library.load("model").n_events, library.load("model").rounds) == (4, 2)


def test_a_stream_of_json_may_start_without_a_label(playout):
    event = {"time": "2025-03-03T10:00:00Z", "source": "a", "target": "b", "amount": 5}
    Path("log").write_text(f"{json.dumps(event)}\n{json.dumps(event | {'label': 1})}\n")
    run = playout("events", "log", "--stream")
    assert "--ids source+target" in run.err
    assert "1 repeated row brought a label" in run.err


def test_a_folder_of_files_is_one_log(playout, forecasts):
    wanted = forecasts(LOG.head(90), *ROLES, *LATE)
    Path("days").mkdir()
    Path("days/_SUCCESS").touch()
    LOG.head(0).write_parquet("days/0.parquet")
    LOG.head(50).write_csv("days/1.csv")
    LOG.slice(50, 40).select(LOG.columns[::-1]).write_parquet("days/2.parquet")
    assert playout("events", "days", *ROLES, *LATE, "--out", "out.csv").status == 0
    assert_frame_equal(pl.read_csv("out.csv").drop("row", "time"), wanted.drop("time"))
    assert "is also an input" in playout("events", "days", "--out", "days/1.csv").err
    LOG.tail(5).drop("label").write_csv("days/3.csv")
    assert "only one of days/1.csv and days/3.csv has 'label'" in playout("events", "days").err
