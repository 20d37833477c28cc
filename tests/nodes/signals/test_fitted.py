import copy
import pickle

import numpy as np
import pytest

import playout
from benchmarks.checkpoints import task
from playout import Graph, NodeClassifier, replay
from playout.learning.fitted.models import FIT_ENDS
from playout.learning.fitted.schedule import LONGEST_FIT, THINNING
from playout.nodes.signals import fitted
from tests.graphs import payments

GRAPH, ROWS, PAIRS = payments(3000)


def fresh():
    return NodeClassifier(GRAPH, range(2), features=ROWS, seed=0)


def models_of(model):
    return next(
        part.models for part in model._learner.state.signals if isinstance(part, fitted.Fitted)
    )


def on_a_table(table, labels):
    graph = Graph.from_edges([], nodes=range(len(table)))
    return replay(NodeClassifier(graph, features=table), list(enumerate(labels.tolist())))


@pytest.mark.slow
def test_a_rule_that_no_line_can_draw_is_found_among_columns_of_noise():
    table = np.random.default_rng(0).normal(size=(4000, 20))
    result = on_a_table(table, (table[:, 3] > 0) ^ (table[:, 11] > 0.5))
    assert result.mistake_chances[-1000:].mean() < 0.08


@pytest.mark.slow
def test_a_narrow_band_of_a_heavy_tailed_number_is_found():
    table = np.random.default_rng(0).lognormal(0, 4, size=(4000, 10))
    result = on_a_table(table, (table[:, 7] > 2) & (table[:, 7] < 10))
    assert result.mistake_chances[-1000:].mean() < 0.02


def assert_no_better_than_chance(model, nodes, labels):
    shuffled = np.random.default_rng(0).permutation(labels)
    result = replay(model, list(zip(nodes, shuffled.tolist(), strict=True)))
    share = shuffled.mean()
    deviation = np.sqrt(share / len(nodes))
    assert result.per_class[1].average_precision == pytest.approx(share, abs=4 * deviation)


@pytest.mark.slow
def test_with_shuffled_labels_the_average_precision_is_the_base_rate():
    assert replay(fresh(), PAIRS).per_class[1].average_precision > 0.6
    assert_no_better_than_chance(fresh(), *zip(*PAIRS, strict=True))


def test_and_so_it_is_on_real_fraud(real_data):
    data = task("tolokers")
    nodes, labels = data.shuffled()
    assert_no_better_than_chance(data.classifier(), nodes.tolist(), labels)


@pytest.mark.slow
@pytest.mark.parametrize("cut", [50, 120, 1400])
def test_no_belief_depends_on_its_own_label_or_a_later_one(cut):
    flipped = PAIRS[:cut] + [(node, 1 - label) for node, label in PAIRS[cut:1600]]
    beliefs, others = (replay(fresh(), pairs).beliefs_in(1)[0] for pairs in (PAIRS[:1600], flipped))
    assert beliefs[: cut + 1].tolist() == others[: cut + 1].tolist()
    assert beliefs[cut + 1] != others[cut + 1]


@pytest.fixture(scope="module")
def bins_of_belief():
    """Beliefs in fraud and the labels, in four ranges of belief, pooled over twelve graphs.

    One graph is too few: a processor that rounds differently moves its counts by a fifth.
    """
    beliefs, is_fraud = [], []
    for seed in range(12):
        graph, rows, pairs = payments(3000, seed)
        model = NodeClassifier(graph, range(2), features=rows, seed=0)
        beliefs.extend(replay(model, pairs).beliefs_in(1)[0][300:])
        is_fraud.extend(label for _, label in pairs[300:])
    bins = np.digitize(beliefs, [0.05, 0.3, 0.7])
    return [(np.array(beliefs)[bins == at], np.array(is_fraud)[bins == at]) for at in range(4)]


@pytest.mark.slow
def test_beliefs_in_the_rare_class_are_within_a_few_points_of_its_share(bins_of_belief):
    gaps = [abs(is_fraud.mean() - beliefs.mean()) for beliefs, is_fraud in bins_of_belief]
    np.testing.assert_array_less(gaps, [0.01, 0.03, 0.07, 0.05])


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="beliefs are too sure near 0 and 1: see performance.md")
def test_beliefs_in_the_rare_class_are_calibrated(bins_of_belief):
    for beliefs, is_fraud in bins_of_belief:
        deviation = np.sqrt((beliefs * (1 - beliefs)).sum())
        assert is_fraud.sum() == pytest.approx(beliefs.sum(), abs=3.5 * float(deviation))


def saved(model, folder):
    model.save(folder / "model")
    return playout.load(folder / "model")


@pytest.mark.slow
@pytest.mark.parametrize(
    "twin_of",
    [saved, lambda model, _: pickle.loads(pickle.dumps(model)), lambda m, _: copy.deepcopy(m)],
    ids=["file", "pickle", "copy"],
)
@pytest.mark.parametrize(("cut", "is_fitting"), [(60, False), (108, True), (1160, True)])
def test_a_stop_in_mid_run_changes_no_later_forecast(twin_of, cut, is_fitting, tmp_path):
    whole, model = replay(fresh(), PAIRS[:1500]), fresh()
    replay(model, PAIRS[:cut])
    assert bool(models_of(model).clock[FIT_ENDS]) == is_fitting
    rest = replay(twin_of(model, tmp_path), PAIRS[cut:1500])
    assert rest.beliefs_in(1)[0].tolist() == whole.beliefs_in(1)[0][cut:].tolist()
    assert rest.predictions == whole.predictions[cut:]


@pytest.mark.slow
def test_single_calls_give_what_the_compiled_replay_gives():
    model, compiled = fresh(), fresh()
    for node, label in PAIRS[:1500]:
        model.predict_one(node)
        model.learn_one(node, label)
    replay(compiled, PAIRS[:1500])
    assert np.array_equal(model.predict_proba_many(), compiled.predict_proba_many())


@pytest.mark.slow
def test_no_round_grows_more_than_a_few_trees(monkeypatch):
    from playout.learning.fitted import trees

    model, grown, grow = fresh(), [], trees._grow
    monkeypatch.setattr(trees, "_grow", lambda *given: grown.append(model.rounds) or grow(*given))
    for node, label in PAIRS[:1500]:
        model.learn_one(node, label)
    assert len(grown) > 300
    assert np.bincount(grown).max() <= 5


@pytest.mark.slow
def test_the_examples_are_bounded_and_keep_the_rare_class(monkeypatch):
    monkeypatch.setattr(fitted, "RECIPE", fitted.RECIPE._replace(most_examples=1000))
    rng, n = np.random.default_rng(0), 12_000
    labels = (rng.random(n) < 0.02).astype(int)
    model = NodeClassifier(Graph.from_edges([], nodes=range(n)), [0, 1], features=rng.random(n))
    replay(model, list(enumerate(labels.tolist())))
    examples = models_of(model).examples
    assert len(examples.rows) <= 1000 + THINNING + LONGEST_FIT
    assert examples.labels[: examples.size[0]].sum() == labels.sum()
    assert model.predict_proba_one(model.add_node("new", [0.5]) or "new")[1] < 0.06


def test_a_corrected_label_replaces_its_example_and_a_retracted_one_is_withdrawn():
    model = fresh()
    replay(model, PAIRS[:30])
    model.correct_one(PAIRS[3][0], 1 - PAIRS[3][1])
    model.retract_one(PAIRS[5][0])
    expected = [label for _, label in PAIRS[:30]]
    expected[3], expected[5] = 1 - expected[3], -1
    examples = models_of(model).examples
    assert examples.labels[:30].tolist() == expected
    assert examples.seen.tolist() == [expected.count(0), expected.count(1)]


@pytest.mark.slow
@pytest.mark.parametrize("cut", [108, 300])
def test_what_was_learned_survives_a_new_class_column_and_type(cut, tmp_path):
    model = NodeClassifier(GRAPH, features=ROWS, seed=0)
    replay(model, PAIRS[:cut])
    nodes = [node for node, _ in PAIRS[2000:]]
    before = model.predict_proba_many(nodes)
    model.add_node("late", {"height": 2.0})
    model.add_edge("late", "later", type="gift")
    assert model.predict_proba_many(nodes) == pytest.approx(before, abs=0.02)
    model.learn_one("late", "other")
    twin = saved(model, tmp_path)
    ours, theirs = (replay(each, PAIRS[cut:1200]) for each in (model, twin))
    assert ours.beliefs_in(1)[0].tolist() == theirs.beliefs_in(1)[0].tolist()
    assert ours.per_class[1].average_precision > 0.6


@pytest.mark.slow
def test_explanations_name_the_column_and_the_kind_of_edge_that_matter():
    model = fresh()
    replay(model, PAIRS[:2500])
    nodes = np.array(model.unlabeled())[np.argsort(-model.predict_proba_many()[:, 1])[:20]]
    reasons = [model.explain_one(node) for node in nodes.tolist()]
    assert sum(next(iter(each.columns)) == "amount" for each in reasons) >= 15
    assert sum(next(iter(each.edges)) == "incoming 'refund' edges" for each in reasons) >= 15
    assert "amount (+" in str(reasons[0])
