"""The exact game with covariates, drawn at random or chosen by an opponent."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.classes import Label
from playout.core.errors import PlayoutError, listing
from playout.potentials.covariates.forecaster import (
    WithCovariates,
    fewest_mistakes,
    require_few_histories,
)
from playout.potentials.covariates.functions import FunctionClass
from playout.potentials.game import best_strategies, step_back
from playout.potentials.potential import SIGNS
from playout.runtime.arrays import Floats


class CovariateGame(WithCovariates):
    """The exact minimax forecaster, when covariates come from a small finite set.

    Args:
        phi: A class of functions, or any `phi(xs, ys)` that gives a share of mistakes.
        n: The number of rounds.
        domain: The possible covariates.
        classes: The labels for -1 and +1.
        chances: The probability of each covariate, if they are drawn independently. A certificate
            then adds the luck of those that came. Without it, an opponent chooses them.
        seed: Fixes the draws.

    Attributes:
        penalty: The least constant that makes `phi` achievable. For a class of functions it is the
            sequential Rademacher complexity, or with `chances` the Rademacher average.
    """

    def __init__(
        self,
        phi: FunctionClass | Callable[[tuple[Any, ...], tuple[Label, ...]], float],
        n: int,
        domain: Iterable[Any],
        classes: Iterable[Label] = SIGNS,
        *,
        chances: Sequence[float] | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(n, classes, seed)
        self._phi, self._domain, self._stochastic = phi, list(domain), chances is not None
        weights = np.ones(len(self._domain)) if chances is None else np.array(chances, dtype=float)
        if weights.shape != (len(self._domain),) or not (
            np.inf > weights.sum() > 0 <= weights.min()
        ):
            raise PlayoutError(
                "give at least one covariate, and a probability for each or for none"
            )
        require_few_histories(len(self._domain), n, "CovariatePlayout")

        moves = list(product(self._domain, SIGNS))
        costs = [self._cost(*zip(*history, strict=True)) for history in product(moves, repeat=n)]
        values = -np.reshape(costs, (len(self._domain), 2) * n)
        self._values = [values]  # after each round, last first
        for _ in range(n):
            by_x = step_back(values)
            values = by_x @ (weights / weights.sum()) if self._stochastic else by_x.max(axis=-1)
            self._values.append(values)
        self.penalty = float(values) / n

    def _certificates_on_time(self) -> list[Certificate]:
        if isinstance(self._phi, FunctionClass):
            against, benchmark = "the best function of the class", self._best_function(self._phi)
        else:  # what the potential is sure to grant, given the rounds so far
            against = "the potential"
            benchmark = -self._values[self._n - self._rounds][self._history()]
        regret = self._n * self.penalty + max(self._luck(), 0.0)
        return [certify(against, benchmark, regret, self._rounds, 2)]

    def _luck(self) -> float:
        """By how much the covariates so far raised the value. An opponent's never do."""
        history, luck = self._history(), 0.0
        for played in range(self._rounds):
            before, after = self._values[self._n - played], self._values[self._n - played - 1]
            given_x = step_back(after[history[: 2 * played + 1]])
            luck += float(given_x - before[history[: 2 * played]])
        return luck

    def _check(self, x: Any) -> None:
        if x not in self._domain:
            raise PlayoutError(
                f"the covariate {x!r} is not in the domain; use {listing(self._domain)}"
            )

    def _strategy(self, x: Any) -> Floats:
        self._check(x)
        after = self._values[self._n - self._rounds - 1]
        return best_strategies(after[(*self._history(), self._domain.index(x))])

    def _history(self) -> tuple[int, ...]:
        moves = zip(self._xs, self._signs, strict=True)
        return tuple(at for x, sign in moves for at in (self._domain.index(x), SIGNS.index(sign)))

    def _cost(self, xs: tuple[Any, ...], signs: tuple[int, ...]) -> float:
        if isinstance(self._phi, FunctionClass):
            return fewest_mistakes(self._phi, xs, signs)
        return self._n * self._phi(xs, tuple(self._classes.labels[sign > 0] for sign in signs))
