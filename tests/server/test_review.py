from contextlib import closing

import pytest
from fastapi.testclient import TestClient

from playout import NodeClassifier, replay
from playout.server.app import create_app
from playout.server.review.leases import Reviewing
from playout.server.service import Service
from playout.workflows.queue import Aim
from tests.graphs import planted


def first_model():
    graph, pairs = planted(300, 2, seed=0)
    replay(model := NodeClassifier(graph), pairs[:10])
    return model


def client(service):
    return TestClient(create_app(service), base_url="http://localhost")


def take(http, reviewer, n=1, **more):
    response = http.post("/review/next", json={"reviewer": reviewer, "n": n, **more})
    return [offer["node"] for offer in response.raise_for_status().json()]


@pytest.fixture
def http(tmp_path):
    with closing(Service(tmp_path, first_model)) as service:
        yield client(service)


@pytest.mark.slow
def test_two_reviewers_never_hold_the_same_node_and_a_retry_takes_no_more(http):
    first, second = take(http, "a", 200), take(http, "b", 200)
    assert (len(first), len(second), set(first) & set(second)) == (200, 90, set())
    assert take(http, "a", 200) == first
    for route in ("skip", "hand-back", "undo"):
        refused = http.post(f"/review/{route}", json={"reviewer": "b", "node": first[0]})
        assert (refused.status_code, "with the reviewer 'a'" in refused.text) == (409, True)
    http.post("/review/hand-back", json={"reviewer": "a", "node": first[0]})
    http.post("/review/skip", json={"reviewer": "a", "node": first[1]})
    assert take(http, "c", 5) == first[:1]


def test_an_abandoned_node_comes_back_unless_its_lease_is_renewed(tmp_path, clock):
    reviewing = Reviewing(Service(tmp_path, first_model))
    node = reviewing.desk.view.model.unlabeled()[0]

    def at(time, reviewer, n=1):
        clock.seconds = time
        return [offer["node"] for offer in reviewing.next(reviewer, n, [node], lease=60)]

    assert (at(0, "a"), at(50, "a", n=0), at(100, "b")) == ([node], [], [])
    assert (at(111, "b"), at(112, "a")) == ([node], [])


@pytest.mark.slow
@pytest.mark.parametrize("is_stopped", [False, True], ids=["crash", "stop"])
def test_a_restart_keeps_the_holds_the_audits_and_the_beliefs(tmp_path, is_stopped):
    service = Service(tmp_path, first_model)
    Reviewing(service).aim(Aim("1", audit=0.3))
    http = client(service)
    for _ in range(8):
        answers = [{"node": node, "label": node % 2} for node in take(http, "a", 5)]
        http.post("/labels", json=answers).raise_for_status()
    http.post("/review/skip", json={"reviewer": "b", "node": take(http, "b")[0]})
    http.post("/review/undo", json={"reviewer": "a", "node": answers[0]["node"]})
    held, beliefs = take(http, "a", 3), service.model.predict_proba_many()
    seen = [http.get(path).text for path in ("/review/estimate", "/review/progress", "/labels.csv")]
    assert held[0] == answers[0]["node"]
    assert http.get("/review/estimate").json()["1"]["audits"] >= 10
    service.close() if is_stopped else service.folder.close()

    http = client(service := Service(tmp_path, None))
    assert (service.model.predict_proba_many() == beliefs).all()
    assert [
        http.get(path).text for path in ("/review/estimate", "/review/progress", "/labels.csv")
    ] == seen
    assert not set(held) & set(take(http, "c", 1000))
    assert take(http, "a", 3) == held


@pytest.mark.slow
def test_looking_changes_nothing_and_bad_requests_say_why(http):
    assert http.get("/review/estimate").json()["0"]["share"] is None
    assert http.get("/labels.csv").text.count("given") == 10
    assert http.post("/labels", json={"node": 0, "label": 0}).json()["event"] == 1
    assert http.post("/review/next", json={"reviewer": "a", "among": ["zed"]}).status_code == 404
    assert "reviewer" in http.post("/review/next", json={"n": 1}).json()["detail"]
    assert "never offered" in http.post("/review/undo", json={"reviewer": "a", "node": 0}).text


@pytest.mark.slow
def test_the_page_gets_the_features_that_were_posted(http):
    take(http, "a")
    http.post("/nodes", json={"node": 7, "features": {"age": 31, "tags": ["a", "b"], "gap": None}})
    cells = http.get("/review/node?node=7").json()["cells"]
    assert cells == [["age", "31"], ["tags", "a; b"], ["gap", ""]]
