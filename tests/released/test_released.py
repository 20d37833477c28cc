"""What was stored with a release opens whole. The files beside this one are never written again."""

import gzip
import importlib
import json
import pickle
import shutil
from contextlib import closing
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from fastapi.testclient import TestClient

import playout
from playout.decisions.review import desk, recalibration
from playout.server.app import create_app
from playout.server.service import Service
from tests.released import attached_cases, cases

CORRECTED_BOUNDS = list(product(["a8f897b", "afb15d9"], ["pool", "box", "penalized"]))
"""Those releases printed bounds that were too low, or sampled them with a public seed."""


class Release:
    def __init__(self, commit):
        self.commit, self.folder = commit, Path(__file__).parent / commit
        self.figures = json.loads((self.folder / "figures.json").read_text())

    def stored(self, name, suffix):
        return self.folder / f"{name.replace(' ', '-')}{suffix}"

    def unpickled(self, name):
        return pickle.loads(gzip.decompress(self.stored(name, ".pickle.gz").read_bytes()))

    def assert_goes_on_as_it_did(self, name, model):
        for what, figures in cases.go_on(name, model).items():
            if what != "bounds" or (self.commit, name) not in CORRECTED_BOUNDS:
                expected = self.figures[name][what]
                np.testing.assert_allclose(figures, expected, atol=1e-6, err_msg=what)


FIRST, ATTACHED = Release("a8f897b"), Release("afb15d9/attached")


@pytest.fixture(params=["a8f897b", "afb15d9"])
def release(request):
    return Release(request.param)


@pytest.mark.parametrize("name", cases.MODELS)
def test_a_model_file_goes_on_as_it_did(release, name):
    release.assert_goes_on_as_it_did(name, playout.load(release.stored(name, ".playout")))


@pytest.mark.parametrize("name", cases.MODELS)
def test_an_old_pickle_can_be_saved_as_a_model_file(release, name, tmp_path):
    release.unpickled(name).save(tmp_path / "model")
    release.assert_goes_on_as_it_did(name, playout.load(tmp_path / "model"))


@pytest.mark.slow
@pytest.mark.parametrize("name", cases.FORECASTERS)
def test_a_pickled_forecaster_goes_on_as_it_did_also_when_pickled_again(release, name):
    release.assert_goes_on_as_it_did(name, release.unpickled(name))
    release.assert_goes_on_as_it_did(name, pickle.loads(pickle.dumps(release.unpickled(name))))


def test_pickled_results_keep_their_values(release):
    values = release.unpickled("values")
    assert json.loads(json.dumps(cases.describe(values))) == release.figures["values"]
    kinds = ["graph", "graph", "learner", *["graph"] * (release.commit != "a8f897b"), "learner"]
    assert [c.kind for c in values["replay"].certificates] == kinds


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["stopped", "killed"])
def test_a_service_folder_answers_as_it_did_and_remembers_its_keys(release, ending, tmp_path):
    folder = shutil.copytree(release.folder / ending, tmp_path / "data")
    with closing(Service(folder, first_model=None)) as service:
        http = TestClient(create_app(service), base_url="http://localhost")
        figures = release.figures[ending]
        assert cases.service_figures(http) == figures | {
            "beliefs": pytest.approx(figures["beliefs"], abs=1e-6)
        }
        other = {"node": 11, "label": "a"}
        reused = http.post("/labels", json=other, headers={"Idempotency-Key": "first"})
        assert (reused.status_code, http.post("/labels", json=other).status_code) == (409, 200)


def test_every_public_name_imports_from_where_it_did(release):
    for module, names in release.figures["public"].items():
        assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nodes", "sequence"])
def test_an_old_model_comes_to_use_the_trees(name):
    model, rng = playout.load(FIRST.stored(name, ".playout")), np.random.default_rng(0)
    first, second, *_ = model.classes
    for at, row in enumerate(rng.normal(size=(2500, 6))):
        x, label = (
            dict(zip("uvwxyz", row.tolist(), strict=True)),
            first if row[0] * row[1] > 0 else second,
        )
        if at == 2000:
            before = model.expected_mistakes
        if name == "nodes":
            model.add_node(f"new {at}", x)
        model.learn_one(f"new {at}" if name == "nodes" else x | {"who": "new"}, label)
    assert model.expected_mistakes - before < 100


def test_a_crashed_folder_is_upgraded_once_and_then_restarts_as_it_was(tmp_path):
    folder = shutil.copytree(FIRST.folder / "killed", tmp_path / "data")
    service = Service(folder, first_model=None)
    service.write("labels", [{"node": node, "label": "a"} for node in (8, 9)], None)
    service.journal.close()
    service.folder.close()
    with closing(Service(folder, first_model=None)) as again:
        assert np.array_equal(again.model.predict_proba_many(), service.model.predict_proba_many())


def flattened(value):
    """The leaves of nested figures, as JSON has them."""
    if isinstance(value, dict | list):
        parts = [*value, *value.values()] if isinstance(value, dict) else value
        return [leaf for part in parts for leaf in flattened(part)]
    return [value]


@pytest.fixture
def old_correction(monkeypatch):
    """afb15d9 let one answer move all beliefs. With that fault put back, all else must agree."""
    monkeypatch.setattr(recalibration, "N_CAPPED", 0)
    monkeypatch.setattr(desk, "paced", lambda last, fitted, n_answers: fitted)


def assert_same_figures(found, name):
    if "estimate" in found:  # its guess was the audits' alone
        old = ATTACHED.figures[name]["estimate"]
        found["estimate"] = {key: found["estimate"][key] for key in old} | {"share": old["share"]}
    assert flattened(found) == pytest.approx(flattened(ATTACHED.figures[name]), abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", attached_cases.OBJECTS)
@pytest.mark.parametrize("way", ["file", "pickle", "pickle twice", "pickle to file", "made anew"])
def test_a_review_an_error_control_and_a_bandit_go_on_as_they_did(
    name, way, tmp_path, old_correction
):
    if way == "made anew":
        thing = attached_cases.halfway(name)
    elif way == "file":
        thing = playout.load(ATTACHED.stored(name, ".playout"))
    else:
        thing = ATTACHED.unpickled(name)
    if way == "pickle twice":
        thing = pickle.loads(pickle.dumps(thing))
    elif way == "pickle to file":
        thing.save(tmp_path / "model")
        thing = playout.load(tmp_path / "model")
    assert_same_figures(attached_cases.go_on(name, thing), name)


@pytest.mark.slow
@pytest.mark.parametrize("name", attached_cases.SERVICES)
@pytest.mark.parametrize("ending", attached_cases.ENDINGS)
def test_a_service_folder_goes_on_with_what_was_attached(name, ending, tmp_path, old_correction):
    folder = shutil.copytree(ATTACHED.folder / f"{name}-{ending}", tmp_path / "data")
    with closing(Service(folder, first_model=None)) as service:
        http = TestClient(create_app(service), base_url="http://localhost")
        assert_same_figures(attached_cases.service_figures(name, http), f"{name}-{ending}")
