"""The edges of a bucket or a shard, with a row for each of its nodes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.graph.adjacency import unit_weights
from playout.runtime.arrays import Floats, Ints


class Rows(NamedTuple):
    starts: Ints
    others: Ints
    """The number of each edge's other end, among all nodes."""
    weights: Floats
    """Empty if all are 1."""
    relations: Ints
    """Twice the edge's type, plus 1 if it comes in. Empty for plain edges."""

    @property
    def all_weights(self) -> Floats:
        return self.weights if len(self.weights) else unit_weights(len(self.others))

    def taken(self, nodes: Ints) -> "Rows":
        """The rows of those nodes, in that order."""
        firsts = self.starts[nodes]
        starts = starts_of(lengths := self.starts[nodes + 1] - firsts)
        places = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
        parts: list[Any] = [part[places] if len(part) else np.array(part) for part in self[1:]]
        return Rows(starts, *parts)


def stacked(parts: Sequence[Rows]) -> Rows:
    is_weighted = any(len(part.weights) for part in parts)
    return Rows(
        starts_of(np.concatenate([np.diff(part.starts) for part in parts])),
        np.concatenate([part.others for part in parts]),
        np.concatenate([part.all_weights if is_weighted else part.weights for part in parts]),
        np.concatenate([part.relations for part in parts]),
    )


def starts_of(sizes: Any) -> Ints:
    return np.append(0, np.cumsum(sizes, dtype=np.int64))
