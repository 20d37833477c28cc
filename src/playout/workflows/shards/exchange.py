"""What crosses the cut: labels, the labels around each node, and the field of label propagation.

The labels are revealed in a few *epochs*. In each *step*, a shard sums what its nodes' neighbors
published in the step before, and publishes anew. A node's signals are those sums at the end of the
epoch before its own label, so they hold no later one. Its neighbors' votes are as of its own turn.
"""

from typing import Any, NamedTuple

import numpy as np

from playout.learning.simplex import SHARE_FLOOR
from playout.nodes.data.network import FAINTEST, closeness
from playout.nodes.signals.propagation import KEEP_LABELED, KEEP_UNLABELED
from playout.runtime.arrays import Floats
from playout.runtime.kernel import kernel
from playout.runtime.simd import add_row, padded, prefetch
from playout.workflows.shards.job import Job, Stages
from playout.workflows.shards.shard import NEVER, Facts, Links, facts_of, links_of

EPOCHS = (1 / 64, 1 / 16, 3 / 16, 3 / 8, 5 / 8, 13 / 16, 1.0)
"""Each knows the labels whose turns are below its number."""
N_STEPS, N_LAST_STEPS = 3, 8
SIGNALS = (
    ("labels of its neighbors in all shards", 0.2),
    ("labels of its low-degree neighbors in all shards", 0.3),
    ("labels spreading through all shards", 0.7),
    ("labels two steps away in all shards", 0.2),
    ("labels around its unlabeled neighbors in all shards", 0.1),
)
FIELD, AROUND, AROUND_UNLABELED = range(3)
"""What a node publishes for each class."""


class Step(NamedTuple):
    number: int
    known: float
    """The epoch of what it publishes."""
    is_new: bool
    """Whether that is another than the last step's."""
    finished: int | None
    """The place of the epoch that ends with the sums of this step."""


def exchange(stages: Stages, n_classes: int) -> None:
    lengths = [N_STEPS] * (len(EPOCHS) - 1) + [N_LAST_STEPS]
    epochs = [at for at, length in enumerate(lengths) for _ in range(length)]
    for number, (last, now) in enumerate(zip([None, *epochs], [*epochs, None], strict=True)):
        is_new, known = now != last, NEVER if now is None else EPOCHS[now]
        stages.run(_step, None, Step(number, known, is_new, last if is_new else None), n_classes)
        stages.job.drop(f"published{number - 1}", *[f"around-{last}"] * is_new)


def fill_signals(job: Job, shard: int, rows: Floats) -> None:
    """Per node, row of SIGNALS and class."""
    turns, k = facts_of(job, shard).turns, rows.shape[2]
    votes = _votes(job, shard, np.array(turns), k)[:, :, :k]
    rows[:, :2] = np.sign(votes) * np.log1p(np.abs(votes))
    for epoch in range(len(EPOCHS)):
        rows[_served_by(epoch, turns), 2:] = job.load(f"signals-{shard}-{epoch}")


def _served_by(epoch: int, turns: Floats) -> Any:
    return np.searchsorted(EPOCHS, turns, "right") == epoch + 1


def _step(job: Job, shard: int, step: Step, k: int) -> None:
    facts, width = facts_of(job, shard), padded(k)
    is_whole = step.finished is not None
    sums = np.zeros((len(facts.turns), 3 if is_whole else 1, width), np.float32)
    for peer, links in enumerate(links_of(job, shard) if step.number else ()):
        for row in range(sums.shape[1]):
            name = (
                f"published{step.number - 1}-{peer}"
                if row == FIELD
                else f"around-{step.finished}-{peer}-{row}"
            )
            _add_up(links, job.load(name), sums, row)
    if step.finished is not None:
        own = sums[_served_by(step.finished, facts.turns), :, :k]
        unlabeled = own[:, AROUND_UNLABELED]
        unlabeled /= 0.5 + np.abs(unlabeled).sum(axis=1, keepdims=True)
        own[:, :AROUND_UNLABELED] = _log_shares(own[:, :AROUND_UNLABELED])
        job.save(f"signals-{shard}-{step.finished}", own)
    if step.known == NEVER:
        return

    is_known = facts.turns < step.known
    gains = np.where(is_known, KEEP_LABELED, KEEP_UNLABELED) / np.maximum(facts.degrees, FAINTEST)
    field = sums[:, FIELD] * gains[:, None].astype(np.float32)
    field[is_known, facts.labels[is_known]] += (1 - KEEP_LABELED) / (1 + facts.degrees[is_known])
    job.save(f"published{step.number}-{shard}", field)
    if step.is_new:
        votes = _votes(job, shard, np.full(len(field), step.known), k)[:, 0]
        shares = votes / (0.5 + np.abs(votes).sum(axis=1, keepdims=True))
        epoch = EPOCHS.index(step.known)
        job.save(f"around-{epoch}-{shard}-{AROUND}", shares)
        job.save(f"around-{epoch}-{shard}-{AROUND_UNLABELED}", shares * ~is_known[:, None])


def _votes(job: Job, shard: int, limits: Floats, k: int) -> Floats:
    """Per node: the plain and the close votes of the neighbors whose turns are below its limit."""
    votes = np.zeros((len(limits), 2, padded(k)), np.float32)
    for peer, links in enumerate(links_of(job, shard)):
        _count_votes(links, facts_of(job, peer), limits, votes)
    return votes


def _log_shares(masses: Floats) -> Floats:
    """`simplex.log_shares`, along the last axis."""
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
