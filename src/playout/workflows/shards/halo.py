"""A few nodes of a shard with copies of their neighbors, as a network that a model's kernels read.

So the signals and the profiles of a shard come from the same code as those of one model. The
copies, or *ghosts*, have no edges of their own: they carry what their shards have published.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from playout.graph.graph import Graph
from playout.nodes.data.arcs import ArcRows, no_arcs
from playout.nodes.data.block import new_blocks, new_buckets, plan_block
from playout.nodes.data.logs.facts import new_sums
from playout.nodes.data.logs.plan import LogPlan
from playout.nodes.data.logs.sums import Shape
from playout.nodes.data.network import Network, new_network
from playout.runtime.arrays import Ints
from playout.runtime.growable import GrowableRows, new_rows, no_rows
from playout.workflows.shards.job import Job
from playout.workflows.shards.rows import Rows
from playout.workflows.shards.shard import rows_of

MOST_ARCS, MOST_CELLS = 1 << 20, 1 << 26
"""In one halo, unless a single node has more: the edges, and the numbers that the ghosts carry."""
MOST_SAMPLED = 1021
"""A prime, so that a sample at even steps does not keep meeting the same few."""


@dataclass(frozen=True)
class Halo:
    job: Job
    shard: int
    span: slice
    """Which of the nodes that were asked for it has."""
    nodes: Ints
    """Their places in the shard. In the network they come first, and then the ghosts."""
    ghosts: Ints
    """Their numbers among all nodes, in rising order."""
    network: Network
    """It has only the edges and the arcs."""

    def fetch(self, name: str) -> Any:
        """For each node and ghost: its row of the array that each shard has under that name."""
        own, firsts = self.job.load(name.format(self.shard)), self.job.load("firsts")
        found = np.empty((len(self.nodes) + len(self.ghosts), *own.shape[1:]), own.dtype)
        found[: len(self.nodes)], theirs = own[self.nodes], found[len(self.nodes) :]
        for peer, (start, stop) in enumerate(pairwise(self.ghosts.searchsorted(firsts))):
            if start < stop:
                places = self.ghosts[start:stop] - firsts[peer]
                self.job.load(name.format(peer)).take(places, 0, theirs[start:stop], "clip")
        return found


def halos(
    job: Job, shard: int, nodes: Ints, has_arcs: bool, width: int, samples: bool = False
) -> Iterator[Halo]:
    """Halos that have those nodes between them, where a ghost will carry `width` numbers.

    A reader that only `samples` the neighbors gets few ghosts even for a hub.
    """
    whole = [rows_of(job, shard, kind) for kind in ["edges", "arcs"][: 1 + has_arcs]]
    ends = np.cumsum(1 + np.diff(whole[-1].starts)[nodes])
    pieces = ends // max(min(MOST_ARCS, MOST_CELLS // width), 1)
    for start, stop in pairwise([*np.flatnonzero(np.diff(pieces, prepend=-1)), len(nodes)]):
        parts = [rows.taken(nodes[start:stop]) for rows in whole]
        for rows in parts if samples else ():
            _thin_hubs(rows)
        ghosts, places = np.unique(np.concatenate([p.others for p in parts]), return_inverse=True)
        columns = np.split(stop - start + places, [len(parts[0].others)])
        edges, *arcs = map(_as_growable, parts, columns)
        arc_rows = ArcRows(arcs[0], parts[1].relations) if arcs else no_arcs()
        network = blank_network()._replace(edges=edges, arcs=arc_rows)
        yield Halo(job, shard, slice(start, stop), nodes[start:stop], ghosts, network)


@cache
def blank_network() -> Network:
    """One without nodes, whose arrays have the types that the kernels were compiled for."""
    nothing, plan = np.zeros(0, np.int64), plan_block(())
    graph, sums = (
        Graph(range(0), nothing, nothing, np.zeros(0)),
        new_sums(Shape(LogPlan(), 1, 0), 0),
    )
    blocks, buckets = new_blocks(plan, 0, 1, False), new_buckets(plan, 1, False)
    return new_network(graph, no_rows(0), sums, blocks, buckets)


def _as_growable(rows: Rows, columns: Ints) -> GrowableRows:
    return new_rows(rows.starts, columns, rows.all_weights)


def _thin_hubs(rows: Rows) -> None:
    """A hub keeps all its edges, but those of each kind go round its first neighbors only."""
    for hub in np.flatnonzero(np.diff(rows.starts) > MOST_SAMPLED):
        span = slice(*rows.starts[hub : hub + 2])
        others = rows.others[span]
        relations = rows.relations[span] if len(rows.relations) else np.zeros(len(others), int)
        for relation in np.flatnonzero(np.bincount(relations) > MOST_SAMPLED):
            places = np.flatnonzero(relations == relation)
            others[places] = np.resize(others[places[:MOST_SAMPLED]], len(places))
