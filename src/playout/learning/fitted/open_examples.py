"""The inputs of the forecasts that wait for their labels, so that fits learn from what was known.

Inputs that are worked out when a late label arrives have seen what followed the forecast, such as
an account that was frozen because it was flagged. No forecast will ever see that.
"""

from typing import NamedTuple

import numpy as np

from playout.learning.fitted.examples import Examples, write_example
from playout.learning.fitted.models import Models, places_among
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, clear
from playout.storage.model_file import Arrays, filled, require_within

MOST_BYTES = 256 << 20
"""Past this, a new forecast takes the row of another, whose label then meets fresh inputs."""
SIZE, NEXT_TAKEN = range(2)


class OpenExamples(NamedTuple):
    rows: Floats
    scores: Floats
    owners: Ints
    counts: Ints
    """How many rows are in use, and the row that is taken next when all are."""
    scratch: Ints
    """Per owner: 1 plus its row, or 0."""
    most: int


def new_open_examples(models: Models, n_owners: int, room: int = 0) -> OpenExamples:
    width, n_scored = len(models.keys), models.examples.scores.shape[1]
    return OpenExamples(
        np.zeros((room, width), np.float32),
        np.zeros((room, n_scored), np.float32),
        np.zeros(room, np.int64),
        np.zeros(2, np.int64),
        np.zeros(n_owners * bool(width), np.int32),
        MOST_BYTES // (4 * (width + n_scored + 2)),
    )


def with_more_room(old: OpenExamples, models: Models) -> OpenExamples:
    room = min(2 * len(old.owners) + 256, old.most, len(old.scratch))
    return carry_over(old, new_open_examples(models, len(old.scratch), room))


def rearranged(old: OpenExamples, old_keys: Ints, models: Models, n_owners: int) -> OpenExamples:
    """For the inputs that the models have now. A new column is 0 in the old rows."""
    new = new_open_examples(models, n_owners, len(old.owners))
    carry_over(old[1:], new[1:])
    if np.array_equal(old_keys, models.keys):
        return new._replace(rows=old.rows)
    stays = (places := places_among(old_keys, models.keys)) >= 0
    new.rows[:, places[stays]] = old.rows[:, stays]
    return new


def restored_open_examples(
    arrays: Arrays, prefix: str, old_keys: Ints, models: Models, n_owners: int
) -> OpenExamples:
    if f"{prefix}owners" not in arrays:  # an earlier release kept none
        return new_open_examples(models, n_owners)
    room = len(arrays[f"{prefix}owners"])
    kept = filled(new_open_examples(models._replace(keys=old_keys), n_owners, room), arrays, prefix)
    require_within(kept.counts, 0, room)
    require_within(owners := kept.owners[: kept.counts[SIZE]], 0, len(kept.scratch) - 1)
    kept.scratch[owners] = 1 + np.arange(len(owners))
    if np.count_nonzero(kept.scratch) != len(owners):
        raise ValueError("a node has two open examples")
    return rearranged(kept, old_keys, models, n_owners)


@inlined
def needs_room(kept: OpenExamples, owner: int) -> bool:
    is_full = len(kept.scratch) > 0 and kept.most > kept.counts[SIZE] == len(kept.owners)
    return bool(is_full and not kept.scratch[owner])


@inlined
def keep_open(kept: OpenExamples, owner: int, inputs: Floats, belief: Floats, own: Floats) -> None:
    """In place of any that the owner had. It must not `needs_room`."""
    at = kept.scratch[owner] - 1
    if at < 0 and kept.counts[SIZE] < len(kept.owners):
        at = kept.counts[SIZE]
        kept.counts[SIZE] += 1
    elif at < 0:
        at = kept.counts[NEXT_TAKEN] % len(kept.owners)
        kept.counts[NEXT_TAKEN], kept.scratch[kept.owners[at]] = at + 1, 0
    kept.owners[at], kept.scratch[owner] = owner, at + 1
    write_example(kept.rows[at], kept.scores[at], inputs, belief, own)


@inlined
def hand_over(kept: OpenExamples, owner: int, examples: Examples) -> None:
    """Close the owner's open example, and put it in place of the newest example if they differ."""
    at, newest = kept.scratch[owner] - 1, examples.size[0] - 1
    if (
        at >= 0
        and examples.owners[newest] == owner
        and _differ(examples.rows[newest], kept.rows[at])
    ):
        assign(examples.rows[newest], kept.rows[at])
        assign(examples.scores[newest], kept.scores[at])
    drop_open(kept, owner)


@inlined
def drop_open(kept: OpenExamples, owner: int) -> None:
    """The last row takes its place."""
    if len(kept.scratch) and kept.scratch[owner]:
        at, last = kept.scratch[owner] - 1, kept.counts[SIZE] - 1
        assign(kept.rows[at], kept.rows[last])
        assign(kept.scores[at], kept.scores[last])
        kept.owners[at], kept.scratch[kept.owners[last]] = kept.owners[last], at + 1
        clear(kept.rows[last])
        clear(kept.scores[last])
        kept.scratch[owner], kept.owners[last], kept.counts[SIZE] = 0, 0, last


@inlined
def _differ(one: Floats, other: Floats) -> bool:
    differ = False
    for at in range(len(one)):
        differ |= one[at] != other[at]
    return differ
