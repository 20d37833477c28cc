import math
import pickle
from copy import deepcopy
from itertools import product

import numpy as np
import pytest

import playout
from playout import Bandit, NodeClassifier, PlayoutError, SequenceClassifier, replay
from playout.decisions.bandit import bandit as module
from playout.decisions.bandit.exploration import Exploration
from tests.graphs import AWKWARD, planted

GRAPH, PAIRS = planted(900, 3, seed=0)
SCHEDULES = {
    "on time": [0, 0, 1, 1, 2, 2],
    "late": [0, 1, 0, 2, 1, 2],
    "out of order": [0, 1, 1, 2, 2, 0],
    "one never comes": [0, 1, 1, 2, 2],
}
"""A round is guessed where it first stands, and has its feedback where it stands again."""


def on_planted(seed=0):
    return Bandit(NodeClassifier(GRAPH, range(3), seed=0), seed=seed)


def forced(guess):
    return lambda chances, *key: guess if key[-1] == module.GUESS else chances.argmax()


def branches(bandit, schedule, labels, patch, guesses=()):
    """Every way in which the draws can fall: its chance, its guesses, and the bandit after it."""
    if not schedule:
        yield 1.0, guesses, bandit
        return
    at, later = schedule[0], schedule[1:]
    x = at if isinstance(bandit.model, NodeClassifier) else None
    if at < len(guesses):
        assert bandit.predict_one(x, ticket=at) == guesses[at]
        bandit.feedback_one(x, guesses[at] == labels[at], ticket=at)
        yield from branches(bandit, later, labels, patch, guesses)
        return
    for guess, chance in bandit.strategy_one(x, ticket=at).items():
        if chance > 1e-100:
            patch.setattr(module, "draw", forced(guess))
            (branch := deepcopy(bandit)).predict_one(x, ticket=at)
            for rest, *end in branches(branch, later, labels, patch, (*guesses, guess)):
                yield chance * rest, *end


@pytest.mark.slow
@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
@pytest.mark.parametrize("k", [2, 3])
def test_the_bound_holds_on_all_sequences_and_draws(k, schedule, monkeypatch):
    model = NodeClassifier(AWKWARD["path"], range(k)) if k == 2 else SequenceClassifier(range(k))
    answered = [at for at in range(3) if schedule.count(at) == 2]
    for labels in product(range(k), repeat=3):
        if k == 3 and labels[0]:  # the classes are alike
            break
        chances, guesses, ends = zip(
            *branches(Bandit(deepcopy(model)), schedule, labels, monkeypatch), strict=True
        )
        mistakes = np.dot(chances, np.not_equal(guesses, labels).sum(axis=1))
        best = min(np.not_equal(labels, c).sum() for c in range(k))
        certificates = [end.certificates()[0] for end in ends]
        assert sum(chances) == pytest.approx(1)
        assert all(mistakes <= best + each.regret <= each.bound + 1e-9 for each in certificates)
        estimates = np.dot(chances, [end.state.exploration.losses[:k] for end in ends])
        assert estimates == pytest.approx([sum(labels[t] != c for t in answered) for c in range(k)])


def test_no_strategy_depends_on_a_guess_that_is_still_open(monkeypatch):
    bandit = Bandit(SequenceClassifier(range(3)))
    strategies = {}
    for _, guesses, end in branches(bandit, [0, 1, 1], [0, 1], monkeypatch):
        strategies.setdefault(guesses[1], []).append(end.strategy_one(ticket=2))
    assert all(each == [each[0]] * 3 for each in strategies.values())


def test_the_regret_is_the_formula_of_the_docs():
    bandit, surprise, waiting = on_planted(), math.log(3 / 0.05), [0, 1, 2, 2, 2]
    replay(bandit, PAIRS[:5], delay=2)
    rates = np.sqrt(surprise / (2 * np.cumsum(np.add(3, waiting))))
    (certificate,) = bandit.certificates()
    assert certificate.regret == pytest.approx(surprise / rates[-1] + rates @ np.add(3, waiting))
    assert certificate.lateness == pytest.approx(rates @ waiting)


def test_a_favorite_that_is_always_wrong_is_given_up():
    exploration, rng, mistakes = Exploration.new(2), np.random.default_rng(0), 0
    for _ in range(3000):
        chances = exploration.strategy(favorite=0)
        exploration.open()
        guess = int(rng.random() < chances[1])
        exploration.close(guess, 0, chances[guess], guess == 1)
        mistakes += guess != 1
    assert mistakes < exploration.certificate().bound < 500


@pytest.mark.parametrize("delay", [0, 20])
def test_it_learns_a_graph_and_logs_each_chance(delay):
    result = replay(bandit := on_planted(), PAIRS, delay=delay)
    assert result.accuracy > 0.55
    assert (bandit.rounds, bandit.mistakes) == (900, result.mistakes)
    assert [each.guess for each in bandit.log] == list(result.predictions)
    right = np.array([each.correct for each in bandit.log])
    chances = np.array([each.chance for each in bandit.log])
    assert chances[right] == pytest.approx(1 - np.array(result.mistake_chances)[right])


def test_a_replay_tells_it_no_more_than_right_or_wrong():
    guesses = replay(on_planted(), PAIRS[:300]).predictions
    others = [
        (node, y if y == guess else 3 - y - guess)
        for (node, y), guess in zip(PAIRS[:300], guesses, strict=True)
    ]
    assert others != PAIRS[:300]
    assert list(replay(on_planted(), others).predictions) == list(guesses)


def test_wrong_guesses_at_a_node_are_ruled_out_until_one_class_is_left():
    bandit, tried = on_planted(), []
    for _ in range(2):
        tried.append(bandit.predict_one(7))
        bandit.feedback_one(7, False)
    assert sorted([*tried, bandit.predict_one(7)]) == [0, 1, 2]
    assert (bandit.model.label_of(7), bandit.rounds) == (bandit.predict_one(7), 1)


@pytest.mark.parametrize("way", ["file", "pickle"])
def test_a_saved_bandit_goes_on_as_it_would_have(way, tmp_path):
    replay(bandit := on_planted(), PAIRS[:200])
    guess = bandit.predict_one(node := PAIRS[200][0])
    bandit.save(tmp_path / "m")
    again = playout.load(tmp_path / "m") if way == "file" else pickle.loads(pickle.dumps(bandit))
    assert again.predict_one(node) == guess
    ours, theirs = (replay(each, PAIRS[200:400]) for each in (bandit, again))
    assert list(ours.predictions) == list(theirs.predictions)
    assert ours.certificates == theirs.certificates


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: Bandit("model"), "one of the two classifiers"),
        (lambda _: Bandit(SequenceClassifier()), "two or more classes"),
        (lambda _: Bandit(SequenceClassifier("ab", costs={"a": 2})), "leave out the costs"),
        (lambda bandit: bandit.feedback_one(1, True), "ask for one first"),
        (lambda bandit: bandit.feedback_one(0, "no"), "pass True or False"),
        (lambda bandit: bandit.learn_one(0, 9), "class"),
    ],
)
def test_a_refusal_names_its_fix_and_changes_nothing(call, words):
    (bandit := on_planted()).predict_one(0)
    before = bandit.state.stored()
    with pytest.raises(PlayoutError, match=words):
        call(bandit)
    assert bandit.state.stored() == before
