"""What the features of a node's neighbors say of the labels around them, reasoned through.

If a neighbor's features say that one of its neighbors is a fraud, and that one is known, the others
are cleared. That in turn tells which of theirs are frauds, and so on through the unlabeled nodes.
"""

from typing import NamedTuple

import numpy as np

from playout.nodes.data.counts import (
    FIXED,
    NO_CLASS,
    PER_NEIGHBOR,
    SHARP,
    VAGUENESS,
    Counts,
    fit_counts,
    new_counts,
)
from playout.nodes.data.features.slots import COMPONENT, Projection, new_projection, place_columns
from playout.nodes.data.hooks import Changes
from playout.nodes.data.network import UNLABELED, Network, label_of
from playout.nodes.data.patch import (
    MAX_NEIGHBORS,
    N_UNKNOWN,
    WIDTH,
    Patch,
    add_clue,
    begin,
    is_full,
    link,
    look_at,
    solve,
)
from playout.nodes.data.setup import Setup, Visit
from playout.nodes.data.store import Data
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.growable import entries
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear, dot
from playout.storage.model_file import require_within

FIRST_FIT, LONGEST_WAIT = 100, 32_768
LEAST_VAGUENESS = 0.05
"""No count is taken to be exact, as the regression that gives it is not."""
NOW, NEXT_FIT = range(2)


class Clues(NamedTuple):
    counts: Counts
    clock: Ints
    """It counts the rounds that the signal was taught."""
    scratch: Projection
    """Which columns of the features it reads."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        is_on = len(_columns(setup)) > 1
        return {"what its neighbors' features say of the labels around them": 0.7} if is_on else {}

    @classmethod
    def new(cls, setup: Setup) -> "Clues":
        projection = new_projection(_columns(setup), setup.n_columns)
        return cls(new_counts(), np.array([0, FIRST_FIT]), projection)

    def grown(self, setup: Setup) -> "Clues":
        return self._replace(scratch=new_projection(_columns(setup), setup.n_columns))

    def check(self, setup: Setup, data: Data) -> None:
        require_within(self.counts.classes, NO_CLASS, setup.n_classes - 1)
        require_within(self.counts.rates[self.counts.classes != NO_CLASS], 1e-9, 1 - 1e-9)

    def rescale_features(self, setup: Setup, network: Network, changes: Changes) -> None:
        if self.counts.classes[0] != NO_CLASS:
            carry_over(fit_counts(self.scratch, network), self.counts)

    def survey(self, setup: Setup, data: Data) -> int:
        """Fit the counts again as the labels grow by a quarter, or by half while none is sharp."""
        if (now := int(self.clock[NOW])) >= self.clock[NEXT_FIT]:
            if not setup.as_in_version_2:
                carry_over(fit_counts(self.scratch, data.network), self.counts)
            wait = now // 2 if self.counts.classes[0] == NO_CLASS else now // 4
            self.clock[NEXT_FIT] = now + min(max(wait, 1), LONGEST_WAIT)
        return int(self.clock[NEXT_FIT]) - now

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        clear(rows[0])
        for kept in range(len(self.counts.classes)):
            if self.counts.classes[kept] != NO_CLASS:
                _gather(self, kept, at.network, at.node, at.patch)
                rows[0, self.counts.classes[kept]] = solve(at.patch, self.counts.rates[kept])

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        self.clock[NOW] += 1


def _columns(setup: Setup) -> tuple[int, ...]:
    """The constant and the first plain columns. A component of many words counts nothing."""
    return tuple(column for column in setup.slots if column != COMPONENT)[:WIDTH]


@kernel
def _gather(clues: Clues, kept: int, network: Network, node: int, patch: Patch) -> None:
    """Fill the patch breadth first: the clues on the node, then on the others that those count."""
    begin(patch, node)
    at = 0
    while at < patch.sizes[N_UNKNOWN]:
        for neighbor in entries(network.edges, patch.unknown[at])[0][: 2 * MAX_NEIGHBORS]:
            if is_full(patch):
                return
            if look_at(patch, neighbor):
                _take_clue(clues, kept, network, neighbor, patch)
        at += 1


@inlined
def _take_clue(clues: Clues, kept: int, network: Network, node: int, patch: Patch) -> None:
    """Add the node's count to the patch, if it is sharp."""
    neighbors, weights = entries(network.edges, node)[0], clues.counts.weights[kept]
    degree, summary, rate = len(neighbors), patch.summary, clues.counts.rates[kept]
    if degree > MAX_NEIGHBORS:
        return
    clear(summary)
    place_columns(clues.scratch, network.features, node, summary)
    vagueness = max(dot(weights[VAGUENESS], summary), LEAST_VAGUENESS)
    if summary[0] == 0 or not vagueness < SHARP:
        return
    count = dot(weights[FIXED], summary) + degree * dot(weights[PER_NEIGHBOR], summary)
    count, n_known = min(max(count, 0.0), degree), 0
    for neighbor in neighbors:
        label = label_of(network, neighbor)
        n_known += label == clues.counts.classes[kept]
        if label == UNLABELED:
            link(patch, neighbor)
    # The count includes what the rate says, which every node brings too, so that is divided out.
    guess, spread = degree * rate, degree * rate * (1.0 - rate)
    precision = (1.0 / vagueness - 1.0) / spread
    add_clue(patch, (count / vagueness - guess) / spread - precision * n_known, precision)
