"""The service's review: who holds which node, and for how long.

Each change is an event, as any other is. Deadlines are not: a restart renews every lease.
"""

import math
from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from playout.core.classes import class_named
from playout.decisions.review.desk import CHOSEN, Batch, Desk, Offer
from playout.decisions.review.reasons import reasons
from playout.decisions.review.review import AIM, MOVES, OFFERS, RELEASE, SKIP, desk_of
from playout.nodes.arrivals import n_rows_had
from playout.nodes.by_position import ByPosition
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Ints
from playout.server import events
from playout.server.pacing import clock
from playout.server.pacing.steps import Job, Steps, finish
from playout.server.requests import LEASE_SECONDS
from playout.server.review.case import N_ROWS, Case
from playout.server.review.typical import Typical
from playout.server.service import Service
from playout.workflows.queue import Aim, aimed

ESTIMATES = "estimates"
"""Their kind of note in the log."""
MOST_ESTIMATED = 9


class Reviewing:
    def __init__(self, service: Service) -> None:
        self._service, self._started = service, clock.now()
        self._deadlines: dict[str | None, float] = {}
        self._typical: tuple[Any, Typical] | None = None
        """With what it was worked out for."""

    @property
    def desk(self) -> Desk:
        """The review's state; or a blank desk, until the first review begins."""
        return desk_of(self._service.model) or aimed(self._service.model, None, Aim(), seed=None)

    def aim(self, aim: Aim) -> None:
        """Begin a review, or give it other options."""
        old = desk_of(self._service.model)
        if old and not aim:
            return
        new = aimed(self._service.model, copy(old), aim, seed=None)
        if not old or (new.find, new.audit_share) != (old.find, old.audit_share):
            find = None if new.find is None else str(new.find)
            item = {"find": find, "audit": new.audit_share, "seed": new.seed}
            self._service.write(AIM, [item], None)

    def next(
        self, reviewer: str, n: int, among: list[Any] | None, lease: float
    ) -> list[dict[str, Any]]:
        return finish(self.offering(reviewer, n, among, lease))

    def offering(
        self, reviewer: str, n: int, among: list[Any] | None, lease: float
    ) -> Steps[list[dict[str, Any]]]:
        """What the reviewer holds, topped up to `n` nodes. So a retry takes no more."""
        self.aim(Aim())
        desk, now = self.desk, clock.now()
        members = None if among is None else desk.view.positions(among)
        find = class_named(desk.view.model.classes, desk.find)
        if find is not desk.find:  # the first label of that class has come
            desk.aim(find, desk.audit_share)
        self._deadlines[reviewer] = now + lease
        late = [at for at, who in self._open() if self._deadline(who) < now]
        if late:
            items = [{"action": RELEASE, "position": at} for at in late]
            self._service.write(MOVES, items, None)
        holders = {reviewer, *desk.held.values()}
        self._deadlines = {who: end for who, end in self._deadlines.items() if who in holders}

        n_more = n - len(self._held_by(reviewer))
        if n_more > 0:
            batch, point = yield self.apart(self._choose, n_more, members)
            if point:
                self._service.journal.try_notes(ESTIMATES, [(len(self.answers()), point)])
            if batch.offers:
                self._service.write(OFFERS, [{"reviewer": reviewer, "batch": batch}], None)
        if n and not self._has_typical:
            yield self.apart(lambda _: self.typical)
        return list(map(self._card, self._held_by(reviewer)[:n]))

    def apart(self, work: Callable[..., Any], *given: Any) -> Job:
        """`work(desk, *given)` as a job for another thread, so that it holds up no prediction."""
        desk = self.desk

        def job() -> Any:
            with desk.apart():
                return work(desk, *given)

        return job

    def case(self, position: int, n_rows: int = N_ROWS) -> Case:
        return Case(self.desk, self._service.records, self.typical, position, n_rows)

    @property
    def typical(self) -> Typical:
        if not (self._typical and self._has_typical):
            view = ByPosition(self._service.model)
            self._typical = self._stage(), Typical(view, self._service.journal)
        return self._typical[1]

    def move(
        self, action: str, reviewer: str, node: Any, signature: Mapping[str, str] | None = None
    ) -> int:
        """Skip a node, hand it back, or undo its answer. Each is safe to repeat.

        `signature` has the `name` and the `note` for the trail.
        """
        self.aim(Aim())
        position = self.desk.view.position(node)
        if (holder := dict(self._open()).get(position, reviewer)) != reviewer:
            raise events.ConflictError(
                f"node {node!r} is with the reviewer {holder!r} now; ask for your next one"
            )
        if (
            position not in self.desk.offers
            and position not in self.desk.skipped
            and action != SKIP
        ):
            raise events.ConflictError(
                f"node {node!r} was never offered; PUT /labels sets any label"
            )
        self._deadlines[reviewer] = max(self._deadline(reviewer), clock.now() + LEASE_SECONDS)
        item = {"action": action, "position": position, "reviewer": reviewer, **(signature or {})}
        return self._service.write(MOVES, [item], None)

    def answers(self) -> list[int]:
        """The class of each node that was offered and has a label, in the order of the offers."""
        labels = self.desk.view.labels_at(np.fromiter(self.desk.offers, int))
        return list(labels[labels >= 0].tolist())

    def _open(self) -> list[tuple[int, str | None]]:
        desk = self.desk
        labels = desk.view.labels_at(np.fromiter(desk.held, int))
        return [
            held
            for held, label in zip(desk.held.items(), labels, strict=True)
            if label == UNLABELED
        ]

    def _held_by(self, reviewer: str) -> list[int]:
        return [at for at, who in self._open() if who == reviewer]

    def _deadline(self, reviewer: str | None) -> float:
        """What a command's queue left out has no reviewer to wait for."""
        return self._deadlines.get(reviewer, self._started + LEASE_SECONDS if reviewer else -np.inf)

    def _card(self, position: int) -> dict[str, Any]:
        desk = self.desk
        why = reasons(desk, desk.offers.get(position) or Offer(position, CHOSEN, [], 0))
        if why.kind == CHOSEN:
            why = replace(why, summary="A reviewer chose it.")
        beliefs = desk.view.model.predict_proba_one(why.node) if desk.view.has_two_sides else {}
        return vars(why) | {"probabilities": {str(c): p for c, p in beliefs.items()}}

    @property
    def _has_typical(self) -> bool:
        return self._typical is not None and self._typical[0] == self._stage()

    def _stage(self) -> tuple[Any, ...]:
        """It changes with new files, with a removal, and when the nodes or rows grow by a tenth."""
        service, view = self._service, ByPosition(self._service.model)
        sizes = (int(10 * math.log1p(size)) for size in (view.size, n_rows_had(view.model)))
        kinds = view.model.edge_options["edge_types"], view.model.edge_features
        return service.last_update, service.snapshots.last_removal, *kinds, *sizes

    @staticmethod
    def _choose(desk: Desk, n: int, among: Ints | None) -> tuple[Batch, dict[str, Any]]:
        """The next offers, and a point for the page's chart if there is a new audit among them."""
        batch = desk.choose(n, among, desk.view.labels())
        listed = (
            list(desk.estimates().items())[:MOST_ESTIMATED] if batch.offers and batch.audits else []
        )
        return batch, {
            str(c): [e.expected if e.share is None else e.share, e.low, e.high, e.nodes]
            for c, e in listed
        }
