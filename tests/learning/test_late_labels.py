import pickle
from collections import deque
from itertools import product
from uuid import UUID

import numpy as np
import pytest
from river import evaluate, metrics, preprocessing

from benchmarks.data import labeled_graph, stream
from playout import (
    ExactForecaster,
    Graph,
    NodeClassifier,
    PlayoutForecaster,
    SequenceClassifier,
    potentials,
    replay,
)
from playout.compat import RiverClassifier
from playout.learning.late import open_forecasts
from tests.graphs import planted

PATH = Graph.from_edges([(n, n + 1) for n in range(6)])


def test_each_label_is_scored_against_the_forecast_that_was_issued():
    model = NodeClassifier(Graph.from_edges([("a", "b")]), "XY", seed=0)
    predictions = [model.predict_one("a"), model.predict_one("b")]
    model.learn_one("b", "X")
    model.learn_one("a", "X")
    assert model.expected_mistakes == pytest.approx(1)  # not the 0.5 of a fresh forecast for a
    assert model.mistakes == predictions.count("Y")
    assert min(c.bound for c in model.certificates()) >= 1


def test_so_is_each_label_of_a_sequence_by_its_x_or_by_its_ticket():
    for first, second in [
        ({"x": {"v": -1}}, {"x": {"v": -2}}),
        ({"x": None, "ticket": 1}, {"x": None, "ticket": "b"}),
    ]:
        model = SequenceClassifier("XY", seed=0)
        model.predict_one(**first), model.predict_one(**second)
        model.learn_one(y="X", **second)
        model.learn_one(y="X", **first)
        assert model.expected_mistakes == pytest.approx(1)
        assert not model._store.waiting.filed


MODELS = {
    "nodes": (lambda: NodeClassifier(PATH, "ab"), range(7)),
    "nodes, undeclared": (lambda: NodeClassifier(PATH), [3, 0, 6, 1, 5, 2]),
    "sequence": (lambda: SequenceClassifier("ab"), [None] * 7),
    "sequence, undeclared": (lambda: SequenceClassifier(), [{"v": t % 2} for t in range(6)]),
    "exact": (lambda: ExactForecaster(potentials.Imbalance(7, classes="ab")), [None] * 7),
}


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1, 3, 99])
@pytest.mark.parametrize("name", MODELS)
def test_certificates_hold_on_all_sequences_with_a_delay(name, delay):
    build, xs = MODELS[name]
    for labels in product("ab", repeat=len(xs)):
        result = replay(model := build(), list(zip(xs, labels, strict=True)), delay=delay)
        assert result.expected_mistakes <= min(c.bound for c in result.certificates) + 1e-9
        if name != "exact":
            assert (model.mistakes, model.certificates()) == (result.mistakes, result.certificates)
            assert model.expected_mistakes == pytest.approx(result.expected_mistakes)


def test_a_node_that_comes_twice_within_the_delay_is_covered_too():
    result = replay(NodeClassifier(PATH, "ab"), [(0, "a")] * 30, delay=30)
    assert (
        pytest.approx(15) == result.expected_mistakes <= min(c.bound for c in result.certificates)
    )


def test_no_prediction_sees_a_label_that_is_still_on_its_way():
    graph, pairs = planted(200, 2, seed=0)
    flipped = [(node, label ^ (t >= 100)) for t, (node, label) in enumerate(pairs)]
    one, other = (
        replay(NodeClassifier(graph, range(2), seed=0), p, delay=20) for p in (pairs, flipped)
    )
    assert one.predictions[:121] == other.predictions[:121]
    assert one.predictions[121:] != other.predictions[121:]


def test_a_sequence_learns_from_what_was_known_when_the_forecast_was_issued():
    result = replay(SequenceClassifier(seed=0), [(None, "abc"[t % 3]) for t in range(600)], delay=4)
    assert result.mistake_chances[-100:].mean() < 0.01
    assert result.certificates[1].bound < 100


@pytest.mark.slow
def test_open_forecasts_take_bounded_memory_and_a_forgotten_one_counts_as_wrong(monkeypatch):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", 20)
    model, sizes = SequenceClassifier("ab", seed=0), []
    for ticket in range(400):
        model.predict_one(None, ticket=ticket)
        sizes += [len(pickle.dumps(model))] * (ticket in (50, 399))
    assert np.ptp(sizes) < 100
    model.learn_one(None, "a", ticket=0)
    assert 1 == model.expected_mistakes <= min(c.bound for c in model.certificates())


def test_certificates_hold_on_all_sequences_when_forecasts_are_forgotten(monkeypatch):
    monkeypatch.setattr(open_forecasts, "MAX_OPEN", 2)
    for labels in product("ab", repeat=6):
        model = SequenceClassifier("ab")
        result = replay(model, [(None, label) for label in labels], delay=3)
        assert model._store.waiting.forgotten
        assert result.expected_mistakes <= model.expected_mistakes + 1e-9
        assert model.expected_mistakes <= min(c.bound for c in result.certificates) + 1e-9


def least_bound(model):
    return min(certificate.bound for certificate in model.certificates())


def delayed(model, pairs, delay, returned=lambda x: x):
    """The expected mistakes of the forecasts that were handed out. No bound may fall below them."""
    waiting, mistakes = deque(), 0.0
    for t, (x, y) in enumerate([*pairs, *[(None, None)] * delay]):
        if y is not None:
            waiting.append((x, y, 1 - model.strategy_one(x).get(y, 0)))
            model.predict_one(x)
        if t >= delay:
            x, y, loss = waiting.popleft()
            model.learn_one(returned(x), y)
            mistakes += loss
            assert mistakes <= least_bound(model) + 1e-9
    return mistakes


SWITCHING = ["ab"[t // 40 % 2] for t in range(400)]


@pytest.mark.slow
@pytest.mark.parametrize("n_values", [1, 3, 400])
def test_labels_without_tickets_are_scored_oldest_first_and_covered(n_values):
    model = SequenceClassifier("ab", seed=0)
    mistakes = delayed(model, [({"v": t % n_values}, y) for t, y in enumerate(SWITCHING)], 20)
    assert model.expected_mistakes == pytest.approx(mistakes)
    assert mistakes > 150


def test_a_slow_stream_without_tickets_keeps_a_bound_worth_having():
    model = SequenceClassifier("ab", seed=0)
    delayed(model, [(None, "ab"[t // 500 % 2]) for t in range(2000)], 10)
    assert least_bound(model) < 100


def test_covariates_that_come_back_changed_are_covered(caplog):
    pairs = [({"v": t}, y) for t, y in enumerate(SWITCHING)]
    assert delayed(SequenceClassifier("ab"), pairs, 20, lambda x: {"v": str(x["v"])}) > 150
    assert caplog.text.count("ticket=") == 1


def test_a_river_pipeline_that_rescales_between_forecast_and_label_is_covered():
    pairs = [({"v": float(t % 17)}, y) for t, y in enumerate(SWITCHING)]
    for delay, most in [(None, 40), (20, 420)]:
        model = RiverClassifier(["a", "b"], seed=0)
        pipeline = preprocessing.StandardScaler() | model
        accuracy = evaluate.progressive_val_score(pairs, pipeline, metrics.Accuracy(), delay=delay)
        assert 400 * (1 - accuracy.get()) - 10 < least_bound(model) < most


def test_nightly_batches_are_scored_against_the_morning_forecasts():
    model, mistakes = SequenceClassifier("ab", seed=0), 0.0
    for label in "abababab":
        mistakes += sum(1 - model.strategy_one(None)[label] for _ in range(50))
        for _ in range(50):
            model.learn_one(None, label)
    assert 350 < mistakes == pytest.approx(model.expected_mistakes)
    assert mistakes <= least_bound(model) < mistakes + 25


@pytest.mark.parametrize(
    "build",
    [lambda: SequenceClassifier("ab"), lambda: MODELS["exact"][0]()],
    ids=["default", "exact"],
)
def test_one_call_of_each_method_with_labels_on_time_costs_nothing(build, caplog):
    asked, silent = build(), build()
    for label in "abbabaa":
        asked.predict_proba_one(None), asked.strategy_one(None), asked.predict_one(None)
        asked.learn_one(None, label)
        silent.learn_one(None, label)
    assert asked.certificates() == silent.certificates()
    assert not caplog.text


def test_a_caller_who_always_asks_twice_is_scored_as_on_time():
    twice, silent = (SequenceClassifier("ab", seed=0) for _ in range(2))
    for label in "ab" * 50:
        twice.predict_one(None), twice.predict_one(None)
        twice.learn_one(None, label)
        silent.learn_one(None, label)
    assert (twice.mistakes, twice.expected_mistakes) == (silent.mistakes, silent.expected_mistakes)


@pytest.mark.parametrize(
    ("sent", "returned"),
    [
        (int, str),
        (str, int),
        (int, lambda t: f"{t}.0"),
        (str, lambda t: str(t).encode()),
        (lambda t: UUID(int=t), lambda t: UUID(int=t).hex),
        (int, lambda t: f"request {t}"),
        (int, lambda t: None),
        (lambda t: None, int),
    ],
)
def test_a_ticket_that_comes_back_otherwise_is_matched_or_covered(sent, returned):
    model = SequenceClassifier("ab", seed=0)
    for t in range(100):
        model.predict_one(None, ticket=sent(t))
    for t in range(100):
        model.learn_one(None, "a", ticket=returned(t))
    assert 50 <= least_bound(model) < 55
    assert returned(0) is None or model.expected_mistakes == pytest.approx(50)


@pytest.mark.parametrize("on_graph", [True, False])
def test_asking_again_is_scored_and_the_first_answer_stays_covered(on_graph):
    model = NodeClassifier(planted(100, 2, 0)[0], "ab") if on_graph else SequenceClassifier("ab")
    calls = [{"x": t} if on_graph else {"x": None, "ticket": t} for t in range(100)]
    for call in calls:
        model.predict_one(**call)
    for call in calls:
        model.predict_one(**call)
        model.learn_one(y="a", **call)
    assert model.expected_mistakes < 3
    assert 50 <= least_bound(model) < 55


def over_a_chain(rival):
    chain = potentials.MarkovChain([0, 1], [[9, 1], [4, 6]])
    return potentials.CovariatePlayout(rival, 4, chain, "ab", playouts="all")


TUTORIAL = {
    "exact": (MODELS["exact"][0], [None] * 7),
    "spectral": (lambda: potentials.cut_forecaster(PATH, "ab", kappa=4), [3, 0, 6, 1, 5, 2]),
    "grid": (lambda: potentials.cut_forecaster(PATH, "ab"), [3, 0, 6, 1, 5]),
    "in graph order": (lambda: ExactForecaster(potentials.Balls(PATH, 1, "ab")), [None] * 7),
    "game": (
        lambda: potentials.CovariateGame(potentials.Thresholds(), 4, [0, 1], "ab"),
        [0, 1] * 2,
    ),
    "rule": (lambda: potentials.RuleGame(potentials.Switches(2), 7, "ab"), [None] * 7),
    "ball": (
        lambda: potentials.SequentialForecaster(potentials.LinearBall(), 6, "ab"),
        [1.0, -0.5] * 3,
    ),
    "finite class": (
        lambda: potentials.SequentialForecaster(potentials.FiniteClass([abs, np.sign]), 6, "ab"),
        [1, -1] * 3,
    ),
    "chain": (lambda: over_a_chain(potentials.Thresholds()), [0, 1] * 2),
    "general": (lambda: over_a_chain(lambda xs, ys: min(map(ys.count, "ab")) / 4), [0, 1] * 2),
    "aggregate": (
        lambda: PlayoutForecaster(
            potentials.BestOf(potentials.HammingTo([y], "abc") for y in ("abca", "bbbb")),
            playouts="all",
        ),
        [None] * 4,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", [*TUTORIAL, "sequence", "sequence, undeclared"])
def test_certificates_hold_on_all_sequences_when_the_caller_delays_the_labels(name):
    build, xs = (MODELS | TUTORIAL)[name]
    for labels in product("ab", repeat=len(xs)):
        delayed(model := build(), list(zip(xs, labels, strict=True)), 2)
    assert all(0 < c.lateness < c.regret for c in model.certificates())


def test_forecasts_for_other_nodes_cost_the_tutorials_forecasters_nothing():
    model = TUTORIAL["spectral"][0]()
    for node in range(3):
        model.predict_one(node)
        model.learn_one(node + 3, "a")
    assert model.certificates()[0].lateness == 0


@pytest.mark.slow
def test_no_seed_of_a_delayed_playout_prints_less_than_the_mean_over_seeds():
    phi, pairs = potentials.Imbalance(40), [(None, 1)] * 40
    results = [replay(PlayoutForecaster(phi, seed=s), pairs, delay=5) for s in range(100)]
    mean = np.mean([result.expected_mistakes for result in results])
    assert mean <= min(result.certificates[0].bound for result in results)
    assert {result.certificates[0].lateness for result in results} == {39}
    assert replay(PlayoutForecaster(phi), pairs).certificates[0].lateness == 0


def test_late_labels_rename_each_rival_that_they_change():
    graph, pairs = planted(200, 2, seed=0)
    on_time, late = (replay(NodeClassifier(graph, range(2)), pairs, delay=d) for d in (0, 30))
    assert [c.benchmark for c in late.certificates] == [c.benchmark for c in on_time.certificates]
    assert [c.regret - c.lateness for c in late.certificates] == pytest.approx(
        [c.regret for c in on_time.certificates]
    )
    assert late.certificates[2].against == "the neighbor vote, asked again as each label arrived"
    assert str(late.certificates[0]).endswith(f"{late.certificates[0].lateness:.1f} for lateness.")

    cycle = [(None, "aab"[t % 3]) for t in range(300)]
    markov = replay(SequenceClassifier("ab"), cycle, delay=1).certificates[1]
    assert "order 1 from the labels known at each forecast" in markov.against
    assert markov.benchmark == 99  # two rounds after an a, both labels are equally common


@pytest.mark.parametrize("name", ["facebook_pages", "elec2"])
def test_with_a_delay_of_100_a_bound_is_under_guessing(real_data, name):
    if name == "elec2":
        model, pairs = SequenceClassifier(seed=0), stream(name)[0]
    else:
        model, pairs = labeled_graph(name).classifier(), labeled_graph(name).pairs()
    result = replay(model, pairs, delay=100)
    assert result.expected_mistakes <= least_bound(model)
    assert not all(certificate.vacuous for certificate in result.certificates)
