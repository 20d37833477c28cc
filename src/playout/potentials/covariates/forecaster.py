"""What the forecasters that see a covariate before each label share."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.core.errors import PlayoutError, whole_number
from playout.potentials.covariates.functions import FunctionClass
from playout.potentials.horizon import require_round_left
from playout.potentials.late_labels import LateLabelForecaster
from playout.potentials.potential import SIGNS, at_least_two, require_two
from playout.runtime.arrays import Floats

MAX_HISTORIES = 300_000


class WithCovariates(LateLabelForecaster):
    def __init__(self, n: int, classes: Iterable[Label], seed: int | None) -> None:
        super().__init__(seed)
        self._n, self._classes = whole_number(n, "n"), at_least_two(classes)
        require_two(tuple(self._classes.labels), "a class of functions", "SequenceClassifier")
        self._xs: list[Any] = []
        self._signs: list[int] = []

    def _chances(self, x: Any) -> Floats:
        require_round_left(self._rounds, self._n)
        return self._strategy(x)

    @abstractmethod
    def _strategy(self, x: Any) -> Floats: ...

    @abstractmethod
    def _check(self, x: Any) -> None:
        """Refuse a covariate that cannot be played."""

    def _update(self, x: Any, y: Label) -> None:
        require_round_left(self._rounds, self._n)
        sign = SIGNS[self._classes.position(y)]
        self._check(x)
        self._xs.append(copy(x))
        self._signs.append(sign)

    def _best_function(self, functions: FunctionClass) -> float:
        """The mistakes so far of the best function in hindsight."""
        return fewest_mistakes(functions, self._xs, self._signs) if self._xs else 0.0


def fewest_mistakes(functions: FunctionClass, xs: Sequence[Any], signs: Sequence[int]) -> float:
    return (len(xs) - functions._support(functions._encode(xs), np.array(signs, dtype=float))) / 2


def require_few_histories(n_covariates: int, n: int, instead: str) -> None:
    if n > (largest := int(np.log(MAX_HISTORIES) / np.log(2 * n_covariates))):
        raise PlayoutError(
            f"listing every history of {n} rounds would take hours; with {n_covariates} covariates "
            f"it can handle {largest} rounds, so use {instead}"
        )
