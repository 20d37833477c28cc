"""A shard's own nodes and their edges. Nodes are numbered anew, one shard after another."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from playout.runtime.arrays import Floats, Ints
from playout.workflows.shards import arcs
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.numbering import starts_of
from playout.workflows.shards.splitting import Split, bucket_rows, homes_of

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


def make_shards(stages: Stages, split: Split, classes: list[str]) -> int:
    """Returns how many edges cross the cut."""
    stages.run(_renumber, None, split.sizes)
    stages.run(_send)
    stages.job.drop("rows", "nodes", "keys")
    n_crossing = sum(stages.run(_receive, None, split, classes)) // 2
    stages.job.drop("sent")
    return n_crossing


def facts_of(job: Job, shard: int) -> Facts:
    return Facts(*(job.load(f"shard-{shard}-{name}") for name in Facts._fields))


def links_of(job: Job, shard: int) -> list[Links]:
    """To each shard."""
    whole = [job.load(f"shard-{shard}-{name}") for name in Links._fields]
    starts = job.load(f"shard-{shard}-starts")
    return [Links(*(part[a:b] for part in whole)) for a, b in pairwise(starts.tolist())]


def _renumber(job: Job, bucket: int, sizes: Ints) -> None:
    """In a shard, the nodes of each bucket follow those of the one before."""
    own, order = sizes[bucket], np.argsort(homes_of(job, bucket), kind="stable")
    firsts = starts_of(sizes.sum(axis=0))[:-1] + sizes[:bucket].sum(axis=0)
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.arange(len(order)) + np.repeat(firsts - starts_of(own)[:-1], own)
    job.save(f"numbers-{bucket}", numbers)
    job.save_frame(f"sent-{bucket}", job.load_frame(f"nodes-{bucket}")[order])


def _send(job: Job, bucket: int) -> None:
    rows = bucket_rows(job, bucket)
    owners = np.repeat(job.load(f"numbers-{bucket}"), np.diff(rows.starts))
    packed = arcs.pack(owners, job.joined("numbers")[rows.columns])
    arcs.save(job, f"sent-{bucket}", arcs.Arcs(packed, rows.values).sorted())


def _receive(job: Job, shard: int, split: Split, classes: list[str]) -> int:
    starts, names = starts_of(split.sizes.sum(axis=0)), [f"sent-{at}" for at in range(job.n_shards)]
    rows = (slice(*starts_of(sizes)[shard : shard + 2]) for sizes in split.sizes)
    nodes = pl.concat(map(job.load_frame, names, rows))
    job.save_frame(f"shard-{shard}", nodes.select("id"))

    own = arcs.gather(job, names, *starts[shard : shard + 2])
    peers = (starts.searchsorted(own.others, "right") - 1).astype(np.int16)
    order, weights = np.argsort(peers, kind="stable"), own.weights / split.unit
    links = Links(
        (own.owners - np.int32(starts[shard]))[order],
        (own.others - starts.astype(np.int32)[peers])[order],
        (weights[order] if len(weights) else weights).astype(np.float32),
    )
    codes = nodes["label"].cast(pl.Enum(classes)).to_physical()
    labels = codes.cast(pl.Int32).fill_null(-1).to_numpy()
    turns = np.random.default_rng([job.seed, shard, 1]).random(len(nodes))
    turns[labels < 0] = NEVER
    degrees = np.bincount(links.owners, np.abs(links.weights) if len(weights) else None, len(nodes))
    counts = np.bincount(peers, minlength=job.n_shards)
    facts = Facts(labels, turns, degrees.astype(np.float32))
    for name, array in (links._asdict() | facts._asdict() | {"starts": starts_of(counts)}).items():
        job.save(f"shard-{shard}-{name}", array)
    return int(counts.sum() - counts[shard])
