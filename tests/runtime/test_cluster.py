import operator
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import dask
import pytest
from distributed import Client, LocalCluster

import playout
from playout.runtime.cluster import _patience
from playout.runtime.tasks import run_tasks

LIMIT = "distributed.scheduler.no-workers-timeout"


@contextmanager
def empty_cluster():
    """It is closed if a call hangs, which makes the call fail."""
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(
            n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        (watchdog := threading.Timer(30, client.close)).start()
        try:
            yield client
        finally:
            watchdog.cancel()


@pytest.mark.slow
def test_no_workers_give_a_warning_and_then_an_error(caplog):
    with empty_cluster() as client, dask.config.set({LIMIT: "100ms"}):
        with pytest.raises(playout.PlayoutError, match="has no workers; start one"):
            run_tasks(operator.add, 1, [1, 2], client)
        assert caplog.text.count("has no workers; waiting up to 0.1 seconds") == 1


def test_the_error_is_the_same_when_the_scheduler_gives_up_first():
    with (
        dask.config.set({LIMIT: "100ms"}),
        empty_cluster() as client,
        pytest.raises(playout.PlayoutError, match="has no workers; start one"),
    ):
        run_tasks(operator.add, 1, [1, 2], client)


def test_the_wait_ends_by_default_but_an_adaptive_cluster_gets_its_workers(monkeypatch):
    monkeypatch.setattr("playout.runtime.cluster.POLL_SECONDS", 0.05)
    with empty_cluster() as client:
        with monkeypatch.context() as patch:
            patch.setattr("playout.runtime.cluster.WAIT_SECONDS", 0.1)
            with pytest.raises(playout.PlayoutError, match="has no workers"):
                run_tasks(operator.add, 1, [1, 2], client)
        client.cluster.adapt(minimum=0, maximum=1, interval="200ms")
        assert run_tasks(operator.add, 1, [1, 2], client) == [2, 3]


@pytest.mark.slow
def test_a_local_cluster_of_a_fixed_size_that_lost_its_workers_is_not_waited_for(monkeypatch):
    monkeypatch.setattr("playout.runtime.cluster.POLL_SECONDS", 0.05)
    monkeypatch.setattr("playout.runtime.cluster.WAIT_SECONDS", 0.1)
    with empty_cluster() as client:
        client.cluster.scale(1)
        client.wait_for_workers(1)
        client.sync(client.cluster.workers[0].close)
        assert client.cluster.plan
        with pytest.raises(playout.PlayoutError, match="has no workers"):
            run_tasks(operator.add, 1, [1, 2], client)


def test_the_long_wait_is_for_a_cluster_that_adapts_or_has_jobs_in_a_queue():
    with empty_cluster() as client:
        adaptive = client.cluster.adapt(minimum=0, maximum=1)
        assert _patience(client) == 900
        client.sync(stopped, adaptive)
        assert _patience(client) == 30
    assert _patience(SimpleNamespace(cluster=SimpleNamespace(plan={"job"}))) == 900
    assert _patience(SimpleNamespace(cluster=None)) == 30


async def stopped(adaptive):
    adaptive.stop()


@pytest.mark.slow
def test_the_command_says_that_it_waits_and_why_it_stops(tmp_path):
    playout.NodeClassifier(playout.Graph.from_edges([(0, 1)]), "ab").save(tmp_path / "model")
    with empty_cluster() as client:
        arguments = ["score", "model", "--out=parts", "--cluster", client.scheduler.address]
        run = subprocess.run(
            [sys.executable, "-m", "playout", *arguments],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=os.environ | {"DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT": "100ms"},
            timeout=30,
        )
    warning, error = run.stderr.splitlines()[-2:]
    assert ("waiting" in warning, run.returncode) == (True, 2)
    assert error.startswith("error: the Dask cluster at tcp://127.0.0.1")
