"""One round of the node classifier: a mixture of four experts forecasts, then all learn."""

from typing import Any, NamedTuple

import numpy as np

from playout.core.arrays import Floats, Ints
from playout.core.draws import draw
from playout.core.kernel import inlined, kernel
from playout.core.lanes import aligned_zeros, prefetch
from playout.core.mixture import Mixture, blend, new_mixture, reweigh
from playout.core.panel import Panel, hear_guests, new_panel, with_guests, withhold
from playout.core.pool import Pool, entries, prefetch_entries
from playout.core.ranker import Ranker, measure_error, rank, train
from playout.core.scoring import NO_PREDICTION, Log, new_score, settle, stale_by, write_down
from playout.core.simplex import pick_leaders
from playout.core.tallies import Tallies, consult, new_tallies, prefetch_tally, tally
from playout.core.vectors import assign, clear, largest
from playout.nodes.census import new_census
from playout.nodes.content import new_content
from playout.nodes.field import new_field
from playout.nodes.neighborhoods import (
    consult_neighborhoods,
    new_neighborhoods,
    new_opposition,
    tally_neighborhoods,
)
from playout.nodes.network import (
    FACTS,
    N_ROWS,
    PREDICTED,
    UNLABELED,
    Network,
    label_of,
    prefetch_ledger,
)
from playout.nodes.signals import GUESTS, Evidence, absorb, gather, new_node_ranker
from playout.nodes.votes import elect

RANKER, NEIGHBORHOODS, VOTE, ONE_CLASS = range(4)
PRIOR = (0.95, 0.02, 0.02, 0.01)
NO_NODE = -1
MAX_PREFETCHED = 512


class State(NamedTuple):
    """All that the classifier knows."""

    network: Network
    evidence: Evidence
    ranker: Ranker
    neighborhoods: Tallies
    whole_graph: Tallies
    mixture: Mixture
    issued: Floats
    """Per node and class: the strategy of its open forecast, if its PREDICTED fact is not 0."""
    score: Floats
    revisions: Any = None
    """Per node: by how much its open forecast can lose less than those that it replaced."""
    opposition: Any = None


class Workspace(NamedTuple):
    """Holds the last forecast, so that learning need not repeat it."""

    node: Ints
    panel: Panel
    lanes: Floats
    near: Ints


def new_state(
    network: Network, features: Pool, n_columns: int, n_classes: int, n_guests: int, effort: float
) -> State:
    content = new_content(features, n_columns, n_classes)
    is_signed = bool(network.edges.values.min(initial=0) < 0)
    return State(
        network,
        Evidence(new_census(n_classes), new_field(network, effort), content),
        new_node_ranker(n_columns > 0, n_guests),
        new_neighborhoods(network, n_classes),
        new_tallies(np.array([np.inf]), n_classes),
        new_mixture(with_guests(PRIOR, n_guests)),
        np.zeros((len(network.ledger), n_classes)),
        new_score(),
        np.zeros(len(network.ledger)),
        new_opposition(len(network.ledger) * is_signed, n_classes),
    )


def new_workspace(state: State) -> Workspace:
    panel = new_panel(state.ranker, state.mixture, len(PRIOR), state.issued.shape[1])
    lanes = aligned_zeros(4, state.network.ledger.shape[2])
    return Workspace(np.array([NO_NODE]), panel, lanes, np.zeros(64, np.int64))


@kernel
def believe(state: State, out: Workspace, node: int) -> None:
    """Fill in the ranker's belief about a node, which is certain if the node has a label."""
    panel, label = out.panel, label_of(state.network, node)
    if label == UNLABELED:
        gather(state.evidence, state.network, node, panel, panel.advice[VOTE], out.lanes)
        hear_guests(panel, GUESTS)
        rank(state.ranker, panel.signals, panel.belief)
    else:
        clear(panel.belief)
        panel.belief[label] = 1.0


@kernel
def forecast(state: State, out: Workspace, node: int) -> None:
    """Fill in the belief, each expert's advice and the strategy that blends it."""
    if out.node[0] == node:
        return
    out.node[0] = node
    panel, advice = out.panel, out.panel.advice
    _prefetch_neighbors(state, node)
    believe(state, out, node)
    if label_of(state.network, node) != UNLABELED:
        assign(panel.strategy, panel.belief)
        return
    assign(advice[RANKER], panel.belief)
    pick_leaders(advice[RANKER])
    consult_neighborhoods(
        state.neighborhoods, state.network, node, advice[NEIGHBORHOODS], panel.scratch
    )
    elect(advice[VOTE], state.evidence.census.class_sizes)
    clear(advice[ONE_CLASS])
    consult(state.whole_graph, 0, 1.0, advice[ONE_CLASS], panel.scratch)
    blend(state.mixture, advice, panel.strategy)


@kernel
def issue(state: State, out: Workspace, node: int, seed: int, round_: int) -> int:
    """Draw a prediction. It replaces any open forecast for the node, and awaits the label."""
    forecast(state, out, node)
    prediction = draw(out.panel.strategy, seed, round_, node)
    if label_of(state.network, node) == UNLABELED:
        if state.network.ledger[node, FACTS, PREDICTED]:
            state.revisions[node] += stale_by(out.panel.strategy, state.issued[node])
        state.network.ledger[node, FACTS, PREDICTED] = prediction + 1
        assign(state.issued[node], out.panel.strategy)
    return prediction


@kernel
def learn(
    state: State, out: Workspace, node: int, label: int, new_class: bool, seed: int, round_: int
) -> None:
    """Learn the label of an unlabeled node. What is learned does not depend on what was issued."""
    forecast(state, out, node)
    panel, facts = out.panel, state.network.ledger[node, FACTS]
    if new_class:
        withhold(panel, label)
    if facts[PREDICTED]:
        issued = state.issued[node]
        lateness = stale_by(panel.strategy, issued) + state.revisions[node]
        is_mistake = int(facts[PREDICTED]) - 1 != label
        settle(state.score, issued[label], is_mistake, min(lateness, largest(panel.strategy)))
        facts[PREDICTED] = state.revisions[node] = 0
    else:
        prediction = NO_PREDICTION if new_class else draw(panel.strategy, seed, round_, node)
        settle(state.score, panel.strategy[label], prediction != label, 0.0)
    reweigh(state.mixture, panel.advice, label)
    tally_neighborhoods(state.neighborhoods, state.opposition, state.network, node, label)
    tally(state.whole_graph, 0, 1.0, label)
    measure_error(panel.belief, label, panel.error)
    train(state.ranker, panel.signals, panel.error, panel.ranker_scratch)
    absorb(state.evidence, state.network, node, label, panel, out.lanes)
    out.node[0] = NO_NODE


@kernel
def play(
    state: State, out: Workspace, nodes: Ints, labels: Ints, seed: int, round_: int, log: Log
) -> int:
    """Play up to a node that has a label already, and count the rounds."""
    for t in range(len(nodes)):
        node, label = nodes[t], labels[t]
        if label_of(state.network, node) != UNLABELED:
            return t
        _prefetch_ahead(state, nodes, t)
        if state.network.ledger[node, FACTS, PREDICTED]:
            issue(state, out, node, seed, round_ + t)
        forecast(state, out, node)
        prediction = draw(out.panel.strategy, seed, round_ + t, node)
        write_down(log, t, prediction, out.panel.strategy, out.panel.belief, label)
        learn(state, out, node, label, False, seed, round_ + t)
    return len(nodes)


@kernel
def believe_many(state: State, out: Workspace, nodes: Ints, beliefs: Floats) -> None:
    for i in range(len(nodes)):
        _prefetch_ahead(state, nodes, i)
        for neighbor in entries(state.network.edges, nodes[i])[0][:MAX_PREFETCHED]:
            prefetch_ledger(state.network, neighbor, N_ROWS)
        believe(state, out, nodes[i])
        assign(beliefs[i], out.panel.belief)


@inlined
def _prefetch_neighbors(state: State, node: int) -> None:
    """Ask for all that the round will read, so that the waits for memory overlap."""
    neighbors = entries(state.network.edges, node)[0][:MAX_PREFETCHED]
    for neighbor in neighbors:
        prefetch_ledger(state.network, neighbor, N_ROWS)
    for neighbor in neighbors:
        prefetch_tally(state.neighborhoods, neighbor)


@inlined
def _prefetch_ahead(state: State, nodes: Ints, t: int) -> None:
    if t + 3 < len(nodes):
        prefetch((state.network.edges.spans, 3 * nodes[t + 3]))
        prefetch_entries(state.network.edges, nodes[t + 2])
        prefetch_ledger(state.network, nodes[t + 1], N_ROWS)
        prefetch_tally(state.neighborhoods, nodes[t + 1])
