"""A compiled replay in order of time: labels, new rows of the log and forecasts, as they came."""

import math
from typing import NamedTuple

import numpy as np

from playout.learning.logs.cells import Events
from playout.learning.round import Log, State, write_down
from playout.nodes.data.logs.facts import count_row
from playout.nodes.data.logs.sums import Rows
from playout.nodes.data.network import has_doubled
from playout.nodes.edge_changes import set_edge
from playout.nodes.round import KNOWN_CLASS, NO_NODE, Workspace, issue, learn
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import NO_ROOM
from playout.runtime.kernel import inlined, kernel

ASKED, LEARNED, ADDED = range(3)


class Steps(NamedTuple):
    """Before round `t`, the first `known[t]` labels are learned, and then `seen[t]` rows added."""

    nodes: Ints
    labels: Ints
    known: Ints
    seen: Ints
    """Like `known`, it has one more entry, for what follows the last round."""
    first: int
    rows: Rows
    """Those of the log from its row `first` on."""
    weights: Floats
    """NaN for a row that leaves its edge as it is."""
    digests: Ints
    """Empty if the rows have no features."""
    done: Ints
    """How many rounds were asked, how many labels learned, and how many rows added."""
    limits: Ints
    """The same counts, at which Python must take over."""


def no_steps() -> Steps:
    ints, cells = (
        np.zeros(0, np.int64),
        Events(np.zeros(0), np.zeros((0, 0), np.int64), np.zeros((0, 0))),
    )
    return Steps(
        ints, ints, ints, ints, 0, Rows(ints, ints, ints, cells), np.zeros(0), ints, ints, ints
    )


@kernel
def play_steps(
    state: State, out: Workspace, steps: Steps, seed: int, round_: int, log: Log
) -> None:
    """Go on until a limit is reached, an array is too small, or the graph is due for renewal."""
    done, network = steps.done, state.data.network
    first, round_ = done[ASKED], round_ - done[LEARNED]
    while not has_doubled(network):
        t, label, row = done[ASKED], done[LEARNED], done[ADDED]
        step = LEARNED if label < steps.known[t] else ADDED if row < steps.seen[t] else ASKED
        if done[step] >= steps.limits[step]:
            return
        if step == LEARNED:
            result = learn(
                state,
                out,
                steps.nodes[label],
                steps.labels[label],
                KNOWN_CLASS,
                seed,
                round_ + label,
            )
        elif step == ADDED:
            result = _add_row(state, out, steps, row - steps.first)
        elif _admit(state, steps.nodes[t]):
            result = issue(state, out, steps.nodes[t], seed, round_ + label)
            write_down(log, t - first, out.forecast, result, steps.labels[t])
        else:
            result = NO_ROOM
        if result == NO_ROOM:
            return
        done[step] += 1
        if step == LEARNED and done[step] == steps.limits[step]:
            return  # a fit may be due, which must come before the next step


@inlined
def _add_row(state: State, out: Workspace, steps: Steps, at: int) -> int:
    rows, weight = steps.rows, steps.weights[at]
    source, target = rows.sources[at], rows.targets[at]
    if not _admit(state, max(source, target)):
        return NO_ROOM
    if source == target:
        return 0
    if (
        not math.isnan(weight)
        and set_edge(state, out, source, target, rows.types[at], weight) == NO_ROOM
    ):
        return NO_ROOM
    if len(steps.digests):
        count_row(state.data.network.sums, rows, at, steps.digests[at])
        out.node[0] = NO_NODE
    return 0


@inlined
def _admit(state: State, node: int) -> bool:
    """Count the nodes up to this one as there, if the arrays have room. New ones come in order."""
    network = state.data.network
    if node >= len(network.blocks):
        return False
    network.size[0] = max(network.size[0], node + 1)
    return True
