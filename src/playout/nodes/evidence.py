"""What a model knows of a node's edges, in the user's units, at a cost that no hub can raise."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from playout.graph.arcs import EdgeType
from playout.learning.logs.activity import FIRST, LAST
from playout.learning.logs.clock import SECOND
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.arcs import MAX_TYPES, channel_names
from playout.nodes.data.logs.sums import N_TIME_SUMS, N_TIMED, TOTAL
from playout.runtime.arrays import Bools, Floats, Ints

MOST_EDGES = 2000
"""Of a node that has more, so many stand for the rest."""
OUT, IN = range(2)


class Edges(NamedTuple):
    """Some or all edges of one node."""

    others: Ints
    types: Ints
    sides: Ints
    weights: Floats
    """In the user's unit."""
    n_all: int

    @property
    def is_whole(self) -> bool:
        return len(self.others) == self.n_all


class Flow(NamedTuple):
    """One kind of edge, with the name that explanations give it."""

    name: str
    side: int | None
    """OUT or IN, or None in a graph without directions."""
    channel: int | None
    """None for all types together."""
    kind: EdgeType

    def has(self, edges: Edges) -> Bools:
        found = edges.sides == (self.side or 0)
        if self.channel is not None:
            n_sides = 1 if self.side is None else 2
            found &= np.minimum(edges.types, MAX_TYPES - 1) == self.channel // n_sides
        return np.asarray(found)


class Evidence(NamedTuple):
    model: NodeClassifier

    @property
    def amount(self) -> Hashable:
        """The feature of the edges that is summed, or None."""
        plan = self.model._store.setup.log
        return next((name for name in plan.numbers[:1] if plan.kind_of[name] == "number"), None)

    @property
    def time(self) -> Hashable:
        return self.model._store.setup.log.time

    @property
    def has_dates(self) -> bool:
        """Whether the times of the edges count seconds since 1970."""
        return bool(self.model._store.network.sums.clock.times[SECOND])

    def flows(self) -> list[Flow]:
        """First all types together, and then each apart."""
        setup = self.model._store.setup
        sides = (OUT, IN) if setup.is_directed else (None,)
        names = channel_names(setup.is_directed, ()) or ["edges"]
        flows = [Flow(name, side, None, None) for name, side in zip(names, sides, strict=True)]
        types = setup.edge_types
        kinds = types if len(types) <= MAX_TYPES else (*types[: MAX_TYPES - 1], "other")
        for channel, name in enumerate(setup.channels if types else ()):
            kind, side = divmod(channel, len(sides))
            flows.append(Flow(name, sides[side], channel, kinds[kind]))
        return flows

    def edges(self, position: int) -> Edges:
        store = self.model._store
        rows, network = store.edge_rows, store.network
        start, length, _ = rows.spans[position].tolist()
        places = slice(start, start + length, -(-length // MOST_EDGES) or 1)
        others = rows.columns[places].astype(np.int64)
        relations = network.arcs.relations[places] if store.setup.has_arcs else 0 * others
        weights = rows.values[places] * network.unit[0]
        return Edges(others, relations >> 1, relations & 1, weights, length)

    def sizes(self, position: int, flows: list[Flow], edges: Edges) -> Floats:
        """Per flow: the node's rows and their total. Without edge features, its edges and 0."""
        sums, sizes = self.model._store.network.sums, np.zeros((len(flows), 2))
        for size, flow in zip(sizes, flows, strict=True):
            if not len(sums.counts):
                size[0] = round(flow.has(edges).sum() * edges.n_all / max(len(edges.others), 1))
            elif flow.channel is not None:
                own = sums.by_type[position, flow.channel][:2]
                size[: len(own)] = own
            else:
                size[0] = sums.counts[position, flow.side or 0]
                size[1] = sums.amounts[position, flow.side or 0, :1, TOTAL].sum()
        return sizes

    def span(self, position: int) -> float | None:
        """The time from the node's first row to its last, or None if it has none with a time."""
        times = self.model._store.network.sums.times[position : position + 1].reshape(
            -1, N_TIME_SUMS
        )
        timed = times[times[:, N_TIMED] > 0]
        return float(timed[:, LAST].max() - timed[:, FIRST].min()) if len(timed) else None

    def time_of(self, features: Mapping[Hashable, Any]) -> float | None:
        """Of a row that the model has taken."""
        time = float(self.model._store.setup.log.one(features).times[0])
        return None if np.isnan(time) else time


def reading_of(model: NodeClassifier) -> dict[str, Any]:
    """How the model's files were read, and which it has had. It is saved with the model."""
    return model._store.reading
