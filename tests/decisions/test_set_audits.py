"""Audits of sets: the estimate of the misses that get no label."""

import pickle
from copy import deepcopy
from itertools import product

import numpy as np
import pytest

import playout
from benchmarks.generate import fraud_groups
from benchmarks.missed_cases import outcome
from playout import ErrorControl, Graph, NodeClassifier, PlayoutError, SequenceClassifier
from playout.decisions.sets import audits, counting
from playout.decisions.sets.audits import Audits
from playout.decisions.sets.steering import Steering

OK, FRAUD, BOTH = frozenset("o"), frozenset("f"), frozenset("of")
CHANCE = 0.5


def steady(t, known):
    return [(t, OK)]


def reacting(t, known):
    """It flags after a fraud has been found, and else clears."""
    return [(t, [OK, FRAUD, BOTH][list(known.values()).count("f") % 3])]


def asking_again(t, known):
    """Yesterday's node gets the opposite set today, unless it has its label."""
    return [(t // 2, [FRAUD, OK][t % 2])] if t // 2 not in known else []


def at_once(t, key, truth, is_owed):
    return is_owed


def hiding_the_frauds(t, key, truth, is_owed):
    """An audit of a fraud is answered late, which is when the estimate could be flattered."""
    return is_owed and (truth == "o" or t > key + 2)


def with_chargebacks(t, key, truth, is_owed):
    return is_owed or (truth == "f" and key % 2)


def chances_to_miss(truth, sets, answers, coins, state=None, t=0, missed=(False, False)):
    """That the true share is ever under the interval, and ever over it, by every fall of coins."""
    if t == 6:
        return np.array(missed, float)
    total = np.zeros(2)
    for coin in (0, 2**63):
        ledger, given, known = deepcopy(state) or (Audits(CHANCE, 0, True), {}, {})
        coins[:] = [coin]
        for key, labels in sets(t, known):
            ledger.open(key, True, labels)
            given.setdefault(key, []).append(labels)
        for key in given.keys() - known.keys():
            if answers(t, key, truth[key], ledger.is_audit(key) or given[key][-1] == BOTH):
                ledger.answer(key, known.setdefault(key, truth[key]))
        cases = [any("f" not in s for s in own) for key, own in given.items() if truth[key] == "f"]
        found, now = ledger.estimates("f")["f"], missed
        if cases:
            share = np.mean(cases)
            now = np.logical_or(missed, [share < found.low - 1e-9, share > found.high + 1e-9])
        total += chances_to_miss(truth, sets, answers, coins, (ledger, given, known), t + 1, now)
    return total / 2


@pytest.fixture
def largest_chance_to_miss(monkeypatch):
    """Six cases can rule nothing out at 5%, so each limit gets the risk 0.3 and one bold bet."""
    coins = []
    monkeypatch.setattr(counting, "RISK", 0.3)
    monkeypatch.setattr(counting, "LOG_ODDS", np.array([4.0]))
    monkeypatch.setattr(audits, "digest_bytes", lambda _: coins[0])
    return lambda sets, answers: max(
        chances_to_miss(truth, sets, answers, coins).max()
        for truth in product("of", repeat=3 if sets is asking_again else 6)
    )


@pytest.mark.slow
@pytest.mark.parametrize("answers", [at_once, hiding_the_frauds, with_chargebacks])
@pytest.mark.parametrize("sets", [reacting, asking_again])
def test_no_labels_and_no_lateness_make_it_miss_more_often_than_its_risk(
    largest_chance_to_miss, sets, answers
):
    assert largest_chance_to_miss(sets, answers) <= 2 * 0.3


@pytest.mark.parametrize("side", [1, -1])
def test_a_bet_against_the_true_count_is_fair(side):
    falls = np.array(list(product((0, 1), repeat=6))).sum(axis=1)
    chances = 0.2**falls * 0.8 ** (6 - falls)
    assert chances @ [counting.wealth(6, n, 0.2, side) for n in falls] == pytest.approx(1)


def test_a_count_is_ruled_out_at_eighty_times_the_stake():
    low, high = (limit(20, 0.1, range(10_000)) for limit in (counting.fewest, counting.most))
    assert counting.wealth(low, 20, 0.1, 1) < 80 <= counting.wealth(low - 1, 20, 0.1, 1)
    assert counting.wealth(high, 20, 0.1, -1) < 80 <= counting.wealth(high + 1, 20, 0.1, -1)
    assert low < 200 < high


def test_an_audit_without_its_label_counts_as_a_miss_at_the_high_end():
    ledger = Audits(0.5, 0, True)
    for key in range(400):
        ledger.open(key, True, BOTH if key < 200 else OK)
        if key < 200:
            ledger.answer(key, "f")
    assert ledger.estimates("f")["f"].high == 0.5
    for key in filter(ledger.is_audit, range(400)):
        ledger.answer(key, "o")
    assert ledger.estimates("f")["f"].high < 0.05


def test_a_quiet_past_saves_up_few_misses():
    steering = Steering()
    for belief in np.random.default_rng(0).random(20_000):
        steering.count(belief, 1.0, False, 0.05, 0.1)
    assert 0.04 < steering.threshold(0.05, 0.1) < 0.07
    for _ in range(4):
        steering.count(0.01, 10.0, True, 0.05, 0.1)
    assert steering.threshold(0.05, 0.1) == 0


def half_done(n=2000, **options):
    edges, pairs = fraud_groups(n, seed=1)
    model = NodeClassifier(Graph.from_edges(edges, nodes=range(n)), ["ok", "fraud"], seed=0)
    sure = ErrorControl(model, 0.2, per_class=True, **options)
    playout.replay(model, pairs[: n // 2])
    return sure, dict(pairs[n // 2 :])


def test_only_sets_of_one_label_are_drawn_and_asking_again_draws_no_more():
    sure, rest = half_done(audit=0.2, seed=0)
    single = {node for node in rest if len(sure.predict_set_one(node)) == 1}
    drawn = set(filter(sure.is_audit, rest))
    assert drawn <= single
    assert len(drawn) / len(single) == pytest.approx(0.2, abs=0.05)
    for node in rest:
        sure.predict_set_one(node)
    assert set(filter(sure.is_audit, rest)) == drawn


def test_the_seed_fixes_the_audits_and_without_one_they_differ():
    def drawn(seed):
        sure, rest = half_done(600, audit=0.5, seed=seed)
        return [sure.predict_set_one(node) and sure.is_audit(node) for node in rest]

    assert drawn(1) == drawn(1) != drawn(None) != drawn(None)


def test_with_every_label_the_estimate_is_exact_whichever_way_they_came():
    sure, rest = half_done(audit=0.2, seed=0)
    sets, nodes = {node: sure.predict_set_one(node) for node in rest}, list(rest)
    playout.replay(sure.model, [(node, rest[node]) for node in nodes[:500]], delay=3)
    for node in nodes[500:]:
        sure.model.learn_one(node, "fraud")
        sure.model.correct_one(node, rest[node])
    missed = [label not in sets[node] for node, label in rest.items() if label == "fraud"]
    found = sure.estimate()["fraud"]
    assert found.low == found.share == found.high == pytest.approx(np.mean(missed))
    assert (found.nodes, 0 < found.share < 1) == (len(missed), True)


@pytest.mark.parametrize("how", ["file", "pickle"])
def test_a_stored_control_goes_on_as_it_would_have(how, tmp_path):
    def work(sure, nodes):
        said = [(sure.predict_set_one(node), sure.is_audit(node)) for node in nodes]
        for node in nodes[::2]:
            sure.learn_one(node, rest[node])
        return said, sure.estimate(), sure.certificates()

    sure, rest = half_done(audit=0.3)
    nodes = list(rest)
    work(sure, nodes[:400])
    sure.model.remove_node(nodes[399])
    sure.save(tmp_path / "m")
    copy = playout.load(tmp_path / "m") if how == "file" else pickle.loads(pickle.dumps(sure))
    for part in nodes[1:399:2], nodes[400:]:
        assert work(copy, part) == work(sure, part)


@pytest.mark.slow
@pytest.mark.parametrize("has_tickets", [True, False])
def test_a_sequence_is_audited_too(has_tickets):
    sure = ErrorControl(SequenceClassifier("of"), 0.2, per_class=True, audit=0.3, seed=0)
    rng, missed = np.random.default_rng(0), []
    for t, size in enumerate(rng.random(1500)):
        x, ticket = {"size": size}, t if has_tickets else None
        label = "f" if rng.random() < size**4 else "o"
        found = sure.predict_set_one(x, ticket=ticket)
        missed += ["f" not in found] * (label == "f")
        if "f" in found or sure.is_audit(x, ticket=ticket):
            sure.learn_one(x, label, ticket=ticket)
    estimate = sure.estimate()["f"]
    assert 0 < estimate.low <= np.mean(missed) <= estimate.high < 0.5


def test_without_audits_it_says_that_it_knows_nothing():
    sure, rest = half_done(600)
    assert not any(sure.predict_set_one(node) and sure.is_audit(node) for node in rest)
    assert "no rate can be known" in str(sure.estimate()["fraud"])
    with pytest.raises(PlayoutError, match="share from 0 to 1"):
        ErrorControl(sure.model, 0.1, audit=10)


@pytest.mark.slow
def test_audits_keep_the_true_misses_near_the_rate():
    runs = [outcome("groups", seed) for seed in range(6)]
    assert np.mean([run.missed for run in runs]) < 0.065 < outcome("groups", 0, audit=0).missed
    assert all(run.always_covers for run in runs)
