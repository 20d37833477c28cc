import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from fastapi.testclient import TestClient

from playout import Graph, NodeClassifier
from playout.server import service as service_module
from playout.server.app import create_app
from playout.server.journal import VERSION
from playout.server.service import Service
from tests.graphs import arcs_in

N = 150


def row(node):
    return {
        "amount": None if node % 9 == 0 else node % 2 + node / 50,
        "verified": node % 3 == 0,
        "town": f"t{node % 5}",
        "tags": [f"k{node % 4}", "all"],
        "seen": f"2024-02-{node % 28 + 1:02}",
    }


def first_model():
    edges = [(n, n // 2, 1, "pay") for n in range(1, N)]
    graph = Graph.from_edges(edges, directed=True, repeats="sum")
    return NodeClassifier(graph, "ab", features={node: row(node) for node in range(N)})


def client(service):
    return TestClient(create_app(service), base_url="http://localhost")


def version(folder, new=None):
    with closing(sqlite3.connect(folder / "events.sqlite")) as log:
        if new:
            log.execute(f"PRAGMA user_version = {new}")
        return log.execute("PRAGMA user_version").fetchone()[0]


def step(service, node):
    service.write("nodes", [{"node": f"n{node}", "features": row(node)}], None)
    service.write(
        "edges", [{"source": f"n{node}", "target": node, "weight": 2, "type": "gift"}], None
    )
    (answer,) = service.predict([node])
    service.write("labels", [{"node": node, "label": "ab"[node % 2]}], None)
    return answer


def test_a_service_without_a_graph_keeps_directions_types_and_sums(serve, tmp_path):
    server = serve("--directed", "--repeats=sum")
    edges = [{"source": "a", "target": "b", "type": kind} for kind in ("pay", "pay", 7, None)]
    server.http.post("/edges", json=[*edges, {"source": "b", "target": "a"}]).raise_for_status()
    server.http.post("/nodes", json={"node": "a", "features": row(0)}).raise_for_status()
    server.kill()
    model = Service(tmp_path / "data", None).model
    forth = {("a", "b", "pay"): 2, ("a", "b", "7"): 1, ("a", "b", None): 1}
    assert arcs_in(model.graph) == forth | {("b", "a", None): 1}
    assert set(model.feature_names) == set(row(0))


@pytest.mark.slow
def test_a_flag_that_contradicts_the_folder_is_refused(tmp_path):
    Service(tmp_path, first_model).close()
    command = [sys.executable, "-m", "playout", "serve", "--data", tmp_path, "--port=0"]
    run = subprocess.run([*command, "--repeats=max"], capture_output=True, text=True, timeout=600)
    assert "was made with --repeats sum; drop --repeats max" in run.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("features", "message"),
    [
        ({"amount": "a lot"}, "give a number"),
        ({"seen": "soon"}, "give a date"),
        ({"new": "1e999"}, "infinite"),
        ({"tags": [["a"]]}, "a list of keywords"),
        ({"town": {"name": "Rome"}}, "a list of keywords"),
        (["a lot"], "feature 'amount' is 'a lot'"),
    ],
)
def test_a_bad_feature_refuses_its_batch_before_anything_is_logged(tmp_path, features, message):
    service = Service(tmp_path, first_model)
    batch = [{"node": "good", "features": row(1)}, {"node": "bad", "features": features}]
    answer = client(service).post("/nodes", json=batch)
    assert (answer.status_code, message in answer.json()["detail"]) == (422, True)
    assert (service.journal.last_id, service.model.n_nodes) == (0, N)


@pytest.mark.slow
def test_a_retry_matches_an_edge_that_the_first_release_logged(tmp_path):
    service, edge = Service(tmp_path, first_model), {"source": 1, "target": 0}
    event = service.write("edges", [edge | {"weight": 1.0}], "key")
    answer = client(service).post("/edges", json=edge, headers={"Idempotency-Key": "key"})
    assert answer.json() == {"event": event, "items": 1}


@pytest.mark.slow
def test_an_old_log_takes_the_new_version_with_its_first_write(tmp_path):
    Service(tmp_path, first_model).close()
    version(tmp_path, new=1)
    service = Service(tmp_path, None)
    assert version(tmp_path) == 1
    client(service).post("/edges", json={"source": 1, "target": 0, "type": "gift"})
    assert version(tmp_path) == VERSION


@pytest.mark.slow
def test_the_names_of_features_are_not_listed_for_each_item(tmp_path, monkeypatch):
    graph, names, passes = Graph.from_edges([(0, 1)]), NodeClassifier.feature_names, []
    service = Service(tmp_path, lambda: NodeClassifier(graph, features=np.eye(2)))
    counting = property(lambda model: passes.append(1) or names.fget(model))
    monkeypatch.setattr(NodeClassifier, "feature_names", counting)
    for node in range(20):
        service.write("nodes", [{"node": node, "features": [{"1": 2}, [3, 4]][node % 2]}], None)
    assert len(passes) <= 2
    assert set(service.model.feature_names) == {0, 1}


@pytest.mark.parametrize("snapshot_at", [None, 103])
def test_a_kill_in_the_middle_of_a_tree_fit_changes_no_later_forecast(
    serve, tmp_path, monkeypatch, snapshot_at
):
    monkeypatch.setattr(service_module.secrets, "randbits", lambda _: 1)
    unbroken = Service(tmp_path / "unbroken", first_model)
    expected = [step(unbroken, node) for node in range(N)]
    assert unbroken.model.explain_one("n0").signals["boosted trees"]

    with closing(Service(tmp_path / "data", first_model)) as service:
        for node in range(snapshot_at or 0):
            step(service, node)
    server = serve()
    for node in range(snapshot_at or 0, 108):  # the first fit runs from label 100 to label 116
        edge = {"source": f"n{node}", "target": node, "weight": 2, "type": "gift"}
        server.http.post("/nodes", json={"node": f"n{node}", "features": row(node)})
        server.http.post("/edges", json=edge)
        server.http.post("/predict", json={"node": node})
        server.http.post("/labels", json={"node": node, "label": "ab"[node % 2]}).raise_for_status()
    server.kill()
    revived = Service(tmp_path / "data", None)
    assert [step(revived, node) for node in range(108, N)] == expected[108:]


WAITS = """
import sys
from pathlib import Path
from playout import Graph, NodeClassifier
from playout.server.journal import VERSION
from playout.server.service import Service
from playout.runtime.cache import KernelCache
from playout.workflows.warm_up import warm_up

service = Service(Path(sys.argv[1]), lambda: NodeClassifier(Graph.from_edges([])))
warm_up(service.model)
modules = set(sys.modules)
# Numba asks its cache for each kernel that is not loaded yet.
load, waits = KernelCache.load_overload, []
KernelCache.load_overload = lambda *given: waits.append(given[0]._kernel.__name__) or load(*given)
for node in range(1400):
    features = {"x": node % 3, "bio": f"a b c w{node % 99}", "on": "2024-01-01", "gap": None}
    edge = {"source": node, "target": node // 2, "weight": node % 5 - 1.0}
    service.write("edges", [edge | ({"type": node % 9} if node > 9 else {})], None)
    service.write("nodes", [{"node": node, "features": features if node > 5 else None}], None)
    service.predict([node])
    service.write("labels", [{"node": node, "label": node % 3}], None)
service.write("corrections", [{"node": 1, "label": None}, {"node": 2, "label": 0}], None)
service.write("removals", [{"node": 7}], None)
service.model.explain_one(1)
service.close()
print(waits, sorted(set(sys.modules) - modules))
"""


@pytest.mark.slow
def test_no_request_waits_for_the_compiler_or_an_import(tmp_path):
    assert subprocess.check_output([sys.executable, "-c", WAITS, tmp_path], text=True) == "[] []\n"
