"""The signals that rest on labels, from what all shards publish of theirs.

The labels are revealed in a few *epochs*. In each, the shards spread the field of label propagation
a few steps, and publish it with the labels around each node. A node's signals read those as they
stood in the last epoch before its own label, so they hold no later one. They read its neighbors'
labels as of its own turn.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from playout.learning.hooks import Signal
from playout.nodes.data.block import AROUND, DEGREE, FACTS, LABEL, SEEN
from playout.nodes.data.network import FAINTEST, Network, closeness, count_votes
from playout.nodes.data.setup import Setup
from playout.nodes.signals.attachment import Attachment
from playout.nodes.signals.link_errors import LinkErrors
from playout.nodes.signals.propagation import KEEP_LABELED, KEEP_UNLABELED, Propagation
from playout.nodes.signals.relations import Relations
from playout.nodes.signals.two_hops import TwoHops
from playout.nodes.signals.votes import Votes
from playout.runtime.arrays import Floats, Ints
from playout.runtime.compose import each_on_rows
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined, kernel
from playout.runtime.simd import padded
from playout.workflows.shards.edge_details import Details
from playout.workflows.shards.halo import halos
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.rows import starts_of
from playout.workflows.shards.shard import Facts, Links, facts_of, links_of, sum_over_neighbors

EPOCHS = (0.0, 1 / 64, 1 / 16, 3 / 16, 3 / 8, 5 / 8, 13 / 16, 1.0)
"""A node's *turn* is when its label comes, from 0 to 1. An epoch knows the turns below it."""
N_STEPS = 3
"""The steps in each epoch. The field goes on from where the epoch before left it."""
SIGNALS = Votes, TwoHops, Propagation, LinkErrors, Attachment, Relations
FIELD, EXCESS, N_BLOCK_ROWS = 1, 2, 4
"""A shard publishes a node block with these two rows between FACTS and AROUND."""

_read = each_on_rows(Signal.read)


class _Visit(NamedTuple):
    """What those signals read of a `Visit`."""

    network: Network
    node: int
    votes: Floats
    close_votes: Floats
    vectors: Floats


class _Reader(NamedTuple):
    signals: Any
    spans: Ints
    """The rows of each signal."""
    rows: Floats
    votes: Floats
    vectors: Floats


class _Known(NamedTuple):
    """Of the labels that an epoch knows."""

    class_sizes: Floats
    between: Floats
    """As in `Attachment`."""


def row_names(details: Details) -> list[dict[str, float]]:
    """For each signal: the name and the first weight of each of its rows."""
    return [kind.names(cast(Setup, details)) for kind in SIGNALS]  # they read only the channels


def exchange(stages: Stages, n_classes: int, details: Details) -> None:
    """Leaves each shard's `signals` in each epoch."""
    step = 0
    for epoch, limit in enumerate(EPOCHS):
        for _ in range(N_STEPS if limit else 1):
            stages.run(_spread, None, step, limit, n_classes)
            stages.job.drop(f"field{step - 1}")
            step += 1
        parts = stages.run(_publish, None, step - 1, epoch, n_classes)
        known = _Known._make(np.sum(each, axis=0) for each in zip(*parts, strict=True))
        stages.run(_read_signals, None, epoch, known, details)
        stages.job.drop(f"blocks{epoch}")


def signals_of(job: Job, shard: int, nodes: Ints) -> Floats:
    """Per node, row and class."""
    epochs = _epochs_of(facts_of(job, shard).turns)
    rows = np.empty((len(nodes), *job.load(f"signals-{shard}-0").shape[1:]), np.float32)
    for epoch in range(len(EPOCHS)):
        is_served = epochs[nodes] == epoch
        places = np.flatnonzero(epochs == epoch).searchsorted(nodes[is_served])
        rows[is_served] = job.load(f"signals-{shard}-{epoch}")[places]
    return rows


def _epochs_of(turns: Floats) -> Ints:
    """The last epoch before each turn."""
    return np.searchsorted(EPOCHS, turns, "right") - 1


def _spread(job: Job, shard: int, step: int, limit: float, k: int) -> None:
    """One step toward the field of `Propagation`, for the labels whose turns are below `limit`."""
    facts = facts_of(job, shard)
    if step > 1:
        field = sum_over_neighbors(job, shard, f"field{step - 1}")
    else:
        field = np.zeros((len(facts.turns), padded(k)), np.float32)
    is_known = facts.turns < limit
    gains = np.where(is_known, KEEP_LABELED, KEEP_UNLABELED) / np.maximum(facts.degrees, FAINTEST)
    field *= gains[:, None].astype(np.float32)
    field[is_known, facts.labels[is_known]] += (1 - KEEP_LABELED) / (1 + facts.degrees[is_known])
    job.save(f"field{step}-{shard}", field)


def _publish(job: Job, shard: int, step: int, epoch: int, k: int) -> _Known:
    """The EXCESS row stands in for the weights of `LinkErrors`, which would need the beliefs.

    It says which classes are unusually common around the node.
    """
    facts, limit = facts_of(job, shard), EPOCHS[epoch]
    counts = np.zeros((len(facts.turns), 3, k), np.float32)
    for peer, links in enumerate(links_of(job, shard) if limit else ()):
        _count_labels(links, facts_of(job, peer), limit, counts)
    positive, negative, close = counts.swapaxes(0, 1)
    heard = np.abs(close).sum(axis=1, keepdims=True)
    usual = close.sum(axis=0) / max(heard.sum(), FAINTEST)

    blocks = np.zeros((len(counts), N_BLOCK_ROWS, padded(k)), np.float32)
    blocks[:, FACTS, DEGREE], blocks[:, FACTS, SEEN] = facts.degrees, (positive - negative).sum(1)
    blocks[:, FIELD] = job.load(f"field{step}-{shard}")
    blocks[:, EXCESS, :k] = (close - heard * usual) / np.sqrt(heard + 1)
    blocks[:, AROUND, :k] = positive + negative
    job.save(f"blocks{epoch}-{shard}", blocks)
    labels = facts.labels[is_known := facts.turns < limit]
    between = [np.bincount(labels, own, k) for own in positive[is_known].T]
    return _Known(np.bincount(labels, minlength=k).astype(float), np.array(between, float))


def _read_signals(job: Job, shard: int, epoch: int, known: _Known, details: Details) -> None:
    nodes = np.flatnonzero(_epochs_of(facts_of(job, shard).turns) == epoch)
    reader, k = _reader(known, details), len(known.class_sizes)
    rows = np.empty((len(nodes), *reader.rows.shape), np.float32)
    buckets = np.tile(np.arange(k, dtype=np.uint32), (N_BLOCK_ROWS, 1))
    for halo in halos(job, shard, nodes, bool(details.channels), N_BLOCK_ROWS * padded(k)):
        network = halo.network._replace(
            blocks=halo.fetch(f"blocks{epoch}-{{}}"), buckets=buckets, class_sizes=known.class_sizes
        )
        labels, turns = halo.fetch("shard-{}-labels"), halo.fetch("shard-{}-turns")
        _read_at_turns(reader, network, labels, turns, rows[halo.span])
        del network  # before the next halo's blocks are fetched
    job.save(f"signals-{shard}-{epoch}", rows)


def _reader(known: _Known, details: Details) -> _Reader:
    k, field, excess = len(known.class_sizes), cast(int, np.uint64(FIELD)), np.uint64(EXCESS)
    # Propagation adds its residual to its value, and takes shares, so the field may stand for both.
    spreading = Propagation(np.zeros(0, np.uint32), np.zeros(0, np.int64), 0.0, field, field, 0, 0)
    signals = (
        Votes(),
        TwoHops(),
        spreading,
        LinkErrors(cast(int, excess), 0),
        Attachment(known.between, known.between.sum(axis=1)),
        Relations(details.shape.sides),
    )
    starts = starts_of(list(map(len, row_names(details))))
    spans, vectors = (
        np.column_stack([starts[:-1], starts[1:]]),
        np.zeros((2, padded(k)), np.float32),
    )
    return _Reader(signals, spans, np.zeros((starts[-1], k)), np.zeros((2, k)), vectors)


@kernel
def _count_labels(links: Links, theirs: Facts, limit: float, counts: Floats) -> None:
    """Per node and class: the weight of its positive edges, of its negative ones, and how close."""
    for i in range(len(links.owners)):
        node, other = links.owners[i], links.others[i]
        if theirs.turns[other] < limit:
            weight, label = links.weights[i] if len(links.weights) else 1.0, theirs.labels[other]
            counts[node, int(weight < 0), label] += weight
            counts[node, 2, label] += closeness(weight, theirs.degrees[other])


@kernel
def _read_at_turns(
    reader: _Reader, network: Network, labels: Ints, turns: Floats, out: Floats
) -> None:
    """Each node sees the labels of those ghosts whose turns came before its own."""
    votes, close = reader.votes[0], reader.votes[1]
    for node in range(len(out)):
        (neighbors, weights), seen = entries(network.edges, node), 0.0
        _reveal(network, neighbors, labels, turns, turns[node])
        if len(network.arcs.rows.spans):  # arcs that cancel out leave no plain edge
            _reveal(network, entries(network.arcs.rows, node)[0], labels, turns, turns[node])
        for i in range(len(neighbors)):
            seen += abs(weights[i]) * (turns[neighbors[i]] < turns[node])
        network.blocks[node, FACTS, SEEN] = seen
        count_votes(network, node, votes, close)
        at = _Visit(network, node, votes, close, reader.vectors)
        _read(reader.signals, at, reader.rows, reader.spans)
        for row in range(out.shape[1]):
            for c in range(out.shape[2]):
                out[node, row, c] = reader.rows[row, c]


@inlined
def _reveal(network: Network, ghosts: Ints, labels: Ints, turns: Floats, turn: float) -> None:
    for ghost in ghosts:
        network.blocks[ghost, FACTS, LABEL] = labels[ghost] + 1 if turns[ghost] < turn else 0
