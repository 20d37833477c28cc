"""Why a node was offered, in words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from playout.core.cards import Card, Shown
from playout.core.errors import counted
from playout.decisions.review.desk import AUDIT, BLIND, Desk, Offer
from playout.decisions.review.finding import ALIKE, Finder
from playout.decisions.review.teaching import TEACHES
from playout.graph.ids import Node
from playout.nodes.explanation import N_REASONS, reasons_for


@dataclass(frozen=True, repr=False)
class Reasons(Shown):
    """Why a review offered a node. Print it for a summary.

    Attributes:
        node: The node.
        kind: "likely" to have the class that is sought; "alike" to its known cases; "teaches"; or
            "audit", if it was drawn at random.
        chance: The chance that an audit had of being drawn. None for any other node.
        summary: One sentence.
        details: What speaks for it, by the model as it is now. A number is about what its feature,
            kind of edge or signal adds to the log odds.
    """

    node: Node
    kind: str
    chance: float | None
    summary: str
    details: list[str]

    def __str__(self) -> str:
        return "\n  ".join([f"{self.node}: {self.summary}", *self.details])

    __repr__ = __str__

    def _card(self) -> Card:
        return Card(str(self.node), [self.summary], self.details)


def reasons(desk: Desk, offer: Offer) -> Reasons:
    node, summary = desk.view.node(offer.position), _summary(desk, offer)
    details = [*_leanings(desk, offer), *_neighbors(desk, offer.position)]
    return Reasons(node, offer.shown_kind, offer.chance, summary, details)


def _summary(desk: Desk, offer: Offer) -> str:
    if offer.kind == BLIND:
        return f"Drawn at random, as no {desk.find} is known yet."
    if offer.kind == AUDIT:
        return f"Drawn at random from {counted(offer.pool, 'node')}, to estimate what is left."
    if offer.kind == TEACHES or desk.find is None:
        n_neighbors = int(desk.view.n_neighbors(np.array([offer.position]))[0])
        return f"Its class is in doubt, as are those around its {counted(n_neighbors, 'neighbor')}."
    if offer.kind == ALIKE or not desk.view.has_two_sides:
        return f"It resembles the known cases of {desk.find}."
    belief = desk.view.model.predict_proba_one(desk.view.node(offer.position)).get(desk.find, 0.0)
    shown = "over 99%" if belief > 0.99 else "under 1%" if belief < 0.01 else f"{belief:.0%}"
    return f"It is among the likeliest to be {desk.find}: {shown}."


def _leanings(desk: Desk, offer: Offer) -> Iterator[str]:
    if offer.kind == ALIKE and isinstance(desk.chooser, Finder) and desk.chooser.likeness:
        for sort, found in desk.chooser.likeness.reasons(desk.view, offer.position).items():
            yield f"{sort}: {_listed(found)}"
    elif desk.view.has_two_sides:
        why = desk.view.explain(offer.position)
        label = why.label if desk.find is None else desk.find
        if desk.find is None and why.rival is not None:
            yield f"It leans {why.label} ({why.probability:.0%}) over {why.rival}"
        for sort, found in reasons_for(why, label).items():
            yield f"{sort} for {label}: {_listed(found)}"


def _neighbors(desk: Desk, position: int) -> Iterator[str]:
    around, classes = desk.view.edges(np.array([position])).indices, desk.view.model.classes
    counts = np.bincount(desk.view.labels_at(around) + 1, minlength=1)[1:]
    commonest = [c for c in np.argsort(-counts, kind="stable")[:N_REASONS] if counts[c]]
    if commonest:
        listed = ", ".join(f"{counts[c]:,} {classes[c]}" for c in commonest)
        yield f"Labeled among its {counted(len(around), 'neighbor')}: {listed}"


def _listed(odds: Iterable[tuple[Any, float]]) -> str:
    return ", ".join(
        f"{'column ' * isinstance(name, int)}{name} ({each:+.1f})" for name, each in odds
    )
