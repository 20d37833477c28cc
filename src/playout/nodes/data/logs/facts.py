"""What a node's sums say, as numbers for its profile. They are durations, and never dates."""

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from playout.learning.logs.activity import FIRST, LAST, USUAL_GAP
from playout.learning.logs.amounts import COUNT, MEAN, RECENT, SPREAD, signed_log
from playout.learning.logs.clock import WEEK
from playout.nodes.data.logs.sums import (
    BUSIEST_DAY,
    BUSIEST_HOUR,
    GAPS,
    LEAST,
    MOST,
    N_BY_TYPE,
    N_TIMED,
    SQUARED_GAPS,
    TOTAL,
    EdgeSums,
    Rows,
    Shape,
    Summaries,
    add_row,
    blank_sums,
)
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined, kernel

OF_AMOUNTS = ("total", "mean", "level", "spread", "least", "most", "trend")
OF_TIMES = ("span", "gap", "gap spread", "recent gap", "busiest hour", "busiest day", "last week")
OF_BOTH_SIDES = ("total", "mean", "most", "balance")
OF_NEIGHBORS, MOST_NEAR = ("rows", "total", "level", "spread", "span", "gap"), 48
"""What is averaged over a node's neighbors, with the shares, and how many numbers at most."""


class Fact(NamedTuple):
    """One number of a summary."""

    column: Hashable
    """None for a count of rows."""
    detail: str | int
    """For a share, its token."""
    side: int | None = None
    channel: int | None = None
    """With neither a side nor a channel, it is about both directions together."""


@lru_cache(maxsize=16)
def facts_of(shape: Shape) -> tuple[Fact, ...]:
    """In the order in which `summarize` writes them."""
    plan, facts = shape.plan, []
    timed = [] if plan.time is None else [plan.time]
    for side in range(shape.sides if plan else 0):
        facts.append(Fact(None, "rows", side))
        facts += [Fact(name, detail, side) for name in timed for detail in OF_TIMES]
        facts += [Fact(name, detail, side) for name in plan.numbers for detail in OF_AMOUNTS]
        facts += [Fact(name, token, side) for name, token in plan.shares]
    for channel in range(shape.n_channels if plan else 0):
        facts.append(Fact(None, "rows", None, channel))
        for name in plan.numbers[:N_BY_TYPE]:
            facts += [Fact(name, detail, None, channel) for detail in ("total", "level")]
    if shape.sides == 2:
        facts += [Fact(name, detail) for name in timed for detail in ("span", "first", "last")]
        facts += [Fact(name, detail) for name in plan.numbers for detail in OF_BOTH_SIDES]
    return tuple(facts)


@lru_cache(maxsize=16)
def near_places(shape: Shape) -> tuple[int, ...]:
    """The shares come last, so they are the first to go where there are too many."""
    own = [(at, fact) for at, fact in enumerate(facts_of(shape)) if fact.side is not None]
    shares = [at for at, fact in own if isinstance(fact.detail, int)]
    return tuple([at for at, fact in own if fact.detail in OF_NEIGHBORS] + shares)[:MOST_NEAR]


def new_sums(shape: Shape, n_nodes: int, room: int = 0) -> EdgeSums:
    plan = shape.plan
    shares = [(plan.categories.index(name), token) for name, token in plan.shares]
    summaries = Summaries(
        np.zeros((n_nodes * bool(plan), len(facts_of(shape))), np.float32),
        np.array(near_places(shape), np.int64),
        np.array(shares, np.int64).reshape(-1, 2),
    )
    return blank_sums(shape, n_nodes, room, summaries)


def grown_sums(old: EdgeSums, shape: Shape, n_nodes: int) -> EdgeSums:
    new = new_sums(shape, n_nodes)._replace(digests=old.digests)
    if all(a.shape == b.shape for a, b in zip(old[1:6], new[1:6], strict=True)):
        return old
    carry_over(old[:-1], new[:-1])
    return summarized(new)


def summarized(sums: EdgeSums) -> EdgeSums:
    if sums.size[0]:
        _summarize_all(sums)
    return sums


@kernel
def count_row(sums: EdgeSums, rows: Rows, at: int, digest: int) -> None:
    """Add the row to the sums of both its ends, and bring their summaries up to date."""
    add_row(sums, rows, at, digest)
    summarize(sums, rows.sources[at])
    summarize(sums, rows.targets[at])


@kernel
def add_rows(sums: EdgeSums, rows: Rows, digests: Ints) -> None:
    """`summarized` must follow."""
    for at in range(len(digests)):
        add_row(sums, rows, at, digests[at])


@kernel
def summarize(sums: EdgeSums, node: int) -> None:
    out, at = sums.scratch.rows[node], 0
    for side in range(sums.counts.shape[1]):
        count = sums.counts[node, side]
        at = _put(out, at, math.log1p(count))
        if sums.times.shape[1]:
            at = _put_times(out, at, sums.times[node, side])
        for number in range(sums.amounts.shape[2]):
            at = _put_amounts(out, at, sums.amounts[node, side, number])
        for rows in sums.shares[node, side]:
            at = _put(out, at, rows / max(count, 1.0))
    for channel in range(sums.by_type.shape[1]):
        own = sums.by_type[node, channel]
        at = _put(out, at, math.log1p(own[0]))
        for number in range(len(own) // 2):
            at = _put(out, at, signed_log(own[1 + 2 * number]))
            at = _put(out, at, own[2 + 2 * number] / max(own[0], 1.0))
    if sums.times.shape[1] == 2:
        at = _put_leads(out, at, sums.times[node, 0], sums.times[node, 1])
    for number in range(sums.amounts.shape[2] * (sums.counts.shape[1] == 2)):
        at = _put_flow(out, at, sums.amounts[node, 0, number], sums.amounts[node, 1, number])


@kernel
def _summarize_all(sums: EdgeSums) -> None:
    """A node without rows keeps its zeros, as it does while rows come one at a time."""
    for node in range(len(sums.counts)):
        if sums.counts[node, 0] or sums.counts[node, -1]:
            summarize(sums, node)


@inlined
def _put_times(out: Floats, at: int, own: Floats) -> int:
    n_gaps = max(own[N_TIMED] - 1, 1.0)
    gap = own[GAPS] / n_gaps
    at = _put(out, at, math.log1p(own[LAST] - own[FIRST]))
    at = _put(out, at, gap)
    at = _put(out, at, math.sqrt(max(own[SQUARED_GAPS] / n_gaps - gap * gap, 0.0)))
    at = _put(out, at, own[USUAL_GAP])
    at = _put(out, at, math.log1p(own[BUSIEST_HOUR]))
    at = _put(out, at, math.log1p(own[BUSIEST_DAY]))
    return _put(out, at, math.log1p(own[WEEK]))


@inlined
def _put_amounts(out: Floats, at: int, own: Floats) -> int:
    at = _put(out, at, signed_log(own[TOTAL]))
    at = _put(out, at, signed_log(own[TOTAL] / max(own[COUNT], 1.0)))
    at = _put(out, at, own[MEAN])
    at = _put(out, at, math.sqrt(max(own[SPREAD], 0.0)))
    at = _put(out, at, own[LEAST])
    at = _put(out, at, own[MOST])
    return _put(out, at, own[RECENT] - own[MEAN])


@inlined
def _put_flow(out: Floats, at: int, sent: Floats, got: Floats) -> int:
    total, count = sent[TOTAL] + got[TOTAL], sent[COUNT] + got[COUNT]
    most = max(sent[MOST] if sent[COUNT] else got[MOST], got[MOST] if got[COUNT] else sent[MOST])
    at = _put(out, at, signed_log(total))
    at = _put(out, at, signed_log(total / max(count, 1.0)))
    at = _put(out, at, most)
    return _put(out, at, (got[TOTAL] - sent[TOTAL]) / (abs(got[TOTAL]) + abs(sent[TOTAL]) + 1e-30))


@inlined
def _put_leads(out: Floats, at: int, sent: Floats, got: Floats) -> int:
    """How long it was active, and how long after its first and last receipt it sent."""
    has_both = sent[N_TIMED] > 0 and got[N_TIMED] > 0
    longer = max(sent[LAST] - sent[FIRST], got[LAST] - got[FIRST])
    whole = max(sent[LAST], got[LAST]) - min(sent[FIRST], got[FIRST])
    at = _put(out, at, math.log1p(whole if has_both else longer))
    for end in (FIRST, LAST):
        lead = sent[end] - got[end] if has_both else 0.0
        at = _put(out, at, math.copysign(math.log1p(abs(lead)), lead))
    return at


@inlined
def _put(out: Floats, at: int, value: float) -> int:
    """A total that has overflowed is no number."""
    out[at] = value if math.isfinite(value) else 0.0
    return at + 1
