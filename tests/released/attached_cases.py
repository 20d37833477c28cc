"""Both classifiers as a user could have stored them with a review, an error control or a bandit.

Only public names are used, so this runs under every release from afb15d9 on. To add a release, run
`python -m tests.released.attached_cases FOLDER` with that release installed, once.
"""

import gzip
import json
import pickle
import shutil
import signal
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import playout
from tests.released.cases import FEATURES, NODES, RING, STREAM, served

WRAPPERS = {
    "plain": lambda model: model,
    "review": lambda model: playout.Review(model, find="a", audit=0.5, seed=2),
    "control": lambda model: playout.ErrorControl(model, 0.3, per_class=True),
    "bandit": lambda model: playout.Bandit(model, seed=2),
}
FLAGS = {
    "plain": [],
    "review": ["--find=a", "--audit=0.5"],
    "control": ["--max-error=0.3", "--per-class"],
    "bandit": ["--bandit"],
}
OBJECTS = [f"nodes-{name}" for name in WRAPPERS] + [
    f"sequence-{name}" for name in WRAPPERS if name != "review"
]
SERVICES = [*OBJECTS, "nodes-review-control"]
ENDINGS = {"stopped": signal.SIGTERM, "killed": signal.SIGKILL}


def ask(name, thing, t):
    """Round `t` is asked for, and what came of it is returned."""
    x, ticket = _question(name, t)
    if "review" in name:
        return thing.next(2)
    if "control" in name:
        return sorted(thing.predict_set_one(x, **ticket))
    return thing.predict_one(x, **ticket)


def answer(name, thing, t):
    x, ticket = _question(name, t)
    thing.learn_one(x, _pairs(name)[t][1], **ticket)


def halfway(name):
    """Every label comes two rounds late, so two questions are open."""
    if "nodes" in name:
        model = playout.NodeClassifier(RING, "abc", features=FEATURES, seed=1)
    else:
        model = playout.SequenceClassifier("abc", by="who", seed=1)
    thing = WRAPPERS[name.partition("-")[2]](model)
    _play(name, thing, range(20))
    return thing


def go_on(name, thing):
    said, model = _play(name, thing, range(20, 34)), getattr(thing, "model", thing)
    figures = {"said": said, "belief": model.predict_proba_one(_pairs(name)[-1][0])}
    if "review" in name:
        return figures | {"estimate": vars(thing.estimate()["a"])}
    counts = {key: getattr(thing, key, None) for key in ("rounds", "mistakes", "misses")}
    return figures | counts | {"bounds": [each.bound for each in thing.certificates()]}


def serve_rounds(name, http, rounds):
    """The same rounds over HTTP. Returns every answer."""
    said = []

    def post(route, body):
        said.append(http.post(route, json=body).raise_for_status().json())

    for t in rounds:
        post("/predict", _item(name, t))
        if "review" in name and t % 3 == 0:
            post("/review/next", {"reviewer": f"r{t}", "n": 2})
        if t >= 2 and "bandit" in name:
            post("/feedback", _item(name, t - 2) | {"correct": t % 3 > 0})
        elif t >= 2:
            post("/labels", _item(name, t - 2) | {"label": _pairs(name)[t - 2][1]})
    return said


def exercise(name, http):
    """Every kind of event that such a service has."""
    if "nodes" in name:
        http.post("/edges", json=[{"source": n, "target": (n + 1) % 41} for n in range(41)])
        http.post("/predict", json={"node": 40})
        http.request("DELETE", "/nodes", json={"node": 40}).raise_for_status()
    said = serve_rounds(name, http, range(20))
    if "nodes" in name:
        changes = [{"node": NODES[t][0], "label": y} for t, y in [(0, "b"), (1, None), (4, "a")]]
        http.put("/labels", json=changes).raise_for_status()
    if "review" in name:
        held = [offer["node"] for offer in [each for each in said if isinstance(each, list)][-1]]
        for node, action in zip(held, ["skip", "undo"], strict=True):
            http.post(f"/review/{action}", json={"reviewer": "r18", "node": node})


def service_figures(name, http):
    said = serve_rounds(name, http, range(20, 28))
    status = http.get("/status").json()
    counts = {key: status[key] for key in ("rounds", "mistakes", "expected_mistakes", "bandit")}
    sets = status["error_control"] or {}
    return counts | {"said": said, "sets": [sets.get("rounds"), sets.get("misses")]}


def _play(name, thing, rounds):
    said = []
    for t in rounds:
        said.append(ask(name, thing, t))
        if t >= 2:
            answer(name, thing, t - 2)
    return said


def _pairs(name):
    return NODES if "nodes" in name else STREAM


def _question(name, t):
    return _pairs(name)[t][0], {} if "nodes" in name else {"ticket": t}


def _item(name, t):
    x, ticket = _question(name, t)
    return {"node": x} if "nodes" in name else {"x": x, **ticket}


def _write_service(name, folder, ending):
    kind, *attached = name.split("-")
    flags = ["--classes=a,b,c", *["--by=who"] * (kind == "sequence")]
    with served(folder, ending, *flags, *(f for each in attached for f in FLAGS[each])) as http:
        exercise(name, http)
    with (
        TemporaryDirectory() as scratch,
        served(shutil.copytree(folder, Path(scratch, "copy")), signal.SIGTERM) as http,
    ):
        return service_figures(name, http)


def write(folder):
    folder.mkdir()
    figures = {}
    for name in OBJECTS:
        (thing := halfway(name)).save(folder / f"{name}.playout")
        (folder / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(thing)))
        figures[name] = go_on(name, thing)
    for name in SERVICES:
        for word, ending in ENDINGS.items():
            figures[f"{name}-{word}"] = _write_service(name, folder / f"{name}-{word}", ending)
    (folder / "figures.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
