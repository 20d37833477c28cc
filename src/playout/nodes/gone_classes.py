"""Forecasts without the classes that lost their last label.

Such a class keeps its place in the arrays, because the rounds that it had still count in every
bound. docs/theory/guarantees.md, under "A class that goes", proves that leaving it out costs
nothing.
"""

from playout.core.classes import Classes
from playout.learning.parts import RANKER
from playout.learning.round import Forecast
from playout.runtime.arrays import Floats

LEAST_BELIEF = 1e-300
"""Added before dividing, in case a gone class had all of the belief."""


def leave_out_gone(forecast: Forecast, classes: Classes, weights: Floats) -> None:
    """Change a new forecast of an unlabeled node. `weights` are those of the mixture.

    Whatever an expert put on a gone class goes to the class that the ranker names.
    """
    belief, strategy, gone = forecast.belief, forecast.strategy, list(classes.gone)
    if not classes.shown:
        belief[:] = strategy[:] = 0.0
        return
    belief += LEAST_BELIEF
    belief[gone] = 0.0
    belief /= belief.sum()
    named = (belief * forecast.costs).argmax()
    forecast.advice[RANKER] = 0.0
    forecast.advice[RANKER, named] = 1.0
    strategy[:] = (weights[:, None] * forecast.advice).sum(axis=0)
    strategy[named] += strategy[gone].sum()
    strategy[gone] = 0.0


def known_beliefs(beliefs: Floats, classes: Classes) -> Floats:
    """Rows with a column for each index, as rows with a column for each of `classes.known`."""
    if classes.shown is None:
        return beliefs
    kept = beliefs[:, list(classes.shown)]
    if classes.gone and kept.size:
        kept[kept.sum(axis=1) == 0] = LEAST_BELIEF
        kept /= kept.sum(axis=1, keepdims=True)
    return kept
