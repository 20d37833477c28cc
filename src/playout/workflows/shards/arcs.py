"""Edges on their way between tasks: once from each end, as sorted numbers, with their weights.

An *arc* has its owner's number in the high 32 bits, and the other end's in the low ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.graph.adjacency import unit_weights
from playout.graph.arcs import Repeats, combined
from playout.runtime.arrays import Floats, Ints
from playout.workflows.shards.job import Job


class Arcs(NamedTuple):
    packed: Ints
    weights: Floats
    """Empty if all are 1."""

    @property
    def owners(self) -> Ints:
        return (self.packed >> 32).astype(np.int32)

    @property
    def others(self) -> Ints:
        return self.packed.astype(np.int32)

    @property
    def all_weights(self) -> Floats:
        return self.weights if len(self.weights) else unit_weights(len(self.packed))

    def sorted(self) -> "Arcs":
        """Equal arcs keep their order."""
        if not len(self.weights):
            return self._replace(packed=np.sort(self.packed))
        order = np.argsort(self.packed, kind="stable")
        return Arcs(self.packed[order], self.weights[order])


def pack(owners: Ints, others: Ints) -> Ints:
    return owners.astype(np.int64) << 32 | others


def save_both_ways(job: Job, name: str, ends: Ints, weights: Floats) -> None:
    """Save each edge as two arcs, one from each end. Self-loops are dropped."""
    is_kept = ends[0] != ends[1]
    one, other = ends[:, is_kept]
    packed = np.column_stack([pack(one, other), pack(other, one)]).ravel()
    doubled = np.repeat(weights[is_kept], 2) if len(weights) else weights
    save(job, name, Arcs(packed, doubled).sorted())


def save(job: Job, name: str, arcs: Arcs) -> None:
    job.save(name, arcs.packed)
    job.save(f"{name}-weights", arcs.weights)


def load(job: Job, name: str) -> Arcs:
    return Arcs(job.load(name), job.load(f"{name}-weights"))


def gather(job: Job, names: Sequence[str], first: int, stop: int) -> Arcs:
    """The arcs whose owners are from `first` up to `stop`, from each of the files in turn."""
    parts = []
    for packed, weights in (load(job, name) for name in names):
        own = slice(*packed.searchsorted([int(first) << 32, int(stop) << 32]))
        parts.append(Arcs(packed[own].copy(), weights[own].copy()))
    is_weighted = any(len(part.weights) for part in parts)
    weights = np.concatenate([p.all_weights for p in parts]) if is_weighted else np.empty(0)
    return Arcs(np.concatenate([part.packed for part in parts]), weights)


def merged(arcs: Arcs, repeats: Repeats) -> Arcs:
    """Merge the repeats among sorted arcs as a `Graph` does, and drop those that then weigh 0."""
    firsts = np.flatnonzero(np.diff(arcs.packed, prepend=-1))
    if not len(firsts) or not (len(arcs.weights) or repeats == "sum"):
        return Arcs(arcs.packed[firsts], np.empty(0))
    weights = combined(arcs.all_weights, firsts, repeats)
    return Arcs(arcs.packed[firsts][weights != 0], weights[weights != 0])
