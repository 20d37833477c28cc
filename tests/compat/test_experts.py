import numpy as np
import polars as pl
import pytest
from river import linear_model, naive_bayes, tree
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import Perceptron, SGDClassifier
from sklearn.naive_bayes import GaussianNB

from playout import Graph, NodeClassifier, PlayoutError, SequenceClassifier, replay
from playout.checks import check_certificates, check_contract
from playout.compat import Expert

MODELS = [
    linear_model.LogisticRegression,
    tree.HoeffdingTreeClassifier,
    lambda: SGDClassifier(loss="log_loss", random_state=0),
    Perceptron,
    GaussianNB,
]
PATH = Graph.from_edges([(node, node + 1) for node in range(5)])


class Oracle:
    """Knows a rule that nothing in Playout could find."""

    def predict_one(self, x):
        return hash((x["n"], 7)) % 1009 % 2

    def learn_one(self, x, y):
        pass


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("make", MODELS)
def test_any_online_model_is_trained_and_certified_against(make):
    rows = np.random.default_rng(0).normal(size=(150, 2))
    guest = make()
    model = SequenceClassifier([False, True], experts=[guest], seed=0)
    result = replay(model, [({"a": a, "b": b}, bool(a > b)) for a, b in rows])
    certificate = result.certificates[-1]
    assert certificate.against == f"your {type(guest).__name__}"
    assert certificate.benchmark < 40
    assert result.expected_mistakes <= certificate.bound


@pytest.mark.parametrize("on_graph", [False, True])
def test_a_better_expert_is_followed_in_strategy_and_in_belief(on_graph):
    labels = [Oracle().predict_one({"n": n}) for n in range(400)]
    if on_graph:
        expert = Expert(Oracle(), inputs=lambda node: {"n": node}, name="the oracle")
        model = NodeClassifier(Graph.from_edges([], nodes=range(401)), experts=[expert])
        result = replay(model, list(enumerate(labels)))
        assert next(iter(model.explain_one(400).signals)) == "the oracle"
        assert model.predict_proba_many().tolist() == [[*model.predict_proba_one(400).values()]]
    else:
        model = SequenceClassifier(experts=[Oracle()])
        result = replay(model, [({"n": n}, label) for n, label in enumerate(labels)])
    assert result.expected_mistakes < 12
    assert result.log_loss < 0.3


def test_the_benchmark_is_what_the_model_scores_alone():
    rng, alone, mistakes = np.random.default_rng(0), linear_model.LogisticRegression(), 0.5
    pairs = [({"v": v}, bool(v + rng.normal() > 0)) for v in rng.normal(size=200)]
    for t, (x, y) in enumerate(pairs):
        mistakes += t > 0 and alone.predict_one(x) != y  # the first round is a tie
        alone.learn_one(x, y)
    model = SequenceClassifier([False, True], experts=[linear_model.LogisticRegression()])
    assert replay(model, pairs).certificates[-1].benchmark == mistakes


@pytest.mark.slow
@pytest.mark.parametrize("classes", ["ab", None])
def test_contract_and_certificates_hold_with_guests(classes):
    xs = [{"v": float(t % 3)} for t in range(6)]
    guests = [naive_bayes.GaussianNB(), naive_bayes.MultinomialNB()]
    for model, asked in [
        (SequenceClassifier(classes, experts=guests, seed=0), xs),
        (
            NodeClassifier(PATH, classes, features=dict(enumerate(xs)), experts=guests, seed=0),
            range(6),
        ),
    ]:
        check_contract(model, asked, "ab")
        assert check_certificates(model, asked, "ab") >= 0


def test_a_trained_model_gets_its_columns_by_name():
    frame = pl.DataFrame({"b": [0.0, 0.0], "a": [-1.0, 1.0]})
    trained = Perceptron().fit(frame, ["low", "high"])
    model = SequenceClassifier(["low", "high"], experts=[trained])
    result = replay(model, [({"a": 2, "b": 0}, "high"), ({"b": 0, "a": -2}, "low")])
    assert result.certificates[-1].benchmark == 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SequenceClassifier("ab", experts=[RandomForestClassifier()]), "partial_fit"),
        (lambda: SequenceClassifier(experts=[Perceptron()]), "pass classes="),
        (lambda: SequenceClassifier("ab", experts=Perceptron()), "is not a list"),
        (lambda: NodeClassifier(PATH, "ab", experts=[Perceptron()]), "pass features="),
        (
            lambda: SequenceClassifier("ab", experts=[Perceptron().fit([[0], [1]], [0, 1])]),
            "other classes",
        ),
        (
            lambda: SequenceClassifier("ab", experts=[Perceptron()]).learn_one({"c": "red"}, "a"),
            "needs numbers",
        ),
    ],
)
def test_an_unusable_expert_is_refused_with_the_fix(build, message):
    with pytest.raises(PlayoutError, match=message):
        build()


@pytest.mark.slow
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("labels", [(-1, 1), (1, -1), ("ham", "spam"), (2, 1), (1, 0)])
def test_a_binary_river_model_scores_as_it_does_on_false_and_true(labels, declared):
    def benchmark(names):
        model = SequenceClassifier(names if declared else None, experts=[MODELS[0]()])
        values = np.random.default_rng(0).normal(size=200).tolist()
        return replay(model, [({"v": v}, names[v < 0]) for v in values]).certificates[-1].benchmark

    assert benchmark(labels) == benchmark((False, True)) < 20


def test_a_trained_binary_model_means_1_by_true():
    trained = linear_model.LogisticRegression()
    for v in [-1.0, 1.0] * 20:
        trained.learn_one({"v": v}, v > 0)
    model = SequenceClassifier([1, -1], experts=[trained])
    assert replay(model, [({"v": 2.0}, 1), ({"v": -2.0}, -1)]).certificates[-1].benchmark == 0


def test_missing_covariates_reach_a_river_model_as_absent():
    guest, values = MODELS[0](), np.random.default_rng(0).normal(size=200).tolist()
    pairs = [({"v": v, "gap": [None, np.nan, 1.0][t % 3]}, v > 0) for t, v in enumerate(values)]
    assert replay(SequenceClassifier(experts=[guest]), pairs).certificates[-1].benchmark < 20
    assert np.isfinite(list(guest.weights.values())).all()
