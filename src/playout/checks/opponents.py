"""Opponents. Each makes the pairs that `replay` takes; a fixed one is just `zip(xs, labels)`."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.core.forecaster import Forecaster, Pair


def semi_adaptive(
    xs: Iterable[Any], choose: Callable[[Any, Sequence[Pair]], Label]
) -> Iterator[Pair]:
    """An opponent that sees the covariates and its own earlier labels, but no predictions.

    Args:
        xs: What the model is asked in each round.
        choose: From `x` and the earlier `(x, label)` pairs to the label of `x`.

    >>> list(semi_adaptive("abc", lambda x, earlier: len(earlier) % 2))
    [('a', 0), ('b', 1), ('c', 0)]
    """
    earlier: list[Pair] = []
    for x in xs:
        earlier.append((x, choose(x, earlier)))
        yield earlier[-1]


def adaptive(
    model: Forecaster, xs: Iterable[Any], classes: Iterable[Label], *, seed: int | None = None
) -> Iterator[Pair]:
    """Label each `x` with the class that the model is least likely to predict.

    This opponent knows the model's code and state, but not its random numbers for the round.
    Against a playout it therefore asks a copy of the model, which it gives another seed.

    Args:
        model: The forecaster that is being replayed, which is asked before each label.
        xs: What the model is asked in each round.
        classes: The labels to choose from.
        seed: Fixes the opponent's own random numbers.

    >>> import playout
    >>> model = playout.ExactForecaster(playout.potentials.Imbalance(n=100))
    >>> result = playout.replay(model, adaptive(model, [None] * 100, (-1, 1)))
    >>> 50 <= result.expected_mistakes <= result.certificates[0].bound + 1e-9
    True
    """
    classes, rng = list(classes), np.random.default_rng(seed)
    for x in xs:
        double = model
        if getattr(model, "draws_futures", False):
            double = deepcopy(model)
            double.reseed(int(rng.integers(2**62)))
        strategy = double.strategy_one(x)
        yield x, classes[int(np.argmin([strategy.get(label, 0.0) for label in classes]))]
