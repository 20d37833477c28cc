"""Which features are named as reasons, and what explanations keep between calls."""

import copy
import pickle

import numpy as np
import polars as pl
import pytest
from scipy.stats import hypergeom

import playout
from playout import Graph, NodeClassifier, Review
from playout.nodes import groundwork, links
from playout.nodes.by_position import ByPosition

N = 1200
IS_FRAUD = np.arange(N) % 8 == 0
LABELS = np.where(IS_FRAUD, "fraud", "ok").tolist()


def log(rng):
    """Frauds send more rows, for which any mean or sum of noise can stand in."""
    sources = np.repeat(np.arange(N), rng.poisson(np.where(IS_FRAUD, 4, 1)))
    n = len(sources)
    noise = {"time": np.sort(rng.integers(10**6, size=n)), "fee": rng.lognormal(size=n)}
    return pl.DataFrame({"source": sources, "target": rng.integers(N, size=n), **noise})


def trained(seed=0, n_labels=900, only=None, edges=None, **columns):
    rng = np.random.default_rng(seed)
    table = {
        "node": np.arange(N),
        "size": rng.lognormal(size=N),
        "country": rng.choice(list("abcde"), N),
        "zip": [f"z{n}" for n in rng.integers(80, size=N)],
    }
    has_row = rng.random(N) < np.where(IS_FRAUD, 0.7, 0.95)
    edges = log(rng) if edges is None else edges
    graph = Graph.from_edges(edges, nodes=range(N), directed=True, edge_features="all")
    features = pl.DataFrame(table | columns).filter(has_row)
    model = NodeClassifier(graph, ["ok", "fraud"], features=features, seed=0)
    pairs = [(n, LABELS[n]) for n in range(n_labels) if only in (None, LABELS[n])]
    playout.replay(model, pairs)
    return model


def at_both_ends():
    rng = np.random.default_rng(1)
    return np.where(IS_FRAUD, rng.choice([-2, 2], N), 0) + rng.normal(0, 0.7, N)


def telling(model):
    return ByPosition(model).telling_features()


def test_the_tail_of_counts_is_at_least_the_exact_one_and_close_to_it():
    counts = np.array([[k, 30 - k] for k in range(8, 21)], float)
    ratios = links.of_counts(counts, np.array([20.0, 180]))[:, 0] / hypergeom.sf(
        counts[:, 0] - 1, 200, 20, 30
    )
    assert (ratios > 1 - 1e-9).all()
    assert (ratios < 1.05).all()


@pytest.mark.slow
def test_noise_is_not_named_though_it_stands_in_for_the_degree_or_a_missing_row():
    model = trained(age=at_both_ends())
    assert telling(model) == {"age"}
    reasons = [model.explain_one(node) for node in range(900, 950)]
    assert all(list(why.columns) == ["age"] and why.edges for why in reasons)


@pytest.mark.slow
def test_a_blocklist_names_no_noise():
    review = Review(model := trained(only="fraud", age=at_both_ends()), "fraud", audit=0, seed=0)
    text = " ".join(str(review.explain_one(node)) for node in review.next(50))
    assert not any(f"{name} (" in text for name in ("size", "country", "zip", "time", "fee"))
    assert telling(model) == {"age"}


@pytest.mark.slow
def test_a_feature_of_the_neighbors_and_one_of_the_edges_are_found():
    rng = np.random.default_rng(2)
    edges, risk = log(rng), rng.normal(size=N)
    by_fraud = IS_FRAUD[edges["source"]]
    targets = np.where(by_fraud, rng.choice(np.flatnonzero(risk > 0), len(edges)), edges["target"])
    edges = edges.with_columns(target=targets, amount=rng.lognormal(1.5 * by_fraud))
    assert telling(trained(edges=edges, risk=risk)) == {"risk", "amount"}


def test_many_tokens_that_each_tell_little_pass_together():
    rng, n = np.random.default_rng(0), 3000
    shops, graph = rng.integers(300, size=n), Graph.from_edges([], nodes=range(n))
    table = pl.DataFrame({"node": range(n), "shop": [f"s{shop}" for shop in shops]})
    groups = rng.random(n) < np.where(shops % 2, 0.7, 0.3)
    view = ByPosition(NodeClassifier(graph, features=table))
    assert view.telling_apart(np.arange(n), groups.astype(int)).of_nodes == {"shop"}


@pytest.mark.slow
def test_few_labels_name_nothing_and_the_tests_are_renewed_as_labels_grow(monkeypatch):
    model = trained(n_labels=9, age=at_both_ends())
    assert model.explain_one(N - 1).columns == {}
    calls, test = [], groundwork.telling_features
    monkeypatch.setattr(groundwork, "telling_features", lambda *a: calls.append(1) or test(*a))
    playout.replay(model, [(n, LABELS[n]) for n in range(9, 800)])
    for node in range(800, 840):
        model.learn_one(node, LABELS[node])
        assert list(model.explain_one(N - 1).columns) == ["age"]
    assert len(calls) == 1


@pytest.mark.slow
def test_corrections_that_keep_the_sizes_of_the_classes_renew_the_tests():
    model = trained(age=at_both_ends())
    assert telling(model) == {"age"}
    for node, label in enumerate(np.random.default_rng(0).permutation(LABELS[:900]).tolist()):
        model.correct_one(node, label)
    assert telling(model) == set()


@pytest.mark.slow
def test_what_is_kept_gives_the_explanations_of_a_fresh_copy_and_is_not_saved():
    model = trained(n_labels=500, age=at_both_ends())
    changes = [
        lambda: playout.replay(model, [(n, LABELS[n]) for n in range(500, 900)]),
        lambda: model.remove_node(8),
        lambda: model.correct_one(16, "ok"),
        lambda: model.add_node("new", {"age": 3, "height": 2}),
        lambda: model.add_edge("new", N - 1, type="gift", features={"fee": 2, "tip": 1}),
        lambda: model.add_class("mule"),
    ]
    for change in changes:
        model.explain_one(N - 1)
        change()
        assert model.explain_one(N - 1) == copy.deepcopy(model).explain_one(N - 1)
    assert b"roundwork" not in pickle.dumps(model)
    assert pickle.loads(pickle.dumps(model)).explain_one(N - 1) == model.explain_one(N - 1)


def test_by_position_explains_alike_but_lists_no_neighbors():
    edges = [("hub", "a", 1), ("hub", "b", -3), ("hub", "c", 1), ("a", "d", 5), ("hub", "e", 9)]
    model = NodeClassifier(Graph.from_edges(edges))
    playout.replay(model, {"a": "ok", "b": "fraud", "c": "ok"})
    full, view = model.explain_one("hub"), ByPosition(model)
    assert full.neighbors == [("b", "fraud", -3.0), ("c", "ok", 1.0), ("a", "ok", 1.0)]
    assert vars(view.explain(view.position("hub"))) == vars(full) | {"neighbors": []}
