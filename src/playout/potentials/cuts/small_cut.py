"""Community structure: the distance to the labelings of a graph that have a small cut."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.graph.graph import Graph, checked
from playout.potentials.cuts.box import BoxSolver
from playout.potentials.cuts.programs import TOLERANCE, LabelingProgram
from playout.potentials.cuts.resolvent import Resolvent
from playout.potentials.game import ROUNDING
from playout.potentials.hierarchy.constrained import Constrained, empty_set
from playout.potentials.hierarchy.lasserre import require_moments_fit
from playout.potentials.hierarchy.problems import Constraint
from playout.potentials.potential import SIGNS, Potential, Warm, require_two
from playout.potentials.sets.distance import SignDistance
from playout.potentials.weights import cap_near, in_units, lightened
from playout.runtime.arrays import Floats, Ints

MAX_ENUMERATED = 16
MAX_EXACT_EDGES = 400
BOX_HEADROOM = 1000.0
"""The box counts an edge as at most this many times kappa: a heavier one stalls its solver."""
BOUNDLESS = 1e100
"""A kappa this many times the heaviest edge admits everything, and is still safe to square."""
INSTEAD = "the spectral forecaster or the default one"


class SmallCut(Potential):
    """The distance to the labelings `w` with `w'Lw <= kappa`. `w'Lw` is **four times** the cut.

    Args:
        graph: The network. A negative edge is cut when its ends agree.
        kappa: The bound on `w'Lw`.
        relaxation: "exact" enumerates, or solves an integer program. "box" lets `w` range over
            `[-1, 1]^n`. "sdp" uses a Lasserre relaxation, and needs CVXPY.
        level: The level of "sdp".
        classes: Two labels.

    >>> path = Graph.from_edges([(0, 1), (1, 2), (2, 3)])
    >>> SmallCut(path, kappa=4).distance((1, -1, 1, 1))
    0.25
    """

    _known_stable = True
    _instead = INSTEAD
    _relaxed: tuple[Graph, float] | None = None
    """The graph and the kappa that a relaxation really uses."""

    def __init__(
        self,
        graph: Graph,
        kappa: float,
        relaxation: Literal["exact", "box", "sdp"] = "exact",
        *,
        level: int = 1,
        classes: Iterable[Label] = SIGNS,
    ) -> None:
        super().__init__(len(checked(graph)), classes)
        require_two(self.classes, "a bound on y'Ly", "the penalized or the spectral forecaster")
        require_kappa(kappa)
        kappa = float(kappa)
        self._graph, self._kappa = graph, kappa
        self._against = f"the nearest labeling with y'Ly (4 x cut) <= {kappa:.4g}, {relaxation}"
        self._measure: Potential
        if relaxation == "box":
            cap = cap_near(graph, BOX_HEADROOM * kappa)
            self._relaxed = in_units(lightened(graph, cap), cap), min(kappa / cap, BOUNDLESS)
            self._measure = _Box(*self._relaxed)
        elif relaxation == "exact" and self.n > MAX_ENUMERATED:
            self._measure = _IntegerProgram(graph, kappa)
        elif relaxation == "exact":
            self._measure = Constrained(Constraint.laplacian(graph), kappa)
        elif relaxation == "sdp":
            require_moments_fit(self.n, level)
            # The solver's slack grows with the weights, so none may be far above kappa.
            capped = lightened(graph, cap_near(graph, kappa))
            constraint = Constraint.laplacian(capped)
            self._measure = Constrained(constraint, kappa, "sdp", level=level)
            self._relaxed = capped, kappa + constraint._slack
        else:
            raise PlayoutError(f"relaxation={relaxation!r} is unknown; pass exact, box or sdp")
        measure = self._measure
        self._tolerance, self._seconds, self._growth = (
            measure._tolerance,
            measure._seconds,
            measure._growth,
        )

    def penalty_bound(self) -> float:
        """The spectral bound `sqrt(trace(inverse(M))) / (2n)`, with `M = I/(2n) + L/(2 kappa)`."""
        assert self._graph is not None
        graph, kappa = self._relaxed or (self._graph, self._kappa)
        resolvent = Resolvent(graph, kappa / self.n)  # a larger kappa still bounds it
        return math.sqrt(2 * self.n * resolvent.shift * resolvent.diagonal().sum()) / (2 * self.n)

    def _cost(self, labels: Ints, warm: Warm) -> float:
        return self._measure._cost(labels, warm)

    def _benchmark(self, labels: Ints) -> float:
        return self._measure._benchmark(labels)

    def _tabulate(self) -> Floats:
        return self._measure._table


class _Box(SignDistance):
    def __init__(self, graph: Graph, kappa: float) -> None:
        super().__init__(len(graph), SIGNS)
        gap = min(max(4e-9 * self.n**2, 1e-8), 0.01)
        self._solver, self._tolerance = BoxSolver(graph, kappa, gap), gap / 4
        self._seconds = 1e-4 + 1e-7 * (10 * self.n + graph.n_edges)

    def _support(self, direction: Floats, warm: Warm) -> float:
        return self._solver.maximum(direction, warm)


class _IntegerProgram(SignDistance):
    _tolerance, _growth = TOLERANCE, 3.0

    def __init__(self, graph: Graph, kappa: float) -> None:
        super().__init__(len(graph), SIGNS)
        self._program, self._max_cut = _exact_program(graph), kappa / 4
        self._seconds = 0.02 + 2e-8 * graph.n_edges**3
        if kappa < (least := least_kappa(graph)) * (1 - ROUNDING / 2):
            raise empty_set(kappa, least)

    def _support(self, direction: Floats, warm: Warm) -> float:
        return self._program.best_within(np.c_[-direction, direction], self._max_cut)


def least_kappa(graph: Graph) -> float:
    """The least `w'Lw` of any labeling, which is zero unless some edge is negative."""
    return 0.0 if graph.to_scipy().min() >= 0 else 4 * _exact_program(graph).least_cut()


def require_kappa(kappa: float) -> None:
    if not math.isfinite(kappa):
        raise PlayoutError(f"kappa={kappa!r} will not do; pass a finite number")
    if kappa < 0:
        raise empty_set(kappa, 0)


def _exact_program(graph: Graph) -> LabelingProgram:
    if graph.n_edges > MAX_EXACT_EDGES:
        raise PlayoutError(
            f"exact cuts on {graph.n_edges:,} edges would take hours; they can handle "
            f"{MAX_EXACT_EDGES} edges, so use the box relaxation, {INSTEAD}"
        )
    return LabelingProgram(graph, 2, integral=True)
