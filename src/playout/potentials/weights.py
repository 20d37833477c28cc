"""Edge weights in a form that solvers can bear, whatever their unit and their spread."""

import numpy as np
from scipy import sparse

from playout.graph.graph import Graph
from playout.runtime.arrays import Floats

NEGLIGIBLE = 1e-100
"""An edge this far below the unit is dropped, so that dividing by a degree cannot overflow."""


def magnitudes(graph: Graph) -> Floats:
    """The sizes of the weights. A graph without edges has the single size 1."""
    return np.abs(graph.to_scipy().data) if graph.n_edges else np.ones(1)


def cap_near(graph: Graph, weight: float) -> float:
    """The nearest number between the lightest edge and the heaviest."""
    sizes = magnitudes(graph)
    return min(max(weight, float(sizes.min())), float(sizes.max()))


def lightened(graph: Graph, cap: float) -> Graph:
    """The graph with no edge heavier than `cap`.

    That can only lower `w'Lw`, so a relaxed set `w'Lw <= kappa` keeps all its members. If `cap` is
    at least `kappa`, no labeling joins it either: cutting such an edge costs `4 * cap`.
    """
    weights = sparse.triu(graph.to_scipy())
    weights.data = np.clip(weights.data, -cap, cap)
    return Graph.from_scipy(weights)


def in_units(graph: Graph, unit: float) -> Graph:
    """The graph with its weights divided by `unit`."""
    weights = sparse.triu(graph.to_scipy())
    weights.data = weights.data / unit
    weights.data[np.abs(weights.data) < NEGLIGIBLE] = 0
    return Graph.from_scipy(weights)
