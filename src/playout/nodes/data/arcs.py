"""The edges of each node with their directions and types, where the graph has either.

An edge is in the rows of both its ends. Its *relation* there is twice its type, plus 1 if it comes
in. Relations are grouped into a few *channels*, so that many types cost no more than a few.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.graph.arcs import Arcs, EdgeType
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import (
    ABSENT,
    LENGTH,
    START,
    GrowableRows,
    append,
    entries,
    new_rows,
    no_rows,
    owners_and_places,
    room_to_append,
    with_room_between,
)
from playout.runtime.kernel import inlined, kernel

MAX_TYPES = 6
"""With more types than this, the last channel takes the rarest together."""
ANY_TYPE = -1


class ArcRows(NamedTuple):
    rows: GrowableRows
    relations: Ints
    """In the places of `rows.columns`."""


def channel_names(directed: bool, types: Sequence[EdgeType]) -> list[str]:
    """Such as "incoming 'refund' edges". A plain graph has none."""
    kinds = ["untyped " if name is None else f"{name!r} " for name in types] or [""] * directed
    kinds = kinds if len(kinds) <= MAX_TYPES else [*kinds[: MAX_TYPES - 1], "other "]
    sides = ("outgoing ", "incoming ") if directed else ("",)
    return [f"{side}{kind}edges" for kind in kinds for side in sides]


def no_arcs() -> ArcRows:
    return ArcRows(no_rows(0), np.zeros(0, np.int32))


def arc_rows(arcs: Arcs, n_nodes: int, directed: bool) -> ArcRows:
    owners = np.concatenate([arcs.sources, arcs.targets])
    order = np.argsort(owners, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(owners, minlength=n_nodes)))
    others, weights = np.concatenate([arcs.targets, arcs.sources]), np.tile(arcs.weights, 2)
    relations = np.concatenate([2 * arcs.types, 2 * arcs.types + directed]).astype(np.int32)
    return ArcRows(new_rows(starts, others[order], weights[order]), relations[order])


def listed_arcs(arcs: ArcRows, directed: bool) -> Arcs:
    owners, places = owners_and_places(arcs.rows)
    others, relations = arcs.rows.columns[places].astype(np.int64), arcs.relations[places]
    once = relations % 2 == 0 if directed else owners < others
    return Arcs(owners[once], others[once], relations[once] // 2, arcs.rows.values[places[once]])


def with_room_for_arc(arcs: ArcRows, one: int, other: int) -> ArcRows:
    """The same arrays, unless they lack room for one more edge between those two."""
    if (rows := with_room_between(arcs.rows, one, other)) is arcs.rows:
        return arcs
    return ArcRows(rows, np.pad(arcs.relations, (0, len(rows.columns) - len(arcs.relations))))


@inlined
def arcs_at(arcs: ArcRows, node: int) -> tuple[Ints, Floats, Ints]:
    (neighbors, weights), start = entries(arcs.rows, node), arcs.rows.spans[node, START]
    return neighbors, weights, arcs.relations[start : start + len(neighbors)]


@inlined
def channel_of(relation: int, sides: int) -> int:
    return min(relation >> 1, MAX_TYPES - 1) * sides + (relation & 1)


@kernel
def arc_weight(arcs: ArcRows, source: int, target: int, kind: int, directed: bool) -> float:
    """0 if there is no such edge."""
    incoming = 0
    if arcs.rows.spans[source, LENGTH] > arcs.rows.spans[target, LENGTH]:
        source, target, incoming = target, source, int(directed)
    at = _find(arcs, source, target, kind, incoming)
    return 0.0 if at == ABSENT else float(arcs_at(arcs, source)[1][at])


@kernel
def add_arc(
    arcs: ArcRows, source: int, target: int, kind: int, directed: bool, weight: float
) -> None:
    for node, other, incoming in ((source, target, 0), (target, source, int(directed))):
        before, moves = arcs_at(arcs, node)[2], room_to_append(arcs.rows, node) > 0
        append(arcs.rows, node, other, weight)
        relations = arcs_at(arcs, node)[2]
        for i in range(len(before) * moves):
            relations[i] = before[i]
        relations[-1] = 2 * kind + incoming


@kernel
def reweigh_arc(
    arcs: ArcRows, source: int, target: int, kind: int, directed: bool, weight: float
) -> None:
    """The edge must be there."""
    for node, other, incoming in ((source, target, 0), (target, source, int(directed))):
        arcs_at(arcs, node)[1][_find(arcs, node, other, kind, incoming)] = weight


@kernel
def remove_arcs(arcs: ArcRows, source: int, target: int, kind: int, directed: bool) -> None:
    """Remove the edge of that type, or those of ANY_TYPE."""
    for node, other, incoming in ((source, target, 0), (target, source, int(directed))):
        at = _find(arcs, node, other, kind, incoming)
        while at != ABSENT:
            neighbors, weights, relations = arcs_at(arcs, node)
            neighbors[at], weights[at], relations[at] = neighbors[-1], weights[-1], relations[-1]
            arcs.rows.spans[node, LENGTH] -= 1
            at = _find(arcs, node, other, kind, incoming)


@kernel
def pair_weight(arcs: ArcRows, one: int, other: int) -> float:
    """The sum over all the edges between two nodes, which is the weight of their plain edge."""
    if arcs.rows.spans[one, LENGTH] > arcs.rows.spans[other, LENGTH]:
        one, other = other, one
    (neighbors, weights, _), total = arcs_at(arcs, one), 0.0
    for i in range(len(neighbors)):
        total += weights[i] * (neighbors[i] == other)
    return total


@kernel
def _find(arcs: ArcRows, node: int, other: int, kind: int, incoming: int) -> int:
    neighbors, _, relations = arcs_at(arcs, node)
    for i in range(len(neighbors)):
        is_kind = kind == ANY_TYPE or relations[i] >> 1 == kind
        if neighbors[i] == other and is_kind and relations[i] & 1 == incoming:
            return i
    return ABSENT
