"""The part of the node classifier that holds its graph, changes it, and stores it."""

import math
from collections.abc import Iterable, KeysView
from functools import cached_property
from typing import Any

from playout.core.errors import PlayoutError
from playout.graph.graph import Graph, as_weight
from playout.graph.ids import Ids, Node, distinct_ids
from playout.learning.classifier import Classifier
from playout.nodes import version_1
from playout.nodes.data.block import BlockPlan, plan_block
from playout.nodes.data.features import FeatureSpace, GivenRows, named_features
from playout.nodes.data.network import FAINTEST, Network, as_graph
from playout.nodes.data.setup import Setup
from playout.nodes.data.store import Data, grown_data, restored_data
from playout.nodes.engine import Engine
from playout.nodes.round import NO_NODE
from playout.runtime.growable import LENGTH, with_entries, with_room
from playout.storage.model_file import Stored, named_arrays

WEIGHT_RANGE = 1e12
"""How much heavier than the graph's unit a later edge may be."""


class LiveGraph(Classifier):
    """Every change costs, amortized, no more than the degrees of its nodes and a constant."""

    _setup: Setup
    _ids: Ids
    _space: FeatureSpace
    _corrected: set[int]
    """The nodes whose round has had a correction."""
    _graph: Graph | None = None
    _given_rows: GivenRows | None = None
    _stored_attributes = (*Classifier._stored_attributes, "_ids", "_space", "_corrected")

    @property
    def graph(self) -> Graph:
        """The graph as it stands. After a change, or `load`, the first call builds it anew."""
        with self._lock:
            if self._graph is None:
                self._graph = as_graph(self._network, self._ids)
            return self._graph

    @property
    def n_nodes(self) -> int:
        return len(self._ids)

    @property
    def n_edges(self) -> int:
        return int(self._network.edges.spans[:, LENGTH].sum()) // 2

    @property
    def feature_names(self) -> KeysView[Any]:
        return self._space.columns.keys()

    def find_node(self, node: Node) -> Node:
        """The node's id as the graph spells it, such as `7` for `"7"`; None if it is not there."""
        with self._lock:
            position = self._ids.find(node)
            return None if position is None else self._ids.nodes[position]

    def add_node(self, node: Node, features: Any = None) -> None:
        """Add a node unless it is there. `features`, a list or a dict, replace any that it had."""
        with self._lock:
            named = None if features is None else named_features(features, node)
            position = self._position(*distinct_ids([node]))
            if named is not None:
                row = self._space.row(named)
                if len(self._space.scales) > self._setup.n_columns:
                    self._grow(n_columns=2 * len(self._space.scales))
                self._replace(features=with_entries(self._network.features, position, *row))
                self._engine.out.node[0] = NO_NODE
                if self._given_rows:
                    self._given_rows.later[position] = named

    def add_edge(self, source: Node, target: Node, weight: float = 1.0) -> None:
        """Add an edge, and its ends if they are new. If it is there, it takes this weight."""
        with self._lock:
            weight = as_weight(source, target, weight)
            unit = self._network.unit.item() or abs(weight)
            scaled = _scaled(weight, unit)
            one, other = self._ids.find(source), self._ids.find(target)
            if one is None or other is None:
                ends = distinct_ids([source, target])
                one, other = self._position(ends[0]), self._position(ends[-1])
            self._network.unit[0] = unit
            if one == other:
                return
            self._touch()
            if not scaled:
                self._engine.part(one, other)
                return
            if scaled < 0 and not self._setup.is_signed:
                self._grow(is_signed=True)
            while needed := self._engine.join(one, other, scaled):
                self._replace(edges=with_room(self._network.edges, needed))

    def check_weights(self, weights: Iterable[float]) -> None:
        """Refuse now what `add_edge` would refuse if it were given these weights in turn."""
        unit = self._network.unit.item()
        for weight in weights:
            _scaled(weight, unit := unit or abs(weight))

    def remove_edge(self, source: Node, target: Node) -> None:
        with self._lock:
            if not self._engine.part(self._ids.index(source), self._ids.index(target)):
                raise PlayoutError(f"there is no edge {source!r}-{target!r}; check both ids")
            self._touch()

    @property
    def _network(self) -> Network:
        network: Network = self._state.data.network
        return network

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._state, self._setup)

    def _position(self, node: Node) -> int:
        """The position of a node, which is added if it is new."""
        position = self._ids.find(node)
        if position is None:
            position = len(self._ids)
            if position == self._setup.n_nodes:
                self._grow(n_nodes=(position + 1) * 3 // 2 + 16)
            self._touch()
            self._ids.append(node)
            self._network.size[0] += 1
        return position

    def _touch(self) -> None:
        if not self._setup.has_changed:  # until now the ids were those of the user's graph
            self._ids, self._setup = self._ids.copy(), self._setup._replace(has_changed=True)
        self._graph = None

    def _replace(self, **arrays: Any) -> None:
        """Give the network other arrays, unless they are those that it has."""
        if any(new is not getattr(self._network, name) for name, new in arrays.items()):
            data = self._state.data._replace(network=self._network._replace(**arrays))
            self._adopt(self._state._replace(data=data))

    def _grown_data(self, setup: Setup) -> Data:
        return grown_data(self._state.data, setup)

    def _stored_data(self) -> Stored:
        setup, space = self._setup, self._space
        fields = {
            "kind": "nodes",
            "ids": self._ids.nodes,
            "changed": setup.has_changed,
            "corrected": sorted(self._corrected),
            "effort": setup.effort,
            "signed": setup.is_signed,
            "block_rows": setup.block.rows,
            "block_facts": setup.block.facts,
            "feature_room": setup.n_columns,
            "feature_names": list(space.columns),
            "feature_scales": space.scales,
            "feature_standards": list(space.standardized.values()),
        }
        return Stored(fields, named_arrays(self._state.data))

    def _restore_data(self, stored: Stored) -> Data:
        fields, arrays, _ = stored
        self._ids, self._corrected = Ids(fields["ids"]), set(fields["corrected"])
        self._space = FeatureSpace(
            {name: column for column, name in enumerate(fields["feature_names"], 1)},
            fields["feature_scales"],
            dict(enumerate(fields["feature_standards"], 1)),
        )
        self._setup = Setup(
            n_nodes=len(arrays["network.blocks"]),
            n_classes=len(self._classes),
            n_columns=max(int(fields["feature_room"]), len(self._space.scales)),
            is_signed=bool(fields["signed"]),
            has_changed=bool(fields["changed"]),
            has_issued=len(arrays["issued.revisions"]) > 0,
            effort=float(fields["effort"]),
            block=plan_block(self._design.signals),
            user_names=self._users.names,
        )
        saved_plan = BlockPlan(fields["block_rows"], fields["block_facts"])
        return restored_data(arrays, self._setup, saved_plan, len(self._ids))

    def _upgraded(self, stored: Stored) -> Stored:
        return version_1.upgraded(stored, len(self._users))

    def _from_old_pickle(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return version_1.from_pickle(attributes)


def _scaled(weight: float, unit: float) -> float:
    if abs(weight) > WEIGHT_RANGE * unit:
        raise PlayoutError(
            f"the weight {weight:g} is over {WEIGHT_RANGE:g} times the graph's usual {unit:g}; "
            "give all weights in one unit"
        )
    return weight and math.copysign(max(abs(weight) / unit, FAINTEST), weight)
