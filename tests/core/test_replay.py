import math

import numpy as np
import pytest

from playout import Graph, NodeClassifier, PlayoutError, potentials, replay
from tests.graphs import planted


@pytest.mark.slow
@pytest.mark.parametrize("classes", [range(3), None])
def test_the_compiled_loop_and_single_calls_give_the_same_bits(classes):
    graph, pairs = planted(5000, 3, seed=0)
    pairs.insert(100, pairs[5])
    compiled = replay(NodeClassifier(graph, classes, seed=1), pairs)
    called = replay(NodeClassifier(graph, classes, seed=1), iter(pairs))
    assert compiled.predictions == called.predictions
    assert compiled.mistake_chances.tolist() == called.mistake_chances.tolist()
    assert (compiled.log_loss, compiled.certificates) == (called.log_loss, called.certificates)


def test_the_score_of_one_blind_guess():
    result = replay(NodeClassifier(Graph.from_edges([("a", "b")]), "XYZW"), {"a": "X"})
    assert result.expected_accuracy == pytest.approx(0.25)
    assert result.log_loss == pytest.approx(math.log(4))
    assert result.mistakes == (result.predictions != ["X"]) == 1 - result.accuracy


def test_an_iterator_may_react_to_the_model():
    graph, pairs = planted(60, 2, seed=0)
    model = NodeClassifier(graph, range(2), seed=0)
    assert replay(model, ((x, 1 - model.predict_one(x)) for x, _ in pairs)).mistakes == 60


def test_later_labels_never_change_an_earlier_prediction():
    graph, pairs = planted(300, 3, seed=0)
    features = np.random.default_rng(0).normal(size=(300, 4))
    altered = pairs[:150] + [(x, (y + 1) % 3) for x, y in pairs[150:]]
    one, other = (
        replay(NodeClassifier(graph, range(3), features=features, seed=0), rounds).predictions
        for rounds in (pairs, altered)
    )
    assert one[:151] == other[:151]
    assert one != other


@pytest.mark.parametrize("bad", [("nowhere", 0), (7, "new"), (7,), None])
def test_a_refused_pair_keeps_the_rounds_before_it(bad):
    model = NodeClassifier(planted(10, 2, seed=0)[0], range(2))
    with pytest.raises(PlayoutError):
        replay(model, [(0, 0), (1, 1), bad, (2, 0)])
    assert model.rounds == 2


def test_progress_reaches_the_last_round_and_no_rounds_have_no_accuracy():
    graph, pairs = planted(5000, 2, seed=0)
    seen = []
    replay(NodeClassifier(graph, range(2)), pairs, progress=seen.append)
    assert seen == [4096, 5000]
    assert math.isnan(replay(NodeClassifier(graph), []).accuracy)


@pytest.mark.parametrize("how", ["compiled", "one by one", "late"])
@pytest.mark.parametrize("build", [NodeClassifier, potentials.cut_forecaster])
def test_labels_that_were_learned_before_are_no_rounds(build, how):
    graph, pairs = planted(60, 2, seed=0)
    model = build(graph, range(2))
    replay(model, pairs[1::3])
    again = replay(model, iter(pairs) if how == "one by one" else pairs, delay=3 * (how == "late"))
    assert (again.rounds, len(again.predictions), model.rounds) == (40, 40, 60)
    assert again.skipped == list(range(1, 60, 3))
    assert math.isnan(replay(model, pairs).accuracy)
    with pytest.raises(PlayoutError, match="already"):
        replay(model, [(0, 1)], delay=3 * (how == "late"))
