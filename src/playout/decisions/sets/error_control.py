"""`playout.ErrorControl`."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from playout.core.attachments import Account, Asked, Attachment
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.core.questions import questions_of
from playout.decisions.sets.account import account_of
from playout.decisions.sets.controller import Controller
from playout.decisions.sets.storing import FIELD, restored_controller, stored_controller
from playout.graph.ids import Node
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored

BEGIN = "error control"
"""The event that gives a service a new error control. Its item is `[max_error, per_class]`."""


class ErrorControl(Attachment):
    """Answers with sets of labels that miss at no more than a chosen rate, whatever the labels are.

    A set of one label needs no look. Labels may come late, and count whichever way they reach the
    model. Threads may share it.

    Args:
        model: Any forecaster. It is trained in place, and the better it is, the smaller the sets.
        max_error: The share of the labels that may be missing from their sets.
        per_class: Keep that rate for each class apart, so that a rare one is not given up.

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

    _field, _events, _needs_labels = FIELD, (BEGIN,), True

    def __init__(self, model: Any, max_error: float, *, per_class: bool = False) -> None:
        if not all(hasattr(model, name) for name in ("predict_proba_one", "learn_one")):
            raise PlayoutError(f"{model!r:.60} is no forecaster; pass one such as a NodeClassifier")
        self._controller = Controller(max_error, per_class, questions_of(model).has_one_label)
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
            belief = dict(self.model.predict_proba_one(x))
            return set(self._controller.open(*self._keys.key(x, ticket), belief))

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

    def _on_forecast(self, asked: Asked) -> None:
        if asked.is_replayed:  # any other forecast has a set only if its user asks for one
            self._controller.open(*self._keys.key(asked.x, asked.ticket), asked.belief)

    def _on_label(self, asked: Asked, label: Label) -> None:
        key = self._keys.key(asked.x, asked.ticket, self._controller.waiting.filed)
        self._controller.close(*key, label, asked.belief)

    def _on_removal(self, x: Any) -> None:
        self._controller.waiting.drop(self._keys.key(x).number)

    def _answer(self, x: Any, ticket: Hashable, prediction: Label) -> dict[str, Any]:
        kept = self.predict_set_one(x, ticket=ticket)
        return {"set": [label for label in self.model.classes if label in kept]}

    def _columns(self, classes: Sequence[Label], beliefs: Floats) -> dict[str, Any]:
        sets = self._controller.sets_for(classes, beliefs)
        distinct, which = np.unique(sets, axis=0, return_inverse=True)
        names = np.array(["|".join(map(str, compress(classes, row))) for row in distinct], str)
        return {"set": names[which], "sure": sets.sum(axis=1) == 1}

    def _account(self, columns: Mapping[str, Any]) -> Account:
        return account_of(self._controller, columns.get("sure", ()))

    @classmethod
    def _apply(cls, model: Any, event: str, item: Any) -> None:
        cls(model, item[0], per_class=item[1])

    def _stored(self) -> Stored:
        return stored_controller(self._controller)

    def _restore(self, model: Any, stored: Stored) -> None:
        self._controller = restored_controller(stored)


def options_of(control: ErrorControl) -> list[Any]:
    """As the event BEGIN has them."""
    return [control._controller.max_error, control._controller.per_class]
