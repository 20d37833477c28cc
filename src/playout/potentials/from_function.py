"""A user's own function as a potential."""

import math
from collections.abc import Callable, Iterable
from typing import Literal

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.potentials.game import SLACK
from playout.potentials.potential import SIGNS, Labeling, Potential, Warm
from playout.runtime.arrays import Ints


class FromFunction(Potential):
    """Any function as a potential (Cover's lemma).

    Args:
        function: From a tuple of `n` labels to a share of mistakes.
        n: The number of rounds.
        classes: The labels.
        penalty: Added to the function. "least" is the smallest that makes it achievable.
        stable: Your word that it is stable, for an `n` too large to check.

    >>> phi = FromFunction(lambda y: y.count(-1) / 8, n=4)
    >>> phi.is_achievable(), phi.least_penalty().value
    (False, 0.25)
    """

    def __init__(
        self,
        function: Callable[[Labeling], float],
        n: int,
        classes: Iterable[Label] = SIGNS,
        *,
        penalty: float | Literal["least"] = 0.0,
        stable: bool = False,
    ) -> None:
        super().__init__(n, classes)
        if penalty != "least" and not (isinstance(penalty, int | float) and math.isfinite(penalty)):
            raise PlayoutError(f"penalty={penalty!r} will not do; pass a number or 'least'")
        self._function, self._fixed_penalty = function, penalty
        self._seconds = 5e-6 + 2e-7 * n
        self._known_stable = stable and not self._is_small

    @property
    def penalty(self) -> float:
        """The penalty that was given, or for "least" the smallest that is achievable."""
        return super().penalty if self._fixed_penalty == "least" else self._fixed_penalty

    def is_achievable(self) -> bool | None:
        if self.penalty >= self._penalty.high - SLACK / self.n:
            return True
        return False if self.penalty < self._penalty.low else None

    def _cost(self, labels: Ints, warm: Warm) -> float:
        y = self._labeling(labels)
        share = float(self._function(y))
        if not math.isfinite(share):
            raise PlayoutError(f"the function is {share} at {y!r:.80}; return a finite number")
        return share * self.n
