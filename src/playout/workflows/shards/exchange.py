"""What crosses the cut: labels, the labels around each node, and the field of label propagation.

The labels are revealed in a few *epochs*. In each *step*, a shard sums what its nodes' neighbors
published in the step before, and publishes anew. A node's signals are those sums at the end of the
epoch before its own label, so they hold no later one. Its neighbors' votes are as of its own turn.
"""

from inspect import unwrap
from typing import Any, NamedTuple

import numpy as np

from playout.learning.simplex import SHARE_FLOOR
from playout.nodes.data.network import FAINTEST, closeness
from playout.nodes.signals.attachment import lift_ratio
from playout.nodes.signals.propagation import KEEP_LABELED, KEEP_UNLABELED
from playout.runtime.arrays import Floats
from playout.runtime.kernel import kernel
from playout.runtime.simd import add_row, padded, prefetch
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.shard import NEVER, Facts, Links, facts_of, links_of

EPOCHS = (1 / 64, 1 / 16, 3 / 16, 3 / 8, 5 / 8, 13 / 16, 1.0)
"""A node's *turn* is when its label comes, from 0 to 1. An epoch knows the turns below it."""
N_STEPS = 3
"""The steps in each epoch. The field goes on from where the epoch before left it."""
SIGNALS = {
    "labels spreading through all shards": 0.7,
    "labels two steps away in all shards": 0.2,
    "labels around its unlabeled neighbors in all shards": 0.1,
    "classes that are unusually common two steps away in all shards": 0.1,
    "which classes tend to attach in all shards": 0.1,
    "labels of its neighbors in all shards": 0.2,
    "labels of its low-degree neighbors in all shards": 0.3,
}
FIELD, AROUND, AROUND_UNLABELED, EXCESS, ATTACHMENT, VOTES = range(6)
"""Places in SIGNALS. The rows before ATTACHMENT are sums of what the neighbors publish."""


class Step(NamedTuple):
    number: int
    known: float
    """The step publishes the labels whose turns are below this; NEVER in the final step."""
    is_new: bool
    """Whether the step is the first of its epoch."""
    finished: int | None
    """The place of the epoch that ends with the sums of this step."""


def exchange(stages: Stages, n_classes: int) -> None:
    epochs = [at for at in range(len(EPOCHS)) for _ in range(N_STEPS)]
    for number, (last, now) in enumerate(zip([None, *epochs], [*epochs, None], strict=True)):
        is_new, known = now != last, NEVER if now is None else EPOCHS[now]
        stages.run(_step, None, Step(number, known, is_new, last if is_new else None), n_classes)
        stages.job.drop(f"published{number - 1}", *[f"around-{last}"] * is_new)


def fill_signals(job: Job, shard: int, rows: Floats) -> None:
    """Fill in `rows`, which has a number for each node of the shard, row of SIGNALS and class."""
    turns = facts_of(job, shard).turns
    votes = _votes(job, shard, turns, rows.shape[2])
    rows[:, VOTES:] = np.sign(votes) * np.log1p(np.abs(votes))
    heard = np.maximum(votes[:, 0], 0) / np.sqrt(_size(votes[:, 0]) + 1)
    for epoch in range(len(EPOCHS)):
        own = _served_by(epoch, turns)
        rows[own, :ATTACHMENT] = job.load(f"signals-{shard}-{epoch}")
        between = sum(job.load(f"between-{epoch}-{peer}") for peer in range(job.n_shards))
        rows[own, ATTACHMENT] = np.einsum("no,oc->nc", heard[own], _log_lifts(between))


def _served_by(epoch: int, turns: Floats) -> Any:
    """A mask of the nodes whose signals come from that epoch, the last before their turn."""
    return np.searchsorted(EPOCHS, turns, "right") == epoch + 1


def _step(job: Job, shard: int, step: Step, k: int) -> None:
    facts, epoch = facts_of(job, shard), step.finished
    names = [f"published{step.number - 1}"] * (step.number > 0)
    names += [f"around-{epoch}-{row}" for row in range(AROUND, ATTACHMENT) if epoch is not None]
    sums = np.zeros((len(facts.turns), max(len(names), 1), padded(k)), np.float32)
    for peer, links in enumerate(links_of(job, shard)):
        for row, name in enumerate(names if len(links.owners) else ()):
            _add_up(links, job.load(f"{name}-{peer}"), sums, row)
    if epoch is not None:
        own = _served_by(epoch, facts.turns)
        job.save(f"signals-{shard}-{epoch}", _as_signals(sums[own, :, :k], facts.degrees[own]))
    if step.known == NEVER:
        return
    is_known = facts.turns < step.known
    gains = np.where(is_known, KEEP_LABELED, KEEP_UNLABELED) / np.maximum(facts.degrees, FAINTEST)
    field = sums[:, FIELD] * gains[:, None].astype(np.float32)
    field[is_known, facts.labels[is_known]] += (1 - KEEP_LABELED) / (1 + facts.degrees[is_known])
    job.save(f"published{step.number}-{shard}", field)
    if step.is_new:
        _publish_labels_around(job, shard, EPOCHS.index(step.known), k)


def _publish_labels_around(job: Job, shard: int, epoch: int, k: int) -> None:
    facts = facts_of(job, shard)
    is_known = facts.turns < EPOCHS[epoch]
    votes, close = _votes(job, shard, np.full(len(is_known), EPOCHS[epoch]), k).swapaxes(0, 1)
    shares, seen = votes / (0.5 + _size(votes)), _size(close)
    usual = close.sum(axis=0) / max(seen.sum(), FAINTEST)
    rows = shares, shares * ~is_known[:, None], (close - seen * usual) / np.sqrt(seen + 1)
    for row, values in enumerate(rows, AROUND):
        job.save(f"around-{epoch}-{row}-{shard}", np.pad(values, ((0, 0), (0, padded(k) - k))))
    labels, heard = facts.labels[is_known], np.maximum(votes[is_known], 0)
    job.save(f"between-{epoch}-{shard}", [np.bincount(labels, own, k) for own in heard.T])


def _as_signals(sums: Floats, degrees: Floats) -> Floats:
    sums[:, :AROUND_UNLABELED] = _log_shares(sums[:, :AROUND_UNLABELED])
    sums[:, AROUND_UNLABELED] /= 0.5 + _size(sums[:, AROUND_UNLABELED])
    sums[:, EXCESS] /= np.sqrt(degrees + 1)[:, None]
    return sums


def _size(rows: Floats) -> Floats:
    return np.asarray(np.abs(rows).sum(axis=-1, keepdims=True))


def _log_lifts(between: Floats) -> Floats:
    """The log lifts of `Attachment`, per neighbor's class and own class."""
    ends, on_arrays = between.sum(axis=1), unwrap(lift_ratio)  # a kernel cannot allocate arrays
    return np.asarray(np.log(on_arrays(between, ends, ends[:, None], ends.sum(), len(ends))))


def _votes(job: Job, shard: int, limits: Floats, k: int) -> Floats:
    """Per node: the plain and the close votes of the neighbors whose turns are below its limit."""
    votes = np.zeros((len(limits), 2, k), np.float32)
    for peer, links in enumerate(links_of(job, shard)):
        _count_votes(links, facts_of(job, peer), limits, votes)
    return votes


def _log_shares(masses: Floats) -> Floats:
    """`simplex.log_shares`, along the last axis.

    That kernel computes in double precision and this in single, so their last bits differ.
    """
    masses = masses - np.minimum(masses.min(axis=-1, keepdims=True), 0)
    return np.asarray(
        np.log(masses / np.maximum(masses.sum(-1, keepdims=True), 1e-37) + SHARE_FLOOR)
    )


@kernel
def _add_up(links: Links, published: Floats, sums: Floats, row: int) -> None:
    for i in range(len(links.owners)):
        ahead = links.others[min(i + 16, len(links.others) - 1)]
        prefetch((published, np.int64(ahead) * published.shape[1]))
        weight = links.weights[i] if len(links.weights) else 1.0
        add_row(sums[links.owners[i], row], weight, published[links.others[i]])


@kernel
def _count_votes(links: Links, theirs: Facts, limits: Floats, votes: Floats) -> None:
    for i in range(len(links.owners)):
        node, other = links.owners[i], links.others[i]
        if theirs.turns[other] < limits[node]:
            weight, label = links.weights[i] if len(links.weights) else 1.0, theirs.labels[other]
            votes[node, 0, label] += weight
            votes[node, 1, label] += closeness(weight, theirs.degrees[other])
