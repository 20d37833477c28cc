"""A node's profile: its features, its degrees, the sums over its edges, and their means around it.

No label is in it.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.learning.fitted.ridge import Penalties
from playout.nodes.data.arcs import arcs_at, channel_of
from playout.nodes.data.features.slots import COMPONENT, Projection, place_columns, summarize
from playout.nodes.data.logs.facts import Fact, facts_of, near_places
from playout.nodes.data.logs.sums import Shape
from playout.nodes.data.network import Network, degree_of
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH, entries
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign, clear, multiply

MAX_AVERAGED = 97
"""The first slots, which are averaged over neighbors."""
N_SPREAD, N_BY_CHANNEL, N_FAR_BY_CHANNEL = 16, 14, 5
"""The still fewer that have a spread among neighbors, and a mean near and far for each channel."""
MAX_SAMPLED = 48
N_DEGREES = 3
DOUBT = 3.0
"""The sums of a node's neighbors need more labels than its own before a regression trusts them."""


class Profiles(NamedTuple):
    projection: Projection
    summaries: Floats
    """Per node and averaged slot."""
    around: Floats
    """The sum of those over its neighbors. So the first counts the neighbors that have features."""
    n_slots: int
    n_channels: int
    sides: int
    """2 if edges have a direction, else 1."""


class Column(NamedTuple):
    """One number of a profile."""

    where: str
    channel: int | None
    slot: int | None
    """None for a degree."""
    number: int = 0
    fact: Fact | None = None
    """What it says of the features of edges, if anything."""

    @property
    def key(self) -> tuple[Any, ...]:
        """What a model file knows it by."""
        return self[:4] if self.fact is None else (self.where, self.number, *self.fact)


def profile_columns(n_slots: int, n_channels: int, log: Shape) -> list[Column]:
    """In the order in which `describe` writes them."""

    def of_slots(where: str, most: int, channel: int | None = None) -> list[Column]:
        return [Column(where, channel, slot) for slot in range(min(n_slots, most))]

    def degrees(channel: int | None = None) -> list[Column]:
        return [Column("degree", channel, None, number) for number in range(N_DEGREES)]

    columns = of_slots("own", n_slots) + of_slots("near", MAX_AVERAGED)
    columns += of_slots("far", MAX_AVERAGED) + of_slots("spread", N_SPREAD) + degrees()
    for channel in range(n_channels):
        columns += degrees(channel) + of_slots("near", N_BY_CHANNEL, channel)
        columns += of_slots("far", N_FAR_BY_CHANNEL, channel)
    facts = facts_of(log)
    columns += [Column("own", fact.channel, None, fact.side or 0, fact) for fact in facts]
    for side in range(log.sides):
        columns += [Column("near", None, None, side, facts[at]) for at in near_places(log)]
    return columns


def column_penalties(columns: Sequence[Column], slots: Sequence[int]) -> Penalties:
    is_component = [c.slot is not None and slots[c.slot] == COMPONENT for c in columns]
    keys = list(map(_group, columns, is_component))
    index = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    shares_scale = [s and c.channel is None for c, s in zip(columns, is_component, strict=True)]
    doubts = np.array([DOUBT if c.fact and c.where == "near" else 1.0 for c in columns])
    groups = np.array([index[key] for key in keys], np.int64)
    return Penalties(groups, np.array(shares_scale, bool), doubts)


def _group(column: Column, is_component: bool) -> Any:
    if column.channel is not None:
        return column.channel
    if column.fact is None:
        return column.where, is_component
    return ("edges", column.fact.side, column.fact.column) if column.where == "own" else "edges"


@kernel
def summarize_all(profiles: Profiles, network: Network) -> None:
    for node in range(network.size[0]):
        summarize(profiles.projection, network.features, node, profiles.summaries[node])
    for node in range(network.size[0]):
        for neighbor in entries(network.edges, node)[0]:
            _add(profiles.around[node], 1.0, profiles.summaries[neighbor])


@inlined
def summarize_again(profiles: Profiles, network: Network, node: int) -> None:
    neighbors, summary = entries(network.edges, node)[0], profiles.summaries[node]
    for neighbor in neighbors:
        _add(profiles.around[neighbor], -1.0, summary)
    summarize(profiles.projection, network.features, node, summary)
    for neighbor in neighbors:
        _add(profiles.around[neighbor], 1.0, summary)


@inlined
def count_edge(profiles: Profiles, ends: tuple[int, int], times: float) -> None:
    _add(profiles.around[ends[0]], times, profiles.summaries[ends[1]])
    _add(profiles.around[ends[1]], times, profiles.summaries[ends[0]])


@kernel
def describe(profiles: Profiles, network: Network, node: int, out: Floats) -> None:
    """Write the profile. Of many neighbors, some are sampled for all but the plain mean."""
    neighbors, width = entries(network.edges, node)[0], profiles.around.shape[1]
    n_slots, n_spread = profiles.n_slots, min(width, N_SPREAD)
    own, near, far = out[:n_slots], out[n_slots:][:width], out[n_slots + width :][:width]
    spread, degrees = out[n_slots + 2 * width :][:n_spread], out[n_slots + 2 * width + n_spread :]
    by_channel = N_DEGREES + min(width, N_BY_CHANNEL) + min(width, N_FAR_BY_CHANNEL)
    clear(out[: n_slots + 2 * width + n_spread + N_DEGREES + profiles.n_channels * by_channel])
    _add(own[:width], 1.0, profiles.summaries[node])
    if n_slots > width:
        place_columns(profiles.projection, network.features, node, own)
    _add_mean_around(profiles, node, 1.0, near)

    n_sampled, n_featured = min(len(neighbors), MAX_SAMPLED), 0.0
    for step in range(n_sampled):
        neighbor = neighbors[step * len(neighbors) // n_sampled]
        _add_mean_around(profiles, neighbor, 1.0 / n_sampled, far)
        degrees[2] += _log_degree(network, neighbor) / n_sampled
        if width and profiles.summaries[neighbor, 0]:
            n_featured += 1
            for slot in range(n_spread):
                spread[slot] += (profiles.summaries[neighbor, slot] - near[slot]) ** 2
    for slot in range(n_spread):
        spread[slot] = math.sqrt(spread[slot] / max(n_featured, 1.0))
    degrees[0], degrees[1] = _log_degree(network, node), math.log1p(degree_of(network, node))
    if profiles.n_channels:
        _describe_channels(profiles, network, node, degrees[N_DEGREES:], by_channel)
    if len(network.sums.counts):
        _describe_log(network, node, degrees[N_DEGREES + profiles.n_channels * by_channel :])


@kernel
def describe_many(profiles: Profiles, network: Network, nodes: Ints, rows: Floats) -> None:
    for i in range(len(nodes)):
        describe(profiles, network, nodes[i], rows[i])


@inlined
def _describe_channels(
    profiles: Profiles, network: Network, node: int, out: Floats, size: int
) -> None:
    neighbors, weights, relations = arcs_at(network.arcs, node)
    first_far = N_DEGREES + min(profiles.around.shape[1], N_BY_CHANNEL)
    for i in range(len(neighbors)):
        own = out[channel_of(relations[i], profiles.sides) * size :][:size]
        own[0] += 1
        own[1] += abs(weights[i])
        if own[0] <= MAX_SAMPLED:
            own[2] += _log_degree(network, neighbors[i])
            _add(own[N_DEGREES:first_far], 1.0, profiles.summaries[neighbors[i]])
            _add_mean_around(profiles, neighbors[i], 1.0, own[first_far:])
    for channel in range(profiles.n_channels):
        own = out[channel * size :][:size]
        n_sampled = max(min(own[0], MAX_SAMPLED), 1.0)
        n_featured = max(own[N_DEGREES], 1.0) if size > N_DEGREES else 1.0
        for at in range(2, size):
            own[at] /= n_featured if N_DEGREES < at < first_far else n_sampled
        own[0], own[1] = math.log1p(own[0]), math.log1p(own[1])


@inlined
def _describe_log(network: Network, node: int, out: Floats) -> None:
    """Its own summary, and then a mean of its neighbors' for each direction."""
    summaries, near = network.sums.scratch.rows, network.sums.scratch.near
    width, is_directed = summaries.shape[1], network.sums.counts.shape[1] == 2
    neighbors = arcs_at(network.arcs, node)[0] if is_directed else entries(network.edges, node)[0]
    assign(out[:width], summaries[node])
    for side in range(1 + is_directed):
        mean, n_sampled = out[width + side * len(near) :][: len(near)], 0
        clear(mean)
        for i in range(len(neighbors) - 1, -1, -1):  # the newest edges come last
            if not is_directed or arcs_at(network.arcs, node)[2][i] & 1 == side:
                for at in range(len(near)):
                    mean[at] += summaries[neighbors[i], near[at]]
                n_sampled += 1
                if n_sampled == MAX_SAMPLED:
                    break
        multiply(mean, 1.0 / max(n_sampled, 1))


@inlined
def _add_mean_around(profiles: Profiles, node: int, scale: float, target: Floats) -> None:
    sums = profiles.around[node]
    if len(target) and sums[0] > 0.5:
        _add(target, scale / sums[0], sums)


@inlined
def _log_degree(network: Network, node: int) -> float:
    return math.log1p(network.edges.spans[node, LENGTH])


@inlined
def _add(target: Floats, scale: float, source: Floats) -> None:
    """In 32 bits throughout, which the compiler turns into vector instructions."""
    factor = np.float32(scale)
    for slot in range(len(target)):
        target[slot] += factor * source[slot]
