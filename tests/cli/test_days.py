"""Days of work through the command, Python and the service, against a ledger that is kept here."""

import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from fastapi.testclient import TestClient

from playout import ErrorControl
from playout.core.attachments import attached_to
from playout.server.app import create_app
from playout.server.service import Service
from playout.workflows.load import load_model
from tests.graphs import arcs_in

CONTROL = ["--max-error=0.1", "--per-class", "--audit-sets=0.3"]


class Ledger:
    def __init__(self, seed):
        self.rng, self.truth, self.balances = np.random.default_rng(seed), {}, {}
        self.payments, self.labels, self.sets, self.audits = [], {}, {}, set()
        self.rounds = self.misses = None

    def some(self, items, n):
        items = sorted(items)
        return [items[at] for at in self.rng.permutation(len(items))[:n]]

    def next_day(self, n_accounts):
        """Today's payments, rows of accounts, new labels and changed labels."""
        new = [f"a{len(self.truth) + at}" for at in range(n_accounts)]
        self.truth |= {node: "fraud" if self.rng.random() < 0.3 else "ok" for node in new}
        paying = [node for node in self.truth if node not in new[-2:]]  # two have no edge yet
        payments = [tuple(self.some(paying, 2)) for _ in range(n_accounts)]
        payments += self.some(self.payments, 5)
        self.payments += payments
        rows = {
            node: self.rng.normal(2 * (self.truth[node] == "fraud"))
            for node in [*new, *self.some(self.balances, 4)]
        }
        rows = {
            node: float(np.clip(row, -1, 3) + self.rng.random() / 9) for node, row in rows.items()
        }
        self.balances |= rows
        flip = {"ok": "fraud", "fraud": "ok"}
        changed = {node: flip[self.labels[node]] for node in self.some(self.labels, 2)}
        self.truth |= changed
        flagged = {node for node, sets in self.sets.items() if "fraud" in sets[-1]}
        asked = (
            self.some((flagged | self.audits) - set(self.labels), 40) if self.sets else new[:150]
        )
        labels = {node: self.truth[node] for node in asked}
        self.labels |= labels | changed
        if self.sets:
            self.rounds += len(labels)
            self.misses += sum(self.is_missed(node) for node in labels)
        return payments, rows, labels, changed

    def is_missed(self, node):
        return any(self.truth[node] not in each for each in self.sets[node])

    def note_set(self, node, labels, is_audit):
        self.sets.setdefault(node, []).append(set(labels))
        assert is_audit or node not in self.audits
        self.audits |= {node} if is_audit else set()

    def unlabeled(self):
        return [node for node in self.truth if node not in self.labels]

    def check(self, said):
        """What the command's JSON and the service's status have under `error_control`."""
        assert (said["rounds"], said["misses"]) == (self.rounds, self.misses)
        assert said["misses"] <= sum(each["bound"] for each in said["certificates"])
        assert said["waiting"] == len(self.sets.keys() - self.labels.keys())
        assert said["audits_waiting"] == len(self.audits - self.labels.keys())
        for label, found in said["estimates"].items():
            missed = [self.is_missed(node) for node in self.sets if self.truth[node] == label]
            assert found["audits"] == len(self.audits & self.labels.keys())
            assert found["low"] <= np.mean(missed) <= found["high"]


def by_command(ledger, playout, is_whole, is_first=False):
    n_nodes, n_weights = len(ledger.truth), Counter(ledger.payments)
    payments, rows, labels, changed = ledger.next_day(250 if is_first else 30)
    tables = {
        "e.csv": (["source", "target"], ledger.payments if is_whole else payments),
        "l.csv": (["node", "label"], (ledger.labels if is_whole else labels | changed).items()),
        "f.csv": (["node", "balance"], (ledger.balances if is_whole else rows).items()),
    }
    for name, (header, cells) in tables.items():
        pl.DataFrame(list(cells), header, orient="row").write_csv(name)
    options = ["--directed", "--repeats=sum", "--seed=1", *CONTROL] if is_first else ["--resume=m"]
    files = ["e.csv", "l.csv", "--features=f.csv", "--save=m", "--out=o.csv"]
    run = playout("nodes", *files, "--json", *options)
    said = run.json
    for node, found, is_audit in pl.read_csv("o.csv").select("node", "set", "audit").rows():
        ledger.note_set(node, found.split("|"), is_audit)
    assert sorted(pl.read_csv("o.csv")["node"]) == sorted(ledger.unlabeled())
    counts = len(ledger.truth), len(n_weights + Counter(payments)), len(labels)
    assert (said["nodes"], said["edges"], said["rounds"]) == counts
    if is_first:  # the sets of that replay were never handed out
        ledger.rounds, ledger.misses = len(labels), said["error_control"]["misses"]
    else:
        news = len(ledger.truth) - n_nodes, len(set(payments)), len(labels)
        assert "{} nodes, {} edges and {} labels are new".format(*news) in run.err
        assert "the features of 4 nodes changed" in run.err
        assert "2 labels changed" in run.err
    ledger.check(said["error_control"])


def in_python(ledger):
    payments, rows, labels, changed = ledger.next_day(30)
    sure = attached_to(model := load_model(Path("m"))).get(ErrorControl)
    for node, balance in rows.items():
        model.add_node(node, {"balance": balance})
    for ends in payments:
        model.add_edge(*ends)
    for at, pair in enumerate(labels.items()):
        (sure if at % 2 else model).learn_one(*pair)
    for pair in changed.items():
        model.correct_one(*pair)
    for node in ledger.some(ledger.unlabeled(), 60):
        ledger.note_set(node, sure.predict_set_one(node), sure.is_audit(node))
    assert (sure.rounds, sure.misses) == (ledger.rounds, ledger.misses)
    sure.save("m")


def by_service(ledger, folder):
    payments, rows, labels, changed = ledger.next_day(30)
    with closing(Service(folder, lambda: load_model(Path("m")))) as service:
        http = TestClient(create_app(service), base_url="http://localhost")
        writes = [
            (
                http.post,
                "/nodes",
                [{"node": n, "features": {"balance": b}} for n, b in rows.items()],
            ),
            (http.post, "/edges", [{"source": a, "target": b} for a, b in payments]),
            (http.post, "/labels", [{"node": n, "label": y} for n, y in labels.items()]),
            (http.put, "/labels", [{"node": n, "label": y} for n, y in changed.items()]),
        ]
        for send, route, items in writes:
            send(route, json=items).raise_for_status()
        asked = [{"node": node} for node in ledger.some(ledger.unlabeled(), 60)]
        for answer in http.post("/predict", json=asked).json():
            ledger.note_set(answer["node"], answer["set"], answer["audit"])
        status = http.get("/status").json()
        crashed = shutil.copytree(folder, f"{folder}-crashed")
    with closing(Service(Path(crashed), None)) as service:
        again = TestClient(create_app(service), base_url="http://localhost").get("/status").json()
        service.model.save("m")
    assert again["error_control"] == status["error_control"]
    assert (status["nodes"], status["edges"]) == (len(ledger.truth), len(set(ledger.payments)))
    ledger.check(status["error_control"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_every_count_agrees_with_the_ledger(playout, tmp_path, seed, monkeypatch):
    monkeypatch.setattr("secrets.randbits", lambda n_bits: seed)
    by_command(ledger := Ledger(seed), playout, is_whole=True, is_first=True)
    for day, way in enumerate(
        ledger.rng.permutation(["whole", "partial", "python", "service"] * 2)
    ):
        if way == "python":
            in_python(ledger)
        elif way == "service":
            by_service(ledger, tmp_path / f"day-{day}")
        else:
            by_command(ledger, playout, is_whole=way == "whole")
        model = load_model(Path("m"))
        weights = {(*ends, None): n for ends, n in Counter(ledger.payments).items()}
        assert arcs_in(model.graph) == pytest.approx(weights)
        assert model.labels() == ledger.labels
    assert ledger.audits & ledger.labels.keys()
