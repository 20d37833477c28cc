"""`NodeClassifier.predictions`."""

import pickle

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from playout import ErrorControl, Graph, NodeClassifier, PlayoutError, Review, write_predictions


def trained(n_fraud, classes=("fraud", "ok")):
    model = NodeClassifier(Graph.from_edges([(n, n + 1) for n in range(99)]), classes, seed=0)
    for node in range(0, 100, 2):
        model.learn_one(node, "fraud" if node < 2 * n_fraud else "ok")
    return model


@pytest.mark.parametrize("classes", [("fraud", "ok"), ("ok", "fraud")])
def test_the_rare_class_comes_first_whatever_its_position(classes):
    ranked = trained(6, classes).predictions()
    assert ranked["p_fraud"].is_sorted(descending=True)
    assert set(ranked["node"].head(5)) == {1, 3, 5, 7, 9}


def test_a_named_class_outranks_a_reviews_which_outranks_the_rare_one():
    Review(model := trained(6), find="ok")
    assert model.predictions()["p_ok"].is_sorted(descending=True)
    assert model.predictions("fraud")["p_fraud"].is_sorted(descending=True)


def test_without_a_rare_class_the_surest_come_first():
    assert trained(25).predictions()["confidence"].is_sorted(descending=True)


@pytest.mark.parametrize("n_fraud", [6, pytest.param(50, marks=pytest.mark.slow)])
def test_it_has_the_rows_of_the_written_file(n_fraud, tmp_path):
    write_predictions(model := trained(n_fraud), path := tmp_path / "out.parquet")
    assert_frame_equal(model.predictions(), pl.read_parquet(path), check_row_order=n_fraud == 50)


def test_it_hands_out_no_set_and_changes_nothing():
    ErrorControl(model := trained(6), 0.1, audit=0.5, seed=0)
    before = pickle.dumps(model)
    assert model.predictions().columns == ["node", "label", "confidence", "p_fraud", "p_ok"]
    assert pickle.dumps(model) == before


def test_a_graph_that_is_all_labeled_gives_no_rows():
    model = trained(6)
    for node in model.unlabeled():
        model.learn_one(node, "ok")
    assert model.predictions().shape == (0, 5)


def test_a_class_that_cannot_rank_is_refused():
    with pytest.raises(PlayoutError, match="no class is 'spam'"):
        trained(6).predictions("spam")
    with pytest.raises(PlayoutError, match="every label is 'ok'"):
        trained(0).predictions("fraud")
