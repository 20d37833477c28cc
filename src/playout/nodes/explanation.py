"""Why the classifier leans as it does for a node."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from playout.core.cards import Card, Shown
from playout.core.classes import Label
from playout.graph.ids import Node
from playout.learning.round import Forecast
from playout.nodes.data.block import DEGREE, FACTS, LABEL
from playout.nodes.data.network import FAINTEST, given_weights
from playout.nodes.data.setup import Why
from playout.nodes.graph_store import GraphStore
from playout.nodes.groundwork import Groundwork
from playout.nodes.round import connectedness
from playout.runtime.arrays import Floats

SHOWN = 4
N_REASONS, LEAST_ODDS = 3, 0.05


@dataclass(frozen=True, repr=False)
class Explanation(Shown):
    """The reasons for `predict_proba_one(node)`. Print it for a summary.

    Attributes:
        node: The node that was asked about.
        label: The likeliest class.
        probability: The belief in it.
        rival: The second likeliest class. None if the label is known or there is no other class.
        signals: What each signal adds to the log odds of `label` over `rival`, largest first.
        neighbors: `(node, label, edge weight)` of the labeled neighbors, weightiest first: a heavy
            edge counts more, and a neighbor with many edges counts less.
        columns: About how much of those log odds is due to each feature, of the node and of its
            neighbors, largest first. It has only the features whose link with the labels passes
            a statistical test, so with few labels it may be empty.
        edges: The same for each kind of edge, where edges have directions or types.
    """

    node: Node
    label: Label
    probability: float
    rival: Label
    signals: dict[str, float]
    neighbors: list[tuple[Node, Label, float]]
    columns: dict[Any, float] = field(default_factory=dict)
    edges: dict[str, float] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"columns": {}, "edges": {}} | state)

    def __str__(self) -> str:
        if self.rival is None:
            return f"{self.node} is {self.label}: no other class is in question."
        lines = [self._leaning()]
        strongest = list(self.signals.items())[:SHOWN]
        lines += [f"  {odds:+.2f}  {name}" for name, odds in strongest if abs(odds) >= 0.005]
        for what, odds_by_name in (("Features", self.columns), ("Edges", self.edges)):
            heaviest = [item for item in odds_by_name.items() if abs(item[1]) >= 0.005][:SHOWN]
            listed = ", ".join(f"{name} ({odds:+.2f})" for name, odds in heaviest)
            lines += [f"{what} that weigh most: {listed}."] if listed else []
        return "\n".join([*lines, self._voters()])

    __repr__ = __str__

    def _card(self) -> Card:
        if self.rival is None:
            return Card(str(self))
        odds = {"Features": self.columns, "Edges": self.edges, "Signals": self.signals}
        both = ["Features and edges are other views of the signals, and do not add to them."]
        notes = [*both * bool(self.columns or self.edges), self._voters()]
        return Card(self._leaning(), notes=notes, odds=odds, sides=(self.label, self.rival))

    def _leaning(self) -> str:
        return f"{self.node} leans {self.label} ({self.probability:.0%}) over {self.rival}."

    def _voters(self) -> str:
        named = [
            f"{node} ({label}{', negative edge' if weight < 0 else ''})"
            for node, label, weight in self.neighbors[:SHOWN]
        ]
        return f"Labeled neighbors that weigh most: {', '.join(named) or 'none'}."


def explain(
    store: GraphStore, shared: Groundwork, forecast: Forecast, belief: Floats, position: int
) -> Explanation:
    """Read the reasons off the node's forecast and its final `belief`. It lists no neighbors."""
    known, setup, state = store.learner.classes, store.setup, store.learner.state
    facts, classes = state.data.network.blocks[:, FACTS], known.labels
    top, *others = (c for c in np.argsort(-belief, kind="stable") if c not in known.gone)
    rival, signals, columns, kinds = None, *(defaultdict[Any, float](float) for _ in range(3))
    if others and not facts[position, LABEL]:
        rival, shared = classes[others[0]], shared.renewed(store)
        weights = state.ranker.weights.copy()
        leads = forecast.signals[:, top] - forecast.signals[:, others[0]]
        for row, term in zip(setup.rows, (weights * leads).tolist(), strict=True):
            signals[row.name] += term
        if belief is not forecast.belief and forecast.belief[others[0]] > 0:
            shifts = np.log(belief[[top, others[0]]] / forecast.belief[[top, others[0]]])
            signals["a correction for how the reviewed nodes were chosen"] = shifts[0] - shifts[1]
        plain, copies = state.layout.scaled.T
        weights[plain] += connectedness(float(facts[position, DEGREE])) * weights[copies]
        features = state.data.network.features
        first, length, _ = features.spans[position]
        own_columns, own_values = (part[first : first + length] for part in features[1:3])
        for signal, (start, stop) in zip(state.signals, state.layout.signals, strict=True):
            if start < stop and hasattr(signal, "attribute"):
                why = Why(
                    state.data.network,
                    forecast.inputs,
                    own_columns.tolist(),
                    own_values,
                    weights[start:stop],
                    (weights * leads)[start:stop],
                    lambda by_class: by_class[top] - by_class[others[0]],
                    shared.names.__getitem__,
                    columns,
                    kinds,
                    shared.telling.of_edges,
                    shared.memo,
                )
                signal.attribute(setup, why)
        columns.pop(None, None)

    signals, columns, kinds = map(_largest_first, (signals, columns, kinds))
    return Explanation(
        store.ids.nodes[position],
        classes[top],
        float(belief[top]),
        rival,
        signals,
        [],
        columns,
        kinds,
    )


def labeled_neighbors(store: GraphStore, position: int) -> list[tuple[Node, Label, float]]:
    """`Explanation.neighbors`."""
    network, classes = store.network, store.learner.classes.labels
    start, length, _ = network.edges.spans[position]
    others, weights = (each[start : start + length] for each in network.edges[1:3])
    labels = network.blocks[others, FACTS, LABEL].astype(np.int64) - 1
    others, weights, labels = (each[labels >= 0] for each in (others, weights, labels))
    degrees = np.maximum(network.blocks[others, FACTS, DEGREE].astype(float), FAINTEST)
    order = np.lexsort((others, -np.abs(weights) / np.sqrt(degrees)))
    nodes = map(store.ids.nodes.__getitem__, others[order].tolist())
    named = map(classes.__getitem__, labels[order].tolist())
    return list(zip(nodes, named, given_weights(network, weights[order]).tolist(), strict=True))


def reasons_for(why: Explanation, label: Label) -> dict[str, list[tuple[Any, float]]]:
    """For each sort of reason: those that speak most for a class, with their log odds.

    An explanation is of the likeliest class over the next, and that class may be either.
    """
    sign = (why.label == label) - (why.rival == label)
    found = {"Columns": strongest(why.columns, sign), "Edges": strongest(why.edges, sign)}
    if not any(found.values()):
        found = {"Signals": strongest(why.signals, sign)}
    return {sort: reasons for sort, reasons in found.items() if reasons}


def strongest(odds: dict[Any, float], sign: int = 1) -> list[tuple[Any, float]]:
    toward = [(name, sign * each) for name, each in odds.items() if sign * each >= LEAST_ODDS]
    return sorted(toward, key=lambda reason: -reason[1])[:N_REASONS]


def _largest_first(odds: dict[Any, float]) -> Any:
    return {name: float(odds[name]) for name in sorted(odds, key=lambda name: -abs(odds[name]))}
