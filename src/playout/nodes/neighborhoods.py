"""The neighborhood forecaster: Example 1 of the tutorial, played around every node.

A node belongs to its own neighborhood and to those of its neighbors. Its round is shared among
them in proportion to the edge weights as they then stand, its own counting 1. These shares are the
rows of `P` in docs/guarantees.md.
"""

from typing import NamedTuple

import numpy as np

from playout.core.arrays import Floats, carry_over
from playout.core.kernel import inlined, kernel
from playout.core.pool import entries
from playout.core.tallies import (
    Tallies,
    consult,
    counts_of,
    lift_ceiling,
    new_tallies,
    tally,
    tally_bound,
)
from playout.core.vectors import clear
from playout.nodes.network import Network, exact_degree


class Opposition(NamedTuple):
    """What negative edges add to the tallies. It has no rows until the graph has such an edge.

    A bet against a class is spread over the other classes that are known at the time. The rival
    spreads it over all that are known now, so that its score does not depend on their order.
    """

    shares: Floats
    """Per row and class: the negative shares of the rounds that had that label."""
    restated: Floats
    """What the rival's counts have more than the tallies'."""


def new_opposition(n_rows: int, n_classes: int) -> Opposition:
    return Opposition(np.zeros((n_rows, n_classes)), np.zeros((n_rows, n_classes)))


def enlarged_opposition(old: Opposition, n_rows: int, n_classes: int) -> Opposition:
    new = carry_over(old, new_opposition(n_rows if len(old.shares) else 0, n_classes))
    if n_classes > (known := old.shares.shape[1]):
        new.restated[:] += _bets(new.shares)
        new.restated[:, :known] -= _bets(new.shares[:, :known])
    return new


def neighborhood_bound(
    tallies: Tallies, opposition: Opposition, rounds: int, late_classes: int
) -> tuple[float, float]:
    """The rival's mistakes, and the most that the forecaster can trail it by."""
    mistakes, regret = tally_bound(tallies, rounds, late_classes)
    if not opposition.restated.any():
        return mistakes, regret
    rivals = max(rounds - float((counts_of(tallies) + opposition.restated).max(axis=1).sum()), 0.0)
    return rivals, max(mistakes + regret - rivals, 0.0)


def _bets(shares: Floats) -> Floats:
    """What naming each class earns in the rounds with negative shares."""
    n_others = shares.shape[1] - 1
    return (shares.sum(axis=1, keepdims=True) - shares) / n_others if n_others > 0 else shares


def new_neighborhoods(network: Network, n_classes: int) -> Tallies:
    """One tally for each node. Its ceiling is the length of its column of `P`."""
    squares = np.zeros(len(network.ledger))
    _add_squared_shares(network, squares)
    return new_tallies(np.sqrt(squares), n_classes)


@inlined
def consult_neighborhoods(
    tallies: Tallies, network: Network, node: int, strategy: Floats, scratch: Floats
) -> None:
    (neighbors, weights), own_share = entries(network.edges, node), _own_share(network, node)
    clear(strategy)
    consult(tallies, node, own_share, strategy, scratch)
    for i in range(len(neighbors)):
        consult(tallies, neighbors[i], weights[i] * own_share, strategy, scratch)


@inlined
def tally_neighborhoods(
    tallies: Tallies, opposition: Opposition, network: Network, node: int, label: int
) -> None:
    (neighbors, weights), own_share = entries(network.edges, node), _own_share(network, node)
    tally(tallies, node, own_share, label)
    for i in range(len(neighbors)):
        tally(tallies, neighbors[i], weights[i] * own_share, label)
        if weights[i] < 0 and len(opposition.shares):
            opposition.shares[neighbors[i], label] -= weights[i] * own_share


@kernel
def expect_again(tallies: Tallies, network: Network, node: int) -> None:
    """The ceilings were set for one round a node. Under them, more would cost linear regret."""
    lift_ceiling(tallies, node)
    for neighbor in entries(network.edges, node)[0]:
        lift_ceiling(tallies, neighbor)


@kernel
def _add_squared_shares(network: Network, squares: Floats) -> None:
    for node in range(len(squares)):
        (neighbors, weights), own_share = entries(network.edges, node), _own_share(network, node)
        squares[node] += own_share**2
        for i in range(len(neighbors)):
            squares[neighbors[i]] += (weights[i] * own_share) ** 2


@inlined
def _own_share(network: Network, node: int) -> float:
    """The proof needs shares that sum to 1, which the ledger's 32-bit degree would not give."""
    return 1.0 / (1.0 + exact_degree(network, node))
