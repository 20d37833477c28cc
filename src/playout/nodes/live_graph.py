"""The part of the node classifier that changes its graph and its features while it runs."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from playout.core.errors import PlayoutError
from playout.graph.arcs import EdgeType, type_name
from playout.graph.forms import as_weight
from playout.graph.ids import Node, distinct_ids
from playout.nodes.changes import weight_between
from playout.nodes.data import arcs
from playout.nodes.data.features.encoding import named_features
from playout.nodes.data.features.slots import with_late_slots
from playout.nodes.data.hierarchy import room_for
from playout.nodes.data.network import FAINTEST, HEAVIEST, UNLABELED, plain_edges
from playout.nodes.graph_model import GraphModel
from playout.nodes.removal import erase_node, forget_tokens
from playout.runtime.growable import erase, row_columns, with_entries, with_room

if TYPE_CHECKING:
    from playout.nodes.data.features.given import GivenRows

WEIGHT_RANGE = 1e12
"""How much heavier than the graph's unit a later edge may be."""


class LiveGraph(GraphModel):
    """Every change costs, amortized, no more than the degrees of its nodes and a constant."""

    _given_rows: "GivenRows | None" = None

    def add_node(self, node: Node, features: Any = None) -> None:
        """Add a node unless it is there. `features`, a list or a dict, replace any that it had."""
        with self._lock:
            named = (
                None if features is None else named_features(features, node, self.listed_features)
            )
            cells = [] if named is None else self._encoding.cells(node, named)
            position = self._position(*distinct_ids([node]))
            if named is not None:
                self._set_features(position, cells)
                if self._given_rows:
                    self._given_rows.later[position] = named

    def add_edge(
        self, source: Node, target: Node, weight: float = 1.0, *, type: Any = None
    ) -> None:
        """Add an edge, and its ends if they are new. The weight 0 removes it.

        If it is there, with this direction and type, it takes this weight; but where the graph's
        `repeats` is "sum" or "max", it takes the sum or the larger of the two.
        """
        with self._lock:
            weight, kind = as_weight(source, target, weight), _checked_type(type)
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
                self._remove(one, other, [kind])
            elif kind is not None or self._has_arcs:
                self._add_arc(one, other, self._type_number(kind), scaled)
            elif self._setup.repeats in ("sum", "max"):
                old = weight_between(self._network.edges, one, other)
                self._set_plain(one, other, self._combined(old, scaled))
            else:
                self._set_plain(one, other, scaled)

    def remove_edge(self, source: Node, target: Node, *, type: Any = None) -> None:
        """Without a `type`, the edges of every type are removed."""
        with self._lock:
            ends, kind = (self._ids.index(source), self._ids.index(target)), _checked_type(type)
            if not self._remove(*ends, None if kind is None else [kind]):
                what = "edge" if kind is None else f"{kind!r} edge"
                raise PlayoutError(f"there is no {what} {source!r}-{target!r}; check both ids")
            self._touch()

    def remove_node(self, node: Node) -> None:
        """Remove a node with its id, edges, features, label and open forecast.

        A round that it had still counts, and what it taught stays in the weights.
        """
        with self._lock:
            position = self._ids.index(node)
            self._touch()
            if self._label_at(position) != UNLABELED:
                self._engine.relabel(position, UNLABELED)
            self._corrected.discard(position)
            if columns := row_columns(self._network.features, position):
                erase(self._network.features, position)
                self._engine.refeature(position)
                forget_tokens(self._encoding, self._network.features, columns)
            rows = self._network.arcs.rows if self._has_arcs else self._network.edges
            for other in dict.fromkeys(row_columns(rows, position)):
                self._remove(position, other, None)
                self._remove(other, position, None)
            erase_node(self._state, position)
            self._ids.remove(position)
            self._work.clear()  # a fit in progress may have read it
            if self._given_rows:
                self._given_rows.later[position] = {}

    def check_weights(self, weights: Iterable[float]) -> None:
        """Refuse now what `add_edge` would refuse if it were given these weights in turn."""
        unit = self._network.unit.item()
        for weight in weights:
            _scaled(weight, unit := unit or abs(weight))

    def check_features(self, node: Node, features: Any) -> None:
        """Refuse now what `add_node` would refuse, at any later time, of these features."""
        with self._lock:
            self._encoding.cells(node, named_features(features, node, self.listed_features))

    @property
    def _has_arcs(self) -> bool:
        return self._setup.is_directed or bool(self._setup.edge_types)

    def _set_features(self, position: int, cells: list[Any]) -> None:
        encoding, setup, first_new = self._encoding, self._setup, self._encoding.n_columns
        row = encoding.row(cells)
        if encoding.n_columns > first_new or not setup.slots:
            has_room = setup.n_columns >= encoding.n_columns
            room = setup.n_columns if has_room else 2 * encoding.n_columns
            needed = room, with_late_slots(setup.slots, encoding, first_new), encoding.n_tokens > 0
            if needed != (setup.n_columns, setup.slots, setup.has_tokens):
                self._grow(n_columns=room, slots=needed[1], has_tokens=needed[2])
        self._replace(features=with_entries(self._network.features, position, *row))
        self._engine.refeature(position)

    def _type_number(self, kind: EdgeType) -> int:
        """A type that is new is added."""
        setup, types = self._setup, self._setup.edge_types
        if kind in types or (kind is None and not types):
            return types.index(kind) if types else 0
        types = (*(types or [None] * bool(self.n_edges)), kind)
        if not self._has_arcs:
            self._replace(arcs=arcs.arc_rows(plain_edges(self._network), setup.n_nodes, False))
        if len(types) <= arcs.MAX_TYPES + 1:
            self._grow(edge_types=types)
        self._setup = self._setup._replace(edge_types=types)
        return len(types) - 1

    def _add_arc(self, source: int, target: int, kind: int, weight: float) -> None:
        self._replace(arcs=arcs.with_room_between(self._network.arcs, source, target))
        rows, edge = self._network.arcs, (source, target, kind, self._setup.is_directed)
        if old := arcs.arc_weight(rows, *edge):
            arcs.remove_arcs(rows, *edge)
        if weight := self._combined(old, weight):
            arcs.add_arc(rows, *edge, weight)
        self._set_plain(source, target, arcs.pair_weight(rows, source, target))

    def _remove(self, source: int, target: int, only: list[EdgeType] | None) -> bool:
        """`only` holds the one type to remove, which may be that of the edges without a type."""
        rows, types = self._network.arcs, self._setup.edge_types or (None,)
        if only and only[0] not in types:
            return False
        if not self._has_arcs:
            return bool(self._engine.part(source, target))
        number = types.index(only[0]) if only else arcs.ANY_TYPE
        found = arcs.remove_arcs(rows, source, target, number, self._setup.is_directed)
        self._set_plain(source, target, arcs.pair_weight(rows, source, target))
        return found

    def _combined(self, old: float, new: float) -> float:
        if not old or self._setup.repeats not in ("sum", "max"):
            return new
        if self._setup.repeats == "max":
            return max(old, new)
        return max(min(old + new, HEAVIEST), -HEAVIEST)

    def _set_plain(self, one: int, other: int, weight: float) -> None:
        if abs(weight) < FAINTEST / 2:
            self._engine.part(one, other)
            return
        if weight < 0 and not self._setup.is_signed:
            self._grow(is_signed=True)
        while needed := self._engine.join(one, other, weight):
            self._replace(edges=with_room(self._network.edges, needed))

    def _position(self, node: Node) -> int:
        """The position of a node, which is added if it is new."""
        position = self._ids.find(node)
        if position is None:
            position = len(self._ids)
            if position == self._setup.n_nodes:
                n_nodes = (position + 1) * 3 // 2 + 16
                self._grow(
                    n_nodes=n_nodes, n_communities=room_for(self._network.hierarchy, n_nodes)
                )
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


def _checked_type(kind: Any) -> EdgeType:
    if isinstance(kind, list | dict | set):
        raise PlayoutError(f"type={kind!r:.60} is not one type; add an edge for each")
    return None if kind is None else type_name(kind)


def _scaled(weight: float, unit: float) -> float:
    if abs(weight) > WEIGHT_RANGE * unit:
        raise PlayoutError(
            f"the weight {weight:g} is over {WEIGHT_RANGE:g} times the graph's usual {unit:g}; "
            "give all weights in one unit"
        )
    return weight and math.copysign(max(abs(weight) / unit, FAINTEST), weight)
