from collections import Counter, defaultdict

import numpy as np
import pytest

from playout import SequenceClassifier, replay
from playout.checks import adaptive, check_certificates
from playout.sequences.baselines import sequence_baselines


@pytest.mark.slow
@pytest.mark.parametrize(
    ("xs", "classes", "declared"),
    [
        ([None] * 8, "ab", True),
        ([None] * 5, "abc", True),
        ([None] * 5, "abc", False),
        ([{"v": t % 3, "c": "xy"[t % 2]} for t in range(7)], "ab", True),
    ],
)
def test_certificates_hold_on_all_sequences(xs, classes, declared):
    assert check_certificates(SequenceClassifier(classes if declared else None), xs, classes) >= 0


@pytest.mark.slow
def test_certificates_hold_on_all_keyed_sequences():
    xs = [{"who": who} for who in "pqppq"]
    assert check_certificates(SequenceClassifier("ab", by="who"), xs, "ab") >= 0


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["ab", "abc"])
def test_certificates_hold_against_an_adaptive_opponent(classes):
    model = SequenceClassifier(classes, seed=0)
    result = replay(model, adaptive(model, [None] * 10_000, classes))
    assert result.expected_mistakes >= 10_000 * (1 - 1 / len(classes))
    for certificate in result.certificates:
        assert result.expected_mistakes <= certificate.bound
        assert certificate.regret < 700


def best_markov_mistakes(pairs, order):
    pasts, counts = defaultdict(tuple), defaultdict(Counter)
    for x, y in pairs:
        counts[pasts[x["who"]]][y] += 1
        pasts[x["who"]] = (y, *pasts[x["who"]])[:order]
    return len(pairs) - sum(max(seen.values()) for seen in counts.values())


def test_each_benchmark_is_the_best_markov_predictor_even_as_classes_appear():
    rng = np.random.default_rng(0)
    pairs = [({"who": int(rng.integers(3))}, int(rng.integers(1 + t // 100))) for t in range(500)]
    *markov, _ = replay(SequenceClassifier(by="who"), pairs).certificates
    assert [c.benchmark for c in markov] == [best_markov_mistakes(pairs, m) for m in range(4)]


def test_an_order_that_no_longer_fits_is_not_claimed():
    result = replay(SequenceClassifier(), [(None, t % 40) for t in range(400)])
    assert [c.against for c in result.certificates if "order" in c.against] == [
        "the best Markov predictor of order 1, in hindsight",
        "the best Markov predictor of order 2, in hindsight",
    ]
    assert all(result.expected_mistakes <= c.bound for c in result.certificates)


def test_the_baselines_share_ties_and_repeat_each_keys_own_label():
    mistakes = sequence_baselines("abbab", "pqqpp")
    assert mistakes["majority"].tolist() == [1, 1, 0.5, 1, 0.5]
    assert mistakes["last_label"].tolist() == [1, 1, 0, 0, 1]
