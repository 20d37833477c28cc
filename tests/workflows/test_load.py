import copy
import json
import pickle
from datetime import date
from pathlib import Path
from uuid import UUID

import numpy as np
import pytest
from river import naive_bayes

import playout
from playout import Graph, NodeClassifier, PlayoutError, SequenceClassifier
from playout.storage import model_file

KEPT = Path(__file__).parents[1] / "io" / "models"
NODES = ["ann", 7, ("pair", 1), 2.5, b"raw", date(2024, 3, 1), UUID(int=1), "Zoë"]
LABELS = [True, "NA", True, -1, "NA", True, -1, True]


def node_model():
    graph = Graph.from_edges(
        [(a, b, 1 + t % 3) for t, (a, b) in enumerate(zip(NODES, NODES[3:] + NODES, strict=False))]
    )
    features = {node: {"size": t + 1.0, f"tag {t % 3}": 1} for t, node in enumerate(NODES)}
    return NodeClassifier(graph, features=features, effort=0.5, seed=3), list(
        zip(NODES, LABELS, strict=True)
    )


def sequence_model():
    xs = [{"who": t % 2, "v": t / 3, "c": "xy"[t % 3 > 0]} for t in range(8)]
    return SequenceClassifier(by="who", seed=3), list(zip(xs, LABELS, strict=True))


BUILDERS = {"nodes": node_model, "sequence": sequence_model}


def halfway(kind):
    """A model after four rounds, with a forecast open, and the rounds that are left."""
    model, pairs = BUILDERS[kind]()
    ticket = {"ticket": "t"} if kind == "sequence" else {}
    playout.replay(model, pairs[:3])
    model.predict_one(pairs[4][0], **ticket)
    playout.replay(model, pairs[3:4])
    return model


def finish(model, kind):
    pairs = BUILDERS[kind]()[1]
    model.learn_one(*pairs[4], **({"ticket": "t"} if kind == "sequence" else {}))
    result = playout.replay(model, pairs[5:])
    figures = [*result.mistake_chances, result.log_loss, model.expected_mistakes]
    return [result.predictions, model.classes], figures + [c.bound for c in model.certificates()]


def through_a_file(model, folder):
    model.save(folder / "model.playout")
    return playout.load(folder / "model.playout")


@pytest.mark.slow
@pytest.mark.parametrize("kind", BUILDERS)
@pytest.mark.parametrize(
    "copied",
    [
        through_a_file,
        lambda model, _: copy.deepcopy(model),
        lambda model, _: pickle.loads(pickle.dumps(model)),
    ],
)
def test_a_copy_goes_on_like_an_unbroken_run_draws_included(tmp_path, kind, copied):
    assert finish(copied(halfway(kind), tmp_path), kind) == finish(halfway(kind), kind)


def test_ids_and_labels_keep_their_types(tmp_path):
    model = halfway("nodes")
    loaded = through_a_file(model, tmp_path)
    assert repr((loaded.graph.nodes, loaded.classes)) == repr((model.graph.nodes, model.classes))
    assert loaded.graph.neighbors("ann") == model.graph.neighbors("ann")


@pytest.mark.parametrize(
    "build", [lambda: NodeClassifier(Graph.from_edges([])), SequenceClassifier]
)
def test_a_model_that_knows_nothing_and_has_no_seed_keeps_its_draws(tmp_path, build):
    assert through_a_file(model := build(), tmp_path)._learner.seed == model._learner.seed


@pytest.mark.parametrize("kind", BUILDERS)
def test_a_file_of_format_version_1_opens_whole(kind):
    """These files are never written again: every later release must open them as they are."""
    exact, figures = json.loads((KEPT / "v1.json").read_text())[kind]
    model = playout.load(KEPT / f"v1-{kind}.playout")
    assert model.rounds == 4
    assert finish(model, kind) == (exact, pytest.approx(figures, abs=1e-5))


@pytest.mark.slow
def test_any_truncation_or_changed_byte_is_a_clear_error(tmp_path):
    whole, path = (KEPT / "v1-nodes.playout").read_bytes(), tmp_path / "model"
    for at in [*range(60), *range(60, len(whole), 97), len(whole) - 1]:
        for data in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(data)
            with pytest.raises(PlayoutError, match=r"damaged|not a Playout model"):
                playout.load(path)


def test_a_file_from_a_newer_version_says_to_upgrade(tmp_path, monkeypatch):
    with monkeypatch.context() as future:
        future.setattr(model_file, "VERSION", model_file.VERSION + 1)
        halfway("nodes").save(tmp_path / "model")
    with pytest.raises(PlayoutError, match="newer Playout"):
        playout.load(tmp_path / "model")


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("nodes", "network.edges.columns"),
        ("nodes", "network.edges.spans"),
        ("sequence", "trails.labels"),
    ],
)
def test_indices_are_checked_even_under_a_right_checksum(tmp_path, kind, name):
    stored = model_file.read_model(KEPT / f"v1-{kind}.playout")
    stored.arrays[name] = np.full_like(stored.arrays[name], 10**6)
    model_file.write_model(tmp_path / "model", stored)
    with pytest.raises(PlayoutError, match="out of range"):
        playout.load(tmp_path / "model")


@pytest.mark.parametrize(
    "model",
    [SequenceClassifier([object(), "b"]), SequenceClassifier(experts=[naive_bayes.GaussianNB()])],
)
def test_what_would_need_a_pickle_is_refused_and_the_old_file_stays(write, model):
    path = write("old", "model")
    with pytest.raises(PlayoutError, match="pickle"):
        model.save(path)
    assert path.read_text() == "old"
