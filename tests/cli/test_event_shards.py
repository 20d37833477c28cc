"""`playout events --shards` gives what one process gives."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from playout.events.data import pasts
from playout.events.shards import model, plan
from playout.workflows import log_run, log_shards

N = 700
IDS = ("--ids", "sender+receiver,device")


def transfers():
    """Some ids are missing, some accounts pay themselves, and some rows come twice."""
    rng = np.random.default_rng(0)
    senders, times = rng.integers(60, size=N), np.sort(rng.integers(N // 2, size=N))
    log = pl.DataFrame(
        {
            "time": 1_700_000_000 + 600 * times,
            "sender": senders,
            "receiver": np.where(rng.random(N) < 0.1, senders, rng.integers(90, size=N)),
            "device": [f"d{d}" if d else None for d in rng.integers(12, size=N)],
            "amount": rng.lognormal(3 + (senders < 8), 1).round(2),
            "channel": rng.choice(["web", "app"], N),
            "label": np.where((senders < 8) & (rng.random(N) < 0.9), "fraud", "ok"),
        }
    )
    return log[np.where(rng.random(N) < 0.05, np.maximum(np.arange(N) - 1, 0), np.arange(N))]


LOG, ROW = transfers(), pl.int_range(pl.len())
GROWING = LOG.with_columns(
    amount=pl.when(ROW > 40).then("amount"),
    fee=pl.when(ROW > 300).then(ROW % 7 / 2),
    channel=pl.when(ROW > 350).then("channel"),
    label=pl.when(ROW > 400, ROW % 9 == 0)
    .then(pl.lit("disputed"))
    .when(ROW == N - 1)
    .then(pl.lit("last"))
    .otherwise("label"),
)
REPORTED = LOG.with_columns(
    reported_at=pl.col("time") + 600 * (ROW * 37 % 150 - 10),
    label=pl.when(ROW % 4 > 0).then("label"),
)
CASES = {
    "a delay": (LOG, *IDS, "--delay", "6h"),
    "no delay, one id": (LOG, "--ids", "sender"),
    "columns and classes that begin late": (GROWING, *IDS, "--delay", "6h"),
    "labels out of order, or never": (REPORTED, *IDS, "--label-time", "reported_at"),
    "rows out of order": (LOG.sample(N, shuffle=True, seed=0), *IDS, "--delay", "6h"),
    "no times": (LOG.drop("time"), *IDS, "--delay", 30),
    "no labels": (LOG.head(90).with_columns(label=None), *IDS, "--label", "label"),
    "costs and sets": (
        *(LOG, *IDS, "--delay", "6h", "--cost", "fraud=5", "--seed", 1),
        *("--max-error", 0.1, "--audit-sets", 0.3),
    ),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(log_run, "PIECE", 130)
    monkeypatch.setattr(log_shards, "LEAST_STEPS", 300)
    monkeypatch.setattr(plan, "MOST_STEPS", 100)


@pytest.fixture
def played(playout):
    def run(log, *options):
        log.write_csv("log.csv")
        summary = playout("events", "log.csv", *options, "--json", "--out", "out.parquet").json
        assert names_in(Path()) == ["log.csv", "out.parquet"]
        return pl.read_parquet("out.parquet"), summary | {"seconds": None}

    return run


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def assert_same(found, wanted):
    """The forecasts have the same bits. The bounds' terms are added up in another order."""
    assert_frame_equal(found[0], wanted[0], check_exact=True)
    assert found[1] | {"certificates": None} == wanted[1] | {"certificates": None}
    assert found[1]["certificates"] == [pytest.approx(c) for c in wanted[1]["certificates"]]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_forecasts_scores_and_bounds_are_those_of_one_process(played, case):
    assert_same(played(*CASES[case], "--shards", 3), played(*CASES[case]))


@pytest.mark.slow
@pytest.mark.parametrize("n_shards", [1, 200])
def test_the_number_of_shards_changes_nothing(played, n_shards):
    options = LOG.head(80), *IDS, "--delay", "1h"
    assert_same(played(*options, "--shards", n_shards), played(*options))


@pytest.mark.slow
def test_room_for_all_ids_at_once_changes_nothing(played, monkeypatch):
    wanted, asked = played(*CASES["a delay"]), []
    monkeypatch.setattr(model, "MANY_IDS", 100)
    monkeypatch.setattr(model, "MOST_COUNTED", 100)
    monkeypatch.setattr(model, "most_rows", lambda setup: asked.append(setup.n_rows) or 5000)
    assert_same(played(*CASES["a delay"], "--shards", 2), wanted)
    assert asked[0] < asked[-1] == 5000


@pytest.mark.slow
def test_no_forecast_sees_its_own_label_or_a_later_row(played):
    other = pl.when(ROW >= 400).then(pl.lit("fraud")).otherwise("label")
    options = *IDS, "--shards", 3
    whole, changed = played(LOG, *options)[0], played(LOG.with_columns(label=other), *options)[0]
    assert whole.head(401).equals(changed.head(401))
    assert not whole.head(410).equals(changed.head(410))
    assert whole.head(333).equals(played(LOG.head(333), *options)[0])


@pytest.mark.slow
def test_the_report_has_the_same_cases_and_reasons(playout, monkeypatch):
    monkeypatch.setattr(log_run, "N_RECENT", 150)
    LOG.unique(maintain_order=True).write_csv("log.csv")
    for name, more in ("one.html", []), ("two.html", ["--shards", 2]):
        assert not playout(
            "events", "log.csv", *IDS, "--delay", "6h", "--report", name, *more
        ).status
    assert re.search("this (sender|receiver|device)", page := Path("one.html").read_text())
    assert Path("two.html").read_text() == page


def _play_and_die_once(job, number, stretch, origin):
    """The worker dies with its files written, and before it can say so."""
    report = log_shards._play(job, number, stretch, origin)
    if stretch.start and number == 1 and not (mark := job.folder.parent / "killed").exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return report


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same(played, monkeypatch, tmp_path_factory):
    wanted, scratch = played(*CASES["a delay"]), tmp_path_factory.mktemp("shared")
    monkeypatch.setattr(log_shards, "_play", _play_and_die_once)
    found = played(*CASES["a delay"], "--shards", 3, "--cluster", "local", "--scratch", scratch)
    assert_same(found, wanted)
    assert names_in(scratch) == ["killed"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cluster", "local"], "pass --shards N"),
        (["--stream", "--scratch", "."], "pass --shards N"),
        (["--shards", 2000], "take up to 1,024"),
        (["--shards", 2, "--save", "model"], "shards take no --save"),
        (["--shards", 2, "--resume", "model"], "shards take no --resume"),
        (["--shards", 2, "--stream"], "shards take no --stream"),
        (["--shards", 2, "--ids", "none"], "log.csv has none; pass --ids"),
        (["--shards", 2, "--scratch", "nowhere"], "pass another --scratch"),
    ],
)
def test_what_shards_cannot_do_is_refused(playout, options, message):
    LOG.head(20).write_csv("log.csv")
    run = playout("events", "log.csv", *options)
    assert (run.status, names_in(Path())) == (2, ["log.csv"])
    assert message in run.err


@pytest.mark.slow
def test_a_shard_with_too_many_ids_asks_for_more_shards(playout, monkeypatch):
    LOG.write_csv("log.csv")
    options = "events", "log.csv", *IDS, "--shards"
    assert not playout(*options, 1).status  # so that no kernel is compiled with the low limit
    monkeypatch.setattr(pasts, "MAX_ROWS", 100)
    assert "take more --shards" in playout(*options, 1).err
    assert not playout(*options, 4).status
