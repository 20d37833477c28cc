"""What a user could have stored with a release, and how each thing is put to use afterwards.

Only public names are used, so this runs under every release. To add a release, run
`python -m tests.released.cases FOLDER` with that release installed, once.
"""

import gzip
import json
import pickle
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import httpx
import numpy as np
from river import naive_bayes

import playout
from playout import Graph, NodeClassifier, SequenceClassifier, compat, potentials, replay

RING = Graph.from_edges([(n, (n + d) % 40, w) for n in range(40) for d, w in [(1, 2), (7, -1)]])
PATH = Graph.from_edges([(n, n + 1) for n in range(7)])
FEATURES = {n: {"size": n % 5 + 0.5, f"tag {n % 3}": 1} for n in range(40)}
NODES = [(n * 9 % 40, "abc"[n * 9 % 40 // 14]) for n in range(40)]
STREAM = [({"who": t % 2, "v": t % 7 / 3}, "abc"[t % 7 % 3]) for t in range(40)]
SIGNS = [(None, 1 if t % 3 else -1) for t in range(8)]
ON_PATH = [(n, 1 if n < 4 else -1) for n in (3, 0, 6, 1, 5, 2, 7, 4)]
POINTS = [(x, 1 if x else -1) for x in (0, 2, 1, 0)]


def live_graph(**options):
    model = NodeClassifier(RING, features=FEATURES, seed=1, **options)
    model.add_node("new", features={"size": 9, "color": 2})
    model.add_edge("new", 3, 0.5)
    return model


MODELS = {
    "nodes": (live_graph, NODES),
    "plain nodes": (lambda: NodeClassifier(RING, "abc", seed=1), NODES),
    "sequence": (lambda: SequenceClassifier(by="who", seed=1), STREAM),
}
FORECASTERS = MODELS | {
    "nodes with experts": (lambda: live_graph(experts=[naive_bayes.MultinomialNB()]), NODES),
    "sequence with experts": (
        lambda: SequenceClassifier(
            "abc", experts=[compat.Expert(naive_bayes.MultinomialNB(), name="Bayes")], seed=1
        ),
        STREAM,
    ),
    "river": (lambda: compat.RiverClassifier(seed=1), STREAM),
    "exact": (lambda: playout.ExactForecaster(potentials.Imbalance(8), seed=1), SIGNS),
    "playout": (
        lambda: playout.PlayoutForecaster(
            potentials.BestOf([potentials.Imbalance(8), potentials.HammingTo([(1, -1) * 4])]),
            seed=1,
        ),
        SIGNS,
    ),
    "balls": (lambda: playout.ExactForecaster(potentials.Balls(PATH, 1), seed=1), ON_PATH),
    **{
        method: (lambda m=method: potentials.cut_forecaster(PATH, (-1, 1), m, seed=1), ON_PATH)
        for method in ("spectral", "box", "penalized")
    },
    "cut": (lambda: potentials.cut_forecaster(PATH, (-1, 1), "exact", kappa=4, seed=1), ON_PATH),
    "game": (lambda: potentials.CovariateGame(potentials.Thresholds(), 4, [0, 1, 2]), POINTS),
    "pool": (
        lambda: potentials.CovariatePlayout(potentials.Stumps(), 4, [0, 1, 2], seed=1),
        POINTS,
    ),
}


def halfway(name):
    """After half of its rounds. A classifier also has a forecast open, and a graph a correction."""
    build, pairs = FORECASTERS[name]
    model, half = build(), len(pairs) // 2
    for pair in pairs[: half - 2]:
        model.learn_one(*pair)
    if "nodes" in name or "sequence" in name:
        model.predict_one(pairs[half][0], **_ticket(name))
    if "nodes" in name:
        model.correct_one(pairs[0][0], "b")
    for pair in pairs[half - 2 : half]:
        model.learn_one(*pair)
    return model


def go_on(name, model):
    """The bounds when it is opened, and its beliefs and strategies through the other rounds."""
    pairs = FORECASTERS[name][1]
    first, *others = pairs[len(pairs) // 2 :]
    figures = {
        "bounds": [certificate.bound for certificate in model.certificates()],
        "beliefs": [list(model.predict_proba_one(x).values()) for x, _ in others],
        "strategies": [],
    }
    model.learn_one(*first, **_ticket(name))
    for x, y in others:
        figures["strategies"].append(list(model.strategy_one(x).values()))
        model.learn_one(x, y)
    return figures | {"mistakes": [getattr(model, "expected_mistakes", 0)]}


def _ticket(name):
    return {"ticket": 7} if "sequence" in name else {}


def values():
    model = halfway("plain nodes")
    return {
        "graph": RING,
        "explanation": model.explain_one(NODES[-1][0]),
        "replay": replay(model, NODES[20:]),
        "scores": playout.compare(PATH, ON_PATH, ["majority"], orders=1),
        "estimate": potentials.Imbalance(8).least_penalty(samples=5),
        "constraint": potentials.Constraint.laplacian(PATH),
        "error": playout.PlayoutError("a cause; a fix"),
    }


def describe(kept):
    return [
        list(kept["graph"].neighbors(0).items()),
        str(kept["explanation"]),
        [
            kept["replay"].accuracy,
            [certificate.bound for certificate in kept["replay"].certificates],
        ],
        kept["scores"][0].accuracy,
        asdict(kept["estimate"]),
        kept["constraint"]((1, -1) * 4),
        str(kept["error"]),
    ]


def exercise(http):
    """Every kind of event."""
    http.post("/edges", json=[{"source": n, "target": (n + 1) % 12} for n in range(12)])
    http.post("/nodes", json=[{"node": n, "features": {"age": n % 4}} for n in range(12)])
    http.post("/predict", json=[{"node": n} for n in range(12)])
    labels = [{"node": n, "label": "ab"[n // 4]} for n in range(8)]
    http.post("/labels", json=labels, headers={"Idempotency-Key": "first"})
    http.put("/labels", json=[{"node": 0, "label": "b"}, {"node": 1, "label": None}])


def service_figures(http):
    status = http.get("/status").json()
    answers = http.post("/predict", json=[{"node": n} for n in range(12)]).json()
    return {
        "status": [status[key] for key in ("nodes", "edges", "rounds", "mistakes")],
        "history": len(status["history"]),
        "predictions": [answer["prediction"] for answer in answers],
        "beliefs": [answer["probabilities"]["a"] for answer in answers],
    }


@contextmanager
def served(folder, ending, *options):
    """A client of a real server, which gets the signal `ending` afterwards."""
    command = [sys.executable, "-m", "playout", "serve", "--port=0", "--data", folder, *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        url = server.stdout.readline().split()[-1]
        try:
            with httpx.Client(base_url=url, trust_env=False, timeout=600) as http:
                yield http
        finally:
            server.send_signal(ending)


def _write_service(folder, ending):
    with served(folder, ending) as http:
        exercise(http)
        return service_figures(http)


def write(folder):
    folder.mkdir()
    stored = {name: halfway(name) for name in FORECASTERS} | {"values": values()}
    for name, thing in stored.items():
        (folder / f"{name}.pickle.gz".replace(" ", "-")).write_bytes(
            gzip.compress(pickle.dumps(thing))
        )
    for name in MODELS:
        stored[name].save(folder / f"{name}.playout".replace(" ", "-"))
    figures = {name: go_on(name, stored[name]) for name in FORECASTERS}
    figures["values"] = describe(stored["values"])
    figures["stopped"] = _write_service(folder / "stopped", signal.SIGTERM)
    figures["killed"] = _write_service(folder / "killed", signal.SIGKILL)
    figures["public"] = {
        module.__name__: module.__all__ for module in (playout, potentials, playout.checks, compat)
    }
    (folder / "figures.json").write_text(json.dumps(figures, default=np.generic.item))


if __name__ == "__main__":
    write(Path(sys.argv[1]))
