"""A patch: some clues near a node, the unlabeled nodes that they count, and messages between them.

A *clue* says about how many neighbors of one node are of a class. The patch is drawn afresh for
each forecast, from the labels known then, so no belief is kept that could go stale or hold a label.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.nodes.data.features.slots import FIRST_SLOTS
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined, kernel

WIDTH = FIRST_SLOTS + 1
"""So many columns of features may go into a clue."""
MAX_NEIGHBORS = 32
"""A count among more neighbors says too little of any one of them."""
MAX_LOOKED, MAX_LINKS = 96, 256
"""A patch stops growing when so many nodes were asked for a clue, or it has so many links."""
N_SWEEPS = 4
DAMPING = 0.3
"""The share of its last value that a message keeps. Without it, loops make messages swing."""
STRONGEST = 7.0
"""In log odds: of one message, so that MAX_LOOKED of them cannot overflow, and of their sum."""
N_MARKS = 1024
"""A power of two, well above the number of nodes in a patch."""
NEW = -1

N_LOOKED, N_UNKNOWN, N_CLUES, N_LINKS = range(4)


class Patch(NamedTuple):
    """Working space. A link joins a clue to one of the unlabeled nodes that it counts."""

    sizes: Ints
    marks: Ints
    """A hash table. Per entry: a key or 0, and a place in `unknown`."""
    unknown: Ints
    """The unlabeled nodes, nearest first. The first is the one that is asked."""
    odds: Floats
    """For each of those: its odds of being of the class."""
    ends: Ints
    """Per clue: where its links end."""
    pulls: Floats
    precisions: Floats
    """Per clue: a count `s` of unlabeled nodes has the log likelihood
    `pull * s - precision * s**2 / 2`."""
    links: Ints
    """Per link: a place in `unknown`."""
    messages: Floats
    """Per link: the log odds that its clue adds."""
    factors: Floats
    """Per link: the exponential of its message."""
    chances: Floats
    """Per link: the chance of the class by all the other clues."""
    summary: Floats
    """The features of one node."""


def new_patch() -> Patch:
    n_links = MAX_LINKS + MAX_NEIGHBORS + 1
    return Patch(
        sizes=np.zeros(4, np.int64),
        marks=np.zeros((N_MARKS, 2), np.int64),
        unknown=np.zeros(n_links, np.int64),
        odds=np.zeros(n_links),
        ends=np.zeros(MAX_LOOKED, np.int64),
        pulls=np.zeros(MAX_LOOKED),
        precisions=np.zeros(MAX_LOOKED),
        links=np.zeros(n_links, np.int64),
        messages=np.zeros(n_links),
        factors=np.zeros(n_links),
        chances=np.zeros(n_links),
        summary=np.zeros(WIDTH, np.float32),
    )


@inlined
def begin(patch: Patch, node: int) -> None:
    for at in range(N_MARKS):
        patch.marks[at, 0] = 0
    for at in range(len(patch.sizes)):
        patch.sizes[at] = 0
    _place_of(patch, node)


@inlined
def is_full(patch: Patch) -> bool:
    return bool(patch.sizes[N_LOOKED] >= MAX_LOOKED or patch.sizes[N_LINKS] >= MAX_LINKS)


@inlined
def look_at(patch: Patch, node: int) -> bool:
    """Whether this is the first time that the node is asked for its clue."""
    mark = patch.marks[_mark(patch, 2 * np.int64(node) + 1)]
    if mark[1] != NEW:
        return False
    mark[1] = 0
    patch.sizes[N_LOOKED] += 1
    return True


@inlined
def link(patch: Patch, node: int) -> None:
    """Let the next clue count an unlabeled node."""
    patch.links[patch.sizes[N_LINKS]] = _place_of(patch, node)
    patch.sizes[N_LINKS] += 1


@inlined
def add_clue(patch: Patch, pull: float, precision: float) -> None:
    """It counts the nodes that were linked since the last clue."""
    clue = patch.sizes[N_CLUES]
    patch.ends[clue] = patch.sizes[N_LINKS]
    patch.pulls[clue], patch.precisions[clue] = pull, precision
    patch.sizes[N_CLUES] += 1


@kernel
def solve(patch: Patch, rate: float) -> float:
    """The log odds that the clues add for the first node, if each node has that chance without.

    This is belief propagation. Each sweep goes from the farthest clue to the nearest.
    """
    usual = rate / (1.0 - rate)
    for at in range(patch.sizes[N_UNKNOWN]):
        patch.odds[at] = usual
    for at in range(patch.sizes[N_LINKS]):
        patch.messages[at], patch.factors[at] = 0.0, 1.0
    for sweep in range(N_SWEEPS):
        for clue in range(patch.sizes[N_CLUES] - 1, -1, -1):
            _send(patch, clue, DAMPING if sweep else 0.0)
    return min(max(math.log(patch.odds[0] / usual), -STRONGEST), STRONGEST)


@inlined
def _send(patch: Patch, clue: int, damping: float) -> None:
    """Tell each node what is left to explain, taking the count of the others to be Gaussian."""
    first, last = patch.ends[clue - 1] if clue else 0, patch.ends[clue]
    pull, precision, mean, variance = patch.pulls[clue], patch.precisions[clue], 0.0, 0.0
    for at in range(first, last):
        odds = patch.odds[patch.links[at]]
        chance = patch.chances[at] = odds / (odds + patch.factors[at])
        mean, variance = mean + chance, variance + chance * (1.0 - chance)
    for at in range(first, last):
        chance = patch.chances[at]
        doubt = 1.0 + precision * (variance - chance * (1.0 - chance))
        message = (pull - precision * (mean - chance + 0.5)) / doubt
        message = min(max(message, -STRONGEST), STRONGEST)
        patch.messages[at] = damping * patch.messages[at] + (1.0 - damping) * message
        factor = math.exp(patch.messages[at])
        patch.odds[patch.links[at]] *= factor / patch.factors[at]
        patch.factors[at] = factor


@inlined
def _place_of(patch: Patch, node: int) -> int:
    mark = patch.marks[_mark(patch, 2 * np.int64(node) + 2)]
    if mark[1] == NEW:
        mark[1] = patch.sizes[N_UNKNOWN]
        patch.unknown[mark[1]] = node
        patch.sizes[N_UNKNOWN] += 1
    return int(mark[1])


@inlined
def _mark(patch: Patch, key: np.int64) -> int:
    """The key's entry in the table. One that was not there has the place NEW."""
    at = (key * 0x3779B1 >> 12) & (N_MARKS - 1)
    while patch.marks[at, 0] != key and patch.marks[at, 0] != 0:
        at = (at + 1) & (N_MARKS - 1)
    if patch.marks[at, 0] == 0:
        patch.marks[at, 0], patch.marks[at, 1] = key, NEW
    return int(at)
