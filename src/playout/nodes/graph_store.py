"""The graph of a node classifier, with its ids and features, and the changes to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from playout.core.errors import PlayoutError
from playout.core.spellings import Spellings
from playout.graph.arcs import EdgeType, EdgeTypes, type_name
from playout.graph.graph import Graph
from playout.graph.ids import Ids, Node, distinct_ids
from playout.learning.learner import Learner
from playout.nodes.data import arcs
from playout.nodes.data.block import FACTS, LABEL
from playout.nodes.data.features.encoding import Encoding, named_features
from playout.nodes.data.features.slots import with_late_slots
from playout.nodes.data.features.usage import Usage
from playout.nodes.data.hierarchy import room_for
from playout.nodes.data.logs.plan import LogPlan, checked_row, note_unused
from playout.nodes.data.logs.sums import Rows, row_digests, with_room_for_rows
from playout.nodes.data.network import (
    N_EDGES,
    REMOVED,
    RENEWAL,
    UNLABELED,
    Network,
    given_weights,
    labels_of,
    plain_edges,
)
from playout.nodes.data.setup import Setup
from playout.nodes.edge_changes import weight_between
from playout.nodes.removal import clear_unused_room, erase_node
from playout.nodes.renewal import are_scales_due, renew_graph, renew_scales
from playout.nodes.round import NO_NODE
from playout.runtime.growable import (
    LENGTH,
    NO_ROOM,
    GrowableRows,
    erase,
    n_filled,
    row_columns,
    with_entries,
    with_room_between,
)

if TYPE_CHECKING:
    from playout.nodes.data.features.given import FeatureTable, GivenRows

WEIGHT_RANGE = 1e12
"""How much heavier than the graph's first unit a later edge may be."""


@dataclass(eq=False)
class GraphStore:
    """Every change costs, amortized, no more than the degrees of its nodes and a constant.

    The edges and the rows of features lie in the learner's state, where its kernels read them.
    `NodeClassifier` holds the lock, and says what each change does.
    """

    learner: Learner
    ids: Ids
    encoding: Encoding
    given_rows: "GivenRows | None" = None
    """The features as they were given, if a user's expert reads them."""
    built_graph: Graph | None = None
    """What `graph` returns, until the next change."""
    first_unit: float = 0.0
    """The network's unit before any renewal. It bounds the weights, so their limit never moves."""
    n_scaled: int = 0
    """How many nodes had features when the scales of their numbers were fitted."""
    reading: dict[str, Any] = field(default_factory=dict)
    """How its files were read, and which it has had."""
    _usage: Usage | None = None
    """Counted at the first removal, and kept up from then on."""
    _has_removed_since_saving: bool = False

    @property
    def setup(self) -> Setup:
        setup: Setup = self.learner.setup
        return setup

    @property
    def network(self) -> Network:
        network: Network = self.learner.state.data.network
        return network

    @property
    def edge_rows(self) -> GrowableRows:
        """Each edge stands here twice, once in the row of each end."""
        return self.network.arcs.rows if self.setup.has_arcs else self.network.edges

    @property
    def edge_options(self) -> dict[str, Any]:
        setup = self.setup
        return {
            "directed": setup.is_directed,
            "edge_types": setup.edge_types,
            "repeats": setup.repeats,
        }

    @property
    def listed_features(self) -> tuple[str, ...]:
        return () if self.encoding.as_in_version_1 else self.encoding.listed_names

    def label_at(self, position: int) -> int:
        """The index of the node's class, or UNLABELED."""
        return int(self.learner.state.data.network.blocks.item(position, FACTS, LABEL)) - 1

    def graph(self) -> Graph:
        if self.built_graph is None:
            setup, network = self.setup, self.network
            directed, repeats = setup.is_directed, setup.repeats
            edges = (
                arcs.listed_arcs(network.arcs, directed) if setup.channels else plain_edges(network)
            )
            nodes, ends = self.ids.copy().nodes, edges[:2]
            if self.ids.n_removed:
                places = np.cumsum(labels_of(network) != REMOVED) - 1
                nodes = [node for node in nodes if node is not None]
                ends = places[edges.sources], places[edges.targets]
            self.built_graph = Graph(
                nodes,
                *ends,
                given_weights(network, edges.weights),
                directed=directed,
                types=EdgeTypes(edges.types, setup.edge_types),
                repeats=repeats,
            )
        return self.built_graph

    def add_node(self, node: Node, features: Any) -> None:
        named = None if features is None else named_features(features, node, self.listed_features)
        cells = [] if named is None else self.encoding.cells(node, named)
        position = self._position(*distinct_ids([node]))
        if named is not None:
            self._feature_spellings.note(named)
            self._set_features(position, cells)
            if self.given_rows:
                self.given_rows.later[position] = named

    def update_features(self, table: "FeatureTable") -> int:
        from playout.nodes.data.features.comparing import changed_rows  # SciPy is slow to import

        if not len(table.positions):
            return 0
        encoding, names = self.encoding, table.all_names
        changed = np.flatnonzero(changed_rows(table, encoding, self.network.features))
        others = [at for (name, _), at in encoding.columns.items() if name not in names]
        self._feature_spellings.note(table.columns)
        for row, position in zip(changed.tolist(), table.positions[changed].tolist(), strict=True):
            cells = encoding.cells(self.ids.nodes[position], table.row(row))
            rows = self.network.features
            start, length = rows.spans[position, :2]
            columns, values = (part[start : start + length] for part in (rows.columns, rows.values))
            if not (others and len(columns)):
                self._set_features(position, cells)
                continue
            stays = np.isin(columns, others)
            kept = dict(zip(columns[stays].tolist(), values[stays] / values[0], strict=True))
            self._set_features(position, [cell for cell in cells if cell[0] in names], kept)
        return len(changed)

    def add_edge(
        self, source: Node, target: Node, weight: float | None, type: Any, features: Any
    ) -> None:
        """With the weight None, only the features count."""
        kind, plan, cells = _checked_type(type), self.setup.log, None
        if features is not None:
            cells = (plan := plan.with_row(row := checked_row(features))).one(row)
        self.check_weights([weight or 0.0])
        one, other = self.ids.find(source), self.ids.find(target)
        if one is None or other is None:
            ends = distinct_ids([source, target])
            one, other = self._position(ends[0]), self._position(ends[-1])
        if weight and not self.first_unit:
            self.first_unit = self.network.unit[0] = abs(weight)
        if one == other:
            return
        self.touch()
        number = self._type_number(kind) if weight or cells else 0
        if weight:
            self._set_edge(one, other, number, weight)
        elif weight == 0:
            self._remove(one, other, [kind])
        if cells and plan:
            sources, targets, types = np.array([[one], [other], [number]])
            self._count_row(plan, Rows(sources, targets, types, cells))
        self.renew_if_due()

    def remove_edge(self, source: Node, target: Node, type: Any) -> None:
        ends, kind = (self.ids.index(source), self.ids.index(target)), _checked_type(type)
        if not self._remove(*ends, None if kind is None else [kind]):
            what = "edge" if kind is None else f"{kind!r} edge"
            raise PlayoutError(f"there is no {what} {source!r}-{target!r}; check both ids")
        self.touch()

    def touch(self) -> None:
        """Call it before any change to the nodes or the edges."""
        if not self.setup.has_changed:  # until now the ids were those of the user's graph
            self.ids, self.learner.setup = self.ids.copy(), self.setup._replace(has_changed=True)
        self.built_graph = None

    def renew_if_due(self) -> None:
        growth = self.network.growth
        if growth[N_EDGES] >= growth[RENEWAL] and not self.setup.as_in_version_2:
            renew_graph(self.learner)

    def make_room_for_rows(self, n_rows: int) -> None:
        """For the digests of so many more rows with features."""
        self._replace(sums=with_room_for_rows(self.network.sums, n_rows))

    def remove_node(self, position: int) -> None:
        self.touch()
        if self.label_at(position) != UNLABELED:
            self.learner.engine.relabel(position, UNLABELED)
        self._erase_features(position)
        for other in dict.fromkeys(row_columns(self.edge_rows, position)):
            self._remove(position, other, None)
            self._remove(other, position, None)
        erase_node(self.learner.state, position)
        self.ids.remove(position)
        self.learner.work.clear()  # a fit in progress may have read it
        self._has_removed_since_saving = True

    def forget_unused_features(self) -> None:
        """Erase the values and names that no node has, since a removed node may have had them."""
        names = self._counted_usage().forget_unused()
        self.encoding.round_scales()
        if names:
            vars(self).pop("_feature_spellings", None)
        if self.given_rows:
            self.given_rows.forget_names(names)

    def prepare_to_save(self) -> None:
        """Finish erasing removed nodes. That takes a pass over all rows, as saving does anyway."""
        if self._has_removed_since_saving:
            clear_unused_room(self.network)
            self._has_removed_since_saving = False

    def check_weights(self, weights: Iterable[float]) -> None:
        unit = self.first_unit
        for weight in weights:
            if abs(weight) > WEIGHT_RANGE * (unit := unit or abs(weight)):
                raise PlayoutError(
                    f"the weight {weight:g} is over {WEIGHT_RANGE:g} times the graph's usual "
                    f"{unit:g}; give all weights in one unit"
                )

    @cached_property
    def _n_featured(self) -> int:
        return n_filled(self.network.features)

    @cached_property
    def _has_negative_arc(self) -> bool:
        """Its pair may add up to a positive edge now, and to a negative one after any change."""
        return bool(self.network.arcs.rows.values.min(initial=0) < 0)

    @cached_property
    def _feature_spellings(self) -> Spellings:
        return Spellings("features", self.encoding.names)

    @cached_property
    def _type_spellings(self) -> Spellings:
        return Spellings("edge types", self.setup.edge_types)

    def _counted_usage(self) -> Usage:
        self._usage = self._usage or Usage(self.encoding, self.network.features)
        return self._usage

    def _erase_features(self, position: int) -> None:
        usage, rows = self._counted_usage(), self.network.features
        if columns := row_columns(rows, position):
            self._n_featured -= 1
            usage.subtract(rows, position)
            erase(rows, position)
            self.learner.engine.refeature(position)
        if self.given_rows:
            self.given_rows.erase(position)
        if self.setup.as_in_version_2:
            self.encoding.forget_tokens(usage.unused_among(columns))
        else:
            self.forget_unused_features()

    def _set_features(
        self, position: int, cells: list[Any], kept: dict[int, float] | None = None
    ) -> None:
        encoding, setup, first_new = self.encoding, self.setup, self.encoding.n_columns
        row = encoding.row(cells, kept)
        if encoding.n_columns > first_new or not setup.slots:
            has_room = setup.n_columns >= encoding.n_columns
            room = setup.n_columns if has_room else 2 * encoding.n_columns
            needed = room, with_late_slots(setup.slots, encoding, first_new), encoding.n_tokens > 0
            if needed != (setup.n_columns, setup.slots, setup.has_tokens):
                self.learner.grow(n_columns=room, slots=needed[1], has_tokens=needed[2])
        if self._usage:
            self._usage.subtract(self.network.features, position)
        self._n_featured += not self.network.features.spans[position, LENGTH]
        self._replace(features=with_entries(self.network.features, position, *row))
        if self._usage:
            self._usage.add(self.network.features, position)
        self.learner.engine.refeature(position)
        if are_scales_due(self._n_featured, self.n_scaled) and not setup.as_in_version_2:
            renew_scales(self.learner, encoding)
            self.n_scaled, self._usage = self._n_featured, None

    def _type_number(self, kind: EdgeType) -> int:
        """The place of an edge type among the graph's types, to which a new one is added."""
        setup, types = self.setup, self.setup.edge_types
        if kind in types or (kind is None and not types):
            return types.index(kind) if types else 0
        self._type_spellings.note([kind])
        types = (*(types or [None] * bool(self.edge_rows.spans[:, LENGTH].any())), kind)
        if not self.setup.has_arcs:
            self._replace(arcs=arcs.arc_rows(plain_edges(self.network), setup.n_nodes, False))
        if len(types) <= arcs.MAX_TYPES + 1:
            self.learner.grow(edge_types=types)
        self.learner.setup = self.setup._replace(edge_types=types)
        return len(types) - 1

    def _set_edge(self, source: int, target: int, kind: int, weight: float) -> None:
        if not self.setup.is_signed and (weight < 0 or self._has_negative_arc):
            self.learner.grow(is_signed=True)
        while self.learner.engine.set_edge(source, target, kind, weight) == NO_ROOM:
            self._replace(edges=with_room_between(self.network.edges, source, target))
            if self.setup.has_arcs:
                self._replace(arcs=arcs.with_room_for_arc(self.network.arcs, source, target))

    def _remove(self, source: int, target: int, only: list[EdgeType] | None) -> bool:
        """`only` holds the one type to remove, which may be that of the edges without a type."""
        types = self.setup.edge_types or (None,)
        if only and only[0] not in types:
            return False
        number, setup = types.index(only[0]) if only else arcs.ANY_TYPE, self.setup
        if setup.has_arcs:
            old = arcs.arc_weight(self.network.arcs, source, target, number, setup.is_directed)
        else:
            old = weight_between(self.network.edges, source, target)
        if old:
            self._set_edge(source, target, number, 0.0)
        return bool(old)

    def _count_row(self, plan: LogPlan, row: Rows) -> None:
        if plan is not self.setup.log:
            note_unused(plan, self.setup.log)
            self.learner.grow(log=plan)
        self.make_room_for_rows(1)
        self.learner.engine.count_row(row, 0, int(row_digests(row)[0]))
        self.learner.engine.out.node[0] = NO_NODE

    def _position(self, node: Node) -> int:
        """The position of a node, which is added if it is new."""
        position = self.ids.find(node)
        if position is None:
            position = len(self.ids)
            if position == self.setup.n_nodes:
                n_nodes = (position + 1) * 3 // 2 + 16
                self.learner.grow(
                    n_nodes=n_nodes, n_communities=room_for(self.network.hierarchy, n_nodes)
                )
            self.touch()
            self.ids.append(node)
            self.network.size[0] += 1
        return position

    def _replace(self, **arrays: Any) -> None:
        """Give the network other arrays, unless they are those that it has."""
        if any(new is not getattr(self.network, name) for name, new in arrays.items()):
            data = self.learner.state.data._replace(network=self.network._replace(**arrays))
            self.learner.adopt(data=data)


def _checked_type(kind: Any) -> EdgeType:
    if isinstance(kind, list | dict | set):
        raise PlayoutError(f"type={kind!r:.60} is not one type; add an edge for each")
    return None if kind is None else type_name(kind)
