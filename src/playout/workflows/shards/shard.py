"""A shard's own nodes and their edges. Nodes are numbered anew, one shard after another."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from playout.nodes.data.network import FAINTEST, HEAVIEST
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import kernel
from playout.runtime.simd import add_row, prefetch
from playout.workflows.shards.edge_details import Details
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.rows import Rows, stacked, starts_of
from playout.workflows.shards.splitting import Split, homes_of

NEVER = 2.0
"""The turn of a node that has no label. The others lie between 0 and 1, at random."""


class Links(NamedTuple):
    """The edges from a shard to one shard, which may be itself. Each end is a place in its own."""

    owners: Ints
    others: Ints
    weights: Floats
    """In the unit of the mean. Empty if all are 1."""


class Facts(NamedTuple):
    """Per node."""

    labels: Ints
    turns: Floats
    degrees: Floats
    n_neighbors: Ints


def make_shards(stages: Stages, split: Split, classes: list[str], details: Details) -> int:
    """Returns how many edges cross the cut."""
    stages.job.save("firsts", starts_of(split.sizes.sum(axis=0)))
    stages.run(_renumber, None, split.sizes)
    stages.run(_send, None, details)
    stages.job.drop("rows", "nodes", "sums")
    n_crossing = sum(stages.run(_receive, None, split, classes, details)) // 2
    stages.job.drop("sent")
    return n_crossing


def facts_of(job: Job, shard: int) -> Facts:
    return job.load_all(f"shard-{shard}", Facts)


def rows_of(job: Job, shard: int, kind: str) -> Rows:
    """Its plain "edges", or its "arcs" with directions and types. A row is in random order."""
    return job.load_all(f"shard-{shard}-{kind}", Rows)


def links_of(job: Job, shard: int) -> list[Links]:
    """Its plain edges to each shard."""
    whole, starts = job.load_all(f"shard-{shard}", Links), job.load(f"shard-{shard}-starts")
    return [Links._make(part[a:b] for part in whole) for a, b in pairwise(starts.tolist())]


def sum_over_neighbors(job: Job, shard: int, name: str, is_weighted: bool = True) -> Floats:
    """Per node: the sum of its neighbors' rows in the padded array that each shard publishes."""
    sums = np.zeros(job.load(f"{name}-{shard}").shape, np.float32)
    for peer, links in enumerate(links_of(job, shard)):
        if len(links.owners):
            links = links if is_weighted else links._replace(weights=links.weights[:0])
            _add_up(links, job.load(f"{name}-{peer}"), sums)
    return sums


def _kinds(details: Details) -> list[str]:
    return ["arcs", "edges"] if details.channels else ["edges"]


def _renumber(job: Job, bucket: int, sizes: Ints) -> None:
    """In a shard, the nodes of each bucket follow those of the one before."""
    own, order = sizes[bucket], np.argsort(homes_of(job, bucket), kind="stable")
    firsts = job.load("firsts")[:-1] + sizes[:bucket].sum(axis=0)
    numbers = np.empty(len(order), np.uint32)
    numbers[order] = np.arange(len(order)) + np.repeat(firsts - starts_of(own)[:-1], own)
    job.save(f"numbers-{bucket}", numbers)


def _send(job: Job, bucket: int, details: Details) -> None:
    order, numbers = np.argsort(homes_of(job, bucket), kind="stable"), job.joined("numbers")
    job.save_frame(f"sent-{bucket}", job.load_frame(f"nodes-{bucket}")[order])
    for kind in _kinds(details):
        rows = job.load_all(f"rows-{kind}-{bucket}", Rows).taken(order)
        job.save_all(f"sent-{kind}-{bucket}", rows._replace(others=numbers[rows.others]))
    if details.plan:
        job.save(f"sent-sums-{bucket}", job.load(f"sums-{bucket}")[order])


def _receive(job: Job, shard: int, split: Split, classes: list[str], details: Details) -> int:
    """Returns how many of its arcs cross the cut."""
    spans = dict(enumerate(slice(*starts_of(sizes)[shard : shard + 2]) for sizes in split.sizes))
    nodes = pl.concat(job.load_frame(f"sent-{bucket}", span) for bucket, span in spans.items())
    job.save_frame(f"shard-{shard}", nodes.select("id"))
    job.save_frame(f"table-{shard}", nodes)
    if details.plan:
        sums = [job.load(f"sent-sums-{bucket}")[span].copy() for bucket, span in spans.items()]
        job.save(f"shard-{shard}-sums", np.concatenate(sums))
    first, stop = job.load("firsts")[shard : shard + 2]
    n_crossing = []
    for kind in _kinds(details):
        parts = [
            job.load_all(f"sent-{kind}-{bucket}", Rows).taken(np.arange(span.start, span.stop))
            for bucket, span in spans.items()
        ]
        job.save_all(f"shard-{shard}-{kind}", rows := _in_unit(stacked(parts), split.unit))
        n_crossing.append(np.count_nonzero((rows.others < first) | (rows.others >= stop)))

    codes = nodes["label"].cast(pl.Enum(classes)).to_physical()
    labels = codes.cast(pl.Int32).fill_null(-1).to_numpy()
    turns = np.random.default_rng([job.seed, shard, 1]).random(len(nodes))
    turns[labels < 0] = NEVER
    degrees, n_neighbors = _save_links(job, shard, rows), np.diff(rows.starts).astype(np.int32)
    job.save_all(f"shard-{shard}", Facts(labels, turns, degrees, n_neighbors))
    return int(n_crossing[0])


def _in_unit(rows: Rows, unit: float) -> Rows:
    weights = rows.weights if unit == 1 else rows.all_weights / unit
    sizes = np.clip(np.abs(weights), FAINTEST, HEAVIEST)
    return rows._replace(weights=np.copysign(sizes, weights).astype(np.float32))


def _save_links(job: Job, shard: int, rows: Rows) -> Floats:
    """Returns the degrees."""
    firsts, n_nodes = job.load("firsts").astype(np.int32), len(rows.starts) - 1
    owners = np.repeat(np.arange(n_nodes, dtype=np.int32), np.diff(rows.starts))
    others, weights = rows.others.view(np.int32), rows.weights
    peers = (firsts.searchsorted(others, "right") - 1).astype(np.int16)
    order = np.argsort(peers, kind="stable")
    links = owners[order], (others - firsts[peers])[order], weights[order[: len(weights)]]
    job.save_all(f"shard-{shard}", Links(*links))
    job.save(f"shard-{shard}-starts", starts_of(np.bincount(peers, minlength=job.n_shards)))
    degrees = np.bincount(owners, np.abs(weights) if len(weights) else None, n_nodes)
    return degrees.astype(np.float32)


@kernel
def _add_up(links: Links, published: Floats, sums: Floats) -> None:
    for i in range(len(links.owners)):
        ahead = links.others[min(i + 16, len(links.others) - 1)]
        prefetch((published, np.int64(ahead) * published.shape[1]))
        weight = links.weights[i] if len(links.weights) else 1.0
        add_row(sums[links.owners[i]], weight, published[links.others[i]])
