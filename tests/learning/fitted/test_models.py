import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor

from playout.learning.fitted import ridge, schedule, trees
from playout.learning.fitted.examples import WITHDRAWN, new_examples, thin, weights_of

RNG = np.random.default_rng(0)
ROWS = RNG.normal(size=(500, 12)).astype(np.float32)
LABELS = (ROWS[:, 4] + 0.3 * RNG.normal(size=500) > 0).astype(np.int32)


def scores_of(forest, row):
    trees.tree_scores(forest, row, scores := np.zeros(forest.leaves.shape[2]))
    return scores


def test_a_flat_tree_parts_the_rows_as_the_librarys_tree_does():
    grown = DecisionTreeRegressor(max_depth=trees.DEPTH, min_samples_leaf=20).fit(ROWS, LABELS)
    flat = trees.new_trees(1, 1, 12)
    trees._flatten(grown.tree_, np.arange(12), flat.columns[0], flat.thresholds[0])
    flat.leaves[0, :, 0] = np.arange(trees.N_SPLITS + 1)
    ours, theirs = [scores_of(flat, row)[0] for row in ROWS], grown.apply(ROWS)
    assert len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == len(set(theirs)) > 8


def test_the_shares_of_the_columns_add_up_to_the_score_less_its_mean():
    given = ROWS, LABELS, np.ones(500), np.zeros((500, 2)), trees.new_trees(0, 2, 12)
    forest = schedule.finished(trees.fit_trees(*given, trees.Boosting(20, 0.2, 300), seed=1))
    mean = np.mean([scores_of(forest, row) for row in ROWS], axis=0)
    shares = trees.tree_shares(forest, row := ROWS[ROWS[:, 4].argmax()], ROWS, 2)
    assert shares.sum(axis=1) == pytest.approx(scores_of(forest, row) - mean, abs=1e-4)
    assert shares[1].argmax() == forest.record[:, 0].argmax() == 4


def fitted_ridge(rows, labels):
    groups = np.zeros(12, int), np.zeros(12, bool)
    weights = (labels != WITHDRAWN).astype(float)
    return schedule.finished(
        ridge.fit_ridge(rows, labels, weights, ridge.Penalties(*groups), 2)
    ).weights[1]


def test_the_ridge_penalizes_noise_more_than_signal(monkeypatch):
    revised = fitted_ridge(ROWS[:60], LABELS[:60])
    monkeypatch.setattr(ridge, "N_REVISIONS", 0)
    plain = fitted_ridge(ROWS[:60], LABELS[:60])
    assert revised[4] > plain[4] > 0
    assert np.abs(np.delete(revised, 4)).sum() < np.abs(np.delete(plain, 4)).sum()


@pytest.mark.parametrize("keeps_latest", [True, False])
def test_thinning_spares_the_rare_class_and_the_weights_restore_the_counts(keeps_latest):
    examples, labels = new_examples(500, 1, 2), (np.arange(500) % 25 == 0).astype(np.int32)
    examples.labels[:], examples.size[0], examples.seen[:] = labels, 500, (480, 20)
    examples.owners[:] = examples.rows[:, 0] = np.arange(500)
    thin(examples, 100, keeps_latest)
    kept, owners = examples.labels[:100], examples.owners[:100]
    assert (examples.rows[:100, 0] == owners).all()
    assert (labels[owners] == kept).all()
    assert np.bincount(kept).tolist() == [80, 20]
    assert np.bincount(kept, weights_of(kept, examples.seen)) == pytest.approx([480, 20])
    assert (owners[kept == 0].min() > 400) == keeps_latest
