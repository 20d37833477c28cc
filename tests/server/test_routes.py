import shutil
import sqlite3

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from playout import Graph, NodeClassifier, PlayoutError
from playout.server.app import create_app
from playout.server.pacing import snapshots
from playout.server.service import Service

TOKEN = "a secret for the tests"


def first_model():
    return NodeClassifier(Graph.from_edges([("a", "b"), ("b", 7)]), ["spam", "0"], seed=0)


@pytest.fixture
def service(tmp_path):
    return Service(tmp_path / "data", first_model)


@pytest.fixture
def http(service):
    return TestClient(create_app(service), base_url="http://localhost")


@pytest.mark.slow
def test_predict_label_grow_and_correct(http):
    assert http.post("/predict", json={"node": "7"}).json()["probabilities"] == {
        "spam": 0.5,
        "0": 0.5,
    }
    assert http.post("/labels", json={"node": "a", "label": "spam"}).json()["items"] == 1
    http.post("/nodes", json=[{"node": "n", "features": {"age": 3}}, {"node": "m"}])
    http.post(
        "/edges", json=[{"source": "n", "target": "a"}, {"source": "a", "target": "b", "weight": 0}]
    )
    assert [a["prediction"] for a in http.post("/predict", json=[{"node": "a"}]).json()] == ["spam"]
    assert http.get("/explain?node=n").json()["neighbors"] == [
        {"node": "a", "label": "spam", "weight": 1}
    ]
    http.put("/labels", json={"node": "a", "label": 0})
    assert http.get("/explain?node=n").json()["label"] == "0"
    http.put("/labels", json={"node": "a", "label": None})
    assert not http.get("/explain?node=a").json()["labeled"]

    status = http.get("/status").json()
    assert [status[key] for key in ("nodes", "edges", "rounds")] == [5, 2, 1]
    families = {f.name: f for f in text_string_to_metric_families(http.get("/metrics").text)}
    assert families["playout_rounds"].samples[0].value == 1
    bounds = [certificate["bound"] for certificate in http.get("/certificates").json()]
    assert [sample.value for sample in families["playout_bound"].samples] == bounds
    assert {"route": "/edges", "status": "200"} in [
        s.labels for s in families["playout_request_seconds"].samples
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "second", "status", "message"),
    [
        ("/labels", {"node": "zed", "label": "spam"}, 404, "'zed' is not in the graph"),
        ("/labels", {"node": "a", "label": "0"}, 409, "PUT /labels corrects"),
        ("/labels", {"node": "b", "label": "ham"}, 422, "declared classes"),
        ("/labels", {"node": "b"}, 422, "body.1.label: Field required"),
        ("/edges", {"source": "a", "target": "b", "weight": 1e40}, 422, "one unit"),
    ],
)
def test_a_batch_is_all_or_nothing(http, service, route, second, status, message):
    first = {"node": "a", "label": "spam"} if route == "/labels" else {"source": "p", "target": "q"}
    before = http.get("/status").json()
    response = http.post(route, json=[first, second])
    assert (response.status_code, message in response.json()["detail"]) == (status, True)
    assert (http.get("/status").json(), service.journal.last_id) == (before, 0)


@pytest.mark.slow
def test_a_retry_counts_once_even_after_a_later_change_and_a_restart(http, service, tmp_path):
    def send(client, label):
        return client.post(
            "/labels", json={"node": "a", "label": label}, headers={"Idempotency-Key": "k"}
        )

    receipt = send(http, "spam").json()
    http.put("/labels", json={"node": "a", "label": None})
    service.close()
    http = TestClient(create_app(Service(tmp_path / "data", None)), base_url="http://localhost")
    assert send(http, "spam").json() == receipt
    assert not http.get("/explain?node=a").json()["labeled"]
    assert send(http, "0").status_code == 409


@pytest.mark.slow
def test_large_and_malformed_requests_are_refused(http):
    as_json = {"Content-Type": "application/json"}
    assert (
        http.post("/labels", content=(b" " * 2**20 for _ in range(5)), headers=as_json).status_code
        == 413
    )
    assert http.post("/predict", json=[{"node": "a"}] * 10_001).status_code == 422
    for body in (
        b"{",
        b'{"source": "a", "target": "b", "weight": NaN}',
        b'{"source": "\\ud800", "target": 1}',
    ):
        assert http.post("/edges", content=body, headers=as_json).status_code == 422


def test_without_a_token_a_web_page_cannot_use_the_service(http):
    assert http.get("/status", headers={"Host": "elsewhere.example"}).status_code == 403
    assert http.post("/labels", content='{"node": "a", "label": "spam"}').status_code == 415


@pytest.mark.slow
def test_with_a_token_all_data_needs_it(service):
    http = TestClient(create_app(service, TOKEN))
    for route in ("/status", "/metrics", "/certificates", "/explain?node=a"):
        assert http.get(route, headers={"Authorization": "Bearer wrong"}).status_code == 401
        assert http.get(route, headers={"Authorization": f"Bearer {TOKEN}"}).status_code == 200
    assert http.post("/predict", json={"node": "a"}).status_code == 401
    assert [http.get(route).status_code for route in ("/", "/health", "/docs")] == [200] * 3


@pytest.mark.slow
def test_the_seed_is_secret_and_kept(service, tmp_path):
    seed = service.model._learner.seed
    service.close()
    assert Service(tmp_path / "data", None).model._learner.seed == seed
    assert (
        len(
            {
                seed,
                first_model()._learner.seed,
                Service(tmp_path / "other", first_model).model._learner.seed,
            }
        )
        == 3
    )
    assert (tmp_path / "data").stat().st_mode & 0o077 == 0


@pytest.mark.slow
def test_a_damaged_snapshot_falls_back_on_the_one_before(service, tmp_path, monkeypatch):
    monkeypatch.setattr(snapshots, "SNAPSHOT_EVERY", 1)
    for node in ("a", "b", 7):
        service.predict(["a", "b", 7])
        service.write("labels", [{"node": node, "label": "spam"}], None)
    certificates = service.certificates()
    service.close()
    _, newer = sorted((tmp_path / "data").glob("snapshot-*"))
    newer.write_bytes(newer.read_bytes()[:-1])
    again = Service(tmp_path / "data", None)
    assert again.certificates() == certificates
    assert [event.kind for event in again.journal.after(0)].count("predict") < 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "message"), [("lost log", "missing or older"), ("newer", "newer Playout")]
)
def test_a_folder_that_cannot_be_trusted_is_refused(service, tmp_path, fault, message):
    service.write("nodes", [{"node": "n", "features": None}], None)
    service.close()
    if fault == "newer":
        sqlite3.connect(tmp_path / "data/events.sqlite").execute("PRAGMA user_version = 99")
    else:
        (tmp_path / "data/events.sqlite").unlink()
    with pytest.raises(PlayoutError, match=message):
        Service(tmp_path / "data", first_model)


@pytest.mark.slow
def test_the_features_of_edges_are_summed_checked_as_a_batch_and_survive_a_crash(
    http, service, tmp_path
):
    def pay(**features):
        return {"source": "a", "target": "n", "features": features}

    refused = http.post("/edges", json=[pay(amount=5), pay(amount="much")])
    assert (refused.status_code, service.model.find_node("n")) == (422, None)
    assert "finite number" in refused.json()["detail"]
    http.post("/edges", json=[pay(amount=5, time="2024-03-01T10:00"), pay(amount=7, via="web")])
    assert http.get("/status").json()["edge_features"] == ["amount", "via", "time"]
    revived = Service(shutil.copytree(tmp_path / "data", tmp_path / "copy"), None)
    ours, theirs = (each.model._store.network.sums for each in (service, revived))
    assert ours.counts.sum() == 4
    assert ours.scratch.rows.tolist() == theirs.scratch.rows.tolist()
