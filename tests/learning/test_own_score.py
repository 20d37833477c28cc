"""Random calls, with a score that is kept outside the model and always picks the worst reading."""

import copy
import pickle
import threading
from contextlib import closing

import numpy as np
import pytest
from fastapi.testclient import TestClient

import playout
from playout import NodeClassifier, SequenceClassifier
from playout.server.app import create_app
from playout.server.service import Service
from tests.graphs import planted, random_graph

N_STEPS = 500


def through_a_copy(model, rng, folder):
    if (how := rng.integers(3)) == 0:
        model.save(folder / "model")
        return playout.load(folder / "model")
    return copy.deepcopy(model) if how == 1 else pickle.loads(pickle.dumps(model))


def steps(rng, calls):
    """Calls come in bursts, and the label in spells, so that a stale forecast is a wrong one."""
    for t in range(N_STEPS):
        if t % 20 == 0:
            chances, label = rng.dirichlet(list(calls.values())), "abc"[rng.integers(3)]
        yield rng.choice(list(calls), p=chances), label


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_sequence(seed, tmp_path):
    rng, waiting, mistakes = np.random.default_rng(seed), [], 0.0
    model, twin = (SequenceClassifier("abc" if seed % 2 else None, by="who", seed=0) for _ in "ab")
    calls = {"ask": 1, "ticket": seed % 4 / 2 + 1e-9, "again": 0.1, "label": 2, "save": 0.1}
    for t, (call, y) in enumerate(steps(rng, calls)):
        if call in ("ask", "ticket"):
            x = {"who": int(rng.integers(2)), "v": int(rng.integers(1 + seed // 2))}
            waiting.append((x, t if call == "ticket" else None, []))
        elif call == "save":
            model = through_a_copy(model, rng, tmp_path)
        if call == "save" or not waiting:
            continue
        at = -1 if call in ("ask", "ticket") else rng.integers(len(waiting))
        x, ticket, strategies = waiting[at]
        if call == "label":
            for each in (model, twin):
                each.learn_one(x, y, ticket=ticket and (str(ticket) if t % 2 else ticket))
            mistakes += max(1 - strategy.get(y, 0) for strategy in waiting.pop(at)[2])
            assert model.certificates() == twin.certificates()
            assert max(mistakes, model.expected_mistakes) <= least_bound(model)
        else:
            strategies.append(model.strategy_one(x, ticket=ticket))
            assert model.predict_one(x, ticket=ticket) == twin.predict_one(x, ticket=ticket)
    assert mistakes > 20
    assert (model.mistakes, model.expected_mistakes) == (twin.mistakes, twin.expected_mistakes)


def least_bound(model):
    return min(certificate.bound for certificate in model.certificates()) + 1e-9


class Library:
    def __init__(self, model, folder):
        self.model, self.folder = model, folder

    def ask(self, node):
        return self.model.strategy_one(node)

    def label(self, node, label, had_one):
        if label is None:
            self.model.retract_one(node)
        else:
            (self.model.correct_one if had_one else self.model.learn_one)(node, label)

    def connect(self, one, other, weight):
        self.model.add_edge(one, other, weight)

    def restart(self, rng):
        self.model = through_a_copy(self.model, rng, self.folder)

    def figures(self):
        return self.model.expected_mistakes, least_bound(self.model)

    def close(self):
        pass


class Served:
    def __init__(self, model, folder):
        self.folder, self.service = folder, Service(folder, lambda: model)
        self.http = TestClient(create_app(self.service), base_url="http://localhost")

    def ask(self, node):
        strategy = copy.deepcopy(self.service.model).strategy_one(node)  # no route shows it
        self.http.post("/predict", json={"node": node}).raise_for_status()
        return strategy

    def label(self, node, label, had_one):
        body = {"node": node, "label": label}
        self.http.request("PUT" if had_one else "POST", "/labels", json=body).raise_for_status()

    def connect(self, one, other, weight):
        self.http.post("/edges", json={"source": one, "target": other, "weight": weight})

    def restart(self, rng):
        if rng.random() < 0.5:  # as after a kill, with no last snapshot
            self.service.snapshots.taking = lambda _: (step for step in ())
        self.close()
        self.__init__(None, self.folder)

    def figures(self):
        bound = min(each["bound"] for each in self.http.get("/certificates").json())
        return self.http.get("/status").json()["expected_mistakes"], bound + 1e-9

    def close(self):
        self.service.close()


@pytest.mark.slow
@pytest.mark.parametrize(("way", "seed"), [*((Library, s) for s in range(6)), (Served, 0)])
def test_a_graph(way, seed, tmp_path):
    rng, graph = np.random.default_rng(seed), random_graph(80, seed, seed % 3 == 2, density=0.05)
    asked, labeled, rounds, scored = {}, {}, [], 0.0
    calls = {"ask": 2, "label": 2, "retract": 1, "correct": 0.1, "edge": 0.1, "save": 0.05}
    with closing(way(NodeClassifier(graph, "abc" if seed % 2 else None), tmp_path)) as model:
        for call, y in steps(rng, calls):
            node = int(rng.integers(80))
            if call == "save":
                model.restart(rng)
            elif call == "edge":
                model.connect(node, int(rng.integers(80)), float(rng.choice([-1, 0, 2])))
            elif node in labeled and call == "retract":
                model.label(node, None, labeled.pop(node))
            elif node in labeled and call == "correct":
                model.label(node, y, had_one=True)
                labeled[node][1].add(y)
            elif node not in labeled and call in ("ask", "label"):
                if call == "ask" or node not in asked:
                    asked.setdefault(node, []).append(model.ask(node))
                if call == "label":
                    model.label(node, y, had_one=False)
                    scored += 1 - asked[node][-1].get(y, 0)
                    rounds.append(labeled.setdefault(node, (asked.pop(node), {y})))
                    worst = sum(max(1 - q.get(c, 0) for q in qs for c in ys) for qs, ys in rounds)
                    own, bound = model.figures()
                    assert own == pytest.approx(scored)
                    assert worst <= bound
    assert scored > 20


@pytest.mark.slow
@pytest.mark.parametrize("copied", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("on_graph", [True, False])
def test_a_copy_of_a_model_that_another_thread_teaches_is_whole(copied, on_graph):
    graph, pairs = planted(6000, 2, seed=0)
    model = NodeClassifier(graph, range(2)) if on_graph else SequenceClassifier(range(2))
    pairs = pairs if on_graph else [(None, y) for _, y in pairs]
    teacher = threading.Thread(target=lambda: [model.learn_one(*pair) for pair in pairs])
    teacher.start()
    copies = [copied(model) for _ in range(30)]
    teacher.join()
    for each in copies:
        ones = sum(y for _, y in pairs[: each.rounds])
        single = next(c for c in each.certificates() if c.against.startswith("the best single"))
        assert single.benchmark == min(ones, each.rounds - ones)
