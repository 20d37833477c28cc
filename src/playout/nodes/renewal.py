"""Fresh communities and scales for a graph that has doubled since they were worked out.

Each renewal takes a pass over the graph, so all of them together cost about two such passes. When
one is due depends only on the changes so far, and so is the same in a replay of them.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from playout.learning.learner import Learner
from playout.nodes.data.block import DEGREE_AT_LABEL, FACTS
from playout.nodes.data.hierarchy import new_hierarchy, no_hierarchy, room_for
from playout.nodes.data.network import FAINTEST, HEAVIEST, Network, new_growth, recount_all
from playout.nodes.data.setup import Regrouping
from playout.runtime.arrays import carry_over
from playout.runtime.growable import LENGTH, GrowableRows, new_rows, owners_and_places

if TYPE_CHECKING:
    from playout.nodes.data.features.encoding import Encoding

FEWEST_FEATURED = 32


def renew_graph(learner: Learner) -> None:
    network: Network = learner.state.data.network
    network.growth[:] = new_growth(network.edges)
    edges = _packed(network.edges, int(network.size[0]))
    if (factor := 2.0 ** -round(math.log2(np.abs(edges.values).mean(dtype=float)))) != 1:
        _rescale(learner, network, factor)
    if learner.setup.n_levels:  # a model of the first release has no communities
        _regroup(learner, network, edges)


def are_scales_due(n_featured: int, n_scaled: int) -> bool:
    """`n_scaled` nodes had features when the scales of their numbers were fitted."""
    return n_featured >= max(2 * n_scaled, FEWEST_FEATURED)


def renew_scales(learner: Learner, encoding: "Encoding") -> None:
    from playout.nodes.data.features.refitting import refit_scales  # SciPy is slow to import

    data = learner.state.data
    rows, changes = refit_scales(encoding, data.network.features)
    if not changes:
        return
    learner.adopt(data=data._replace(network=(network := data.network._replace(features=rows))))
    for signal in _having(learner, "rescale_features"):
        signal.rescale_features(learner.setup, network, changes)
    learner.work.clear()  # a fit in progress has read the old scales
    learner.grow()  # after which the signals are asked again what work is due
    learner.tend()


def _rescale(learner: Learner, network: Network, factor: float) -> None:
    """Bring the mean weight near 1. A power of 2 changes no digit of a weight."""
    for values in (network.edges.values, network.arcs.rows.values):
        values[:] = np.sign(values) * (factor * np.abs(values, dtype=float)).clip(
            FAINTEST, HEAVIEST
        )
    network.unit[0] /= factor
    network.blocks[:, FACTS, DEGREE_AT_LABEL] *= factor
    recount_all(network)
    for part in _having(learner, "rescale"):
        part.rescale(network, factor)
    learner.adopt()  # drops the last forecast


def _regroup(learner: Learner, old: Network, edges: GrowableRows) -> None:
    state, setup, found = learner.state, learner.setup, new_hierarchy(edges)
    n_levels, room = found.paths.shape[1], room_for(found, setup.n_nodes)
    network = old._replace(hierarchy=carry_over(found, no_hierarchy(setup.n_nodes, n_levels, room)))
    learner.setup = setup._replace(n_levels=n_levels, n_communities=room)
    at = Regrouping(network, old.hierarchy)
    signals, experts = (
        tuple(p.regrouped(learner.setup, at) if hasattr(p, "regrouped") else p for p in parts)
        for parts in (state.signals, state.experts)
    )
    learner.adopt(data=state.data._replace(network=network), signals=signals, experts=experts)


def _packed(rows: GrowableRows, n_rows: int) -> GrowableRows:
    """A copy of the first rows, each after the one before."""
    spans = rows.spans[:n_rows]
    places = owners_and_places(rows._replace(spans=spans))[1]
    starts = np.append(0, np.cumsum(spans[:, LENGTH]))
    return new_rows(starts, rows.columns[places], rows.values[places], copy=False)


def _having(learner: Learner, hook: str) -> list[Any]:
    return [part for part in learner.state.signals + learner.state.experts if hasattr(part, hook)]
