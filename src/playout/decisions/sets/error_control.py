"""`playout.ErrorControl`."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from playout.core.attachments import Account, Asked, Attachment, attached_to
from playout.core.cards import Card, Shown
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, counted
from playout.core.questions import questions_of
from playout.decisions.estimate import Estimate, MissEstimate
from playout.decisions.sets.account import MOST_ESTIMATED, account_of
from playout.decisions.sets.audits import checked_chance
from playout.decisions.sets.controller import Controller
from playout.decisions.sets.storing import FIELD, restored_controller, stored_controller
from playout.graph.ids import Node
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored

BEGIN = "error control"
"""The event that gives a service a new error control. Its item is `[max_error, per_class]`."""
AUDITS = "set audits"
"""The event that changes the share of its sets that are audited. Its item is `[audit, seed]`."""


class ErrorControl(Shown, Attachment):
    """Answers with sets of labels that miss at no more than a chosen rate, whatever the labels are.

    A set of one label needs no look. Labels may come late, and count whichever way they reach the
    model. Threads may share it.

    Args:
        model: Any forecaster. It is trained in place, and the better it is, the smaller the sets.
        max_error: The share of the labels that may be missing from their sets.
        per_class: Keep that rate for each class apart, so that a rare one is not given up.
        audit: The chance that a set of one label is drawn as an audit. Pass it where such sets
            would else get no label. The rate is then aimed at over all sets, labeled or not, and
            `estimate` says how many were missed.
        seed: Fixes the draws of the audits. Keep it from whoever could gain by foreseeing them.

    >>> from playout import SequenceClassifier
    >>> sure = ErrorControl(SequenceClassifier(["rain", "sun"]), max_error=0.1)
    >>> sorted(sure.predict_set_one())
    ['rain', 'sun']
    >>> for day in range(300):
    ...     sure.learn_one(None, "sun" if day % 3 else "rain")
    >>> sure.predict_set_one()
    {'rain'}
    >>> print(sure.certificates()[0])
    At most 40.0 misses: 30.0 by missing 10% of 300 labels, plus 10.0 for learning.
    """

    _field, _events, _needs_labels = FIELD, (BEGIN, AUDITS), True

    def __init__(
        self,
        model: Any,
        max_error: float,
        *,
        per_class: bool = False,
        audit: float = 0.0,
        seed: int | None = None,
    ) -> None:
        if not all(hasattr(model, name) for name in ("predict_proba_one", "learn_one")):
            raise PlayoutError(f"{model!r:.60} is no forecaster; pass one such as a NodeClassifier")
        self._controller = Controller(max_error, per_class, questions_of(model).has_one_label)
        self._controller.begin_audits(checked_chance(audit), spread_seed(seed))
        self._attach(model)

    @property
    def rounds(self) -> int:
        """How many labels have been scored against sets."""
        return self._controller.rounds

    @property
    def misses(self) -> int:
        """How many labels were not in their sets."""
        return self._controller.misses

    @property
    def automated(self) -> float | None:
        """The share of the rounds whose set had one label; None before the first."""
        return self._controller.automated

    def predict_set_one(self, x: Any = None, *, ticket: Hashable = None) -> set[Label]:
        """The labels that cannot be ruled out. The true one will be scored against them.

        Args:
            x: The question, as the model takes it.
            ticket: Outside a graph, names the set. Give its label the same, if that comes late.
        """
        with self._lock:
            if (known := self._keys.label_of(x)) is not None:
                return {known}
            belief = self._keys.ask(x, ticket)
            key = self._keys.key(x, ticket)
            # Such a model repeats an open forecast, so a retry must get the same set too.
            if self._keys.asking_is_a_write and (
                same := self._controller.given(key.number, belief)
            ):
                return set(same)
            return set(self._controller.hand_out(*key, belief))

    def is_audit(self, x: Any = None, *, ticket: Hashable = None) -> bool:
        """Whether the question's set was drawn as an audit, and so must get its label.

        Ask after `predict_set_one`: a question that has had no set is no audit.

        Args:
            x: The question, as the model takes it.
            ticket: The ticket that its set was asked with, if any.
        """
        with self._lock:
            if (audits := self._controller.audits) is None:
                return False
            return audits.is_audit(self._keys.key(x, ticket, audits.cases).number)

    def estimate(self) -> dict[Label, Estimate]:
        """For each class: the share of its cases that their sets missed, labeled or not.

        It covers the sets that were handed out, and needs `audit=`. The interval takes the worst
        case for an audit, or a set of several labels, whose label has not come.
        """
        with self._lock:
            if (audits := self._controller.audits) is None:
                return dict.fromkeys(self._classes, MissEstimate(None, 0.0, 1.0, 0, 0))
            return audits.estimates(self._classes)

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Teach the model a label, and score it against its set, or else against a new one.

        Args:
            x: The question, as the model takes it.
            y: Its label.
            ticket: The ticket that its set was asked with, if any.
        """
        self._keys.key(x, ticket)  # refuses a bad ticket, also where the model takes none
        with self._host.learning(self.model, x, y, ticket):
            self.model.learn_one(x, y, **self._keys.ticketed(ticket))

    def doubtful(self) -> list[Node]:
        """The unlabeled nodes whose sets would not have just one label. This issues no set."""
        if not self._keys.has_one_label:
            raise PlayoutError("only a NodeClassifier can list its nodes; use predict_set_one")
        with self._lock:
            nodes, classes = self.model.unlabeled(), self.model.classes
            sets = self._controller.sets_for(classes, self.model.predict_proba_many(nodes))
            return list(compress(nodes, sets.sum(axis=1) != 1))

    def certificates(self) -> list[Certificate]:
        """The most that `misses` can be; with `per_class`, for each class that has had a label."""
        with self._lock:
            return self._controller.certificates()

    def _card(self) -> Card:
        with self._lock:
            each = " of each class" * self._controller.per_class
            facts = [f"may miss {100 * self._controller.max_error:g}% of the labels{each}"]
            facts += [f"missed {self.misses:,} of {counted(self.rounds, 'label')} in all"]
            if self.automated is not None:
                facts += [f"{self.automated:.1%} of their sets had one label"]
            return Card("ErrorControl", facts)

    def _page_card(self) -> Card:
        with self._lock:
            account = self._account({})
            notes = [*account.sentences, *map(str, account.certificates[:MOST_ESTIMATED])]
            scores = self.model._card().scores if isinstance(self.model, Shown) else {}
            below = ["The scores below are those of the model, not of the sets."] * bool(scores)
            return Card("ErrorControl", [*notes, *below], scores=scores)

    @property
    def _classes(self) -> list[Label]:
        """Those of a forecaster that does not list them are the labels that its sets got."""
        if (listed := getattr(self.model, "classes", None)) is not None:
            return list(listed)
        audits, owners = self._controller.audits, self._controller.allowances
        seen = (label for (label, _), n in (audits.labeled.items() if audits else ()) if n)
        return [label for label in dict.fromkeys([*owners, *seen]) if label is not None]

    def _on_forecast(self, asked: Asked) -> None:
        if asked.is_replayed:  # any other forecast has a set only if its user asks for one
            key = self._keys.key(asked.x, asked.ticket)
            if key.number not in self._controller.waiting.filed:  # or that set is the one to score
                self._controller.open(*key, asked.belief)

    def _on_label(self, asked: Asked, label: Label) -> None:
        key = self._keys.key(asked.x, asked.ticket, self._controller.waiting.filed)
        self._controller.close(*key, label, asked.belief)

    def _on_correction(self, x: Any, label: Label) -> None:
        if self._controller.audits:
            self._controller.audits.answer(self._keys.key(x).number, label)

    def _on_removal(self, x: Any) -> None:
        self._controller.forget(self._keys.key(x).number)

    def _reseed(self, seed: int) -> None:
        if self._controller.audits:
            self._controller.audits.seed = spread_seed(seed)

    def _answer(self, x: Any, ticket: Hashable, prediction: Label) -> dict[str, Any]:
        kept = self.predict_set_one(x, ticket=ticket)
        answer: dict[str, Any] = {"set": [label for label in self.model.classes if label in kept]}
        if self._controller.audits:
            answer["audit"] = self._keys.label_of(x) is None and self.is_audit(x, ticket=ticket)
        return answer

    def _answer_to(self, asked: Asked) -> dict[str, Any]:
        key, audits = self._keys.key(asked.x, asked.ticket), self._controller.audits
        kept = self._controller.hand_out(*key, asked.belief)
        answer = {"set": [label for label in asked.belief if label in kept]}
        return answer | ({"audit": audits.is_audit(key.number)} if audits else {})

    def _hand_out(
        self, nodes: Sequence[Any], classes: Sequence[Label], beliefs: Floats
    ) -> dict[str, Any]:
        controller, columns = self._controller, self._columns(classes, beliefs)
        with self._lock:
            keys = [self._keys.key(node) for node in nodes]
            for key, row in zip(keys, beliefs.tolist(), strict=True):
                controller.hand_out(*key, dict(zip(classes, row, strict=True)))
            if audits := controller.audits:
                columns["audit"] = np.array([audits.is_audit(key.number) for key in keys], bool)
        return columns

    def _columns(self, classes: Sequence[Label], beliefs: Floats) -> dict[str, Any]:
        sets = self._controller.sets_for(classes, beliefs)
        distinct, which = np.unique(sets, axis=0, return_inverse=True)
        names = np.array(["|".join(map(str, compress(classes, row))) for row in distinct], str)
        return {"set": names[which], "sure": sets.sum(axis=1) == 1}

    def _account(self, columns: Mapping[str, Any]) -> Account:
        return account_of(self._controller, self._classes, columns.get("sure", ()))

    @classmethod
    def _apply(cls, model: Any, event: str, item: Any) -> None:
        if event == BEGIN:
            cls(model, item[0], per_class=item[1])
        elif control := attached_to(model).get(cls):
            control._controller.begin_audits(*item)

    def _stored(self) -> Stored:
        return stored_controller(self._controller)

    def _restore(self, model: Any, stored: Stored) -> None:
        self._controller = restored_controller(stored)


def options_of(control: ErrorControl) -> list[Any]:
    """As the event BEGIN has them."""
    return [control._controller.max_error, control._controller.per_class]


def audit_share_of(control: ErrorControl | None) -> float:
    audits = control._controller.audits if control else None
    return audits.chance if audits else 0.0
