"""`playout.Review`."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from playout.core.attachments import Attachment, attached_to
from playout.core.cards import Card, Shown
from playout.core.classes import Label, class_named
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, counted, listing, whole_number
from playout.decisions.estimate import Estimate
from playout.decisions.review.desk import AUDIT, AUDIT_SHARE, Batch, Desk
from playout.decisions.review.reasons import Reasons, reasons
from playout.decisions.review.storing import FIELD, restored_desk, stored_desk
from playout.graph.ids import Node
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Ints
from playout.storage.model_file import Stored

AIM, OFFERS, MOVES = "review aim", "review offers", "review moves"
"""The kinds of event in a service's log."""
SKIP, RELEASE, UNDO = "skip", "release", "undo"
"""The actions of MOVES."""

log = logging.getLogger("playout")


class Review(Shown, Attachment):
    """Says which nodes to look at next, learns the answers, and estimates what is left.

    Labels that reach the model in other ways count too. Threads may share a review.

    Args:
        model: It is trained in place, and its beliefs are corrected for how the nodes were chosen.
        find: The class to find as many of as possible. Without it, the nodes that teach most.
        audit: The share of the nodes that are drawn at random. `estimate` rests on them.
        seed: Fixes those draws.

    >>> from playout import Graph
    >>> graph = Graph.from_edges([("ann", "bob"), ("bob", "cy"), ("dee", "eve")])
    >>> model = NodeClassifier(graph, ["spam", "ham"])
    >>> model.learn_one("ann", "spam")
    >>> review = Review(model, find="spam", seed=0)
    >>> review.next(2)
    ['bob', 'cy']
    >>> print(review.explain_one("bob"))
    bob: It resembles the known cases of spam.
      Labeled among its 2 neighbors: 1 spam
    >>> review.learn_one("bob", "spam")
    """

    model: NodeClassifier
    _field, _events, _needs_labels = FIELD, (AIM, OFFERS, MOVES), True

    def __init__(
        self,
        model: NodeClassifier,
        find: Label = None,
        *,
        audit: float = AUDIT_SHARE,
        seed: int | None = None,
    ) -> None:
        if not isinstance(model, NodeClassifier):
            raise PlayoutError(f"a review needs a NodeClassifier, not a {type(model).__name__}")
        if find is not None and model.find_class(find) is None and len(model.classes) > 1:
            known = listing(model.classes)
            log.warning(
                "no label is %r yet (they are %s), so nodes are drawn at random", find, known
            )
        self._desk, self._answered = Desk(model, find, audit, spread_seed(seed)), list[int]()
        self._attach(model)

    def next(self, n: int = 1, among: Iterable[Node] | None = None) -> list[Node]:
        """Up to `n` unlabeled nodes, best first. None is offered twice unless it is handed back.

        Args:
            n: How many.
            among: The nodes to choose from. By default, all.
        """
        desk, n = self._desk, whole_number(n, "n", least=0)
        with self._lock:
            offers = desk.next(n, self._positions(among))
            return [desk.view.node(offer.position) for offer in offers]

    def explain_one(self, x: Node) -> Reasons:
        """Why the node was offered.

        Args:
            x: The id of a node that `next` returned.
        """
        with self._lock:
            return reasons(self._desk, self._desk.offers[self._offered(x)])

    def learn_one(self, x: Node, y: Label) -> None:
        """Give a node its label, whether it was offered or not.

        Args:
            x: The node's id.
            y: Its label.
        """
        with self._lock:
            is_new = self.model.label_of(x) is None
            self.model.learn_one(x, y)
            self._answered += [self._desk.view.position(x)] * is_new

    def skip(self, x: Node) -> None:
        """Leave a node unlabeled, and never offer it again. A skipped audit widens the interval.

        Args:
            x: The node's id.
        """
        with self._lock:
            self._desk.skip(self._desk.view.position(x))

    def hand_back(self, x: Node) -> None:
        """Let a node that was offered or skipped be offered again.

        Args:
            x: The node's id.
        """
        with self._lock:
            self._desk.release(self._desk.view.position(x))

    def undo(self, x: Node = None) -> Node:
        """Take back a node's label, and return the node. It is yours to answer again.

        Args:
            x: The node's id. By default, that of the last answer that was given here.
        """
        view = self._desk.view
        with self._lock:
            while x is None and self._answered:
                last = view.node(self._answered.pop())
                x = None if last is None or self.model.label_of(last) is None else last
            if x is None:
                raise PlayoutError("no answer is left to undo; name the node whose label is wrong")
            self.model.retract_one(x)
            self._desk.hold(view.position(x))
            return x

    def estimate(self, among: Iterable[Node] | None = None) -> dict[Label, Estimate]:
        """Each class's share of the unlabeled nodes of `among`, by default that of the last `next`.

        Args:
            among: The nodes to estimate for. Audits count if they were drawn from much the same
                nodes, and the interval widens by what differs.
        """
        with self._lock:
            return self._desk.estimates(self._positions(among))

    def _card(self) -> Card:
        with self._lock:
            desk = self._desk
            labels = desk.view.labels_at(np.fromiter(desk.offers, int))
            counts = f"{counted(len(labels), 'node')} offered, {(labels >= 0).sum():,} answered"
            if desk.find is None:
                return Card("Review", ["picks the nodes that teach most", counts])
            classes = self.model.classes
            n_found = (labels == classes.index(desk.find)).sum() if desk.find in classes else 0
            return Card("Review", [f"seeks {desk.find}", f"{counts}, {n_found:,} found"])

    def _page_card(self) -> Card:
        with self._lock:
            card, of_model, find = self._card(), self.model._card(), self._desk.find
            left = [] if find is None else [f"Left of {find}: {self.estimate()[find]}."]
            notes = [*left, f"Its model: {'; '.join(of_model.facts)}.", *of_model.notes]
            return replace(card, notes=notes, scores=of_model.scores)

    def _positions(self, among: Iterable[Node] | None) -> Ints | None:
        if isinstance(among, str) or not isinstance(among, Iterable | None):
            raise PlayoutError(f"among={among!r:.60} is not a list; pass the nodes to choose from")
        return None if among is None else self._desk.view.positions(among)

    def _offered(self, x: Node) -> int:
        if (position := self._desk.view.position(x)) not in self._desk.offers:
            raise PlayoutError(f"node {x!r} was not offered; model.explain_one explains any node")
        return position

    def _on_removal(self, x: Any) -> None:
        self._desk.forget(self._desk.view.position(x))

    def _on_class_gone(self, place: int) -> None:
        self._desk.forget_class(place)

    def _keeps(self, label: Label) -> bool:
        return self._desk.find in (label, str(label))  # a service knows it by its spelling

    def _picked(self, key: int) -> bool:
        return key in self._desk.offers and self._desk.offers[key].shown_kind != AUDIT

    def _reseed(self, seed: int) -> None:
        self._desk.seed = spread_seed(seed)

    @classmethod
    def _apply(cls, model: Any, event: str, item: Any) -> None:
        desk = desk_of(model)
        if event == AIM:
            aim = class_named(model.classes, item["find"]), item["audit"]
            desk = desk or attach_desk(Desk(model, *aim, item["seed"]))
            desk.aim(*aim)
        elif desk is None:
            raise ValueError("no review has begun")
        elif event == OFFERS:
            desk.issue(Batch.from_plain(item["batch"]), item["reviewer"], desk.view.labels())
        elif item["action"] == UNDO:
            if model.label_of(node := desk.view.node(item["position"])) is not None:
                model.retract_one(node)
            desk.hold(item["position"], item["reviewer"])
        else:
            (desk.skip if item["action"] == SKIP else desk.release)(item["position"])

    def _stored(self) -> Stored:
        return stored_desk(self._desk)

    def _restore(self, model: Any, stored: Stored) -> None:
        self._desk, self._answered = restored_desk(model, stored), []

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"answered": list(self._answered)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._answered = state["answered"]


def desk_of(model: Any) -> Desk | None:
    """The state of the model's review, for the command and the service, if it has a review."""
    review = attached_to(model).get(Review)
    return review._desk if review else None


def attach_desk(desk: Desk) -> Desk:
    """Give the desk's model a review that goes on from this desk."""
    Review(desk.view.model)._desk = desk
    return desk
