"""A restart under other libraries, whose models may predict otherwise."""

import shutil

import numpy as np
import pytest

import playout
from playout.learning.fitted.trees import library_versions
from playout.server import libraries
from playout.server import service as service_module
from playout.server.journal import StorageError
from playout.server.service import Service
from playout.workflows.attachments import forecaster_of

pytestmark = pytest.mark.slow


def nodes():
    return playout.NodeClassifier(playout.Graph.from_edges((n, n + 3) for n in range(60)), "abc")


def sequence():
    return playout.SequenceClassifier("abc")


def question(make, n):
    return {"node": n} if make is nodes else {"x": None, "ticket": n}


@pytest.fixture
def crashed(tmp_path):
    """Starts a second service from the files that a running one would leave if it were killed."""

    def restart(name="data"):
        folder = tmp_path / f"{name} again"
        shutil.copytree(tmp_path / name, folder, ignore=shutil.ignore_patterns("lock", "*-shm"))
        return Service(folder, None)

    return restart


def guessing(tmp_path, make):
    """A service with 30 guesses that had feedback, and 10 that wait for it."""
    service = Service(tmp_path / "data", lambda: playout.Bandit(make()).model)
    for n in range(40):
        (answer,) = service.predict([n if make is nodes else question(make, n)])
        feedback = [question(make, n) | {"correct": answer["prediction"] == "abc"[n % 3]}]
        if n < 30:
            last = feedback, service.write("feedback", feedback, f"key {n}")
    return service, *last


def state_of(service):
    return forecaster_of(service.model).state.stored().fields


def believe_otherwise(monkeypatch):
    monkeypatch.setattr(playout.Bandit, "_models_belief", lambda *_: np.array([0.0, 0.0, 1.0]))


@pytest.mark.parametrize("make", [nodes, sequence])
def test_a_replay_keeps_the_guesses_that_were_served(make, tmp_path, crashed, monkeypatch):
    service, feedback, event = guessing(tmp_path, make)
    believe_otherwise(monkeypatch)
    again = crashed()
    assert state_of(again) == state_of(service)
    assert again.model.rounds == service.model.rounds
    assert again.write("feedback", feedback, "key 29") == event


def test_feedback_survives_though_the_disk_refused_its_prediction(tmp_path, crashed, monkeypatch):
    def refuse(*_):
        raise StorageError("the disk is full")

    service = Service(tmp_path / "data", lambda: playout.Bandit(nodes()).model)
    monkeypatch.setattr(service.journal, "add_predictions", refuse)
    (answer,) = service.predict([5])
    service.write("feedback", [{"node": 5, "correct": True}], None)
    assert crashed().model.label_of(5) == answer["prediction"]


def test_a_logged_guess_replaces_one_that_an_older_log_left_to_the_replay(
    tmp_path, crashed, monkeypatch
):
    service = Service(tmp_path / "data", lambda: playout.Bandit(nodes()).model)
    with monkeypatch.context() as patch:
        patch.setattr(service_module, "with_guesses", lambda model, questions: questions)
        service.predict([0, 1, 2])
    service.predict([0, 1, 2])
    believe_otherwise(monkeypatch)
    assert state_of(crashed()) == state_of(service)


def older_versions():
    return library_versions() | {"scikit-learn": "0.1"}


def test_a_replay_under_other_versions_says_so_and_loses_no_label(
    tmp_path, crashed, monkeypatch, caplog
):
    service, version = Service(tmp_path / "data", nodes), library_versions()["scikit-learn"]
    service.write("labels", [{"node": n, "label": "abc"[n % 3]} for n in range(9)], None)
    with monkeypatch.context() as patch:
        patch.setattr(libraries, "library_versions", older_versions)
        again = crashed()
        assert f"under scikit-learn {version} (now 0.1). No write is lost" in caplog.text
        assert [again.model.label_of(n) for n in range(9)] == list("abc" * 3)
        again.write("labels", [{"node": 9, "label": "a"}], None)
    crashed("data again")
    assert f"under scikit-learn 0.1 (now {version}). No write is lost" in caplog.text


def test_nothing_is_said_under_the_same_versions_or_after_a_clean_stop(
    tmp_path, crashed, monkeypatch, caplog
):
    service = Service(tmp_path / "data", nodes)
    service.write("labels", [{"node": 0, "label": "a"}], None)
    crashed().close()
    monkeypatch.setattr(libraries, "library_versions", older_versions)
    upgraded = crashed("data again")
    upgraded.write("labels", [{"node": 1, "label": "b"}], None)
    assert crashed("data again again").model.rounds == 2
    assert not caplog.text
