"""The state of a review: what was offered, what is out, and what was drawn at random.

Choosing a batch changes none of that, and `issue` needs no randomness and no scoring. So a service
can log a batch before it hands it out, and replay the log.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.decisions.estimate import Estimate
from playout.decisions.review.audits import PANEL, Audit, Sample
from playout.decisions.review.choosing import Chooser, Situation
from playout.decisions.review.finding import Finder
from playout.decisions.review.recalibration import fit_correction, paced
from playout.decisions.review.teaching import Teacher
from playout.decisions.sets.audits import checked_chance
from playout.nodes.apart import Apart
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.correction import NO_CORRECTION, Correction
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Bools, Floats, Ints

AUDIT, BLIND = "audit", "blind"
"""Kinds of offer, beside those of the choosers. BLIND is an audit for lack of anything better."""
CHOSEN = "chosen"
"""The kind of a node that a reviewer answered without being offered it."""
AUDIT_SHARE = 0.1
MOST_AUDITS = 1000
"""In one batch."""
MOST_SAMPLES = 16
"""So many sets of nodes keep their audits."""
LEAST_OVERLAP = 0.6
"""Two sets of nodes share their audits if this share of the nodes in either is in both."""
MOST_FITTED = 2000
MOST_BELIEVED = 4096
"""The model's own count of a class is taken from so many nodes, drawn at random."""


class Offer(NamedTuple):
    position: int
    kind: str
    beliefs: list[float]
    pool: int
    """How many nodes an audit was drawn from, or 0."""

    @property
    def chance(self) -> float | None:
        return 1 / self.pool if self.pool else None

    @property
    def shown_kind(self) -> str:
        return AUDIT if self.kind == BLIND else self.kind


class Batch(NamedTuple):
    """Plain data, which JSON can hold."""

    offers: list[Offer]
    audits: list[Audit]
    """The new draws. One that met a node that is out already needs no offer."""
    among: list[int] | None
    correction: Correction

    @classmethod
    def from_plain(cls, plain: Iterable[Any]) -> "Batch":
        offers, audits, among, correction = plain
        listed = [Offer(*each) for each in offers], [Audit(*each) for each in audits]
        return cls(*listed, among, Correction(*correction))


class Desk:
    find: Label
    audit_share: float
    has_public_seed = False
    """Whether its seed is the one that every command used, in files of format 2."""

    def __init__(self, model: NodeClassifier, find: Label, audit_share: float, seed: int) -> None:
        self.view, self.seed = ByPosition(model), seed
        self.aim(find, audit_share)
        self.n_offers = 0
        self.offers: dict[int, Offer] = {}
        """The last for each node, oldest first."""
        self.held: dict[int, str | None] = {}
        """The nodes that are out, and who has each."""
        self.skipped: set[int] = set()
        self.samples = [Sample(None)]
        """That of the last batch comes last."""

    def aim(self, find: Label, audit_share: float) -> None:
        """Earlier audits stay valid."""
        self.find, self.audit_share = find, checked_chance(audit_share)
        self.chooser: Chooser = Teacher(self.view) if find is None else Finder(self.view, find)

    def next(self, n: int, among: Ints | None = None) -> list[Offer]:
        labels = self.view.labels()
        self.issue(batch := self.choose(n, among, labels), None, labels)
        return batch.offers

    def choose(self, n: int, among: Ints | None, labels: Ints) -> Batch:
        """Up to `n` offers, the most promising first."""
        members = None if among is None else np.unique(among)
        sample, pool = self._sample_of(members, labels), Sample(members).unlabeled(labels)
        now = self._situation(labels, pool)
        is_free, rng = now.is_free, now.rng
        n, listed = min(n, int(is_free.sum())), None if members is None else members.tolist()
        if not n:
            return Batch([], [], listed, self._correction(labels))

        kind = self.chooser.prepare(now)
        before, after = (int(self.audit_share * (self.n_offers + more) + 1e-9) for more in (0, n))
        n_due = min(after - before if kind else n, MOST_AUDITS)
        # An audit that was handed back is owed an answer more than a new one is.
        pools = {audit.position: audit.pool for audit in sample.audits if is_free[audit.position]}
        pools = dict(list(pools.items())[:n_due])
        audits = self._draw(pool, n_due - len(pools), rng)
        pools |= {audit.position: audit.pool for audit in audits if is_free[audit.position]}

        ranked = self.chooser.choose(n, now) if kind else rng.permutation(np.flatnonzero(is_free))
        picks = _including(ranked[:n].tolist(), pools)
        beliefs, drawn = self.view.beliefs(np.array(picks)).tolist(), AUDIT if kind else BLIND
        offers = [
            Offer(at, drawn if at in pools or not kind else kind, belief, pools.get(at, 0))
            for at, belief in zip(picks, beliefs, strict=True)
        ]
        return Batch(offers, audits, listed, self._correction(labels))

    def issue(self, batch: Batch, holder: str | None, labels: Ints) -> None:
        members = None if batch.among is None else np.array(batch.among, int)
        sample, n_named = self._sample_of(members, labels), Sample(members).unlabeled(labels).sum()
        # In a log of format 2, audits were also drawn from the earlier members that were out.
        if not batch.audits or batch.audits[0].pool == n_named:
            sample.members = members
        others = [each for each in self.samples if each is not sample and each.audits]
        self.samples = [*others[1 - MOST_SAMPLES :], sample]
        if batch.audits:
            sample.add(batch.audits, labels)
        self.held = {at: who for at, who in self.held.items() if labels[at] == UNLABELED}
        for offer in batch.offers:
            self.offers.pop(offer.position, None)
            self.offers[offer.position], self.held[offer.position] = offer, holder
        self.n_offers += len(batch.offers)
        self.view.correct(batch.correction)

    def preview(self, n: int) -> Ints:
        """The nodes that would come next, without the audits among them. None is offered."""
        labels = self.view.labels()
        now = self._situation(labels, labels == UNLABELED)
        if not (n := min(n, int(now.is_free.sum()))) or not self.chooser.prepare(now):
            return np.zeros(0, int)
        return self.chooser.choose(n, now)[:n]

    def adopt(self, position: int) -> None:
        """Before a reviewer answers a node. One of their own choice is no fair test either."""
        if self.view.labels_at(np.array([position]))[0] == UNLABELED:
            self.offers.setdefault(position, Offer(position, CHOSEN, [], 0))
        self.skipped.discard(position)

    @contextmanager
    def apart(self) -> Iterator[None]:
        """For a block that another thread runs while the model goes on predicting."""
        usual = self.view
        self.view = self.chooser.view = Apart(usual.model)
        try:
            yield
        finally:
            self.view = self.chooser.view = usual

    def hold(self, position: int, holder: str | None = None) -> None:
        self.skipped.discard(position)
        self.held = {position: holder} | self.held | {position: holder}  # it comes first

    def skip(self, position: int) -> None:
        self.held.pop(position, None)
        self.skipped.add(position)

    def release(self, position: int) -> None:
        self.held.pop(position, None)
        self.skipped.discard(position)

    def forget(self, position: int) -> None:
        """For a removed node. Its audits stay, as the interval counts them."""
        self.release(position)
        self.offers.pop(position, None)

    def forget_class(self, place: int) -> None:
        """Take a class that has gone out of the beliefs that were noted. Copies may share those."""

        def without(beliefs: list[float]) -> list[float]:
            return beliefs[:place] + beliefs[place + 1 :]

        self.offers = {at: o._replace(beliefs=without(o.beliefs)) for at, o in self.offers.items()}
        for sample in self.samples:
            sample.audits = [
                each._replace(
                    beliefs=without(each.beliefs), usual_beliefs=without(each.usual_beliefs)
                )
                for each in sample.audits
            ]

    def estimates(self, among: Ints | None = None) -> dict[Label, Estimate]:
        """By default, of the nodes that the last batch was chosen among."""
        labels, classes = self.view.labels(), self.view.model.classes
        classes += [] if self.find is None or self.find in classes else [self.find]
        members = self.samples[-1].members if among is None else np.unique(among)
        sample = self.samples[-1] if among is None else self._sample_of(members, labels, True)
        pool = Sample(members).unlabeled(labels)
        found = sample.estimates(labels, len(classes), pool, self._mean_beliefs)
        return dict(zip(classes, found, strict=True))

    def corrected_beliefs(self, positions: Ints) -> Floats:
        """What `predict_proba_many` gives."""
        return self.view.correction.applied(self.view.beliefs(positions), self.view.model.rounds)

    def follow(self, among: Ints | None) -> None:
        """Let the audits of the last batch count for these nodes, however much they differ."""
        self.samples[-1].members = None if among is None else np.unique(among)

    def _situation(self, labels: Ints, pool: Bools) -> Situation:
        is_free = pool.copy()
        is_free[[*self.held, *self.skipped]] = False
        rng = np.random.default_rng([self.seed, self.n_offers])
        held = np.array([at for at in self.held if labels[at] == UNLABELED], int)
        return Situation(labels, is_free, held, np.fromiter(self.offers, int), rng)

    def _sample_of(self, members: Ints | None, labels: Ints, only_reads: bool = False) -> Sample:
        """The sample whose nodes are most like these, leaving aside those labeled or out.

        The audits of all nodes stay apart from those of a part, which would blur their estimate.
        """
        new, out = Sample(members), [*self.held, *self.skipped]
        named, best = new.unlabeled(labels), (LEAST_OVERLAP, new)
        for sample in self.samples:
            pool = sample.unlabeled(labels)
            pool[out] &= named[out]
            n_either = np.count_nonzero(pool | named)
            overlap = np.count_nonzero(pool & named) / n_either if n_either else 1.0
            may_serve = (sample.members is None) == (members is None) or only_reads or overlap == 1
            if may_serve and overlap >= best[0] and sample.audits:
                best = overlap, sample
        return best[1]

    def _mean_beliefs(self, positions: Ints) -> dict[int, float]:
        if not len(positions) or not self.view.has_two_sides:
            return {}
        if len(positions) > MOST_BELIEVED:
            positions = np.random.default_rng(0).choice(positions, MOST_BELIEVED, replace=False)
        return dict(enumerate(self.corrected_beliefs(positions).mean(axis=0).tolist()))

    def _draw(self, is_in_pool: Bools, n: int, rng: np.random.Generator) -> list[Audit]:
        """Each is the first of a panel of its own."""
        if not n:
            return []
        pool = np.flatnonzero(is_in_pool)
        panels = rng.choice(pool, (n, PANEL))
        scored, places = np.unique(panels, return_inverse=True)
        beliefs = self.view.beliefs(scored)
        return [
            Audit(
                int(scored[rows[0]]),
                len(pool),
                beliefs[rows[0]].tolist(),
                beliefs[rows].mean(axis=0).tolist(),
            )
            for rows in places.reshape(panels.shape)
        ]

    def _correction(self, labels: Ints) -> Correction:
        classes = self.view.model.classes
        answered = [
            offer
            for offer in list(self.offers.values())[-MOST_FITTED:]
            if labels[offer.position] >= 0
            and len(offer.beliefs) == len(classes)
            and offer.kind != BLIND
        ]
        if not answered or not self.view.has_two_sides:
            return NO_CORRECTION
        positions, kinds, beliefs, _ = map(np.array, zip(*answered, strict=True))
        sought, rounds = (
            classes.index(self.find) if self.find in classes else None,
            self.view.model.rounds,
        )
        fitted = fit_correction(beliefs, labels[positions], kinds == AUDIT, sought, rounds)
        return paced(self.view.correction, fitted, len(answered))


def _including(ranked: list[int], audits: Collection[int]) -> list[int]:
    """An audit keeps its rank if it has one. The others take the places of the last picks."""
    listed, picks = set(ranked), [at for at in ranked if at not in audits]
    extra = [at for at in audits if at not in listed]
    dropped = set(picks[len(picks) - len(extra) :])
    return [at for at in ranked if at not in dropped] + extra
