import itertools
import os
import re
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

import playout
from playout.server.app import create_app
from playout.server.journal import VERSION, Journal, digest
from playout.server.pacing import snapshots
from playout.server.service import Service

MANUAL = Path(__file__).parents[2] / "docs/reference/service.md"
PAGE = 4096

# Stands in for the sqlite3 command, which need not be installed.
SQLITE3 = f"""#!{sys.executable}
import sqlite3, sys
for row in sqlite3.connect(sys.argv[1], timeout=0).execute(sys.argv[2]):
    print(*row)
"""


def first_model():
    return playout.NodeClassifier(playout.Graph.from_edges([(0, 1)]), "ab")


def add_labeled_node(service, node):
    service.write("edges", [{"source": node, "target": node // 2, "weight": 1.0}], None)
    service.predict([node])
    return service.write("labels", [{"node": node, "label": "ab"[node % 2]}], f"key {node}")


@pytest.fixture
def back_up(write, tmp_path):
    """Runs the commands of the manual, and returns their status."""
    (recipe,) = re.findall(r"\*\*Back up\*\*.*?```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    write(SQLITE3, "sqlite3").chmod(0o700)
    environment = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}"}
    return lambda: subprocess.call(["sh", "-c", recipe], cwd=tmp_path, env=environment, timeout=60)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the recipe is for a POSIX shell")
def test_the_documented_backup_ends_under_load_and_restores(back_up, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    service, stop, receipts = Service(tmp_path / "state", first_model), threading.Event(), {}

    def keep_writing():
        for node in itertools.takewhile(lambda _: not stop.is_set(), itertools.count(50)):
            receipts[node] = add_labeled_node(service, node)

    receipts |= {node: add_labeled_node(service, node) for node in range(2, 50)}
    (writer := threading.Thread(target=keep_writing)).start()
    try:
        acknowledged = dict(receipts)
        assert back_up() == 0
        assert writer.is_alive()
    finally:
        stop.set()
        writer.join()
    files = {path: path.read_bytes() for path in (tmp_path / "backup").iterdir()}
    assert back_up() != 0  # newer snapshots beside the old log would spoil it
    assert files == {path: path.read_bytes() for path in (tmp_path / "backup").iterdir()}

    with closing(sqlite3.connect(tmp_path / "backup/events.sqlite")) as log:
        assert log.execute("PRAGMA user_version").fetchone() == (VERSION,)
    restored = Service(tmp_path / "backup", None)
    assert restored.journal._database.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    for node, event in acknowledged.items():
        items = [{"node": node, "label": "ab"[node % 2]}]
        assert restored.journal.with_key(f"key {node}") == (event, digest("labels", items))
    for event in service.journal.after(restored.journal.last_id):
        if event.kind != "predict":
            restored.write(event.kind, event.items, None)
    nodes = service.model.graph.nodes
    assert (
        restored.model.predict_proba_many(nodes) == service.model.predict_proba_many(nodes)
    ).all()


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the recipe is for a POSIX shell")
def test_the_documented_backup_outlasts_a_snapshot_that_is_replaced(back_up, write, tmp_path):
    with closing(Service(tmp_path / "state", first_model)) as service:
        add_labeled_node(service, 2)
    (tmp_path / "state/snapshot-3.playout").rename(tmp_path / "next")
    # Between the shell's listing and the copy, the listed snapshot gives way to a newer one.
    replace = "[ -e next ] && mv next state/snapshot-3.playout && rm state/snapshot-0.playout"
    write(f'#!/bin/sh\n{replace}\ncommand -p cp "$@"', "cp").chmod(0o700)
    assert back_up() == 0
    assert Service(tmp_path / "backup", None).model.rounds == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the recipe is for a POSIX shell")
def test_the_documented_backup_fails_if_the_log_is_pruned_past_its_snapshots(back_up, tmp_path):
    service = Service(tmp_path / "state", first_model)
    copied = (tmp_path / "state/snapshot-0.playout").read_bytes()
    service.write("removals", [{"node": 1}], None)
    (tmp_path / "state/snapshot-1.playout").unlink()
    (tmp_path / "state/snapshot-0.playout").write_bytes(copied)
    assert back_up() == 1


@pytest.mark.slow
def test_a_snapshot_that_cannot_be_deleted_fails_no_write(tmp_path, monkeypatch):
    def unlink(path, missing_ok=False):
        if path.suffix == ".playout":
            raise PermissionError("Windows deletes no file that is open")

    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    service = Service(tmp_path, first_model)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", unlink)
        for node in range(2, 8):
            add_labeled_node(service, node)
    assert len(list(tmp_path.glob("snapshot-*"))) > 2
    service.predict([0] * 8)
    assert len(list(tmp_path.glob("snapshot-*"))) == 2


def test_the_log_asks_macos_for_full_flushes(tmp_path):
    database = Journal(tmp_path / "events.sqlite")._database
    for pragma in ("fullfsync", "checkpoint_fullfsync"):
        assert database.execute(f"PRAGMA {pragma}").fetchone() == (1,)


@pytest.fixture
def folder(tmp_path):
    """As after a crash, with all its events still to be replayed."""
    with closing(Service(tmp_path, first_model)) as service:
        for node in range(2, 60):
            add_labeled_node(service, node)
    (tmp_path / f"snapshot-{3 * 58}.playout").unlink()
    return tmp_path


def garble(log, page):
    with log.open("r+b") as file:
        file.seek(page * PAGE)
        file.write(b"\xff" * PAGE)


@pytest.mark.slow
def test_any_damaged_page_is_named_by_the_start_or_the_request_that_meets_it(folder):
    log = folder / "events.sqlite"
    whole = log.read_bytes()
    for page in range(len(whole) // PAGE):
        (copy := folder / str(page)).mkdir()
        (copy / "snapshot-0.playout").write_bytes((folder / "snapshot-0.playout").read_bytes())
        (copy / log.name).write_bytes(whole)
        garble(copy / log.name, page)
        with pytest.raises(playout.PlayoutError, match=r"events.sqlite is damaged .* restore"):
            add_labeled_node(Service(copy, None), 60)


@pytest.mark.slow
@pytest.mark.parametrize("garbled", [b"\xff\xfe\xfd\xfc\xfb\xfa", b'"""""', b"sourxe"])
@pytest.mark.parametrize("text", [b"source", b"CREATE"])
def test_garbled_text_in_a_whole_page_is_named(folder, text, garbled):
    log = folder / "events.sqlite"
    log.write_bytes(log.read_bytes().replace(text, garbled.ljust(len(text))))
    with pytest.raises(playout.PlayoutError, match="is damaged"):
        Service(folder, None)


@pytest.mark.slow
def test_damage_under_a_running_server_is_a_507_and_the_stop_saves_the_model(folder):
    service, log = Service(folder, None), folder / "events.sqlite"
    http = TestClient(create_app(service), base_url="http://localhost")
    service.journal._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    for page in range(1, log.stat().st_size // PAGE):
        garble(log, page)
    service.journal._database.execute("PRAGMA shrink_memory")
    keyed = http.post("/nodes", json={"node": "n"}, headers={"Idempotency-Key": "new"})
    assert http.get("/health").json() == {"status": "read-only"}
    for answer in (keyed, http.post("/nodes", json={"node": "n"}), http.get("/status")):
        assert (answer.status_code, "is damaged" in answer.json()["detail"]) == (507, True)
    assert http.post("/predict", json={"node": 0}).status_code == 200
    service.close()
    assert playout.load(folder / f"snapshot-{3 * 58}.playout").rounds == 58


@pytest.mark.slow
def test_a_reused_key_gets_the_status_that_the_manual_sets_against_the_draft(tmp_path):
    http = TestClient(create_app(Service(tmp_path, first_model)), base_url="http://localhost")
    for node in ("one", "another"):
        answer = http.post("/nodes", json={"node": node}, headers={"Idempotency-Key": "same"})
    assert re.search(rf"gets\s+{answer.status_code}, [^.]*IETF[^.]*422", MANUAL.read_text())
