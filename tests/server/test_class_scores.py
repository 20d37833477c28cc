from contextlib import closing

import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from playout import Graph, NodeClassifier, replay
from playout.server import schemas
from playout.server.app import create_app
from playout.server.service import Service
from tests.graphs import planted


def refunded_model():
    """Every tenth node is a fraud, and gets a refund where the others make a purchase."""
    edges = [(n, "shop", 1, "purchase") if n % 10 else ("shop", n, 1, "refund") for n in range(301)]
    graph = Graph.from_edges(edges, directed=True, repeats="sum")
    features = {n: {"age": n % 7 + (5 if n % 10 else 0), "noise": n % 3} for n in range(50, 301)}
    model = NodeClassifier(graph, ["ok", "fraud", "spam"], features=features)
    replay(model, [(n, "ok" if n % 10 else "fraud") for n in range(300)])
    return model


@pytest.mark.slow
def test_status_metrics_and_explanations_tell_of_classes_and_kinds_of_edge(tmp_path):
    service = Service(tmp_path / "data", refunded_model)
    http = TestClient(create_app(service), base_url="http://localhost")
    status, why = http.get("/status").json(), http.get("/explain?node=300").json()
    families = {f.name: f for f in text_string_to_metric_families(http.get("/metrics").text)}
    service.close()

    assert schemas.Status(**status).model_dump() == status
    facts = [status[key] for key in ("featured", "directed", "edge_types", "repeats")]
    assert facts == [251, True, ["purchase", "refund"], "sum"]
    assert status["imbalance"] == {"common": "ok", "share": 0.9, "rare": "fraud"}
    assert [score["support"] for score in status["per_class"].values()] == [270, 30, 0]
    assert status["per_class"]["fraud"]["average_precision"] > 0.5
    assert {name: len(curve) for name, curve in status["curves"].items()} == {
        "ok": 101,
        "fraud": 101,
    }

    averages = families["playout_class_average_precision"].samples
    assert {sample.labels["class"]: sample.value for sample in averages} == {
        name: status["per_class"][name]["average_precision"] for name in ("ok", "fraud")
    }
    assert schemas.Explanation(**why).model_dump() == why
    assert (why["label"], list(why["columns"])) == ("fraud", ["age"])
    assert why["edges"]["incoming 'refund' edges"] > 0


@pytest.fixture
def http(tmp_path):
    """A service with undeclared classes, of which every tenth node is a fraud."""

    def first_model():
        model = NodeClassifier(planted(600, 10, seed=0)[0])
        replay(model, [(n, "ok" if n % 10 else "fraud") for n in range(300)])
        return model

    with closing(Service(tmp_path / "data", first_model)) as service:
        yield TestClient(create_app(service), base_url="http://localhost")


@pytest.mark.slow
def test_the_answers_to_a_review_do_not_move_the_scores_of_the_other_labels(http):
    before = http.get("/status").json()
    offers = http.post("/review/next", json={"reviewer": "ann", "n": 30}).json()
    picks = [offer["node"] for offer in offers if offer["kind"] != "audit"]
    http.post("/labels", json=[{"node": n, "label": "ok" if n % 10 else "fraud"} for n in picks])
    status = http.get("/status").json()
    assert schemas.Status(**status).model_dump() == status
    assert (status["per_class"], before["picked_per_class"]) == (before["per_class"], {})
    assert sum(score["support"] for score in status["picked_per_class"].values()) == len(picks)
    assert status["rare_class"]["labels"] == 30 + sum(n % 10 == 0 for n in picks)
    assert 'playout_picked_class_support{class="ok"}' in http.get("/metrics").text


@pytest.mark.slow
def test_a_mistyped_answer_is_pointed_out_and_leaves_no_trace_once_undone(http):
    (offer,) = http.post("/review/next", json={"reviewer": "ann"}).json()
    http.post("/labels", json={"node": offer["node"], "label": "Fraud"})
    for route in "/status", "/review/progress":
        (warning,) = http.get(route).json()["warnings"]
        assert "'fraud', 'Fraud' differ only in case" in warning
    http.post("/review/undo", json={"reviewer": "ann", "node": offer["node"]})
    answers = [http.get(route) for route in ("/status", "/metrics", "/review/estimate")]
    answers += [http.post("/review/next", json={"reviewer": "ann", "n": 3})]
    answers += [http.post("/predict", json={"node": 500}), http.get("/review/progress")]
    assert [(each.status_code, "Fraud" in each.text) for each in answers] == [(200, False)] * 6


def test_the_log_of_an_earlier_release_is_replayed_with_the_classes_that_it_had(tmp_path):
    service = Service(tmp_path / "data", lambda: NodeClassifier(planted(20, 2, seed=0)[0]))
    service.write("corrections", [{"node": 0, "label": each} for each in ("typo", "ok")], None)
    service.journal._database.execute("PRAGMA user_version = 2")
    service.journal.close()
    service.folder.close()
    with closing(Service(tmp_path / "data", None)) as again:
        again.write("corrections", [{"node": 1, "label": each} for each in ("new", "ok")], None)
        assert again.model.classes == ["typo", "ok"]
