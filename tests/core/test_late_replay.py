"""A list with a delay runs in a compiled loop, and an iterator in Python. They must agree."""

from itertools import product

import numpy as np
import pytest

from benchmarks.generate import community_graph
from playout import Graph, NodeClassifier, PlayoutError, SequenceClassifier, replay
from tests.graphs import AWKWARD

N = 700
SOURCES, TARGETS, LABELS = community_graph(N, 4 * N, 3)
GRAPH = Graph(range(N), SOURCES, TARGETS, np.ones(len(SOURCES)))
PAIRS = list(enumerate(LABELS.tolist()))


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1, 3, 300, 10**30])
@pytest.mark.parametrize(
    "options", [{}, {"classes": range(3), "costs": {1: 3}}, {"features": LABELS[:, None] * 0.5}]
)
def test_both_give_the_same_bits_also_with_repeated_nodes(delay, options):
    pairs = [*PAIRS[:50], PAIRS[48], *PAIRS[50:400], PAIRS[2], *PAIRS[400:]]
    models = [NodeClassifier(GRAPH, seed=0, **options) for _ in range(2)]
    for model in models:
        model.predict_one(60)
    listed, lazy = (
        replay(models[0], pairs, delay=delay),
        replay(models[1], iter(pairs), delay=delay),
    )
    assert (listed.predictions, listed.skipped) == (lazy.predictions, lazy.skipped)
    assert listed.mistake_chances.tolist() == lazy.mistake_chances.tolist()
    assert listed.certificates == lazy.certificates
    assert models[0].per_class() == models[1].per_class()


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1, 7, 300, 1000])
@pytest.mark.parametrize("by", [None, "user"])
def test_so_do_sequences_with_keys_covariates_and_classes_that_come_late(delay, by):
    rng = np.random.default_rng(0)
    xs = [{"user": int(rng.integers(1 + t // 40))} if by else {} for t in range(N)]
    xs[90:] = [
        x | {"size": float(y + rng.normal())} for x, y in zip(xs[90:], LABELS[90:], strict=True)
    ]
    pairs = list(zip(xs, [*LABELS[:400] % 2, *LABELS[400:]], strict=True))
    models = [SequenceClassifier(by=by, costs={1: 2}, seed=0) for _ in range(2)]
    for model in models:
        model.predict_one(xs[0], ticket="the caller's own")
    listed, lazy = (
        replay(models[0], pairs, delay=delay),
        replay(models[1], iter(pairs), delay=delay),
    )
    assert listed.predictions == lazy.predictions
    assert listed.mistake_chances.tolist() == lazy.mistake_chances.tolist()
    assert listed.certificates == lazy.certificates
    for model in models:
        model.learn_one(xs[0], 0, ticket="the caller's own")
    assert models[0].certificates() == models[1].certificates()
    assert models[0].mistakes == models[1].mistakes


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1, 3])
@pytest.mark.parametrize("has_graph", [True, False])
def test_the_compiled_loops_certificates_hold_on_every_labeling(has_graph, delay):
    def new():
        return NodeClassifier(AWKWARD["star"], "ab") if has_graph else SequenceClassifier("ab")

    def naming(t):
        return {} if has_graph else {"ticket": t}

    xs = range(5) if has_graph else [None] * 8
    for labels in product("ab", repeat=len(xs)):
        by_hand, mistakes = new(), 0.0
        for t, x in enumerate(xs):
            mistakes += 1 - by_hand.strategy_one(x, **naming(t))[labels[t]]
            if (due := t - delay) >= 0:
                by_hand.learn_one(xs[due], labels[due], **naming(due))
        result = replay(new(), list(zip(xs, labels, strict=True)), delay=delay)
        assert result.expected_mistakes == pytest.approx(mistakes)
        assert mistakes <= min(c.bound for c in result.certificates) + 1e-9


@pytest.mark.parametrize("kind", [NodeClassifier, SequenceClassifier])
def test_nearly_all_rounds_are_compiled(monkeypatch, kind):
    model, asked = kind(GRAPH, range(3)) if kind is NodeClassifier else kind(range(3)), []
    pairs = PAIRS if kind is NodeClassifier else [(None, label) for _, label in PAIRS]
    monkeypatch.setattr(model, "_issue", lambda *x: asked.append(x) or kind._issue(model, *x))
    assert replay(model, pairs, delay=100).rounds == N
    assert len(asked) <= 2


def test_a_refused_pair_leaves_the_labels_that_were_due_before_it():
    model = NodeClassifier(GRAPH, range(3))
    with pytest.raises(PlayoutError, match="nobody"):
        replay(model, [*PAIRS[:30], ("nobody", 0)], delay=10)
    assert model.labels() == dict(PAIRS[:20])
