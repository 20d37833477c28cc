import shutil

import pytest
from fastapi.testclient import TestClient

import playout
from playout.server import folder as folder_module
from playout.server.app import create_app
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
