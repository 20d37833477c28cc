"""The tutorial's spectral bound without playouts: gradient descent in the Laplacian's norm."""

import math
from collections.abc import Iterable

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.graph.graph import Graph, checked
from playout.potentials.cuts.resolvent import Resolvent, push
from playout.potentials.cuts.small_cut import require_kappa
from playout.potentials.game import best_strategies
from playout.potentials.horizon import HorizonForecaster
from playout.potentials.potential import UNPLAYED, at_least_two
from playout.runtime.arrays import Floats

MAX_NODES = 60_000
SCORE_ERROR = 0.004
"""How far truncating the solve may move the scores."""
RIVAL_STEPS = 60


class SpectralForecaster(HorizonForecaster):
    """For any number of classes and signed weights, tuned to labelings with `y'Ly = kappa`.

    With `K = inverse(L + (kappa/n) I)`, it plays `waterfill(1/k - rate * sum K[v, u] g_u)` over the
    revealed nodes `u` and their gradients `g_u`. docs/theory/proofs.md has the bound.
    """

    def __init__(
        self, graph: Graph, classes: Iterable[Label], kappa: float, seed: int | None = None
    ) -> None:
        super().__init__(len(checked(graph)), at_least_two(classes), graph, seed)
        require_kappa(kappa)
        n, k = len(graph), len(self._classes)
        if n > MAX_NODES:
            raise PlayoutError(
                f"the spectral forecaster would take hours on {n:,} nodes; "
                f"it can handle {MAX_NODES:,}, so use the default one"
            )
        self._resolvent = Resolvent(graph, kappa / n)
        tuned = n * float(self._resolvent.shift)
        self._kappa = tuned * self._resolvent.unit
        self._diagonal = self._resolvent.diagonal()
        self._spread = 1 - 1 / k
        size = tuned * (0.5 + self._spread)  # of a labeling, in the norm of L + aI
        self._rate = math.sqrt(size / (self._spread * self._diagonal.sum()))
        self._gradients = self._resolvent.new_solution(k)

    def _certificates_on_time(self) -> list[Certificate]:
        played, rival = self._labels != UNPLAYED, self._smooth_rival()
        benchmark = (1 - rival[played, self._labels[played]]).sum()
        centered = rival - 1 / len(self._classes)
        regret = (
            (centered * self._resolvent.apply_inverse(centered)).sum() / (2 * self._rate)
            + self._rate * self._spread * self._diagonal[played].sum() / 2
            + self._rounds * SCORE_ERROR * math.sqrt(self._spread)
        )
        against = f"a smooth labeling, tuned for y'Ly (4 x cut) = {self._kappa:.4g}"
        return [certify(against, benchmark, regret, self._rounds, len(self._classes))]

    def _scores(self, position: int) -> Floats:
        return np.asarray(1 / len(self._classes) - self._rate * self._gradients.values[position])

    def _strategy(self, position: int) -> Floats:
        return best_strategies(self._scores(position))

    def _reveal(self, position: int, label: int, strategy: Floats) -> None:
        gradient = np.full(len(strategy), 1 / len(strategy))
        gradient[label] -= 1
        # Drop the part that would only drive the scores further out of the simplex.
        outward = self._scores(position) - strategy
        if outward @ outward > 1e-18 and gradient @ outward < 0:
            gradient -= outward * (gradient @ outward) / (outward @ outward)
        self._gradients.residuals[position] += gradient
        threshold = SCORE_ERROR * self._resolvent.shift / self._rate
        push(self._resolvent.system, self._gradients, position, threshold)

    def _smooth_rival(self) -> Floats:
        """The bound holds for every soft labeling, so descend from the true one to lower it."""
        truth = np.asarray(self._labels[:, None] == np.arange(len(self._classes)), dtype=float)
        rival, steps = best_strategies(truth), 1 / (2 * self._resolvent.system.pivots[:, None])
        for _ in range(RIVAL_STEPS):
            slope = self._resolvent.apply_inverse(rival - 1 / truth.shape[1]) - self._rate * truth
            rival = best_strategies(rival - steps * slope)
        return rival
