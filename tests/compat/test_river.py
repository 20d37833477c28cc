import sys

import pytest
from river import checks, datasets, evaluate, metrics, preprocessing

from playout import PlayoutError, compat


@pytest.mark.slow
def test_rivers_own_checks_pass_with_none_skipped():
    model = compat.RiverClassifier()
    assert model._unit_test_skips() == set()
    checks.check_estimator(model)


def test_it_is_scored_at_the_end_of_a_pipeline():
    model = preprocessing.StandardScaler() | compat.RiverClassifier(seed=0)
    score = metrics.Accuracy() + metrics.MacroF1()
    accuracy, _ = evaluate.progressive_val_score(datasets.ImageSegments().take(1000), model, score)
    assert accuracy.get() > 0.85
    assert model[-1].certificates()[-1].bound < 200


def test_a_missing_river_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "river", None)
    with pytest.raises(PlayoutError, match=r"pip install '.\[river\]'"):
        _ = compat.RiverClassifier
