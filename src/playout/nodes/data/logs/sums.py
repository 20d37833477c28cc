"""Each node's sums over the rows of a log, for its outgoing and its incoming edges apart."""

import math
from typing import NamedTuple

import numpy as np

from playout.learning.logs import activity, amounts
from playout.learning.logs.activity import FIRST, LAST, add_time
from playout.learning.logs.amounts import COUNT, add_amount, signed_log
from playout.learning.logs.cells import NO_VALUE, Events, digests_of
from playout.learning.logs.clock import DAY, HOUR, Clock, advance, new_clock, span
from playout.nodes.data.arcs import channel_of
from playout.nodes.data.logs.plan import LogPlan, bucket
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel

N_TIMED, GAPS, SQUARED_GAPS, BUSIEST_HOUR, BUSIEST_DAY = range(
    activity.N_SUMS, N_TIME_SUMS := activity.N_SUMS + 5
)
TOTAL, LEAST, MOST = range(amounts.N_SUMS, N_AMOUNT_SUMS := amounts.N_SUMS + 3)
"""These follow the sums that the ids of events have too. Gaps, LEAST and MOST are logarithms."""
N_BY_TYPE = 2
"""So many of the numbers are summed for each type of edge too."""

_bucket = inlined(bucket)


class Shape(NamedTuple):
    plan: LogPlan
    sides: int
    """2 if edges have a direction, else 1."""
    n_channels: int
    """How many kinds of edge are summed apart, where edges have types."""


class Summaries(NamedTuple):
    """All that follows from the sums and the plan."""

    rows: Floats
    """Per node: the numbers that `facts.py` lists."""
    near: Ints
    """The places of those that are averaged over a node's neighbors."""
    shares: Ints
    """Per share: the place of its category, and its token."""


class EdgeSums(NamedTuple):
    clock: Clock
    counts: Floats
    """Per node and side: its rows."""
    times: Floats
    """Per node and side."""
    amounts: Floats
    """Per node, side and number."""
    shares: Floats
    """Per node, side and share: the rows that have that value."""
    by_type: Floats
    """Per node and channel: its rows, and then the total and the summed level of each number."""
    digests: Ints
    """One for each row, by which a file's rows are known when it is read again."""
    size: Ints
    """One number: how many rows there were."""
    scratch: Summaries


class Rows(NamedTuple):
    """Rows of a log, with their ends as positions and their types as the model numbers them."""

    sources: Ints
    targets: Ints
    types: Ints
    cells: Events


def blank_sums(shape: Shape, n_nodes: int, room: int, summaries: Summaries) -> EdgeSums:
    (plan, sides, n_channels), n = shape, n_nodes * bool(shape.plan)
    return EdgeSums(
        new_clock(),
        np.zeros((n, sides)),
        np.zeros((n, sides * (plan.time is not None), N_TIME_SUMS)),
        np.zeros((n, sides, len(plan.numbers), N_AMOUNT_SUMS), np.float32),
        np.zeros((n, sides, len(plan.shares)), np.float32),
        np.zeros((n, n_channels, 1 + 2 * len(plan.numbers[:N_BY_TYPE])), np.float32),
        np.zeros(room, np.int64),
        np.zeros(1, np.int64),
        summaries,
    )


def row_digests(rows: Rows) -> Ints:
    ends = np.column_stack([rows.sources, rows.targets, rows.types]).astype(np.int64) + 1
    times, tokens, numbers = rows.cells
    return digests_of(Events(np.nan_to_num(times), np.hstack([ends, tokens]), numbers))


def with_room_for_rows(sums: EdgeSums, n_more: int) -> EdgeSums:
    if (size := int(sums.size[0])) + n_more <= len(sums.digests):
        return sums
    return sums._replace(digests=np.pad(sums.digests[:size], (0, n_more + size // 2)))


def erase_sums(sums: EdgeSums, node: int) -> None:
    for array in (*sums[1:6], sums.scratch.rows):
        array[node : node + 1] = 0


@kernel
def add_row(sums: EdgeSums, rows: Rows, at: int, digest: int) -> None:
    """There must be room for its digest. The summaries of its ends are then out of date."""
    sums.digests[sums.size[0]] = digest
    sums.size[0] += 1
    if not math.isnan(rows.cells.times[at]):
        advance(sums.clock, rows.cells.times[at])
    _add_at(sums, rows, at, rows.sources[at], 0)
    _add_at(sums, rows, at, rows.targets[at], sums.counts.shape[1] - 1)


@inlined
def _add_at(sums: EdgeSums, rows: Rows, at: int, node: int, side: int) -> None:
    numbers, tokens = rows.cells.numbers[at], rows.cells.tokens[at]
    sums.counts[node, side] += 1
    if sums.times.shape[1] and not math.isnan(rows.cells.times[at]):
        _add_moment(sums.times[node, side], sums.clock, rows.cells.times[at])
    for number in range(len(numbers)):
        if not math.isnan(numbers[number]):
            _add_number(sums.amounts[node, side, number], numbers[number])
    for category in range(len(tokens)):
        if tokens[category] != NO_VALUE:
            sums.shares[node, side, _share_of(sums.scratch.shares, category, tokens[category])] += 1
    if sums.by_type.shape[1]:
        own = sums.by_type[node, channel_of(2 * rows.types[at] + side, sums.counts.shape[1])]
        own[0] += 1
        for number in range(len(own) // 2):
            if not math.isnan(numbers[number]):
                own[1 + 2 * number] += numbers[number]
                own[2 + 2 * number] += signed_log(numbers[number])


@inlined
def _add_moment(own: Floats, clock: Clock, time: float) -> None:
    """A row that is older than the node's last counts as if it came right after that one."""
    now = max(time, own[LAST]) if own[N_TIMED] else time
    gap = span(clock, now - own[LAST]) if own[N_TIMED] else 0.0
    add_time(own, clock, now, own[N_TIMED])
    own[FIRST] = min(own[FIRST], time)
    own[N_TIMED] += 1
    own[GAPS] += gap
    own[SQUARED_GAPS] += gap * gap
    own[BUSIEST_HOUR] = max(own[BUSIEST_HOUR], own[HOUR])
    own[BUSIEST_DAY] = max(own[BUSIEST_DAY], own[DAY])


@inlined
def _add_number(own: Floats, value: float) -> None:
    level = signed_log(value)
    own[LEAST] = min(own[LEAST], level) if own[COUNT] else level
    own[MOST] = max(own[MOST], level) if own[COUNT] else level
    own[TOTAL] += value
    add_amount(own, abs(value), level)


@inlined
def _share_of(shares: Ints, category: int, token: int) -> int:
    """The plan has a share for the value, or else the buckets, which come after the values."""
    for at in range(len(shares)):
        if shares[at, 0] == category and (
            shares[at, 1] == token or shares[at, 1] == _bucket(token)
        ):
            return at
    return 0
