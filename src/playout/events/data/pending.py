"""The forecasts that wait for their labels, each with the inputs that it was made from.

Inputs that were worked out when the label came would have seen what followed the event. So they are
kept, in 16 bits each, and all learning is from them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.digests import digest
from playout.events.data.lookup import ABSENT, find, insert, new_table, remove
from playout.learning.late import issued
from playout.learning.late.issued import Issued, new_issued
from playout.learning.round import Forecast
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign

MAX_PENDING = 1 << 22
"""With so many slots, a new forecast takes the next in turn, and one that is there is lost."""
STEPS = 1024
"""In 1 of a number that is kept."""
CURSOR, FORGOTTEN = range(2)


class Pending(NamedTuple):
    """All but `counts` and the keys are by slot, which is also the forecast's key in `issued`."""

    tickets: Ints
    times: Floats
    serials: Ints
    digests: Ints
    """Of the events, by which the same event is known when it is asked for again."""
    tokens: Ints
    inputs: Ints
    signals: Ints
    issued: Issued
    counts: Ints
    """The slot to try next, and how many forecasts were forgotten."""
    input_keys: Ints
    signal_keys: Ints
    """Those two let what is kept follow its column when columns are added."""
    scratch: Ints
    """The table that finds a ticket's slot."""


def new_pending(
    size: int, n_tokens: int, inputs: Sequence[object], signals: Sequence[str], n_classes: int
) -> Pending:
    return Pending(
        tickets := np.zeros(size, np.int64),
        np.zeros(size),
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros((size, n_tokens), np.int64),
        np.zeros((size, len(inputs)), np.int16),
        np.zeros((size, len(signals), n_classes), np.int16),
        new_issued(size, n_classes, size),
        np.zeros(2, np.int64),
        np.array(list(map(digest, inputs)), np.int64),
        np.array(list(map(digest, signals)), np.int64),
        new_table(tickets),
    )


def moved_pending(old: Pending, new: Pending) -> Pending:
    """Into arrays with more slots, classes or columns. A new column is 0 in the old forecasts."""
    size = len(old.tickets)
    carry_over((*old[:5], old.issued, old.counts), (*new[:5], new.issued, new.counts))
    move_columns(old.inputs, old.input_keys, new.inputs[:size], new.input_keys)
    move_columns(old.signals, old.signal_keys, new.signals[:size], new.signal_keys)
    if len(new.tickets) > size:
        new.counts[CURSOR] = size
    return new._replace(scratch=new_table(new.tickets))


def move_columns(kept: Ints, keys: Ints, target: Ints, target_keys: Ints) -> None:
    """Copy each column of the inputs or the signals to where its key is now."""
    _, was, now = np.intersect1d(keys, target_keys, return_indices=True)
    known = target if kept.ndim == 2 else target[..., : kept.shape[2]]  # of the classes
    known[:, now] = kept[:, was]


@inlined
def is_crowded(pending: Pending) -> bool:
    size = len(pending.tickets)
    return bool(size < MAX_PENDING and 4 * pending.issued.size[0] >= 3 * size)


@inlined
def slot_of(pending: Pending, ticket: int) -> int:
    return find(pending.scratch, pending.tickets, ticket)


@inlined
def take_slot(pending: Pending, ticket: int) -> int:
    """The slot that the ticket has, or else a new one. The slots must not be crowded."""
    slot, size = slot_of(pending, ticket), len(pending.tickets)
    if slot != ABSENT:
        return slot
    slot = pending.counts[CURSOR]
    while pending.tickets[slot] and size < MAX_PENDING:
        slot = (slot + 1) % size
    if pending.tickets[slot]:
        release(pending, slot)
        pending.counts[FORGOTTEN] += 1
    insert(pending.scratch, pending.tickets, ticket, slot)
    pending.counts[CURSOR] = (slot + 1) % size
    return int(slot)


@inlined
def release(pending: Pending, slot: int) -> None:
    issued.close(pending.issued, issued.row_of(pending.issued, slot))
    remove(pending.scratch, pending.tickets, slot)


@inlined
def store(pending: Pending, slot: int, tokens: Ints, out: Forecast) -> None:
    assign(pending.tokens[slot], tokens)
    _pack(out.inputs, pending.inputs[slot])
    for row in range(len(out.signals)):
        _pack(out.signals[row], pending.signals[slot, row])


@inlined
def recall(pending: Pending, slot: int, out: Forecast) -> None:
    _unpack(pending.inputs[slot], out.inputs)
    for row in range(len(out.signals)):
        _unpack(pending.signals[slot, row], out.signals[row])


@inlined
def as_kept(value: float) -> float:
    return np.rint(min(max(value, -31.0), 31.0) * STEPS) / STEPS  # type: ignore[no-any-return]


@inlined
def _pack(values: Floats, kept: Ints) -> None:
    for at in range(len(kept)):
        kept[at] = as_kept(values[at]) * STEPS


@inlined
def _unpack(kept: Ints, values: Floats) -> None:
    for at in range(len(kept)):
        values[at] = kept[at] / STEPS
