import pytest
from fastapi.testclient import TestClient

import playout
from playout.server.app import create_app
from playout.server.service import Service


def client(folder, first):
    return TestClient(create_app(Service(folder, lambda: first)), base_url="http://localhost")


def test_it_answers_as_the_library_does_and_survives_a_kill(serve, tmp_path):
    server = serve("--by=user", "--max-error=0.2", "--cost=up=2")
    twin = playout.load(tmp_path / "data/snapshot-0.playout")
    sure = playout.ErrorControl(twin, 0.2)
    for t in range(40):
        if t == 25:
            server.kill()
            server = serve()
        x = {"user": "ab"[t % 2], "size": t % 3, "new": None}
        answer = server.http.post("/predict", json={"x": x, "ticket": t}).json()
        assert answer["prediction"] == twin.predict_one(x, ticket=t)
        assert answer["probabilities"] == twin.predict_proba_one(x)
        assert set(answer["set"]) == sure.predict_set_one(x, ticket=t)
        if t:
            late = {"x": {"user": "ba"[t % 2]}, "label": "up" if t % 4 else "down", "ticket": t - 1}
            server.http.post("/labels", json=late).raise_for_status()
            sure.learn_one(late["x"], late["label"], ticket=t - 1)
    status = server.http.get("/status").json()
    assert (status["by"], status["rounds"], status["mistakes"]) == ("user", 39, twin.mistakes)
    assert status["error_control"]["misses"] == sure.misses
    bounds = [each["bound"] for each in server.http.get("/certificates").json()]
    assert bounds == [each.bound for each in twin.certificates()]
    assert "playout_rounds_total 39" in server.http.get("/metrics").text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"x": {}, "label": "a"}, "under 'user'"),
        ({"x": {"user": 1}, "label": "c"}, "not among the declared"),
        ({"x": {"user": 1, "tags": [1]}, "label": "a"}, "body.1.x.tags"),
        ({"node": 1, "label": "a"}, "body.1.node"),
    ],
)
def test_a_bad_batch_teaches_nothing(tmp_path, second, message):
    http = client(tmp_path, playout.SequenceClassifier("ab", by="user"))
    answer = http.post("/labels", json=[{"x": {"user": 1}, "label": "a"}, second])
    assert answer.status_code == 422
    assert message in answer.json()["detail"]
    assert http.get("/status").json()["rounds"] == 0


@pytest.mark.slow
def test_a_bandit_learns_from_feedback_alone(tmp_path):
    model = playout.SequenceClassifier("abc")
    http = client(tmp_path, playout.Bandit(model).model)
    for t in range(150):
        guess = http.post("/predict", json={"ticket": t}).json()["prediction"]
        http.post("/feedback", json={"ticket": t, "correct": guess == "c"}).raise_for_status()
    assert http.get("/status").json()["bandit"]["mistakes"] < 50
    assert http.post("/labels", json={"label": "a"}).status_code == 422
    assert http.post("/feedback", json={"ticket": 0, "correct": True}).status_code == 422
