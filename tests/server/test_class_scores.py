import pytest
from fastapi.testclient import TestClient
from prometheus_client.parser import text_string_to_metric_families

from playout import Graph, NodeClassifier, replay
from playout.server import schemas
from playout.server.app import create_app
from playout.server.service import Service


def refunded_model():
    """Every tenth node is a fraud, and gets a refund where the others make a purchase."""
    edges = [(n, "shop", 1, "purchase") if n % 10 else ("shop", n, 1, "refund") for n in range(301)]
    graph = Graph.from_edges(edges, directed=True, repeats="sum")
    features = {n: {"age": n % 7} for n in range(50, 301)}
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
