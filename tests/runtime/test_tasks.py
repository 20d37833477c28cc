import gc
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import polars as pl
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import playout
from playout import potentials
from playout.runtime.tasks import run_tasks
from playout.workflows import score as scores
from tests.graphs import planted

GRAPH, PAIRS = planted(60, 2, seed=0)


def comparison(executor, folder):
    found = playout.compare(GRAPH, PAIRS, ["auto", "majority"], orders=4, executor=executor)
    return [replace(score, seconds=0) for score in found]


def penalty(executor, folder):
    phi = potentials.SmallCut(GRAPH, 40, "box", classes=range(2))
    return phi.least_penalty(samples=40, seed=1, executor=executor)


def playouts(executor, folder):
    phi = potentials.SmallCut(GRAPH, 40, "box", classes=range(2))
    model = playout.PlayoutForecaster(phi, playouts=12, seed=1, executor=executor)
    return playout.replay(model, PAIRS[:4]).mistake_chances.tolist()


def predictions(executor, folder):
    model = playout.NodeClassifier(GRAPH, range(2))
    playout.replay(model, PAIRS[:10])
    assert playout.write_predictions(model, folder, executor=executor) == 50
    assert len(list(folder.iterdir())) == 10
    table = pl.read_parquet(folder)
    assert table["node"].to_list() == model.unlabeled()
    assert table["p_1"].to_list() == model.predict_proba_many()[:, 1].tolist()
    return table.rows()


class DieOnce(WorkerPlugin):
    """Kills the first worker that starts a second task, with the result of its first on it."""

    def __init__(self, mark):
        self.mark, self.started = mark, 0

    def transition(self, key, start, finish, **_):
        self.started += finish == "executing" and "unseal" in str(key)
        if self.started == 2 and not self.mark.exists():
            self.mark.mkdir()
            os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture(scope="module")
def client():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.slow
@pytest.mark.parametrize("work", [comparison, penalty, playouts, predictions])
def test_two_worker_processes_give_the_local_results_also_when_one_is_killed(
    client, tmp_path, monkeypatch, work
):
    monkeypatch.setattr(scores, "PART_CELLS", 10)
    monkeypatch.setattr("playout.nodes.classifier.TASK_CELLS", 10)
    local = work(None, tmp_path / "local")
    with ThreadPoolExecutor(2) as threads:
        assert work(threads, tmp_path / "threads") == local
    client.wait_for_workers(2)
    assert work(client, tmp_path / "cluster") == local
    client.register_plugin(DieOnce(tmp_path / "killed"), name="die once")
    assert work(client, tmp_path / "survivor") == local
    assert (tmp_path / "killed").exists()


def sign_slowly(folder, name):
    time.sleep(0.2)
    with (folder / name).open("a") as stream:
        stream.write("x")


@pytest.mark.slow
def test_a_lost_worker_does_not_bring_back_the_tasks_of_an_earlier_call(
    client, tmp_path, monkeypatch, request
):
    """A later stage may have deleted or replaced their files."""
    monkeypatch.setattr("playout.runtime.cluster.POLL_SECONDS", 0.01)
    request.addfinalizer(gc.enable)
    gc.disable()
    client.wait_for_workers(2)
    run_tasks(sign_slowly, tmp_path, "abcd", client)
    client.register_plugin(DieOnce(tmp_path / "killed"), name="die once")
    run_tasks(sign_slowly, tmp_path, "efghijkl", client)
    assert (tmp_path / "killed").exists()
    assert [(tmp_path / name).read_text() for name in "abcd"] == ["x"] * 4
