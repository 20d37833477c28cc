"""The community forecasters: one for each level of the hierarchy, and one for all its prunings.

Each community learns its own commonest class. A *pruning* stops at some communities and splits the
others; the last forecaster weighs them all at the cost of one path (Helmbold and Schapire, 1997).

A new tree starts with empty tallies, and the bounds on the trees before it are added to its own.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from playout.learning.parts import Rival
from playout.learning.small_loss import N_SUMS, consult_row, row_bounds, tally_row
from playout.nodes.data.hierarchy import ROOT, Hierarchy, is_new_at
from playout.nodes.data.setup import Labeling, Regrouping, Setup, Visit
from playout.nodes.data.store import Data
from playout.runtime.arrays import Bools, Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.simd import prefetch, prefetch_row
from playout.runtime.vectors import add_scaled, assign, multiply
from playout.storage.model_file import Arrays, filled

PRIOR = 0.01
STOP = 0.7
"""A pruning's prior chance to stop at a community that could be split."""
PENALTY = 0.25
"""The share of its weight that a pruning loses for a mistake."""
LONGEST_ODDS = 1e100
MISTAKES, REGRET, N_USED = range(3)


class Cut(NamedTuple):
    """Communities that have each node once, and the bound of the row that competes with them."""

    row: int
    is_kept: Bools
    mistakes: float
    regret: float


class Communities(NamedTuple):
    rows: Floats
    """Per community: its tally."""
    odds: Floats
    """Per community: the weight of the prunings that stop there, over that of those that split."""
    earlier: Floats
    """Per row, summed over the earlier trees: its cut's mistakes, regret and communities in use."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        if not setup.n_levels:
            return {}
        levels = (f"the communities of level {level}" for level in range(setup.n_level_experts + 1))
        names = [*levels, "the pruned communities"]
        return dict.fromkeys(names, PRIOR / len(names))

    @classmethod
    def new(cls, setup: Setup) -> "Communities":
        rows = np.zeros((setup.n_communities, N_SUMS + setup.n_classes))
        odds = np.full(setup.n_communities, STOP / (1 - STOP))
        return cls(rows, odds, np.zeros((len(cls.names(setup)), 3)))

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> "Communities":
        new = cls.new(setup)  # a file of format 2 has had one tree
        return filled(new, {"Communities.earlier": new.earlier} | arrays, "Communities.")

    def regrouped(self, setup: Setup, at: Regrouping) -> "Communities":
        new = self.new(setup)
        for cut in cuts(self, at.old_tree, 0) if self.rows.any() else ():
            new.earlier[cut.row] = cut.mistakes, cut.regret, _n_used(self, cut)
        return new if self.rows.any() else new._replace(earlier=self.earlier)

    def rivals(self, setup: Setup, data: Data, stakes: float, late_classes: int) -> list[Rival]:
        """Each row has a bound. Only the least is worth reading."""
        cut = best_cut(self, data.network.hierarchy, late_classes)
        n_used = _n_used(self, cut)
        whom = "one community" if n_used == 1 else f"each of {n_used:,} communities"
        when = ", where communities are drawn anew as the graph doubles" * bool(self.earlier.any())
        against = f"giving {whom} its best class{when}"
        return [Rival(against, "graph", cut.row, cut.mistakes, cut.regret, is_newer=True)]

    @inlined
    def advise(self, at: Visit, rows: Floats) -> None:
        path, pruned = at.network.hierarchy.paths[at.node], rows[len(rows) - 1]
        consult_row(self.rows[ROOT], rows[0])
        for level in range(len(rows) - 2):
            if is_new_at(path, level):
                consult_row(self.rows[path[level]], rows[level + 1])
            else:
                assign(rows[level + 1], rows[level])
        if len(path) < len(rows) - 1:
            assign(pruned, rows[len(path)])
        else:
            consult_row(self.rows[path[len(path) - 1]], pruned)
        for level in range(len(path) - 1, -1, -1):
            if is_new_at(path, level) and level < len(rows) - 1:
                _stop_or_split(self.odds[_above(path, level)], rows[level], pruned)
            elif is_new_at(path, level):  # a level that came with a later tree has no row
                consult_row(self.rows[_above(path, level)], at.work.scratch)
                _stop_or_split(self.odds[_above(path, level)], at.work.scratch, pruned)

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        path, label, weight = at.network.hierarchy.paths[at.node], at.label, at.work.costs[at.label]
        below = weight * (1.0 - _chance(self, at, rows, len(path)))
        for level in range(len(path) - 1, -1, -1):
            if is_new_at(path, level):
                tally_row(self.rows[path[level]], label, weight)
                own = weight * (1.0 - _chance(self, at, rows, level))
                below = _reweigh(self.odds, _above(path, level), own, below)
        tally_row(self.rows[ROOT], label, weight)

    @inlined
    def look_ahead(self, at: Labeling) -> None:
        for community in at.network.hierarchy.paths[at.node]:
            prefetch_row(self.rows, community)
            prefetch((self.odds, np.int64(community)))


def best_cut(expert: Communities, tree: Hierarchy, late_classes: int) -> Cut:
    return min(cuts(expert, tree, late_classes), key=lambda cut: cut.mistakes + cut.regret)


def cuts(expert: Communities, tree: Hierarchy, late_classes: int) -> list[Cut]:
    """A cut for each row of the expert. Level 0 is the whole graph."""
    n_levels = tree.paths.shape[1]
    (mistakes, regrets), numbers = row_bounds(expert.rows), np.arange(len(expert.rows))
    is_child = (numbers != ROOT) & (numbers < tree.size[0])
    (split_at := np.full(len(mistakes), n_levels))[tree.parents] = tree.levels
    levels = [is_child & (tree.levels <= at) & (at < split_at) for at in range(n_levels)]
    by_row = [
        Cut(row, kept, mistakes[kept].sum(), regrets[kept].sum() + late_classes)
        for row, kept in enumerate([numbers == ROOT, *levels][: len(expert.earlier) - 1])
    ]

    # The best pruning, from the leaves up. Costs are in mistakes of a pruning.
    rate, can_split = -math.log1p(-PENALTY), split_at < n_levels
    stopping = mistakes + regrets - can_split * math.log(STOP) / rate
    splitting = np.where(can_split, -math.log1p(-STOP) / rate, np.inf)
    by_level = [np.flatnonzero(is_child & (tree.levels == at)) for at in range(n_levels)]
    for own in reversed(by_level):
        np.add.at(splitting, tree.parents[own], np.minimum(stopping[own], splitting[own]))
    is_reached = numbers == ROOT
    for own in by_level:
        is_reached[own] = (is_reached & (splitting < stopping))[tree.parents[own]]
    kept = is_reached & (splitting >= stopping)
    bound = (min(stopping[ROOT], splitting[ROOT]) + late_classes) * rate / PENALTY
    by_row.append(Cut(len(by_row), kept, mistakes[kept].sum(), bound - mistakes[kept].sum()))
    return [
        cut._replace(mistakes=cut.mistakes + own[MISTAKES], regret=cut.regret + own[REGRET])
        for cut, own in zip(by_row, expert.earlier, strict=True)
    ]


def without_count(against: str) -> str:
    """The words of a certificate, as they would be with any number of communities."""
    return re.sub(r"one community|each of [\d,]+ communities", "each community", against)


def _n_used(expert: Communities, cut: Cut) -> int:
    has_labels = expert.rows[:, N_SUMS:].any(axis=1)
    return int(np.count_nonzero(cut.is_kept & has_labels) + expert.earlier[cut.row, N_USED])


@inlined
def _chance(expert: Communities, at: Visit, rows: Floats, level: int) -> float:
    """What the node's community at that level gave to the label."""
    if level < len(rows) - 1:
        return float(rows[level, at.label])
    if rows[len(rows) - 1, at.label] == 0:  # as for a new class, which no row could name
        return 0.0
    consult_row(expert.rows[at.network.hierarchy.paths[at.node, level - 1]], at.work.scratch)
    return float(at.work.scratch[at.label])


@inlined
def _above(path: Ints, level: int) -> int:
    return int(np.int64(path[level - 1])) if level else ROOT


@inlined
def _stop_or_split(odds: float, own: Floats, below: Floats) -> None:
    multiply(below, 1.0 / (1.0 + odds))
    add_scaled(below, odds / (1.0 + odds), own)


@inlined
def _reweigh(odds: Floats, community: int, own_loss: float, loss_below: float) -> float:
    """Returns the loss of the community's prunings together."""
    old = float(odds[community])
    new = old * (1.0 - PENALTY * own_loss) / (1.0 - PENALTY * loss_below)
    odds[community] = min(max(new, 1.0 / LONGEST_ODDS), LONGEST_ODDS)
    return (old * own_loss + loss_below) / (1.0 + old)
