"""When the models are fitted again.

A fit begins at a fixed count of labels and takes effect at a later one. In between, its steps are
dealt out among the rounds, so that none waits long. Where the steps fall changes no result: a model
that is saved or copied meanwhile starts the fit over, and ends it with the same trees, as long as
the versions of the libraries are the same.
"""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from playout.learning.fitted.examples import MAX_SCORED, WITHDRAWN, new_examples, thin, weights_of
from playout.learning.fitted.models import (
    FIT_ENDS,
    LAST_WITHDRAWN,
    NEXT_FIT,
    NEXT_RIDGE,
    NEXT_THINNING,
    NOW,
    Models,
)
from playout.learning.fitted.ridge import N_REVISIONS, ROWS_A_STEP, Penalties, Ridge, fit_ridge
from playout.learning.fitted.trees import Boosting, Trees, fit_trees, new_trees
from playout.runtime.arrays import Floats, Ints, carry_over

FIRST_RIDGE, FIRST_FIT = 4, 100
QUICK_RIDGE = 1000
"""Up to this many labels the ridge regression is fitted at once, as they grow by a twelfth."""
MANY_LABELS = 5000
"""The trees wait for half as many labels again, and from here on for as many again."""
LONGEST_FIT = 512
THINNING = 4096
NEVER = 2**62

Result = TypeVar("Result")


class Recipe(NamedTuple):
    boosting: Boosting
    longest_wait: int
    most_examples: int
    keeps_latest: bool


@dataclass
class Fit:
    """A fit in progress. It is not saved."""

    purpose: Any
    steps: Generator[None, None, tuple[Ridge | None, Trees]]
    n_left: int
    result: tuple[Ridge | None, Trees] | None = None

    def advance(self, n_steps: int) -> None:
        for _ in range(n_steps if self.result is None else 0):
            self.n_left = max(self.n_left - 1, 0)
            try:
                next(self.steps)
            except StopIteration as end:
                self.result, self.n_left = end.value, 0
                return


def tend(
    models: Models, fit: Fit | None, recipe: Recipe, penalties: Penalties, expected: int
) -> tuple[Models, Fit | None, int]:
    """Do what is due. Returns the models, the fit in progress, and how many rounds may pass.

    `expected` is about how many examples there can be.
    """
    clock, examples = models.clock, models.examples
    now, size = int(clock[NOW]), int(examples.size[0])
    if now >= clock[NEXT_RIDGE]:
        clock[NEXT_RIDGE] = now + max(now // 12, 1) if now < QUICK_RIDGE else NEVER
        labels = examples.labels[:size]
        steps = _fit_ridge(models, labels, weights_of(labels, examples.seen), penalties)
        if ridge := finished(steps):
            carry_over(ridge, models.ridge)
    if clock[FIT_ENDS]:
        models, fit = _go_on(models, fit, recipe, penalties)
    if not clock[FIT_ENDS] and now >= min(clock[NEXT_THINNING], clock[NEXT_FIT]):
        thin(examples, recipe.most_examples, recipe.keeps_latest)
        clock[NEXT_THINNING], clock[LAST_WITHDRAWN] = now + THINNING, WITHDRAWN
        models = _begin(models, recipe) if now >= clock[NEXT_FIT] else models

    upkeep = clock[FIT_ENDS] or min(clock[NEXT_FIT], clock[NEXT_THINNING])
    wait = int(min(upkeep, clock[NEXT_RIDGE])) - now
    models = _with_room(models, wait, min(expected, recipe.most_examples + THINNING + LONGEST_FIT))
    if clock[FIT_ENDS]:
        n_left = fit.n_left if fit else recipe.boosting.n_trees
        wait = min(wait, max((int(clock[FIT_ENDS]) - now) // (n_left + 1), 1))
    return models, fit, wait


def _begin(models: Models, recipe: Recipe) -> Models:
    clock, labels = models.clock, models.examples.labels[: models.examples.size[0]].copy()
    now = int(clock[NOW])
    clock[NEXT_FIT] = now + min(now // 2 if now < MANY_LABELS else now, recipe.longest_wait)
    if len(labels) < FIRST_FIT // 2:
        return models
    clock[FIT_ENDS] = now + min(max(now // 16, 16), LONGEST_FIT)
    return models._replace(fit_labels=labels, fit_weights=weights_of(labels, models.examples.seen))


def _go_on(
    models: Models, fit: Fit | None, recipe: Recipe, penalties: Penalties
) -> tuple[Models, Fit | None]:
    """Take this call's share of the steps, and let the result take effect if it is time."""
    clock = models.clock
    purpose = models.keys.tobytes(), len(models.examples.seen), int(clock[FIT_ENDS])
    if fit is None or fit.purpose != purpose:
        n_steps = recipe.boosting.n_trees + len(models.fit_labels) // ROWS_A_STEP + N_REVISIONS + 2
        fit = Fit(purpose, _fit_both(models, recipe, penalties), n_steps)
    if clock[NOW] < clock[FIT_ENDS]:
        fit.advance(-(-fit.n_left // int(clock[FIT_ENDS] - clock[NOW] + 1)))
        return models, fit
    fit.advance(NEVER)
    assert fit.result is not None
    (ridge, trees), clock[FIT_ENDS] = fit.result, 0
    models = models._replace(fit_labels=np.zeros(0, np.int32), fit_weights=np.zeros(0))
    return models._replace(ridge=ridge or models.ridge, trees=trees), None


def _fit_both(
    models: Models, recipe: Recipe, penalties: Penalties
) -> Generator[None, None, tuple[Ridge | None, Trees]]:
    examples, labels, weights = models.examples, models.fit_labels, models.fit_weights
    ridge, seed = None, int(models.clock[FIT_ENDS])
    if seed > QUICK_RIDGE * 1.2:
        ridge = yield from _fit_ridge(models, labels, weights, penalties)
    if not 2 <= len(examples.seen) <= MAX_SCORED:
        return ridge, new_trees(0, examples.scores.shape[1], len(models.keys))
    rows, scores = examples.rows[: len(labels)], examples.scores[: len(labels)]
    trees = yield from fit_trees(rows, labels, weights, scores, models.trees, recipe.boosting, seed)
    return ridge, trees


def _fit_ridge(
    models: Models, labels: Ints, weights: Floats, penalties: Penalties
) -> Generator[None, None, Ridge | None]:
    rows, n_classes = models.examples.rows[: len(labels)], len(models.examples.seen)
    if not (len(penalties.groups) and len(labels)):
        return None
    return (yield from fit_ridge(rows, labels, weights, penalties, n_classes))


def finished(steps: Generator[None, None, Result]) -> Result:
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]


def _with_room(models: Models, n_more: int, usual: int) -> Models:
    old = models.examples
    if (needed := int(old.size[0]) + n_more) <= len(old.labels):
        return models
    larger = new_examples(max(needed, usual), old.rows.shape[1], len(old.seen))
    return models._replace(examples=carry_over(old, larger))
