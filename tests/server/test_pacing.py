"""Batches, snapshots and pruning, with predictions and crashes between their steps."""

import asyncio
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from itertools import count
from pathlib import Path

import httpx
import pytest
from fastapi.testclient import TestClient

import playout
from playout.core.attachments import stored_model
from playout.server import events, journal
from playout.server import folder as folder_module
from playout.server.app import create_app
from playout.server.folder import Folder
from playout.server.pacing import snapshots, steps
from playout.server.service import Service
from tests.graphs import planted

N = 200


def first_model():
    edges = [(node, (node * 7 + 1) % N) for node in range(N)] + [(n, n + 1) for n in range(N - 1)]
    return playout.NodeClassifier(playout.Graph.from_edges(edges))


def labels(nodes):
    return [{"node": node, "label": "abc"[node // 20 % 3]} for node in nodes]


def all_of(service):
    return {name: array.tolist() for name, array in stored_model(service.model).arrays.items()}


def events_in(folder):
    with closing(sqlite3.connect(folder / "events.sqlite")) as log:
        return log.execute("SELECT id, kind FROM events").fetchall()


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(steps, "SLICE_SECONDS", 0.0)
    monkeypatch.setattr(journal, "PRUNED_BYTES", 1000)
    monkeypatch.setattr(snapshots, "LEAST_GRACE", 0.0)
    monkeypatch.setattr(snapshots, "GRACE_FACTOR", 0)


@pytest.fixture
def service(tmp_path):
    return Service(tmp_path / "data", first_model)


@pytest.fixture
def after_a_crash(tmp_path):
    numbers = count()
    return lambda: Service(shutil.copytree(tmp_path / "data", tmp_path / str(next(numbers))), None)


@pytest.mark.slow
def test_predictions_in_the_middle_of_a_batch_are_replayed_where_they_fell(service, after_a_crash):
    n_asked = 0
    for _ in service.writing("labels", labels(range(100)), None):
        service.predict([50, 99, 150])
        n_asked += 0 < service.model.rounds < 100
    assert n_asked > 10
    assert service.model.certificates()[0].lateness > 0
    assert all_of(after_a_crash()) == all_of(service)


@pytest.mark.slow
def test_a_batch_is_whole_after_a_crash_or_a_stop_in_the_middle_of_it(service, tmp_path):
    writing = service.writing("labels", labels(range(100)), None)
    while not service.model.rounds:
        next(writing)
    assert service.model.rounds < 100
    service.close()
    assert Service(tmp_path / "data", None).model.rounds == 100


@pytest.mark.slow
def test_a_batch_in_one_loop_teaches_what_its_labels_would_one_by_one(service, tmp_path):
    alone, items = playout.load(tmp_path / "data/snapshot-0.playout"), labels([*range(N), 5])
    service.write("labels", items, None)
    for item in items:
        alone.learn_one(item["node"], item["label"])
    assert service.model.certificates() == alone.certificates()
    assert service.model.mistakes == alone.mistakes


@pytest.mark.slow
def test_a_crash_at_any_step_of_a_snapshot_or_a_pruning_loses_nothing(service, after_a_crash):
    taken, n_steps = service.snapshots, 0

    def upkeep():
        yield from taken.storing((yield from taken.copying(service.model)))
        yield from taken.pruning()

    def with_crashes(work):
        nonlocal n_steps
        outcome = None
        while True:
            try:
                job = work.send(outcome)
            except StopIteration:
                return
            service.predict([N - 1 - n_steps])
            outcome, n_steps = job and job(), n_steps + 1
            assert all_of(after_a_crash()) == all_of(service)

    for start in range(0, 30, 10):
        for node in range(start, start + 10):
            service.write("labels", labels([node]), f"key {node}" if node % 2 else None)
        with_crashes(upkeep())
    assert n_steps > 15


@pytest.mark.slow
def test_the_log_is_pruned_but_for_the_keys(service, tmp_path, monkeypatch, after_a_crash):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    first = service.write("edges", [{"source": 0, "target": 9, "weight": 2}], "key")
    for _ in range(10):
        service.write("corrections", labels(range(N)), None)
    assert [kind for _, kind in events_in(tmp_path / "data")] == ["pruned", "pruned", "corrections"]
    assert len(list(tmp_path.glob("data/snapshot-*"))) == 2
    revived = after_a_crash()
    assert revived.write("edges", [{"weight": 2.0, "source": 0, "target": 9}], "key") == first
    with pytest.raises(playout.PlayoutError, match="another request"):
        revived.write("edges", [{"source": 0, "target": 9, "weight": 3}], "key")
    assert revived.write("labels", [], None) == 12


@pytest.mark.slow
def test_a_snapshot_from_before_the_pruned_events_is_refused(service, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    oldest = (tmp_path / "data/snapshot-0.playout").read_bytes()
    for _ in range(3):
        service.write("corrections", labels(range(N)), None)
    service.close()
    for path in tmp_path.glob("data/snapshot-*"):
        path.unlink()
    (tmp_path / "data/snapshot-0.playout").write_bytes(oldest)
    with pytest.raises(playout.PlayoutError, match="no longer has the events after snapshot-0"):
        Service(tmp_path / "data", None)


@pytest.mark.slow
def test_requests_are_answered_while_a_snapshot_is_written(service, monkeypatch, after_a_crash):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    has_begun, may_end, write = threading.Event(), threading.Event(), folder_module.write_model

    def slowly(*given, **named):
        has_begun.set()
        assert may_end.wait(60)
        write(*given, **named)

    async def use(http):
        first = asyncio.create_task(http.put("/labels", json=labels([0] * N)))
        await asyncio.to_thread(has_begun.wait, 60)
        for route, body in [("/predict", {"node": 1}), ("/labels", labels([1, 30]))]:
            assert (await http.post(route, json=body)).status_code == 200
        assert service.snapshots.event == 0
        may_end.set()
        await first

    monkeypatch.setattr(folder_module, "write_model", slowly)
    transport = httpx.ASGITransport(create_app(service))
    asyncio.run(use(httpx.AsyncClient(transport=transport, base_url="http://localhost")))
    assert service.snapshots.event == 1
    assert all_of(after_a_crash()) == all_of(service)


def test_a_large_batch_of_predictions_is_refused_whole(service):
    http = TestClient(create_app(service), base_url="http://localhost")
    asked = [{"node": node} for node in range(N)]
    assert http.post("/predict", json=[*asked, {"node": "nobody"}]).status_code == 404
    assert service.journal.last_id == 0
    assert [answer["node"] for answer in http.post("/predict", json=asked).json()] == [*range(N)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bad", "message"), [({"node": 1}, "body.300.label: Field required"), (7, "body.300: ")]
)
def test_a_fault_in_a_long_batch_is_named_as_in_a_short_one(service, bad, message):
    http = TestClient(create_app(service), base_url="http://localhost")
    answer = http.post("/labels", json=[*labels([1] * 300), bad])
    assert (answer.status_code, service.journal.last_id) == (422, 0)
    assert answer.json()["detail"].startswith(message)


@pytest.mark.slow
def test_a_write_waits_for_the_disk_and_says_so_if_that_fails(service, monkeypatch, after_a_crash):
    synced, sync = [], os.fsync
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.append(os.fstat(file).st_ino) or sync(file)
    )
    service.write("labels", labels([1]), None)
    assert synced == [Path(f"{service.folder.journal}-wal").stat().st_ino]
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: os.close(-1))
        for _ in range(2):
            with pytest.raises(playout.PlayoutError, match="was applied, but a power cut"):
                service.write("labels", labels([2]), "key")
    assert service.write("labels", labels([2]), "key") == 2
    assert all_of(after_a_crash()) == all_of(service)


@pytest.mark.slow
def test_a_slower_machine_takes_no_more_snapshots(tmp_path, clock, monkeypatch):
    def n_snapshots(slowness):
        taken, store, apply = [], Folder.add, events.apply_all

        def storing(*given, **named):
            clock.seconds += 2 * slowness
            taken.append(store(*given, **named))

        def applying(*given):
            clock.seconds += 0.25 * slowness
            return apply(*given)

        graph, pairs = planted(60, 2, seed=0)
        with monkeypatch.context() as patch:
            patch.setattr(Folder, "add", storing)
            patch.setattr(events, "apply_all", applying)
            own = Service(tmp_path / str(slowness), lambda: playout.NodeClassifier(graph))
            for node, label in pairs:
                own.write("labels", [{"node": node, "label": label}], None)
        own.close()
        return len(taken)

    assert 15 < n_snapshots(1) >= n_snapshots(3) - 1
