import numpy as np
import pytest
from sklearn import metrics

from playout import NodeClassifier, replay
from playout.core import rounds
from playout.core.scores import ClassScore, imbalance, shown_classes
from tests.graphs import planted


def lopsided_problem():
    graph, pairs = planted(600, 6, seed=0)
    return graph, [(node, {0: "fraud", 1: "spam"}.get(label, "ok")) for node, label in pairs]


def beliefs_by_hand(model, pairs, delay):
    beliefs = []
    for at, (node, _) in enumerate(pairs):
        model.predict_one(node)
        beliefs.append(model.predict_proba_one(node))
        if at >= delay:
            model.learn_one(*pairs[at - delay])
    return beliefs


@pytest.mark.parametrize("delay", [0, 7])
@pytest.mark.parametrize("classes", [["spam", "ok", "fraud"], None])
def test_the_scores_of_a_replay_are_those_of_scikit_learn(classes, delay):
    graph, pairs = lopsided_problem()
    model = NodeClassifier(graph, classes, seed=0)
    result = replay(model, pairs, delay=delay)
    beliefs = beliefs_by_hand(NodeClassifier(graph, classes, seed=0), pairs, delay)
    assert next(iter(result.per_class)) == "ok"
    assert len(result.per_class) == 3
    for label, score in result.per_class.items():
        truth = [y == label for _, y in pairs]
        said = [prediction == label for prediction in result.predictions]
        belief = np.float32([each.get(label, 0) for each in beliefs])
        assert score.support == sum(truth)
        assert score.precision == pytest.approx(metrics.precision_score(truth, said))
        assert score.recall == pytest.approx(metrics.recall_score(truth, said))
        average = metrics.average_precision_score(truth, belief)
        assert score.average_precision == pytest.approx(average)
        precisions, recalls, _ = metrics.precision_recall_curve(truth, belief)
        best = [precisions[recalls >= max(r / 100 - 1e-9, 1e-9)].max() for r in range(101)]
        assert score.curve == pytest.approx(best)

        running = model.per_class()[label]
        assert (running.support, running.precision) == (score.support, score.precision)
        assert running.average_precision == pytest.approx(average, abs=0.01)


def test_a_class_without_labels_has_no_recall():
    graph, pairs = planted(60, 2, seed=0)
    score = replay(NodeClassifier(graph, range(3), seed=0), pairs).per_class[2]
    assert (score.support, score.recall, score.average_precision) == (0, None, None)


def test_a_replay_too_long_to_keep_its_beliefs_still_has_precision_and_recall(monkeypatch):
    graph, pairs = lopsided_problem()
    kept = replay(NodeClassifier(graph, seed=0), pairs).per_class["fraud"]
    monkeypatch.setattr(rounds, "MAX_BELIEFS", 100)
    score = replay(NodeClassifier(graph, seed=0), pairs).per_class["fraud"]
    assert score == ClassScore(kept.support, kept.precision, kept.recall, None)


def with_supports(supports):
    return {label: ClassScore(n, None, None, None) for label, n in supports.items()}


@pytest.mark.parametrize(
    ("supports", "expected"),
    [
        ({"ok": 60, "spam": 40}, None),
        ({"ok": 0}, None),
        ({"spam": 13, "ok": 80, "fraud": 6, "frayd": 1}, ("ok", 0.8, "fraud")),
        ({"ok": 97, "fraud": 2, "frayd": 1}, ("ok", 0.97, "fraud")),
        ({"ok": 9, "fraud": 0}, ("ok", 1, None)),
    ],
)
def test_the_rare_class_is_the_rarest_with_enough_labels(supports, expected):
    assert imbalance(with_supports(supports)) == expected


def test_the_rare_class_is_among_those_shown():
    supports = dict(zip("abcdefgh", [900, 30, 20, 6, 3, 2, 1, 0], strict=True))
    assert shown_classes(with_supports(supports), 4) == list("abdg")
