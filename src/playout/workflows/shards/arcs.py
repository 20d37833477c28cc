"""Edges on their way between tasks: once from each end, as sorted numbers, with their weights.

An *arc* has its owner's number in the high 32 bits, and the other end's in the low ones.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.graph.adjacency import unit_weights
from playout.graph.arcs import Repeats, combined
from playout.runtime.arrays import Floats, Ints
from playout.workflows.shards.job import Job
from playout.workflows.shards.rows import Rows

NO_RELATIONS = np.empty(0, np.int32)


class Arcs(NamedTuple):
    packed: Ints
    weights: Floats
    relations: Ints
    """Both are as in `Rows`."""

    @property
    def all_weights(self) -> Floats:
        return self.weights if len(self.weights) else unit_weights(len(self.packed))

    def taken(self, places: Any) -> "Arcs":
        return Arcs._make(part[places] if len(part) else part for part in self)

    def sorted(self) -> "Arcs":
        """By their ends, and then by their relations. Equal arcs keep their order."""
        if len(self.relations):
            return self.taken(np.lexsort((self.relations, self.packed)))
        if len(self.weights):
            return self.taken(np.argsort(self.packed, kind="stable"))
        return self._replace(packed=np.sort(self.packed))

    def as_rows(self, first: int, stop: int) -> Rows:
        """Of sorted arcs, whose owners are from `first` up to `stop`."""
        starts = self.packed.searchsorted(np.arange(first, stop + 1) << 32)
        return Rows(starts, self.packed.astype(np.uint32), self.weights, self.relations)


def both_ways(ends: Ints, weights: Floats, types: Ints | None, directed: bool) -> Arcs:
    """Each edge as two arcs, one from each end, sorted. Self-loops are dropped."""
    is_kept, relations = ends[0] != ends[1], NO_RELATIONS
    one, other = ends[:, is_kept].astype(np.int64)
    packed = np.column_stack([one << 32 | other, other << 32 | one]).ravel()
    doubled = np.repeat(weights[is_kept], 2) if len(weights) else weights
    if types is not None:
        relations = (2 * types[is_kept, None] + [0, directed]).astype(np.int32).ravel()
    return Arcs(packed, doubled, relations).sorted()


def gather(job: Job, names: Sequence[str], first: int, stop: int) -> Arcs:
    """The arcs whose owners are from `first` up to `stop`, from each of the files in turn."""
    parts = []
    for arcs in (job.load_all(name, Arcs) for name in names):
        own = slice(*arcs.packed.searchsorted([int(first) << 32, int(stop) << 32]))
        parts.append(Arcs._make(part[own].copy() for part in arcs))
    is_weighted = any(len(part.weights) for part in parts)
    return Arcs(
        np.concatenate([part.packed for part in parts]),
        np.concatenate([part.all_weights if is_weighted else part.weights for part in parts]),
        np.concatenate([part.relations for part in parts]),
    )


def merged(arcs: Arcs, repeats: Repeats) -> Arcs:
    """Merge the repeats among sorted arcs as a `Graph` does, and drop those that then weigh 0."""
    is_first = np.diff(arcs.packed, prepend=-1) != 0
    if len(arcs.relations):
        is_first |= np.diff(arcs.relations, prepend=-1) != 0
    firsts = np.flatnonzero(is_first)
    if not len(firsts) or not (len(arcs.weights) or repeats == "sum"):
        return arcs.taken(firsts)
    weights = combined(arcs.all_weights, firsts, repeats)
    return arcs.taken(firsts[weights != 0])._replace(weights=weights[weights != 0])


def summed_by_pair(arcs: Arcs) -> Arcs:
    """The plain edges that arcs with directions or types add up to."""
    return merged(arcs._replace(relations=NO_RELATIONS), "sum")
