"""What was stored with a release opens whole. The files beside this one are never written again."""

import gzip
import importlib
import json
import pickle
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from fastapi.testclient import TestClient

import playout
from playout.server.app import create_app
from playout.server.service import Service
from tests.released import cases

RELEASE = Path(__file__).with_name("a8f897b")
FIGURES = json.loads((RELEASE / "figures.json").read_text())
CORRECTED_BOUNDS = ["pool"]
"""That release printed a bound that was too low."""


def stored(name, suffix):
    return RELEASE / f"{name.replace(' ', '-')}{suffix}"


def unpickled(name):
    return pickle.loads(gzip.decompress(stored(name, ".pickle.gz").read_bytes()))


def assert_goes_on_as_it_did(name, model):
    for what, figures in cases.go_on(name, model).items():
        if what != "bounds" or name not in CORRECTED_BOUNDS:
            np.testing.assert_allclose(figures, FIGURES[name][what], atol=1e-6, err_msg=what)


@pytest.mark.parametrize("name", cases.MODELS)
def test_a_model_file_goes_on_as_it_did(name):
    assert_goes_on_as_it_did(name, playout.load(stored(name, ".playout")))


@pytest.mark.parametrize("name", cases.MODELS)
def test_an_old_pickle_can_be_saved_as_a_model_file(name, tmp_path):
    unpickled(name).save(tmp_path / "model")
    assert_goes_on_as_it_did(name, playout.load(tmp_path / "model"))


@pytest.mark.parametrize("name", cases.FORECASTERS)
def test_a_pickled_forecaster_goes_on_as_it_did_also_when_pickled_again(name):
    assert_goes_on_as_it_did(name, unpickled(name))
    assert_goes_on_as_it_did(name, pickle.loads(pickle.dumps(unpickled(name))))


def test_pickled_results_keep_their_values():
    values = unpickled("values")
    assert json.loads(json.dumps(cases.describe(values))) == FIGURES["values"]
    assert [c.kind for c in values["replay"].certificates] == ["graph"] * 2 + ["learner"] * 2


@pytest.mark.parametrize("ending", ["stopped", "killed"])
def test_a_service_folder_answers_as_it_did_and_remembers_its_keys(ending, tmp_path):
    folder = shutil.copytree(RELEASE / ending, tmp_path / "data")
    with closing(Service(folder, first_model=None)) as service:
        http = TestClient(create_app(service), base_url="http://localhost")
        figures = FIGURES[ending]
        assert cases.service_figures(http) == figures | {
            "beliefs": pytest.approx(figures["beliefs"], abs=1e-6)
        }
        other = {"node": 11, "label": "a"}
        reused = http.post("/labels", json=other, headers={"Idempotency-Key": "first"})
        assert (reused.status_code, http.post("/labels", json=other).status_code) == (409, 200)


@pytest.mark.parametrize(("module", "names"), FIGURES["public"].items())
def test_every_public_name_imports_from_where_it_did(module, names):
    assert [name for name in names if not hasattr(importlib.import_module(module), name)] == []


@pytest.mark.parametrize("name", ["nodes", "sequence"])
def test_an_old_model_comes_to_use_the_trees(name):
    model, rng = playout.load(stored(name, ".playout")), np.random.default_rng(0)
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
    folder = shutil.copytree(RELEASE / "killed", tmp_path / "data")
    service = Service(folder, first_model=None)
    service.write("labels", [{"node": node, "label": "a"} for node in (8, 9)], None)
    service.journal.close()
    service._folder.close()
    with closing(Service(folder, first_model=None)) as again:
        assert np.array_equal(again.model.predict_proba_many(), service.model.predict_proba_many())
