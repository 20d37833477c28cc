"""BISTRO (Rakhlin and Sridharan, 2016): the playout that hears only the cost of its own action."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal

import numpy as np

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.potentials.covariates.functions import FunctionClass
from playout.potentials.covariates.playouts import ACTION, LESSON, CovariatePlayout, Sampler
from playout.potentials.potential import SIGNS


class Bistro:
    """A contextual bandit with two actions, which calls the class's optimizer twice a playout.

    Each cost becomes, at random, a label or nothing, and a `CovariatePlayout` learns those.

    Args:
        functions: The policies: -1 stands for the first action, and +1 for the second.
        n: The number of rounds.
        future: Where covariates come from, as for `CovariatePlayout`.
        actions: Their two names.
        playouts: How many futures a round averages, or "all".
        seed: Fixes the futures and the draws.

    Attributes:
        exploration: The least chance of each action.
        regret: The most by which the cost of all `n` rounds can exceed the best policy's, on
            average over covariates and draws, for any costs that are fixed in advance. It has the
            confidence of the playout's `rademacher_average`.
    """

    def __init__(
        self,
        functions: FunctionClass,
        n: int,
        future: Iterable[Any] | Sampler,
        actions: Iterable[Label] = SIGNS,
        *,
        playouts: int | Literal["all"] = 1,
        seed: int | None = None,
    ) -> None:
        if not isinstance(functions, FunctionClass):
            raise PlayoutError("BISTRO needs a class of functions, such as Stumps() or Erm(fit)")
        self._playout = CovariatePlayout(
            functions, n, future, actions, playouts=playouts, seed=seed
        )
        complexity = max(self._playout.rademacher_average.high, 1e-12)
        self.exploration = min(math.sqrt(complexity), 0.5)
        self.regret = n * (complexity / self.exploration + self.exploration)
        self._open: tuple[Any, dict[Label, float], Label] | None = None

    def strategy_one(self, x: Any) -> dict[Label, float]:
        """The chance of each action.

        Args:
            x: The covariate of the round.
        """
        beliefs, least = self._playout.predict_proba_one(x), self.exploration
        return {action: least + (1 - 2 * least) * belief for action, belief in beliefs.items()}

    def predict_one(self, x: Any) -> Label:
        """Draw an action. `feedback_one` must report its cost before the next round.

        Args:
            x: The covariate of the round.
        """
        if self._open is None:
            chances = self.strategy_one(x)
            first, second = chances
            self._open = x, chances, first if self._happens(chances[first], ACTION) else second
        elif not np.array_equal(np.array(x, object), np.array(self._open[0], object)):
            raise PlayoutError("the last action still waits for its cost; call feedback_one first")
        return self._open[2]

    def feedback_one(self, x: Any, cost: float) -> None:
        """Close the round.

        Args:
            x: The covariate that `predict_one` was given.
            cost: The cost of the action that was taken, from 0 to 1.
        """
        if self._open is None:
            raise PlayoutError("no action waits for a cost; call predict_one first")
        if not isinstance(cost, Real) or not 0 <= float(cost) <= 1:
            raise PlayoutError(f"cost={cost!r} will not do; scale the costs to lie from 0 to 1")
        action, chances = self.predict_one(x), self._open[1]
        if self._happens(self.exploration * (1 - cost) / chances[action], LESSON):
            self._playout.learn_one(x, action)
        else:
            self._playout._pass(x)
        self._open = None

    def _happens(self, chance: float, purpose: int) -> bool:
        return bool(self._playout._rng(purpose, self._playout.rounds).random() < chance)
