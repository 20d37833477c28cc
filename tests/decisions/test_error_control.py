import pickle
from collections import Counter, deque
from itertools import permutations, product

import numpy as np
import pytest

import playout
from playout import ErrorControl, NodeClassifier, PlayoutError, SequenceClassifier
from playout.decisions.sets import allowance, controller
from tests.graphs import AWKWARD, payments, planted


class Stubborn:
    """It believes in the last label, and adds classes as it sees them."""

    def __init__(self, classes):
        self.classes, self.last = list(classes), None

    def predict_proba_one(self, x):
        return {c: 0.8 if c == self.last else 0.1 for c in self.classes}

    def learn_one(self, x, y):
        self.classes, self.last = list(dict.fromkeys([*self.classes, y])), y


@pytest.fixture
def tight(monkeypatch):
    """A grace of one miss, and a threshold that is as bold as the first line of the rule allows."""
    monkeypatch.setattr(controller, "GRACE", 1)
    monkeypatch.setattr(allowance, "GRACE", 1)
    monkeypatch.setattr(allowance, "HORIZON", 1e9)
    monkeypatch.setattr(allowance, "insort", lambda kept, _: kept.extend([0.5] * 9))
    monkeypatch.setattr(allowance, "MEMORY", 1e9)


def least_room(classes, per_class, delay, asks, has_tickets, n=7):
    """Over all sequences and rounds, by a count of misses that is kept here."""
    rooms = []
    for labels in product("ab", repeat=n):
        sure = ErrorControl(Stubborn(classes), 0.1, per_class=per_class)
        waiting, misses = deque(), Counter()
        for t in range(n + delay):
            if t < n:
                sets = [
                    sure.predict_set_one(ticket=t if has_tickets else None) for _ in range(asks)
                ]
                waiting.append((t, sets[-1]))
            if t >= delay:
                at, found = waiting.popleft()
                sure.learn_one(None, labels[at], ticket=at if has_tickets else None)
                misses[labels[at] if per_class else None] += labels[at] not in found
                rooms += [
                    c.bound - m for c, m in zip(sure.certificates(), misses.values(), strict=True)
                ]
    return min(rooms)


@pytest.mark.slow
@pytest.mark.parametrize("has_tickets", [True, False])
@pytest.mark.parametrize(("delay", "asks"), [(0, 1), (2, 1), (0, 2), (1, 2)])
@pytest.mark.parametrize("per_class", [False, True])
@pytest.mark.parametrize("classes", ["ab", ""])
def test_the_bound_holds_on_every_sequence(tight, classes, per_class, delay, asks, has_tickets):
    assert 0 <= least_room(classes, per_class, delay, asks, has_tickets) < 1.2


def test_without_its_lateness_or_its_brake_it_would_not(tight, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(controller, "min", lambda *_: 0, raising=False)
        assert least_room("ab", False, delay=2, asks=1, has_tickets=True) < 0
    monkeypatch.setattr(allowance, "GRACE", 99)
    assert least_room("ab", False, delay=0, asks=1, has_tickets=True) < 0


def test_it_holds_for_whichever_set_a_label_without_a_ticket_answers(tight):
    for labels in product("ab", repeat=6):
        sure, sets = ErrorControl(Stubborn("ab"), 0.1), []
        for t, label in enumerate(labels):
            sets += [(t, sure.predict_set_one()) for _ in range(2 - t % 2)]
            sure.learn_one(None, label)
        lacking = [
            any(y not in found for at, found in sets if at <= t) for t, y in enumerate(labels)
        ]
        assert sum(lacking) <= sure.certificates()[0].bound


@pytest.mark.slow
def test_a_node_is_missed_if_any_of_its_sets_missed(tight):
    for order, labels in product(permutations(range(3)), product("ab", repeat=5)):
        sure, sets = ErrorControl(NodeClassifier(AWKWARD["path"], "ab"), 0.1), {}
        for node in [3, 4, *order]:
            for other in sure.model.unlabeled():
                sets.setdefault(other, []).append(sure.predict_set_one(other))
            sure.learn_one(node, labels[node])
            sure.learn_one(str(node), labels[node])  # which is no round
        missed = sum(any(labels[node] not in found for found in sets[node]) for node in range(5))
        assert (sure.rounds, sure.misses) == (5, missed)
        assert missed <= sure.certificates()[0].bound


def test_a_forgotten_set_counts_as_a_miss_in_the_bound(monkeypatch):
    monkeypatch.setattr(controller, "MAX_OPEN", 2)
    sure = ErrorControl(Stubborn("ab"), 0.1)
    for ticket in range(5):
        sure.predict_set_one(ticket=ticket)
    sure.learn_one(None, "a", ticket="4")
    assert sure.certificates()[0].lateness == 0
    sure.learn_one(None, "a", ticket=0)
    assert sure.certificates()[0].lateness == 1


@pytest.mark.parametrize("order", ["random", "class", "opponent"])
def test_it_spends_its_misses_on_small_sets(order):
    graph, pairs = planted(3000, 3, seed=0)
    sure, misses = ErrorControl(NodeClassifier(graph, range(3)), 0.02), 0
    for node, label in sorted(pairs, key=lambda pair: pair[1]) if order == "class" else pairs:
        found = sure.predict_set_one(node)
        label = min({0, 1, 2} - found, default=label) if order == "opponent" else label
        misses += label not in found
        sure.learn_one(node, label)
    assert misses == sure.misses <= sure.certificates()[0].bound == 70
    assert order != "random" or (misses > 30 and sure.automated > 0.6)


@pytest.mark.slow
def test_one_rate_gives_up_a_rare_class_and_a_rate_for_each_does_not():
    graph, rows, pairs = payments(3000, fraud_share=0.03)
    missed = []
    for per_class in (False, True):
        sure = ErrorControl(NodeClassifier(graph, [0, 1], features=rows), 0.05, per_class=per_class)
        missed.append(0)
        for node, label in pairs[:2500]:
            missed[-1] += label == 1 and 1 not in sure.predict_set_one(node)
            sure.learn_one(node, label)
    (bound,) = (c.bound for c in sure.certificates() if c.against.endswith("of 1"))
    assert missed[1] <= bound < missed[0]
    doubtful = sure.doubtful()
    assert doubtful == [x for x in sure.model.unlabeled() if len(sure.predict_set_one(x)) != 1]
    assert set(playout.Review(sure.model, 1).next(5, among=doubtful)) <= set(doubtful)


@pytest.mark.parametrize("how", ["file", "pickle"])
def test_it_goes_on_as_it_would_have_once_stored(how, tmp_path):
    sure = ErrorControl(SequenceClassifier(), 0.1, per_class=True)
    labels = np.random.default_rng(0).choice(3, 400, p=[0.7, 0.2, 0.1]).tolist()

    def play(control, rounds):
        for t in rounds:
            yield control.predict_set_one(ticket=t + 3)
            control.learn_one(None, labels[t], ticket=t)

    list(play(sure, range(300)))
    sure.save(tmp_path / "sure")
    copy = playout.load(tmp_path / "sure") if how == "file" else pickle.loads(pickle.dumps(sure))
    assert list(play(copy, range(300, 400))) == list(play(sure, range(300, 400)))
    assert (copy.certificates(), copy.automated) == (sure.certificates(), sure.automated)


def test_a_refused_call_changes_nothing():
    sure = ErrorControl(SequenceClassifier("ab"), 0.1)
    for call, said in [
        (lambda: sure.learn_one(None, "c"), "not among"),
        (sure.doubtful, "only a NodeClassifier"),
        (lambda: ErrorControl(sure.model, 2), "as 0.02 for 2%"),
        (lambda: ErrorControl("model", 0.1), "no forecaster"),
        (lambda: ErrorControl(Stubborn("ab"), 0.1).save("nowhere"), "pickle it"),
    ]:
        with pytest.raises(PlayoutError, match=said):
            call()
    assert sure.rounds == 0
