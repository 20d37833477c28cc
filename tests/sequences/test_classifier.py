import copy
import os
import pickle
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from benchmarks.data import stream
from playout import PlayoutError, SequenceClassifier, replay
from playout.checks import check_contract
from playout.sequences.data import slots


def accuracy(pairs, last=None, **options):
    chances = replay(SequenceClassifier(seed=0, **options), pairs).mistake_chances
    return 1 - chances[-(last or len(pairs)) :].mean()


def mixed_rounds(n, seed=0):
    """Keyed rounds with a number, a category, a gap now and then, and three classes."""
    rng = np.random.default_rng(seed)
    return [
        (
            {"who": int(rng.integers(5)), "size": size, "color": color if t % 7 else None},
            color if color == "red" else ("big" if size > 0 else "small"),
        )
        for t in range(n)
        for size, color in [(rng.normal(), str(rng.choice(["red", "green", "blue"])))]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["abc", None])
def test_it_keeps_the_contract(classes):
    model = SequenceClassifier(classes, by="who", seed=0)
    check_contract(model, [x for x, _ in mixed_rounds(12)], "abc")


def test_the_compiled_replay_gives_the_same_bits_as_single_rounds():
    pairs = mixed_rounds(300)
    batched, single = (
        replay(SequenceClassifier(by="who", seed=1), rounds) for rounds in (pairs, iter(pairs))
    )
    assert batched.predictions == single.predictions
    assert batched.mistake_chances.tolist() == single.mistake_chances.tolist()
    assert batched.certificates == single.certificates


@pytest.mark.slow
@pytest.mark.parametrize("with_covariates", [False, True])
def test_fair_coins_score_one_half(with_covariates):
    rng, n = np.random.default_rng(0), 20_000
    xs = [{"noise": rng.normal()} if with_covariates else None for _ in range(n)]
    pairs = list(zip(xs, rng.integers(2, size=n).tolist(), strict=True))
    assert abs(accuracy(pairs) - 0.5) < 3 * 0.5 / np.sqrt(n)


def test_later_labels_never_change_an_earlier_prediction():
    pairs = mixed_rounds(400)
    altered = pairs[:200] + [(x, "other") for x, _ in pairs[200:]]
    one, other = (replay(SequenceClassifier(by="who", seed=0), p) for p in (pairs, altered))
    assert one.predictions[:201] == other.predictions[:201]
    assert one.predictions[201:] != other.predictions[201:]


@pytest.mark.parametrize("pattern", ["ab", "aab", "abcacb", "abcdefghijklmnopqrstuvwxyz"])
def test_it_learns_a_repeating_pattern(pattern):
    assert accuracy([(None, label) for label in pattern * 40], last=20) > 0.99


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1.7e9), (-3, 5)])
def test_the_unit_of_a_covariate_does_not_matter(scale, shift):
    values = np.random.default_rng(0).normal(size=600).tolist()
    assert accuracy([({"v": v * scale + shift}, v > 0.3) for v in values], last=300) > 0.95


def test_one_wild_value_does_not_blind_it():
    values = np.random.default_rng(0).normal(size=600).tolist()
    values[50] = 1e300
    assert accuracy([({"v": v}, v > 0) for v in values], last=300) > 0.95


def test_it_learns_what_no_line_separates_among_irrelevant_covariates():
    rows = np.random.default_rng(0).normal(size=(3000, 10))
    assert accuracy([(row, bool(row[0] * row[1] > 0)) for row in rows], last=500) > 0.9


def test_it_uses_the_covariates_of_the_round_before():
    values = np.random.default_rng(0).normal(size=1500).tolist()
    pairs = [({"v": now}, before > 0) for before, now in pairwise(values)]
    assert accuracy(pairs, last=300) > 0.85
    words = [str(v > 0) for v in values]
    pairs = [({"w": now}, before) for before, now in pairwise(words)]
    assert accuracy(pairs, last=300) > 0.95


def test_it_follows_a_rule_that_flips():
    values = np.random.default_rng(0).normal(size=5400).tolist()
    pairs = [({"v": v}, (v > 0) == (t < 5000)) for t, v in enumerate(values)]
    assert accuracy(pairs, last=200) > 0.9


@pytest.mark.slow
def test_covariates_may_come_and_go_without_end():
    rng = np.random.default_rng(0)
    pairs = [
        ({f"sensor {t // 1000}": v, **{f"junk {t // 1000} {j}": 1.0 for j in range(30)}}, v > 5)
        for t, v in enumerate(rng.normal(5, size=9000).tolist())
    ]
    assert accuracy(pairs, last=200) > 0.9


def test_the_order_and_the_number_types_of_covariates_do_not_matter():
    model = SequenceClassifier(by="who", seed=0)
    replay(model, mixed_rounds(100))
    plain = model.predict_proba_one({"who": 1, "size": 2.0, "color": "red"})
    numpy = {"color": np.str_("red"), "gap": np.nan, "size": np.int8(2), "who": np.float32(1)}
    assert copy.deepcopy(model).predict_proba_one(numpy) == plain


def test_interleaved_sequences_keep_their_own_pasts():
    keys, turns, pairs = np.random.default_rng(0).integers(20, size=2000).tolist(), [0] * 20, []
    for key in keys:
        turns[key] += 1
        pairs.append(({"who": key}, "aab"[turns[key] % 3]))
    assert accuracy(pairs, last=500, by="who") > 0.99
    assert accuracy([(None, y) for _, y in pairs], last=500) < 0.75


def test_a_new_sequence_starts_from_what_the_others_taught():
    model = SequenceClassifier(by="who", seed=0)
    replay(model, [({"who": who}, label) for who in range(30) for label in "abcabc"])
    assert replay(model, [({"who": "new"}, label) for label in "abcabc"]).mistakes == 0


@pytest.mark.slow
def test_memory_is_bounded_when_names_categories_and_keys_never_repeat(monkeypatch):
    monkeypatch.setattr(slots, "MAX_SEQUENCES", 50)
    model, sizes = SequenceClassifier(by="who", seed=0), []
    for start in (0, 3200):  # both end between two fits
        rounds = range(start, start + 3200)
        replay(model, [({"who": t, f"n{t}": 1.0, "id": str(t)}, t % 2) for t in rounds])
        sizes.append(len(pickle.dumps(model)))
    assert sizes[1] < sizes[0] + 1000


def test_a_forgotten_sequence_starts_afresh_in_both_loops(monkeypatch):
    monkeypatch.setattr(slots, "MAX_SEQUENCES", 2)
    pairs = mixed_rounds(200)
    batched, single = (
        replay(SequenceClassifier(by="who", seed=1), rounds) for rounds in (pairs, iter(pairs))
    )
    assert batched.mistake_chances.tolist() == single.mistake_chances.tolist()


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ({"who": 1, "v": np.inf}, "a", "covariate 'v' is inf"),
        ({"who": 1, "v": [1, 2]}, "a", "covariate 'v' is a list"),
        ({"v": 1}, "a", "under 'who'"),
        ("text", "a", "pass a dict"),
        ({"who": 9}, "z", "not among the declared classes"),
        ({"who": 9}, None, "not a label"),
    ],
)
def test_a_refused_round_changes_nothing(x, y, message):
    model = SequenceClassifier("ab", by="who", seed=0)
    model.learn_one({"who": 1, "v": 2}, "a")
    before = pickle.dumps(model)
    with pytest.raises(PlayoutError, match=message):
        model.learn_one(x, y)
    assert pickle.dumps(model) == before


@pytest.mark.slow
def test_the_hash_seed_does_not_matter():
    program = """if True:
        import playout
        pairs = [({"who": "k%d" % (t % 3), "c": "c%d" % (t % 5)}, t % 2) for t in range(50)]
        print(playout.replay(playout.SequenceClassifier(by="who", seed=0), pairs))"""
    outputs = {
        subprocess.check_output([sys.executable, "-c", program], env=os.environ | seed)
        for seed in ({"PYTHONHASHSEED": "1"}, {"PYTHONHASHSEED": "2"})
    }
    assert len(outputs) == 1


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("human_bits_study1", 0.610),
        ("rps_humans", 0.455),
        ("elec2", 0.895),
        ("phishing", 0.900),
        ("bananas", 0.878),
    ],
)
def test_accuracy_on_real_streams(real_data, name, target):
    pairs, by = stream(name)
    assert accuracy(pairs, by=by) >= target
