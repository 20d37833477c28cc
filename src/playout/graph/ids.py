"""Node ids, and the position of each in graph order."""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from playout.core.classes import is_missing
from playout.core.errors import PlayoutError, UnknownNodeError, listing
from playout.runtime.arrays import Ints

Node = Any
"""Any hashable value but None and NaN."""


class Ids:
    """Consecutive integers are kept as a range, and need no dictionary."""

    n_removed = 0
    """So many positions have None for an id."""

    def __init__(self, nodes: Any) -> None:
        """From a list, a range, or a sorted array of integers."""
        if isinstance(nodes, np.ndarray):
            unbroken = len(nodes) and int(nodes[-1]) - int(nodes[0]) == len(nodes) - 1
            nodes = range(nodes[0], int(nodes[-1]) + 1) if unbroken else nodes.tolist()
        elif isinstance(nodes, list) and set(map(type, nodes)) == {int}:
            run = range(nodes[0], nodes[0] + len(nodes))
            nodes = run if nodes == list(run) else nodes
        self.nodes: Any = nodes

    def __len__(self) -> int:
        return len(self.nodes)

    def find(self, node: Node) -> int | None:
        """`7` and `"7"` find each other if only one exists."""
        nodes = self.nodes
        if type(nodes) is range and type(node) is int:
            return node - nodes.start if node in nodes else None
        try:
            return self._positions[node]
        except KeyError:
            return self._positions.get(
                str(node) if isinstance(node, Integral) else as_integer(node)
            )
        except TypeError:
            return None

    def index(self, node: Node) -> int:
        position = self.find(node)
        if position is None:
            some = [n for n in self.nodes[:100] if n is not None] if self.n_removed else self.nodes
            raise UnknownNodeError(
                f"node {node!r:.60} is not in the graph, whose ids are "
                f"{listing(some, 3) or 'none'}; check its spelling and type, or add it first"
            )
        return position

    def indices(self, nodes: Sequence[Node]) -> Ints:
        own = self.nodes
        if type(own) is range and abs(own.start) < 2**62 and set(map(type, nodes)) == {int}:
            with suppress(OverflowError):
                found = np.fromiter(nodes, np.int64, len(nodes))
                if int(found.min()) in own and int(found.max()) in own:
                    return found - int(own.start)
        return np.fromiter(map(self.index, nodes), np.int64, len(nodes))

    def copy(self) -> "Ids":
        twin = Ids(self.nodes[:])
        twin.n_removed = self.n_removed
        return twin

    def remove(self, position: int) -> None:
        self.nodes = list(self.nodes) if type(self.nodes) is range else self.nodes
        del self._positions[self.nodes[position]]
        self.nodes[position] = None
        self.n_removed += 1

    def append(self, node: Node) -> None:
        """Add an id that `find` does not know."""
        nodes = self.nodes
        if "_positions" in vars(self):
            self._positions[node] = len(nodes)
        if type(nodes) is range and type(node) is int and node == nodes.stop:
            self.nodes = range(nodes.start, node + 1)
        elif type(nodes) is range:
            self.nodes = [*nodes, node]
        else:
            nodes.append(node)

    @cached_property
    def _positions(self) -> dict[Node, int]:
        positions = dict(zip(self.nodes, range(len(self.nodes)), strict=True))
        positions.pop(None, None)
        return positions

    def __getstate__(self) -> dict[str, Any]:
        return {"nodes": self.nodes, "n_removed": self.n_removed}


def graph_order(declared: Sequence[Node], found: Sequence[Node]) -> list[Node]:
    """Declared ids first, then the others, sorted if they are integers."""
    if all(isinstance(node, int | np.integer) for node in found):
        found = sorted(found)
    return list(dict.fromkeys([*declared, *found]))


def distinct_ids(values: Iterable[Any]) -> list[Hashable]:
    try:
        ids = list(dict.fromkeys(values))
    except TypeError as error:
        raise PlayoutError(f"node ids must be hashable ({error}); use strings or numbers") from None
    for node in ids:
        if is_missing(node):
            raise PlayoutError(f"{node!r} is not a node id; drop the edges that lack an end")
    return [node.item() if isinstance(node, np.integer | np.str_) else node for node in ids]


def as_integer(text: object) -> int | None:
    """The integer that is written exactly so: 7 for "7", but None for "007"."""
    try:
        return int(text) if isinstance(text, str) and str(int(text)) == text else None
    except ValueError:
        return None
