"""A list with a delay runs in a compiled loop, and an iterator in Python. They must agree."""

import numpy as np
import pytest

from benchmarks.generate import community_graph
from playout import Graph, NodeClassifier, PlayoutError, replay

N = 700
SOURCES, TARGETS, LABELS = community_graph(N, 4 * N, 3)
GRAPH = Graph(range(N), SOURCES, TARGETS, np.ones(len(SOURCES)))
PAIRS = list(enumerate(LABELS.tolist()))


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


def test_nearly_all_rounds_are_compiled(monkeypatch):
    model, asked = NodeClassifier(GRAPH, range(3)), []
    monkeypatch.setattr(model, "_issue", lambda *given: asked.append(given) or issue(model, *given))
    issue = NodeClassifier._issue
    assert replay(model, PAIRS, delay=100).rounds == N
    assert len(asked) <= 2


def test_a_refused_pair_leaves_the_labels_that_were_due_before_it():
    model = NodeClassifier(GRAPH, range(3))
    with pytest.raises(PlayoutError, match="nobody"):
        replay(model, [*PAIRS[:30], ("nobody", 0)], delay=10)
    assert model.labels() == dict(PAIRS[:20])
