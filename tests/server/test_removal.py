import shutil
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest
from fastapi.testclient import TestClient

import playout
from playout.nodes.data.features.given import FeatureTable
from playout.server import folder as folder_module
from playout.server.app import create_app
from playout.server.pacing.snapshots import RETRY_SECONDS
from playout.server.records.cells import table_cells
from playout.server.service import Service

SECRETS = [b"zebulon", b"quokka"]


def named_in(folder):
    return [path.name for path in folder.iterdir() for word in SECRETS if word in path.read_bytes()]


@pytest.fixture
def service(tmp_path):
    graph = playout.Graph.from_edges([("ann", "bob"), ("bob", "zebulon")])
    return Service(tmp_path / "data", lambda: playout.NodeClassifier(graph, ["ok", "spam"]))


@pytest.fixture
def http(service):
    client = TestClient(create_app(service), base_url="http://localhost")
    client.post("/review/next", json={"reviewer": "me", "n": 3}).raise_for_status()
    client.post("/nodes", json={"node": "zebulon", "features": {"pet": "quokka"}})
    client.post("/predict", json={"node": "zebulon"})
    label = {"node": "zebulon", "label": "spam"}
    client.post("/labels", json=label, headers={"Idempotency-Key": "one"}).raise_for_status()
    return client


def remove(http, body, **headers):
    return http.request("DELETE", "/nodes", json=body, headers=headers)


@pytest.mark.slow
def test_no_file_names_a_node_once_its_removal_is_answered(http, tmp_path):
    assert named_in(tmp_path / "data")
    first = remove(http, {"node": "zebulon"}, **{"Idempotency-Key": "two"})
    assert (first.status_code, named_in(tmp_path / "data")) == (200, [])
    assert remove(http, {"node": "zebulon"}, **{"Idempotency-Key": "two"}).json() == first.json()
    assert http.post("/predict", json={"node": "zebulon"}).status_code == 404
    status = http.get("/status").json()
    assert [status[key] for key in ("nodes", "edges", "featured", "rounds")] == [2, 1, 0, 1]
    offers = http.post("/review/next", json={"reviewer": "me", "n": 3}).json()
    assert {offer["node"] for offer in offers} == {"ann", "bob"}
    assert http.get("/review/progress").status_code == 200


@pytest.mark.slow
@pytest.mark.parametrize(("second", "status"), [("ann", 422), ("nobody", 404)])
def test_a_bad_batch_removes_nothing(http, second, status):
    assert remove(http, [{"node": "ann"}, {"node": second}]).status_code == status
    assert http.get("/status").json()["nodes"] == 3


@pytest.mark.slow
def test_an_erasure_that_fails_says_so_and_the_next_start_does_it(http, tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise playout.PlayoutError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(folder_module, "write_model", full_disk)
        answer = remove(http, {"node": "zebulon"})
    assert (answer.status_code, "still name them" in answer.json()["detail"]) == (507, True)
    revived = Service(shutil.copytree(tmp_path / "data", tmp_path / "copy"), None)
    assert (revived.model.n_nodes, named_in(tmp_path / "copy")) == (2, [])


@contextmanager
def backup_of(folder):
    with closing(sqlite3.connect(folder / "events.sqlite", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM events").fetchall()
        yield


@pytest.mark.slow
@pytest.mark.parametrize("headers", [{}, {"Idempotency-Key": "two"}])
def test_a_retry_beside_a_backup_says_what_is_owed_and_then_finishes(http, tmp_path, headers):
    with backup_of(tmp_path / "data"):
        for _ in range(2):
            answer = remove(http, {"node": "zebulon"}, **headers)
            assert (answer.status_code, "still owed" in answer.text) == (507, True)
        assert remove(http, {"node": "nobody"}).status_code == 404
    assert remove(http, {"node": "zebulon"}, **headers).status_code == 200
    assert named_in(tmp_path / "data") == []
    assert remove(http, {"node": "zebulon"}).status_code == 404


@pytest.mark.slow
def test_an_owed_erasure_is_finished_unasked_and_a_retry_may_name_more(http, tmp_path, clock):
    with backup_of(tmp_path / "data"):
        assert remove(http, {"node": "zebulon"}).status_code == 507
    clock.seconds += RETRY_SECONDS
    http.get("/health")
    assert named_in(tmp_path / "data") == []
    assert remove(http, [{"node": "zebulon"}, {"node": "ann"}]).status_code == 200
    assert http.get("/status").json()["nodes"] == 1


@pytest.mark.slow
def test_an_erasure_stays_owed_across_a_restart(http, service, tmp_path):
    with backup_of(tmp_path / "data"):
        assert remove(http, {"node": "zebulon"}).status_code == 507
        service.close()
        http = TestClient(create_app(Service(tmp_path / "data", None)), base_url="http://localhost")
        assert remove(http, {"node": "zebulon"}).status_code == 507
    assert remove(http, {"node": "zebulon"}).status_code == 200
    assert named_in(tmp_path / "data") == []


@pytest.mark.slow
def test_no_id_stays_in_an_unused_part_of_the_log(service, tmp_path):
    nodes = [f"zebulon-{n}" for n in range(2500)]
    for n, node in enumerate(nodes):
        service.write("nodes", [{"node": node, "features": None}], None if n % 3 else f"key-{n}")
    service.write("removals", [{"node": node} for node in ["zebulon", *nodes]], None)
    assert named_in(tmp_path / "data") == []


def test_a_removal_in_a_log_of_version_2_replays_as_it_was_served(service, tmp_path):
    service.tends_itself, learner = False, service.model._learner
    learner.setup = learner.setup._replace(as_in_version_2=True)
    for kind, item in [
        ("nodes", {"node": "zebulon", "features": {"pay": 1234, "pet": "quokka"}}),
        ("labels", {"node": "zebulon", "label": "spam"}),
        ("nodes", {"node": "zebulon", "features": {}}),
        ("removals", {"node": "zebulon"}),
        ("nodes", {"node": "ann", "features": {"pay": 50}}),
    ]:
        service.write(kind, [item], None)
    service.journal._database.execute("PRAGMA user_version = 2")
    revived = Service(shutil.copytree(tmp_path / "data", tmp_path / "copy"), None)
    assert revived.model.predict_proba_one("ann") == service.model.predict_proba_one("ann")
    assert named_in(tmp_path / "copy") == []


def test_the_cells_of_a_node_do_not_name_what_it_lacks():
    table = FeatureTable(np.array([0]), {"age": [3], "diary": [None], "pay": np.array([np.nan])})
    assert list(table_cells(table)) == [(0, [["age", "3"]])]
