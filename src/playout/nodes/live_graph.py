"""The part of the node classifier that holds its graph, and changes it while it runs."""

import math
from functools import cached_property
from typing import Any

from playout.core.classifier import Classifier
from playout.core.errors import PlayoutError
from playout.core.pool import LENGTH
from playout.graph.graph import Graph, as_weight
from playout.graph.ids import Ids, Node, distinct_ids
from playout.nodes import growth, network, rounds
from playout.nodes.engine import Engine
from playout.nodes.features import FeatureSpace, GuestRows, named_features

WEIGHT_RANGE = 1e12
"""How much heavier than the graph's unit a later edge may be."""


def scaled_weight(weight: float, unit: float) -> float:
    if abs(weight) > WEIGHT_RANGE * unit:
        raise PlayoutError(
            f"the weight {weight:g} is over {WEIGHT_RANGE:g} times the graph's usual {unit:g}; "
            "give all weights in one unit"
        )
    return weight and math.copysign(max(abs(weight) / unit, network.FAINTEST), weight)


class LiveGraph(Classifier):
    """Every change costs, amortized, no more than the degrees of its nodes and a constant."""

    _state: rounds.State
    _ids: Ids
    _graph: Graph | None
    _changed: bool
    _space: FeatureSpace
    _guest_rows: GuestRows | None

    @property
    def graph(self) -> Graph:
        """The graph as it stands. After a change, or `load`, the first call builds it anew."""
        with self._lock:
            if self._graph is None:
                self._graph = network.as_graph(self._state.network, self._ids)
            return self._graph

    def add_node(self, node: Node, features: Any = None) -> None:
        """Add a node unless it is there. `features`, a list or a dict, replace any that it had."""
        with self._lock:
            named = None if features is None else named_features(features, node)
            position = self._position(*distinct_ids([node]))
            if named is not None:
                row = self._space.row(named)
                state = growth.with_room_for(self._state, n_columns=len(self._space.scales))
                self._adopt(growth.with_features(state, position, *row))
                self._engine.out.node[0] = rounds.NO_NODE
                if self._guest_rows:
                    self._guest_rows.later[position] = named

    def add_edge(self, source: Node, target: Node, weight: float = 1.0) -> None:
        """Add an edge, and its ends if they are new. If it is there, it takes this weight."""
        with self._lock:
            weight = as_weight(source, target, weight)
            unit = self._state.network.unit.item() or abs(weight)
            scaled = scaled_weight(weight, unit)
            one, other = self._ids.find(source), self._ids.find(target)
            if one is None or other is None:
                ends = distinct_ids([source, target])
                one, other = self._position(ends[0]), self._position(ends[-1])
            if unit != self._state.network.unit.item():
                self._state.network.unit[0] = unit
            if one == other:
                return
            self._touch()
            if not scaled:
                self._engine.part(one, other)
                return
            if scaled < 0:
                self._adopt(growth.signed(self._state))
            while needed := self._engine.join(one, other, scaled):
                self._adopt(growth.with_edge_room(self._state, needed))

    def remove_edge(self, source: Node, target: Node) -> None:
        with self._lock:
            if not self._engine.part(self._ids.index(source), self._ids.index(target)):
                raise PlayoutError(f"there is no edge {source!r}-{target!r}; check both ids")
            self._touch()

    def _position(self, node: Node) -> int:
        """The position of a node, which is added if it is new."""
        position = self._ids.find(node)
        if position is None:
            position = len(self._ids)
            self._adopt(growth.with_room_for(self._state, n_nodes=position + 1))
            self._touch()
            self._ids.append(node)
            self._state.network.size[0] += 1
        return position

    def _n_edges(self) -> int:
        return int(self._state.network.edges.spans[:, LENGTH].sum()) // 2

    def _touch(self) -> None:
        if not self._changed:  # until now the ids were those of the user's graph
            self._ids, self._changed = self._ids.copy(), True
        self._graph = None

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._state)
