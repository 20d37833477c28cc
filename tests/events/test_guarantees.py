"""Every labeling of a few events, with late and repeated calls, against a score kept here."""

import math
import re
from copy import deepcopy
from itertools import pairwise, product

import numpy as np
import pytest

from playout import EventClassifier
from playout.checks import check_certificates, check_contract
from playout.events.experts import changing

CARDS, SHOPS = "aabaab", [1, 2, 1, None, 1, 2]
EVENTS = [{"time": t, "card": CARDS[t], "shop": SHOPS[t]} for t in range(6)]
ORDERS = {
    "on time": "0a1b2c3d4e",
    "late": "012a3b4cde",
    "out of order": "012c3a4edb",
    "asked twice, and one never answered": "001a212c3d3b4",
}
"""A digit asks for that event, and a letter gives its label."""


def fewest(labels, cost, n_changes):
    """The least cost of a rival that changes its class at most so often in all of those runs."""
    best = {0: 0.0}
    for run in labels:
        own = {}
        for said in product(set(run), repeat=len(run)):
            changes = sum(a != b for a, b in pairwise(said))
            loss = sum(cost(y) for y, c in zip(run, said, strict=True) if y != c)
            own[changes] = min(own.get(changes, math.inf), loss)
        totals = {}
        for (a, one), (b, other) in product(best.items(), own.items()):
            totals[a + b] = min(totals.get(a + b, math.inf), one + other)
        best = totals
    return min(loss for changes, loss in best.items() if changes <= n_changes)


def check(model, answered, loss):
    for certificate in model.certificates():
        assert loss <= certificate.bound + 1e-9
        if certificate.kind == "sequence":
            column = next((c for c in ("card", "shop") if c in certificate.against), None)
            runs = {}
            for event, label in answered:
                runs.setdefault(event.get(column), []).append(label)
            changes = re.search(r"changes (\d+)", certificate.against)
            least = fewest(runs.values(), model.cost_of, int(changes[1]) if changes else 0)
            assert certificate.benchmark >= least - 1e-9
            assert "change" in certificate.against or certificate.benchmark == pytest.approx(least)


def play_all(model, steps, said, answered=(), loss=0.0):
    if not steps:
        return None
    if steps[0].isdigit():
        t = int(steps[0])
        strategy = model.strategy_one(EVENTS[t], ticket=t) if t not in dict(answered) else None
        assert strategy is None or said.setdefault(t, strategy).items() <= strategy.items()
        return play_all(model, steps[1:], said, answered, loss)
    t = "abcde".index(steps[0])
    for label in "xy":
        (branch := deepcopy(model)).learn_one(None, label, ticket=t)
        total, known = (
            loss + model.cost_of(label) * (1 - said[t].get(label, 0)),
            [*answered, (t, label)],
        )
        assert branch.expected_cost == pytest.approx(total)
        check(branch, [(EVENTS[at], y) for at, y in known], total)
        play_all(branch, steps[1:], dict(said), known, total)
    return None


@pytest.mark.slow
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("classes", "costs"), [("xy", None), (None, None), ("xy", {"y": 5})], ids=["", "late", "costs"]
)
def test_every_certificate_holds_on_every_labeling(order, classes, costs):
    model = EventClassifier(classes, ids=["card", "shop"], costs=costs, seed=0)
    play_all(model, ORDERS[order], {})


def test_the_checks_that_ship_pass():
    model = EventClassifier("xyz", ids=["card", "shop"], seed=0)
    check_contract(model, EVENTS, "xyz")
    assert check_certificates(model, EVENTS[:3], "xyz") >= 0


def least_room(costs, prior, n_rounds=7):
    """Of the changing rival's own bound, without the mixture's room."""

    def room(own, loss, n_left):
        best = own[changing.PRICES].argmin()
        bound = (own[changing.PRICES, best] - 1) / (1 - changing.KEPT)
        rooms = [bound - loss]
        for label in range(len(costs) if n_left else 0):
            more = costs[label] * (1 - own[changing.WEIGHTS, label])
            changing._follow(after := own.copy(), label, costs[label])
            rooms.append(room(after, loss + more, n_left - 1))
        return min(rooms)

    return room(np.array([prior, 1 - np.log(prior), 0 * prior, 0 * prior]), 0.0, n_rounds)


@pytest.mark.parametrize("costs", [[1.0, 1.0], [0.1, 1.0], [1.0, 0.3, 0.01]])
def test_the_changing_rival_is_kept_up_with_on_every_sequence(costs):
    prior = np.array([0.9, 0.07, 0.03][: len(costs)])
    assert 0 <= least_room(costs, prior / prior.sum()) < 0.3


def test_the_changing_rival_pays_its_price_for_each_mistake_and_each_change():
    model = EventClassifier("xy", ids=["card"], seed=0)
    for t, label in enumerate("x" * 20 + "y" * 10 + "x" + "y" * 10):
        model.learn_one({"time": t, "card": "a"}, label)
    learner = model._learner
    rival = learner.state.experts[1].rivals(learner.setup, learner.state.data, 41, 3)[1]
    assert (rival.against.count("changes 1 time in all"), rival.mistakes) == (1, 1)
    assert rival.mistakes + rival.regret == pytest.approx(-2 * math.log(0.5 * 0.45 * 0.05) + 3)


def test_a_label_for_a_repeated_question_without_a_ticket_is_covered():
    for labels in product("xy", repeat=4):
        model, loss = EventClassifier("xy", ids=["card"], seed=0), 0.0
        strategy = model.strategy_one(EVENTS[0])
        for _ in labels:
            model.predict_one(EVENTS[0])
        for label in labels:
            model.learn_one(EVENTS[0], label)
            loss += 1 - strategy[label]
            assert loss <= min(each.bound for each in model.certificates())
