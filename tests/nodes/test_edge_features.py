import math
import pickle
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

import playout
from playout import Graph, NodeClassifier, PlayoutError, read_graph
from playout.learning.logs.amounts import signed_log
from playout.nodes.by_position import ByPosition
from playout.nodes.signals.fitted import _columns

HOUR, START = 3600, 1_700_000_000
ROWS = [
    ("ann", "bob", "pay", 10.0, "web", START),
    ("ann", "bob", "pay", 30.0, "app", START + HOUR),
    ("cy", "ann", "refund", 5.0, "web", START + 2 * HOUR),
    ("ann", "cy", "pay", None, "web", START + 4 * HOUR),
    ("cy", "cy", "pay", 99.0, "web", START + 5 * HOUR),
]
LOG = pl.DataFrame(ROWS, ["source", "target", "kind", "amount", "via", "time"], orient="row")


def whole(log=LOG, **options):
    options = {"directed": True, "edge_type": "kind", "edge_features": "all"} | options
    return NodeClassifier(read_graph(log, **options), "ab", seed=0)


def row_by_row(log=LOG):
    model = NodeClassifier(Graph.from_edges([], directed=True), "ab", seed=0)
    for row in log.to_dicts():
        model.add_edge(row.pop("source"), row.pop("target"), type=row.pop("kind"), features=row)
    return model


def facts(model, node, where="own", side=None):
    """What the node's profile says of its edges' features, or of those of its neighbors."""
    view = ByPosition(model)
    values = zip(
        _columns(model._learner.setup), view.profiles(view.positions([node]))[0], strict=True
    )
    return {
        c.fact: float(value)
        for c, value in values
        if c.fact and c.where == where and side in (None, c.number)
    }


def payments(n_accounts=600, seed=0):
    """The accounts of one class send larger amounts. Nothing else tells them apart."""
    rng = np.random.default_rng(seed)
    labels, (sources, targets) = (
        rng.integers(2, size=n_accounts),
        rng.integers(n_accounts, size=(2, 8 * n_accounts)),
    )
    amounts = np.exp(rng.normal(3 + 1.5 * labels[sources], 1))
    log = pl.DataFrame(
        {"source": sources, "target": targets, "amount": amounts, "noise": rng.random(len(sources))}
    )
    return log, [(node, "ab"[label]) for node, label in enumerate(labels)]


@pytest.mark.parametrize("build", [whole, row_by_row])
def test_an_accounts_sums_are_those_of_its_rows_in_and_out_apart(build):
    model = build()
    ann, web = facts(model, "ann"), dict(model._learner.setup.log.shares[:1])["via"]
    expected = {
        (None, "rows", 0, None): math.log1p(3),
        (None, "rows", 1, None): math.log1p(1),
        ("amount", "total", 0, None): signed_log(40.0),
        ("amount", "mean", 0, None): signed_log(20.0),
        ("amount", "least", 0, None): signed_log(10.0),
        ("amount", "most", 0, None): signed_log(30.0),
        ("amount", "spread", 0, None): (signed_log(30.0) - signed_log(10.0)) / 2,
        ("amount", "total", 1, None): signed_log(5.0),
        ("amount", "total", None, None): signed_log(45.0),
        ("amount", "balance", None, None): -35 / 45,
        ("amount", "total", None, 3): signed_log(5.0),  # incoming refunds
        ("amount", "total", None, 2): 0,
        ("via", web, 0, None): 2 / 3,
        ("time", "span", 0, None): math.log1p(4 * HOUR),
        ("time", "gap", 0, None): (math.log1p(HOUR) + math.log1p(3 * HOUR)) / 2,
        ("time", "first", None, None): -math.log1p(2 * HOUR),
    }
    assert {key: ann[key] for key in expected} == pytest.approx(expected, abs=1e-5)
    paid_by = facts(model, "bob", "near", side=1)
    assert paid_by == pytest.approx({key: ann[key] for key in paid_by}) != {}
    assert not any(facts(model, "bob", "near", side=0).values())


def test_the_calendar_the_unit_of_time_and_the_order_of_the_file_change_nothing():
    usual = facts(whole(), "ann")
    dated = pl.from_epoch(pl.col("time") + 400 * 86_400 + 777, "s")
    for log in (LOG.reverse(), LOG.with_columns(dated), LOG.with_columns(pl.col("time") * 1000)):
        found = facts(whole(log), "ann")
        assert found == pytest.approx(usual, abs=1e-4)


@pytest.mark.slow
def test_amounts_find_what_the_edges_alone_cannot_and_are_named():
    log, pairs = payments()
    blind, model = (whole(log, edge_type=None, edge_features=read) for read in (None, "all"))
    assert playout.replay(blind, pairs).accuracy < 0.6
    assert playout.replay(model, pairs[:-1]).accuracy > 0.9
    why = model.explain_one(pairs[-1][0])
    assert (next(iter(why.columns)), next(iter(why.edges))) == ("amount", "outgoing edges")
    assert set(model.graph.to_scipy().data) <= {1, 2}


@pytest.mark.slow
def test_a_saved_model_goes_on_with_its_sums(tmp_path):
    log, pairs = payments(200)
    playout.replay(model := whole(log, edge_type=None), pairs[:150])
    model.save(tmp_path / "model")
    twins = [model, playout.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))]
    before = model.predict_proba_many([199])
    for each in twins:
        each.add_edge(
            199, "new", features={"amount": 1e4, "via": "atm", "time": datetime.now(UTC).date()}
        )
        playout.replay(each, pairs[150:199])
    assert twins[1].edge_features == ("amount", "noise", "via", "time")
    assert all(
        np.array_equal(each.predict_proba_many(), model.predict_proba_many()) for each in twins
    )
    assert not np.array_equal(before, model.predict_proba_many([199]))


def test_a_row_counts_in_the_very_next_forecast():
    log, pairs = payments(60)
    playout.replay(model := whole(log, edge_type=None), pairs[:59])
    source, target = log.filter(pl.col("source") == 59, pl.col("target") != 59).row(0)[:2]
    before = model.predict_proba_one(59)["b"]
    model.add_edge(source, target, features={"amount": 1e5})
    assert model.predict_proba_one(59)["b"] > before


def test_a_category_with_many_values_takes_a_few_shares_that_add_up():
    model = NodeClassifier(Graph.from_edges([]))
    for value in range(100):
        model.add_edge("ann", value % 3, features={"shop": f"s{value}"})
    shares = [share for fact, share in facts(model, "ann").items() if fact.column == "shop"]
    assert (len(shares), sum(shares), shares[0]) == pytest.approx((12, 1, 0.01))
    assert min(shares[8:]) > 0.1


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ({"amount": "much", "new": 1}, "'amount' is 'much'.*finite number"),
        ({"amount": math.inf}, "finite number"),
        ({"time": "soon"}, "give a time"),
        ({"via": ["a", "b"]}, "not one value"),
        ([20], "give a dict"),
    ],
)
def test_a_refused_row_changes_nothing(features, message):
    before = pickle.dumps(model := row_by_row())
    with pytest.raises(PlayoutError, match=message):
        model.add_edge("new", "ann", features=features)
    assert pickle.dumps(model) == before


def test_a_removed_nodes_sums_go_and_no_value_is_stored_as_text(tmp_path):
    model = row_by_row()
    model.add_edge("ann", "bob", features={"memo": "ann-diary"})
    position = ByPosition(model).position("ann")
    model.remove_node("ann")
    model.save(tmp_path / "model")
    assert not any(array[position].any() for array in model._store.network.sums[1:6])
    assert b"diary" not in (tmp_path / "model").read_bytes()


@pytest.mark.parametrize("directed", [False, True])
def test_a_repeated_payment_updates_its_edge_in_place(directed):
    """Removing the edge and adding it again would move it, and start the spread of labels over."""
    edges = [(0, 1), (0, 2), (0, 3), (2, 4)]
    model = NodeClassifier(Graph.from_edges(edges, directed=directed, repeats="sum"), "ab")
    model.learn_one(1, "a")
    rows = model._store.network.edges
    order = rows.columns[rows.spans[0, 0] :][:3].tolist()
    before = model.predict_proba_one(0)["a"]
    model.add_edge(0, 1, 4)
    rows = model._store.network.edges
    assert rows.columns[rows.spans[0, 0] :][:3].tolist() == order
    assert (model.graph.neighbors(0), model.n_edges) == ({1: 5, 2: 1, 3: 1}, 4)
    assert model.predict_proba_one(0)["a"] > before


def test_a_weight_that_shrinks_manyfold_leaves_no_rounding_behind():
    model, fresh = (NodeClassifier(Graph.from_edges([(0, 1), (0, 2)]), "ab") for _ in "ab")
    for each in (model, fresh):
        each.learn_one(1, "a")
    for weight in (1e9 + 77, 3e5, 1.0):
        model.add_edge(0, 1, weight)
    assert ByPosition(model).degrees(np.arange(3)).tolist() == [2, 1, 1]
    assert model.predict_proba_one(0) == pytest.approx(fresh.predict_proba_one(0), abs=0.01)
