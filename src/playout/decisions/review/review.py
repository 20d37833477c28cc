"""`playout.Review`."""

import logging
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any, Self

from playout.core.classes import Label
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, listing, whole_number
from playout.decisions.review.audits import Estimate
from playout.decisions.review.desk import AUDIT_SHARE, Desk
from playout.decisions.review.reasons import Reasons, reasons
from playout.decisions.review.storing import FIELD, restored_desk, stored_desk
from playout.graph.ids import Node
from playout.learning.classifier import save_with
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Ints
from playout.storage.model_file import Stored

log = logging.getLogger("playout")


class Review:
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

    @classmethod
    def at_desk(cls, desk: Desk) -> Self:
        """The review that a file holds. `playout.load` calls this."""
        review = cls.__new__(cls)
        vars(review).update(_desk=desk, _answered=[])
        return review

    @property
    def model(self) -> NodeClassifier:
        return self._desk.view.model

    def next(self, n: int = 1, among: Iterable[Node] | None = None) -> list[Node]:
        """Up to `n` unlabeled nodes, best first. None is offered twice unless it is handed back."""
        desk, n = self._desk, whole_number(n, "n", least=0)
        with desk.view.lock:
            offers = desk.next(n, self._positions(among))
            return [desk.view.node(offer.position) for offer in offers]

    def explain_one(self, x: Node) -> Reasons:
        """Why the node was offered."""
        with self._desk.view.lock:
            return reasons(self._desk, self._desk.offers[self._offered(x)])

    def learn_one(self, x: Node, y: Label) -> None:
        """Give a node its label, whether it was offered or not."""
        with self._desk.view.lock:
            is_new = self.model.label_of(x) is None
            self.model.learn_one(x, y)
            self._answered += [self._desk.view.position(x)] * is_new

    def skip(self, x: Node) -> None:
        """Leave a node unlabeled, and never offer it again. A skipped audit widens the interval."""
        with self._desk.view.lock:
            self._desk.skip(self._desk.view.position(x))

    def hand_back(self, x: Node) -> None:
        """Let a node that was offered or skipped be offered again."""
        with self._desk.view.lock:
            self._desk.release(self._desk.view.position(x))

    def undo(self, x: Node = None) -> Node:
        """Take back a node's label, by default the last answer. It is yours to answer again."""
        view = self._desk.view
        with view.lock:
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

        Only audits that were drawn from that set count.
        """
        with self._desk.view.lock:
            return self._desk.estimates(self._positions(among))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model and the review to one file, which `playout.load` opens as a review."""
        with self._desk.view.lock:
            save_with(self.model, Path(path), stored_desk(self._desk), opens_as=FIELD)

    def _positions(self, among: Iterable[Node] | None) -> Ints | None:
        if isinstance(among, str) or not isinstance(among, Iterable | None):
            raise PlayoutError(f"among={among!r:.60} is not a list; pass the nodes to choose from")
        return None if among is None else self._desk.view.positions(among)

    def _offered(self, x: Node) -> int:
        if (position := self._desk.view.position(x)) not in self._desk.offers:
            raise PlayoutError(f"node {x!r} was not offered; model.explain_one explains any node")
        return position

    def __getstate__(self) -> dict[str, Any]:
        """What a model file holds, so that pickles migrate as files do."""
        with self._desk.view.lock:
            stored = tuple(stored_desk(self._desk))
            return {"model": self.model, "stored": stored, "answered": list(self._answered)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._desk = restored_desk(state["model"], Stored(*state["stored"]))
        self._answered = state["answered"]
