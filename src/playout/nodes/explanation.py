"""Why the classifier leans as it does for a node."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from playout.core.classes import Label
from playout.graph.ids import Ids, Node
from playout.learning.round import Forecast, State
from playout.nodes.data.block import DEGREE, FACTS, LABEL
from playout.nodes.data.network import closeness, given_weight

SHOWN = 4


@dataclass(frozen=True)
class Explanation:
    """The reasons for `predict_proba_one(node)`. Print it for a summary.

    Attributes:
        node: The node that was asked about.
        label: The likeliest class.
        probability: The belief in it.
        rival: The second likeliest class. None if the label is known or there is no other class.
        signals: What each signal adds to the log odds of `label` over `rival`, largest first.
        neighbors: `(node, label, edge weight)` of the labeled neighbors, weightiest first: a heavy
            edge counts more, and a neighbor with many edges counts less.
    """

    node: Node
    label: Label
    probability: float
    rival: Label
    signals: dict[str, float]
    neighbors: list[tuple[Node, Label, float]]

    def __str__(self) -> str:
        if self.rival is None:
            return f"{self.node} is {self.label}: no other class is in question."
        lines = [f"{self.node} leans {self.label} ({self.probability:.0%}) over {self.rival}."]
        strongest = list(self.signals.items())[:SHOWN]
        lines += [f"  {odds:+.2f}  {name}" for name, odds in strongest if abs(odds) >= 0.005]
        named = [
            f"{node} ({label}{', negative edge' if weight < 0 else ''})"
            for node, label, weight in self.neighbors[:SHOWN]
        ]
        lines.append(f"Labeled neighbors that weigh most: {', '.join(named) or 'none'}.")
        return "\n".join(lines)


def explain(
    ids: Ids,
    classes: list[Label],
    names: list[str],
    state: State,
    forecast: Forecast,
    position: int,
) -> Explanation:
    """Read the reasons off the forecast for the node at `position`."""
    facts = state.data.network.blocks[:, FACTS]
    top, *others = np.argsort(-forecast.belief, kind="stable")
    rival, odds = None, defaultdict[str, float](float)
    if others and not facts[position, LABEL]:
        rival = classes[others[0]]
        terms = state.ranker.weights * (forecast.signals[:, top] - forecast.signals[:, others[0]])
        for name, term in zip(names, terms.tolist(), strict=True):
            odds[name] += term
    signals = dict(sorted(odds.items(), key=lambda signal: -abs(signal[1])))

    edges = state.data.network.edges
    start, length, _ = edges.spans[position]
    row = (each[start : start + length].tolist() for each in (edges.columns, edges.values))
    voters = sorted(
        (
            -abs(closeness(weight, float(facts[at, DEGREE]))),
            at,
            given_weight(state.data.network, weight),
        )
        for at, weight in zip(*row, strict=True)
        if facts[at, LABEL]
    )
    neighbors = [(ids.nodes[at], classes[int(facts[at, LABEL]) - 1], w) for _, at, w in voters]
    belief = float(forecast.belief[top])
    return Explanation(ids.nodes[position], classes[top], belief, rival, signals, neighbors)
