import numpy as np
import pytest

import playout
from playout import SequenceClassifier, replay

TABLE = np.random.default_rng(0).normal(size=(3000, 15))
PAIRS = [
    (dict(zip("abcdefghijklmno", row.tolist(), strict=True)), bool((row[2] > 0) ^ (row[9] > 0.5)))
    for row in TABLE
]


def test_a_rule_that_no_line_can_draw_is_found_among_columns_of_noise():
    assert replay(SequenceClassifier(), PAIRS).mistake_chances[-700:].mean() < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("cut", [108, 520])
def test_saving_during_a_fit_changes_no_later_forecast(cut, tmp_path):
    whole, model = replay(SequenceClassifier(seed=0), PAIRS[:800]), SequenceClassifier(seed=0)
    for x, y in PAIRS[:cut]:
        model.learn_one(x, y)
    assert len(model._learner.state.signals[-1].models.fit_labels)
    model.save(tmp_path / "model")
    rest = replay(playout.load(tmp_path / "model"), PAIRS[cut:800])
    assert rest.beliefs_in(True)[0].tolist() == whole.beliefs_in(True)[0][cut:].tolist()


def test_with_shuffled_labels_the_average_precision_is_the_base_rate():
    labels = np.random.default_rng(1).random(len(PAIRS)) < 0.2
    pairs = [(x, y) for (x, _), y in zip(PAIRS, labels.tolist(), strict=True)]
    score = replay(SequenceClassifier(), pairs).per_class[True]
    assert score.average_precision == pytest.approx(labels.mean(), abs=0.03)
