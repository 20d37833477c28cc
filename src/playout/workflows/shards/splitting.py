"""Giving each node a shard, so that communities stay together and shards are of about one size.

It is label propagation with a cap (after Ugander and Backstrom, 2013): in each sweep, half of the
nodes may move to the shard that has most of their neighbors. Each bucket is a random sample, so it
can keep the cap by itself, unless it is tiny. No label is read.
"""

from itertools import pairwise, product, starmap
from typing import NamedTuple

import numpy as np

from playout.core.draws import scramble
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import kernel
from playout.runtime.sparse import SparseRows, row_of
from playout.runtime.vectors import clear
from playout.workflows.shards import arcs
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.rows import Rows

N_SWEEPS = 16
SLACK = 1.1
"""A shard may have so many times its share of the nodes and edges."""
FEWEST_NODES = 20
"""With fewer nodes for each bucket and shard, that slack is too little for a bucket to move any."""
SPARE_LOAD = 3.0
"""That of a node with twice the mean degree."""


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


def split(stages: Stages, parts: list[str], starts: Ints, has_arcs: bool) -> Split:
    """Leaves each bucket's `rows` and `homes`. `has_arcs` says that edges are not plain."""
    job, merged = stages.job, stages.run(_merge, None, parts, starts, has_arcs)
    n_listed, n_plain, total = np.sum(merged, axis=0).tolist()
    job.drop("arcs")
    if starts[-1] < FEWEST_NODES * job.n_shards**2:
        (sizes,) = stages.run(_sweep_in_turns, [starts])
    else:
        for sweep in range(N_SWEEPS):
            sizes = stages.run(_sweep, None, starts, sweep)
            job.drop(f"homes{sweep}")
    return Split(np.array(sizes), int(n_listed) // 2, total / max(n_plain, 1) or 1.0)


def homes_of(job: Job, bucket: int) -> Ints:
    return np.asarray(job.load(f"homes{N_SWEEPS}-{bucket}"))


def _merge(
    job: Job, bucket: int, parts: list[str], starts: Ints, has_arcs: bool
) -> tuple[int, int, float]:
    """Returns the numbers of its arcs and of its plain ones, and the weight of those."""
    first, stop = starts[bucket : bucket + 2]
    names = [f"arcs-{name}" for name in parts]
    listed = plain = arcs.merged(arcs.gather(job, names, first, stop).sorted(), job.repeats)
    if has_arcs:
        job.save_all(f"rows-arcs-{bucket}", listed.as_rows(first, stop))
        plain = arcs.summed_by_pair(listed)
    job.save_all(f"rows-edges-{bucket}", plain.as_rows(first, stop))
    homes = np.random.default_rng([job.seed, bucket]).permutation(np.arange(first, stop))
    job.save(f"homes0-{bucket}", (homes % job.n_shards).astype(np.int16))
    return len(listed.packed), len(plain.packed), float(np.abs(plain.all_weights).sum())


def _bucket_rows(job: Job, bucket: int) -> SparseRows:
    return SparseRows(*job.load_all(f"rows-edges-{bucket}", Rows)[:3])


def _sweep(job: Job, bucket: int, starts: Ints, sweep: int) -> Ints:
    rows, homes = _bucket_rows(job, bucket), job.joined(f"homes{sweep}")
    own = homes[starts[bucket] : starts[bucket + 1]]
    loads = _loads(job, own, np.diff(rows.starts))
    _move(rows, homes, own, loads, np.uint64(job.seed), sweep * len(homes) + starts[bucket])
    job.save(f"homes{sweep + 1}-{bucket}", own)
    return np.bincount(own, minlength=job.n_shards)


def _sweep_in_turns(job: Job, starts: Ints) -> list[Ints]:
    """All sweeps, a bucket at a time, under one cap that leaves room for at least one more node."""
    homes, spans = job.joined("homes0"), list(starmap(slice, pairwise(starts)))
    degrees = [np.diff(_bucket_rows(job, bucket).starts) for bucket in range(job.n_shards)]
    loads = _loads(job, homes, np.concatenate(degrees))
    loads = loads._replace(cap=max(loads.cap, loads.of_shard.mean() + SPARE_LOAD))
    for sweep, (bucket, span) in product(range(N_SWEEPS), enumerate(spans)):
        own, draw = loads._replace(of_node=loads.of_node[span]), sweep * len(homes) + span.start
        _move(_bucket_rows(job, bucket), homes, homes[span], own, np.uint64(job.seed), draw)
    for bucket, span in enumerate(spans):
        job.save(f"homes{N_SWEEPS}-{bucket}", homes[span])
    return [np.bincount(homes[span], minlength=job.n_shards) for span in spans]


def _loads(job: Job, homes: Ints, degrees: Ints) -> _Loads:
    """A node's load is half for itself and half for its edges, and 2 on average."""
    sizes = 1 + degrees * len(degrees) / max(degrees.sum(), 1)
    filled = np.bincount(homes, sizes, job.n_shards).astype(float)
    return _Loads(sizes, filled, SLACK * filled.mean(), np.zeros(job.n_shards))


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
