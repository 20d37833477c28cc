"""Covariates that an opponent chooses, at any size: a relaxation stands in for the game's value."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import logsumexp

from playout.core.certificate import Certificate, certify
from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.potentials.covariates.forecaster import WithCovariates
from playout.potentials.covariates.functions import FiniteClass, LinearBall
from playout.potentials.game import best_strategies
from playout.potentials.potential import SIGNS
from playout.runtime.arrays import Floats


class SequentialForecaster(WithCovariates):
    """Competes with a `FiniteClass` or a `LinearBall`, on every sequence of covariates and labels.

    Args:
        functions: The class to compete with.
        n: The number of rounds.
        classes: The labels for -1 and +1.
        seed: Fixes the draws of `predict_one`.

    Attributes:
        penalty: Its regret over `n`: `sqrt(ln N / (2n))` for `N` functions, and `1 / (2 sqrt(n))`
            for the ball. Each bounds the sequential Rademacher complexity.

    >>> SequentialForecaster(LinearBall(), n=10_000).penalty
    0.005
    """

    def __init__(
        self,
        functions: FiniteClass | LinearBall,
        n: int,
        classes: Iterable[Label] = SIGNS,
        *,
        seed: int | None = None,
    ) -> None:
        super().__init__(n, classes, seed)
        if not isinstance(functions, FiniteClass | LinearBall):
            raise PlayoutError(
                "against an opponent's covariates, even thresholds cannot be learned; "
                "pass a LinearBall, or a FiniteClass such as the thresholds on a grid"
            )
        self._functions = functions
        self._sums: Floats = np.zeros(
            len(functions._functions) if isinstance(functions, FiniteClass) else 1
        )
        """The sum over rounds of the sign times the functions' outputs, or times the covariate."""
        self.penalty = self._relaxation(self._sums, self._n) / (2 * self._n)

    def _relaxation(self, sums: Floats, n_left: int) -> float:
        """At least the best function's agreement, now and on average over any future."""
        if isinstance(self._functions, LinearBall):
            return math.sqrt(sums @ sums + n_left)
        rate = math.sqrt(2 * math.log(max(len(sums), 1 + 1e-9)) / self._n)
        return float(logsumexp(rate * sums)) / rate + rate * n_left / 2

    def _row(self, x: Any) -> Floats:
        row: Floats = self._functions._encode([*self._xs[:1], x])[-1]
        return row

    def _check(self, x: Any) -> None:
        self._row(x)

    def _strategy(self, x: Any) -> Floats:
        row, n_left = self._row(x), self._n - self._rounds - 1
        values = [self._relaxation(self._sums + sign * row, n_left) / 2 for sign in SIGNS]
        return best_strategies(np.array(values))

    def _update(self, x: Any, y: Label) -> None:
        super()._update(x, y)
        self._sums = self._sums + self._signs[-1] * self._row(x)

    def _certificates_on_time(self) -> list[Certificate]:
        is_ball = isinstance(self._functions, LinearBall)
        agreement = float(np.linalg.norm(self._sums) if is_ball else self._sums.max())
        benchmark, regret = (self._rounds - agreement) / 2, self._n * self.penalty
        return [certify("the best function of the class", benchmark, regret, self._rounds, 2)]
