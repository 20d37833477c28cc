"""Node ids, and the position of each in graph order."""

import re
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
HEXADECIMAL = (
    r"(?i)(?:^|:)(?:(?:0x|\\x)[0-9a-f]+|[0-9a-f]{16,}|(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}"
    r"|\{?[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\}?)$"
)
"""An id whose case means nothing, perhaps after its kind, as in "item:0xAB".

Bare digits must be many, since a short id such as "a1B2" may be in base 62.
"""
_HEXADECIMAL = re.compile(HEXADECIMAL)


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
        """`7` and `"7"` find each other if only one exists. So do "0xab" and "0xAB"."""
        nodes = self.nodes
        if type(nodes) is range and type(node) is int:
            return node - nodes.start if node in nodes else None
        try:
            return self._positions[node]
        except KeyError:
            other = str(node) if isinstance(node, Integral) else as_integer(node)
            return self._positions.get(self._in_other_case(node) if other is None else other)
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
        if type(own) is not range:
            with suppress(KeyError, TypeError):  # `index` knows other spellings, and the error
                return np.fromiter(map(self._positions.__getitem__, nodes), np.int64, len(nodes))
        return np.fromiter(map(self.index, nodes), np.int64, len(nodes))

    def copy(self) -> "Ids":
        twin = Ids(self.nodes[:])
        twin.n_removed = self.n_removed
        return twin

    def remove(self, position: int) -> None:
        self.nodes = list(self.nodes) if type(self.nodes) is range else self.nodes
        del self._positions[node := self.nodes[position]]
        if "_capitalized" in vars(self) and (key := id_key(node)) != node:
            self._capitalized[key].remove(node)
            if not self._capitalized[key]:
                del self._capitalized[key]
        self.nodes[position] = None
        self.n_removed += 1

    def append(self, node: Node) -> None:
        """Add an id that `find` does not know."""
        nodes = self.nodes
        if "_positions" in vars(self):
            self._positions[node] = len(nodes)
        if "_capitalized" in vars(self) and (key := id_key(node)) != node:
            self._capitalized.setdefault(key, []).append(node)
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

    @cached_property
    def _capitalized(self) -> dict[Node, list[Node]]:
        """The hexadecimal ids that have capitals, by key. A saved model may have several of one."""
        found: dict[Node, list[Node]] = {}
        for node in self.nodes:
            if (key := id_key(node)) != node:
                found.setdefault(key, []).append(node)
        return found

    def _in_other_case(self, node: Node) -> Node:
        """The known spelling of a hexadecimal id, or None."""
        if not isinstance(node, str) or not _HEXADECIMAL.search(node):
            return None
        key = node.lower()
        return key if key in self._positions else self._capitalized.get(key, [None])[0]

    def __getstate__(self) -> dict[str, Any]:
        return {"nodes": self.nodes, "n_removed": self.n_removed}


def id_key(node: Node) -> Node:
    """What all spellings of an id share: a hexadecimal id in lower case, and any other as it is."""
    if isinstance(node, str) and (lower := node.lower()) != node and _HEXADECIMAL.search(node):
        return lower
    return node


def spelled_alike(nodes: list[Node], declared: Sequence[Node]) -> list[Node]:
    """With each hexadecimal id in the case that it first has. A declared id stays as it is."""
    distinct = distinct_ids([*declared, *nodes])
    firsts: dict[Node, Node] = {}
    spelling = {node: firsts.setdefault(id_key(node), node) for node in distinct}
    if len(firsts) == len(distinct):
        return nodes
    spelling |= {node: node for node in declared}
    return [spelling[node] for node in nodes]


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
