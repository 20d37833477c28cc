"""The minimax forecaster of Cover's lemma."""

import numpy as np

from playout.core.certificate import Certificate
from playout.core.errors import PlayoutError
from playout.potentials.game import backward_induction, best_strategies
from playout.potentials.horizon import HorizonForecaster
from playout.potentials.potential import UNPLAYED, Potential, require_achievable
from playout.potentials.sets.imbalance import exact_strategy, has_closed_form
from playout.runtime.arrays import Floats


class ExactForecaster(HorizonForecaster):
    """The minimax forecaster: it water-fills the values that backward induction gives the labels.

    Its expected share of mistakes is at most `phi(y)` on every sequence `y`, and equal to it if
    `phi` is stable and has the least penalty. It lists all sequences, so `n` must be small. The
    exception is `Imbalance` with two classes, which has a closed form.

    Args:
        phi: The potential: the share of mistakes that is tolerated on each sequence.
        seed: Fixes the draws of `predict_one`.

    >>> from playout.potentials import Imbalance
    >>> model = ExactForecaster(Imbalance(n=4))
    >>> model.learn_one(None, 1)
    >>> model.strategy_one(None)
    {-1: 0.25, 1: 0.75}
    """

    def __init__(self, phi: Potential, *, seed: int | None = None) -> None:
        if isinstance(phi, Potential) and not (phi._is_small or has_closed_form(phi)):
            raise PlayoutError(
                f"ExactForecaster lists all {len(phi.classes)}^{phi.n} sequences, and can handle "
                f"about n={phi._largest_table} here; use PlayoutForecaster"
            )
        require_achievable(phi)
        super().__init__(phi.n, phi._classes, phi._graph, seed)
        self._phi = phi

    def _certificates_on_time(self) -> list[Certificate]:
        return self._certify(self._phi, self._phi._penalty)

    def _strategy(self, position: int) -> Floats:
        phi = self._phi
        if has_closed_form(phi):
            return exact_strategy(self._counts, phi.n - self._rounds - 1)
        if position != self._rounds and not phi._is_stable:
            raise PlayoutError(
                "this potential is not stable, so its game depends on the order; "
                "play the nodes in graph order, or use PlayoutForecaster"
            )
        remaining = phi._table[tuple(slice(None) if y == UNPLAYED else y for y in self._labels)]
        axis = int((self._labels[:position] == UNPLAYED).sum())
        return best_strategies(backward_induction(np.moveaxis(remaining, axis, 0), keep=1))
