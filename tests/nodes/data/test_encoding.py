from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import playout
from playout import Graph, NodeClassifier, PlayoutError, replay
from tests.graphs import payments

N = 600
GRAPH = Graph.from_edges([], nodes=range(N))
RNG = np.random.default_rng(0)
LABELS = RNG.integers(2, size=N).tolist()
PAIRS = list(enumerate(LABELS))
MONDAY = datetime(2024, 1, 1, tzinfo=UTC)
WORDS = [f"word{at}" for at in range(200)]

TELLING = {
    "a number with outliers": lambda y: 1e30 if RNG.random() < 0.01 else y + RNG.random(),
    "a gap": lambda y: None if y else RNG.normal(),
    "a boolean": bool,
    "a category": lambda y: ["red", "blue"][y],
    "one of many categories": lambda y: f"shop{2 * RNG.integers(30) + y}",
    "how common a category is": lambda y: f"ip{RNG.integers(10**9 if y else 40)}",
    "a date": lambda y: date(2020 + 2 * y, 1, 1) + timedelta(int(RNG.integers(365))),
    "a date as text": lambda y: f"202{y}-03-{RNG.integers(10, 29)}",
    "an hour": lambda y: MONDAY + timedelta(int(RNG.integers(999)), hours=3 + 12 * y),
    "a weekday": lambda y: MONDAY + timedelta(7 * int(RNG.integers(99)) + 5 * y),
    "keywords": lambda y: "; ".join([*RNG.choice(WORDS, 2), ["mobile", "vpn"][y]]),
    "a list of keywords": lambda y: [*RNG.choice(WORDS, 2).tolist(), ["Mobile", "VPN"][y]],
    "text": lambda y: " ".join([*RNG.choice(WORDS, 6), ["Thanks!", "FREE"][y]]),
}


@pytest.mark.slow
@pytest.mark.parametrize("what", TELLING)
@pytest.mark.parametrize("when", ["at the start", "later"])
def test_each_kind_of_column_can_carry_the_signal_alone(what, when):
    rows = {node: {"cell": TELLING[what](label)} for node, label in PAIRS}
    model = NodeClassifier(GRAPH, range(2), features=rows if when == "at the start" else None)
    for node, row in rows.items() if when == "later" else ():
        model.add_node(node, row)
    assert replay(model, PAIRS).mistake_chances[N // 2 :].mean() < 0.08


@pytest.mark.slow
@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_a_frame_is_read_like_a_dict_of_its_rows(frame):
    graph, rows, pairs = payments(300)
    table = frame([{"node": node} | row for node, row in rows.items()])
    ours, theirs = (replay(NodeClassifier(graph, [0, 1], features=f), pairs) for f in (table, rows))
    assert ours.beliefs_in(1)[0] == pytest.approx(theirs.beliefs_in(1)[0], abs=1e-4)


def test_a_later_node_is_encoded_like_a_first_one_also_by_a_saved_model(tmp_path):
    _, rows, pairs = payments(N)
    model = NodeClassifier(GRAPH, range(2), features=rows)
    replay(model, pairs[:500])
    model.save(tmp_path / "model")
    model = playout.load(tmp_path / "model")
    for node, _ in pairs[500:]:
        model.add_node(twin := f"twin of {node}", rows.get(node))
        assert model.predict_proba_one(twin) == pytest.approx(
            model.predict_proba_one(node), abs=0.01
        )


def test_a_list_gives_the_numeric_columns_in_the_order_of_the_table():
    table = pl.DataFrame({"rare": [0.0] * (N - 9) + [1.0] * 9, "town": "Rome", "size": LABELS})
    model = NodeClassifier(GRAPH, range(2), features=table)
    replay(model, PAIRS[:100])
    model.add_node("listed", [0, 1])
    model.add_node("named", {"rare": 0, "size": 1})
    assert model.listed_features == ("rare", "size")
    assert model.predict_proba_one("listed") == model.predict_proba_one("named")
    assert model.predict_proba_one("listed")[1] > 0.8


@pytest.mark.parametrize(
    ("row", "message"),
    [({"amount": "lots"}, "give a number"), ({"opened": "soon"}, "give a date")],
)
def test_a_later_value_of_another_kind_is_refused(row, message):
    model = NodeClassifier(GRAPH, features=payments(N)[1])
    with pytest.raises(PlayoutError, match=message):
        model.add_node("new", row)
    assert model.find_node("new") is None


def test_a_column_of_ids_is_said_to_tell_nothing(caplog):
    NodeClassifier(GRAPH, features={node: {"email": f"user{node}@a"} for node in range(N)})
    assert "'email' differs in each of 600 rows" in caplog.text
