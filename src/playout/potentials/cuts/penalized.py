"""The penalized form: pay for each violated edge, instead of staying within a budget."""

import math
from collections.abc import Iterable

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.graph.graph import Graph, checked
from playout.potentials.cuts.programs import TOLERANCE, LabelingProgram, MinimumCut
from playout.potentials.potential import SIGNS, Warm
from playout.potentials.sets.distance import SetDistance
from playout.runtime.arrays import Floats


class PenalizedCut(SetDistance):
    """The least, over labelings `w`, of the labels that differ from `w` plus `price * cut(w)`.

    The cut is the weight of the violated edges: a quarter of `w'Lw`. With two classes and positive
    weights the least is exact, by minimum cut. Otherwise it is that of the Kleinberg-Tardos linear
    program, which is no larger.

    Args:
        graph: The network.
        price: In mistakes for a unit of cut weight.
        classes: Any number of labels.
    """

    _instead = "the spectral forecaster or the default one"

    def __init__(self, graph: Graph, price: float, classes: Iterable[Label] = SIGNS) -> None:
        super().__init__(len(checked(graph)), classes)
        if not 0 <= price < math.inf:
            raise PlayoutError(f"price={price!r} will not do; pass a finite number from 0 up")
        self._graph, self._price = graph, price
        self._against = f"the best labeling that pays {price:.3g} for each unit of cut"
        size, k = self.n + graph.n_edges, len(self.classes)
        self._solver: MinimumCut | LabelingProgram
        if k == 2 and graph.to_scipy().min() >= 0:
            self._solver, self._seconds = MinimumCut(graph, price), 5e-4 + 4e-7 * size
        else:
            self._solver = LabelingProgram(graph, k, integral=False)
            self._seconds, self._tolerance = 2e-3 + 5e-7 * (size * k) ** 1.5, TOLERANCE
            self._growth = 1.5

    def _best(self, gains: Floats, warm: Warm) -> float:
        if isinstance(self._solver, MinimumCut):
            return self._solver.best(gains)
        return self._solver.best(gains, self._price)
