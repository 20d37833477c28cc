"""The part of the node classifier that holds its graph and its features, and stores them."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from playout.graph.arcs import EdgeTypes, checked_repeats
from playout.graph.graph import Graph
from playout.graph.ids import Ids, Node
from playout.learning.classifier import Classifier
from playout.learning.parts import Plan
from playout.nodes import version_1
from playout.nodes.correction import NO_CORRECTION, Correction
from playout.nodes.data.arcs import listed_arcs
from playout.nodes.data.block import FACTS, LABEL, BlockPlan, plan_block, should_fold
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.features.slots import COMPONENT, MAX_SLOTS, plan_slots
from playout.nodes.data.network import REMOVED, Network, given_weights, labels_of, plain_edges
from playout.nodes.data.setup import Setup
from playout.nodes.data.store import Data, grown_data, restored_data
from playout.nodes.engine import Engine
from playout.runtime.growable import LENGTH
from playout.storage.model_file import Stored, named_arrays, require_within


class GraphModel(Classifier):
    _setup: Setup
    _ids: Ids
    _encoding: Encoding
    _corrected: set[int]
    """The nodes whose round has had a correction."""
    _graph: Graph | None = None
    _correction = NO_CORRECTION
    _stored_attributes = (
        *Classifier._stored_attributes,
        *("_ids", "_encoding", "_corrected", "_correction"),
    )

    @property
    def graph(self) -> Graph:
        """The graph as it stands. After a change, or `load`, the first call builds it anew."""
        with self._lock:
            if self._graph is None:
                setup, network = self._setup, self._network
                directed, repeats = setup.is_directed, setup.repeats
                arcs = (
                    listed_arcs(network.arcs, directed) if setup.channels else plain_edges(network)
                )
                nodes, ends = self._ids.copy().nodes, arcs[:2]
                if self._ids.n_removed:
                    places = np.cumsum(labels_of(network) != REMOVED) - 1
                    nodes = [node for node in nodes if node is not None]
                    ends = places[arcs.sources], places[arcs.targets]
                self._graph = Graph(
                    nodes,
                    *ends,
                    given_weights(network, arcs.weights),
                    directed=directed,
                    types=EdgeTypes(arcs.types, setup.edge_types),
                    repeats=repeats,
                )
            return self._graph

    @property
    def n_nodes(self) -> int:
        return len(self._ids) - self._ids.n_removed

    @property
    def n_edges(self) -> int:
        rows = self._network.arcs.rows if self._setup.channels else self._network.edges
        return int(rows.spans[:, LENGTH].sum()) // 2

    @property
    def n_featured(self) -> int:
        """How many nodes have features."""
        return int(np.count_nonzero(self._network.features.spans[:, LENGTH]))

    @property
    def edge_options(self) -> dict[str, Any]:
        """The `directed`, `edge_types` and `repeats` of `graph`, without building it."""
        setup = self._setup
        return {
            "directed": setup.is_directed,
            "edge_types": setup.edge_types,
            "repeats": setup.repeats,
        }

    @property
    def feature_names(self) -> Collection[Any]:
        with self._lock:
            return dict.fromkeys(name for name, _ in self._encoding.columns).keys()

    @property
    def listed_features(self) -> tuple[str, ...]:
        """The names that `add_node` gives to a list's values: the first table's numeric columns."""
        return () if self._encoding.as_in_version_1 else self._encoding.listed_names

    def find_node(self, node: Node) -> Node:
        """The node's id as the graph spells it, such as `7` for `"7"`; None if it is not there."""
        with self._lock:
            position = self._ids.find(node)
            return None if position is None else self._ids.nodes[position]

    def _is_node(self, text: str) -> bool:
        return self._ids.find(text) is not None

    @property
    def _network(self) -> Network:
        network: Network = self._state.data.network
        return network

    def _label_at(self, position: int) -> int:
        return int(self._state.data.network.blocks.item(position, FACTS, LABEL)) - 1

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._state, self._setup)

    def _planned(self, setup: Setup) -> tuple[Any, Plan]:
        if setup.is_folded is False:
            setup = setup._replace(is_folded=should_fold(setup.n_nodes, setup.n_classes))
        return super()._planned(setup)

    def _grown_data(self, setup: Setup) -> Data:
        return grown_data(self._state.data, setup)

    def _stored_data(self) -> Stored:
        setup = self._setup
        fields = {
            "kind": "nodes",
            "ids": self._ids.nodes,
            "changed": setup.has_changed,
            "corrected": sorted(self._corrected),
            "correction": list(self._correction),
            "effort": setup.effort,
            "levels": setup.n_levels,
            "signed": setup.is_signed,
            "folded": setup.is_folded,
            **self.edge_options,
            "block_rows": setup.block.rows,
            "block_facts": setup.block.facts,
            "feature_room": setup.n_columns,
            "slots": setup.slots,
            **self._encoding.fields(),
        }
        return Stored(fields, named_arrays(self._state.data))

    def _restore_data(self, stored: Stored) -> Data:
        fields, arrays, _ = stored
        self._ids, self._corrected = Ids(fields["ids"]), set(fields["corrected"])
        self._correction = Correction(*fields.get("correction", NO_CORRECTION))
        self._encoding = encoding = Encoding.from_fields(fields)
        self._setup = setup = Setup(
            n_nodes=len(arrays["network.blocks"]),
            n_classes=len(self._classes),
            n_columns=int(fields["feature_room"]),
            n_levels=int(fields.get("levels", 0)),
            n_communities=len(arrays.get("network.hierarchy.parents", ())),
            is_signed=bool(fields["signed"]),
            has_changed=bool(fields["changed"]),
            is_folded=None if fields["folded"] is None else bool(fields["folded"]),
            effort=float(fields["effort"]),
            is_directed=bool(fields["directed"]),
            edge_types=tuple(fields["edge_types"]),
            repeats=checked_repeats(fields["repeats"]),
            slots=tuple(fields["slots"] or ()),
            n_dense=encoding.n_dense,
            has_tokens=encoding.n_tokens > 0,
            block=plan_block(self._design.signals),
            user_names=self._users.names,
        )
        require_within(
            np.array([len(encoding.columns), *setup.slots]), COMPONENT, max(setup.n_columns - 1, 0)
        )
        require_within(np.array([len(setup.slots)]), 0, MAX_SLOTS)
        saved_plan = BlockPlan(fields["block_rows"], fields["block_facts"])
        data = restored_data(arrays, setup, saved_plan, len(self._ids))
        self._ids.n_removed = int(np.count_nonzero(labels_of(data.network) == REMOVED))
        if setup.n_columns and not setup.slots:  # as in a file of version 1
            self._setup = setup._replace(slots=plan_slots(encoding, data.network.features))
        return data

    def _upgraded(self, stored: Stored) -> Stored:
        return version_1.upgraded(stored, len(self._users))

    def _from_old_pickle(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return version_1.from_pickle(attributes)
