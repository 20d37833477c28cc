"""The neighborhood forecaster: Example 1 of the tutorial, played around every node.

A node belongs to its own neighborhood and to those of its neighbors. Its round is shared among
them in proportion to the edge weights as they then stand, its own counting 1. These shares are the
rows of `P` in docs/theory/guarantees.md.

On a negative edge, a neighborhood bets against its class, and spreads the bet over the other
classes that are known at the time. The rival spreads it over all that are known now, so that its
score does not depend on the order in which they came.
"""

from copy import deepcopy
from functools import partial
from typing import NamedTuple

import numpy as np

from playout.learning.parts import Rival
from playout.learning.tallies import (
    Tallies,
    ceilings_of,
    consult,
    counts_of,
    lift_ceiling,
    new_tallies,
    prefetch_tally,
    tally,
    tally_bound,
)
from playout.nodes.data.network import Network, exact_degree
from playout.nodes.data.setup import Edge, Labeling, Setup, Visit
from playout.nodes.data.store import Data, restored_rows
from playout.nodes.experts.sparse_counts import (
    SparseCounts,
    consult_sparse,
    fill_in,
    sparse_counts,
    sum_sparse_rows,
    tally_sparse,
)
from playout.runtime.arrays import Floats, carry_over
from playout.runtime.growable import (
    GrowableRows,
    entries,
    has_free,
    room_to_append,
    with_room,
    with_rows,
)
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import clear
from playout.storage.model_file import Arrays, filled


class Neighborhoods(NamedTuple):
    tallies: Tallies
    opposed: Floats
    """Per node and class: the negative shares of the rounds with that label. Empty if unsigned."""
    restated: Floats
    """What the rival's counts have more than the tallies'."""
    sparse: SparseCounts
    """With folded node blocks and no negative edge, the counts are here."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"the neighborhoods": 0.02}

    @classmethod
    def new(cls, setup: Setup) -> "Neighborhoods":
        signed = setup.n_nodes * setup.is_signed, setup.n_classes
        n_dense = 0 if _is_sparse(setup) else setup.n_classes
        tallies = new_tallies(np.full(setup.n_nodes, np.inf), n_dense)
        sparse = sparse_counts(np.zeros((setup.n_nodes * _is_sparse(setup), 0)), setup.n_classes)
        return cls(tallies, np.zeros(signed), np.zeros(signed), sparse)

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> "Neighborhoods":
        new, prefix = cls.new(setup), "Neighborhoods.sparse.rows."
        rows = restored_rows(arrays, prefix, len(new.sparse.rows.spans), setup.n_classes, float)
        return filled(new._replace(sparse=new.sparse._replace(rows=rows)), arrays, "Neighborhoods.")

    def start(self, setup: Setup, data: Data) -> "Neighborhoods":
        """The ceiling of a tally is the length of its column of `P`."""
        _add_squared_shares(data.network, squares := np.zeros(len(data.network.blocks)))
        ceilings_of(self.tallies)[:] = np.sqrt(squares)
        return self

    def grown(self, setup: Setup) -> "Neighborhoods":
        new = self.new(setup)
        sums = Tallies(self.tallies.rows[:, : new.tallies.rows.shape[1]])
        carry_over((sums, self.opposed, self.restated), new[:3])
        if not _is_sparse(setup):
            fill_in(self.sparse, new.tallies)
        else:
            was_sparse = len(self.sparse.rows.spans)
            old = self.sparse if was_sparse else sparse_counts(counts_of(self.tallies), 0)
            new = new._replace(sparse=new.sparse._replace(rows=with_rows(old.rows, setup.n_nodes)))
        if setup.n_classes > (known := self.opposed.shape[1]):
            new.restated[:] += _bets(new.opposed)
            new.restated[:, :known] -= _bets(new.opposed[:, :known])
        return new

    def with_room(self, network: Network, node: int) -> "Neighborhoods":
        if not len(self.sparse.rows.spans):  # the counts are dense, and always have room
            return self
        rows = with_room(self.sparse.rows, _room_needed(self.sparse.rows, network.edges, node))
        return self._replace(sparse=self.sparse._replace(rows=rows))

    def rescale(self, network: Network, factor: float) -> None:
        """The shares of all later rounds change, so the ceilings no longer fit them."""
        ceilings_of(self.tallies)[:] = np.inf

    def rivals(self, setup: Setup, data: Data, stakes: float, late_classes: int) -> list[Rival]:
        sparse = partial(sum_sparse_rows, self.sparse, spare=deepcopy(self.sparse.scratch))
        sum_rows = sparse if _is_sparse(setup) else None
        mistakes, regret = tally_bound(self.tallies, stakes, late_classes, sum_rows)
        if self.restated.any():
            bound, counts = mistakes + regret, counts_of(self.tallies) + self.restated
            mistakes = max(stakes - float(counts.max(axis=1).sum()), 0.0)
            regret = max(bound - mistakes, 0.0)
        when = " as it stood in each round" if setup.has_changed else ""
        against = f"the best class for each neighborhood{when}, in hindsight"
        return [Rival(against, "graph", 0, mistakes, regret)]

    @inlined
    def advise(self, at: Visit, rows: Floats) -> None:
        neighbors, weights = entries(at.network.edges, at.node)
        own_share = _own_share(at.network, at.node)
        clear(rows[0])
        _consult(self, at.node, own_share, rows[0], at.work.scratch)
        for i in range(len(neighbors)):
            _consult(self, int(neighbors[i]), weights[i] * own_share, rows[0], at.work.scratch)

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        neighbors, weights = entries(at.network.edges, at.node)
        own_share, cost = _own_share(at.network, at.node), at.work.costs[at.label]
        _tally(self, at.node, own_share, at.label, cost)
        for i in range(len(neighbors)):
            _tally(self, int(neighbors[i]), weights[i] * own_share, at.label, cost)
            if weights[i] < 0 and len(self.opposed):
                self.opposed[neighbors[i], at.label] -= cost * weights[i] * own_share

    @inlined
    def lacks_room(self, at: Labeling) -> bool:
        rows, edges = self.sparse.rows, at.network.edges
        return len(rows.spans) > 0 and not has_free(rows, _room_needed(rows, edges, at.node))

    @inlined
    def add_edge(self, at: Edge) -> None:
        for node in at.ends:
            lift_ceiling(self.tallies, node)

    @inlined
    def reopen(self, at: Labeling) -> None:
        """The ceilings were set for one round a node. Under them, more would cost linear regret."""
        lift_ceiling(self.tallies, at.node)
        for neighbor in entries(at.network.edges, at.node)[0]:
            lift_ceiling(self.tallies, neighbor)

    @inlined
    def prefetch(self, node: int) -> None:
        prefetch_tally(self.tallies, node)


def _is_sparse(setup: Setup) -> bool:
    """A negative share counts for every class."""
    return bool(setup.is_folded) and not setup.is_signed


@inlined
def _consult(own: Neighborhoods, node: int, share: float, out: Floats, scratch: Floats) -> None:
    if len(own.sparse.rows.spans):
        consult_sparse(own.sparse, own.tallies, node, share, out, scratch)
    else:
        consult(own.tallies, node, share, out, scratch)


@inlined
def _tally(own: Neighborhoods, node: int, share: float, label: int, cost: float) -> None:
    if len(own.sparse.rows.spans):
        tally_sparse(own.sparse, own.tallies, node, share, label, cost)
    else:
        tally(own.tallies, node, share, label, cost)


@kernel
def _room_needed(counts: GrowableRows, edges: GrowableRows, node: int) -> int:
    needed = room_to_append(counts, node)
    for neighbor in entries(edges, node)[0]:
        needed += room_to_append(counts, neighbor)
    return needed


def _bets(opposed: Floats) -> Floats:
    """What naming each class earns in the rounds with negative shares."""
    n_others = opposed.shape[1] - 1
    return (opposed.sum(axis=1, keepdims=True) - opposed) / n_others if n_others > 0 else opposed


@kernel
def _add_squared_shares(network: Network, squares: Floats) -> None:
    for node in range(len(squares)):
        (neighbors, weights), own_share = entries(network.edges, node), _own_share(network, node)
        squares[node] += own_share**2
        for i in range(len(neighbors)):
            squares[neighbors[i]] += (weights[i] * own_share) ** 2


@inlined
def _own_share(network: Network, node: int) -> float:
    """The proof needs shares that sum to 1, which the block's 32-bit degree would not give."""
    return 1.0 / (1.0 + exact_degree(network, node))
