"""Offering the nodes whose labels teach most: doubtful ones, with much doubt around them."""

from typing import Any

import numpy as np
from scipy import sparse

from playout.decisions.review.choosing import MOST_NEIGHBORS, Chooser, Situation, best
from playout.nodes.by_position import ByPosition
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Floats, Ints

TEACHES = "teaches"
COVERAGE = 10.0
"""How fast a node's need for a label nearby falls with the share of its neighbors that have one."""
HUBS = 0.3
"""The power of its degree by which a node is preferred."""
SHORTLIST, MOST_SPREAD = 20, 200
"""The first picks of a batch are spread out, among so many times as many nodes."""


class Teacher(Chooser):
    budget_share = Chooser.budget_share / 3

    def __init__(self, view: ByPosition) -> None:
        super().__init__(view)
        self._needs: Floats = np.zeros((2, 0), np.float32)
        """Per node, as last seen: its own need, and that of its neighborhood, over its degree."""

    def prepare(self, now: Situation) -> str | None:
        is_first = not self._needs.size
        if n_new := len(now.labels) - self._needs.shape[1]:
            self._needs = np.pad(self._needs, ((0, 0), (0, n_new)))
        if is_first:  # also of the nodes that cannot be offered
            self.priorities(np.flatnonzero(now.labels == UNLABELED))
        self._needs[0] *= now.labels == UNLABELED
        return TEACHES

    def priorities(self, positions: Ints) -> Floats:
        """The log of its doubt, times the need that a lazy walk brings to it in one step or two."""
        view, (own, around) = self.view, self._needs
        sizes, edges = 1 + view.degrees(positions), abs(view.edges(positions, MOST_NEIGHBORS))
        doubts = np.ones(len(positions))
        if view.has_two_sides:
            second, first = np.partition(view.beliefs(positions), -2, axis=1)[:, -2:].T
            doubts = 1 - first + second
        coverage = 1 + COVERAGE * view.labeled_degrees(positions) / sizes
        own[positions] = doubts / coverage**2 / sizes
        near = own[positions] + edges @ own
        around[positions] = near / sizes
        reach = near + around[positions] + edges @ around
        return np.asarray(np.log(doubts * reach * sizes**HUBS + 1e-30))

    def choose(self, n: int, now: Situation) -> Ints:
        """A node counts for less the more of its neighborhood it shares with one that is taken."""
        positions, priorities = self._renew(n, now)
        n_spread, held = min(n, MOST_SPREAD, len(positions)), now.held[-MOST_SPREAD:]
        order = best(priorities, max(n, SHORTLIST * n_spread))
        listed, priorities = positions[order], priorities[order][: SHORTLIST * n_spread]
        overlaps = self._overlaps(np.append(listed[: len(priorities)], held))
        priorities += overlaps[len(priorities) :, : len(priorities)].sum(axis=0)
        picks = []
        for _ in range(n_spread):
            picks.append(pick := int(priorities.argmax()))
            priorities += overlaps[[pick], : len(priorities)].toarray()[0]
            priorities[pick] = -np.inf
        return np.append(listed[picks], np.delete(listed, picks))[:n]

    def _overlaps(self, positions: Ints) -> Any:
        """What taking the node of a row adds to the priority of that of a column."""
        edges = self.view.edges(positions, MOST_NEIGHBORS)
        selves = np.ones(len(positions)), positions, np.arange(len(positions) + 1)
        members = ((abs(edges) + sparse.csr_array(selves, edges.shape)) > 0).astype(np.float32)
        shares = sparse.csr_array(members @ members.T / members.sum(axis=1))
        shares.data = -2 * np.log1p(COVERAGE * shares.data)
        return shares
