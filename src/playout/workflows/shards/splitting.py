"""Giving each node a shard, so that communities stay together and shards are of about one size.

It is label propagation with a cap (after Ugander and Backstrom, 2013): in each sweep, half of the
nodes may move to the shard that has most of their neighbors. Each bucket is a random sample, so it
can keep the cap by itself. No label is read.
"""

from typing import NamedTuple

import numpy as np

from playout.core.draws import scramble
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import kernel
from playout.runtime.sparse import SparseRows, row_of
from playout.runtime.vectors import clear
from playout.workflows.shards import arcs
from playout.workflows.shards.job import Job, Stages

N_SWEEPS = 16
SLACK = 1.1
"""A shard may have so many times its share of the nodes and edges."""


class Split(NamedTuple):
    sizes: Ints
    """Per bucket and shard: the nodes."""
    n_edges: int
    unit: float
    """The mean magnitude of a weight."""


class _Loads(NamedTuple):
    of_node: Floats
    of_shard: Floats
    cap: float
    pulls: Floats


def split(stages: Stages, names: list[str], starts: Ints) -> Split:
    """Leaves each bucket's `homes`."""
    counts, sums = np.array(stages.run(_merge, None, names, starts)).T
    stages.job.drop("arcs", "edges", "labels", "unpacked")
    for sweep in range(N_SWEEPS):
        sizes = stages.run(_sweep, None, starts, sweep)
        stages.job.drop(f"homes{sweep}")
    return Split(np.array(sizes), int(counts.sum()) // 2, sums.sum() / max(counts.sum(), 1) or 1.0)


def homes_of(job: Job, bucket: int) -> Ints:
    return np.asarray(job.load(f"homes{N_SWEEPS}-{bucket}"))


def _merge(job: Job, bucket: int, names: list[str], starts: Ints) -> tuple[int, float]:
    first, stop = starts[bucket : bucket + 2]
    own = arcs.merged(arcs.gather(job, names, first, stop).sorted(), job.repeats)
    job.save(f"rows-{bucket}", own.packed.searchsorted(np.arange(first, stop + 1) << 32))
    job.save(f"rows-{bucket}-others", own.others.view(np.uint32))
    job.save(f"rows-{bucket}-weights", own.weights)
    homes = np.random.default_rng([job.seed, bucket]).permutation(np.arange(first, stop))
    job.save(f"homes0-{bucket}", (homes % job.n_shards).astype(np.int16))
    return len(own.packed), float(np.abs(own.all_weights).sum())


def bucket_rows(job: Job, bucket: int) -> SparseRows:
    return SparseRows(*(job.load(f"rows-{bucket}{end}") for end in ("", "-others", "-weights")))


def _sweep(job: Job, bucket: int, starts: Ints, sweep: int) -> Ints:
    rows, homes = bucket_rows(job, bucket), job.joined(f"homes{sweep}")
    own, degrees = homes[starts[bucket] : starts[bucket + 1]], np.diff(rows.starts)
    sizes = 1 + degrees * len(degrees) / max(degrees.sum(), 1)
    filled = np.bincount(own, sizes, job.n_shards).astype(float)
    loads = _Loads(sizes, filled, SLACK * filled.mean(), np.zeros(job.n_shards))
    _move(rows, homes, own, loads, np.uint64(job.seed), sweep * len(homes) + starts[bucket])
    job.save(f"homes{sweep + 1}-{bucket}", own)
    return np.bincount(own, minlength=job.n_shards)


@kernel
def _move(
    rows: SparseRows, homes: Ints, own: Ints, loads: _Loads, seed: np.uint64, draw: int
) -> None:
    """`own` is the part of `homes` that has the rows' nodes."""
    for node in range(len(own)):
        if scramble(seed, draw + node) & np.uint64(1):  # or neighbors would swap shards forever
            continue
        neighbors, weights = row_of(rows, node)
        clear(loads.pulls)
        for i in range(len(neighbors)):
            loads.pulls[homes[neighbors[i]]] += abs(weights[i]) if len(weights) else 1.0
        best, size = own[node], loads.of_node[node]
        loads.of_shard[best] -= size
        for shard in range(len(loads.pulls)):
            gain = loads.pulls[shard] - loads.pulls[best]
            is_better = gain > 0 or (gain == 0 and loads.of_shard[shard] < loads.of_shard[best])
            if is_better and loads.of_shard[shard] + size <= loads.cap:
                best = shard
        own[node] = best
        loads.of_shard[best] += size
