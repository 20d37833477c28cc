"""The public members that the default classifiers share, and how they are copied and pickled."""

from abc import abstractmethod
from collections.abc import Iterable
from copy import copy, deepcopy
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from playout.core.attachments import Attachments, save_model
from playout.core.cards import Card, Shown, classes_fact, picked_notes, score_facts
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, counted
from playout.core.forecaster import Forecaster
from playout.core.scores import Scores
from playout.learning.learner import Design, Learner
from playout.learning.round import COST, EXPECTED_COST, EXPECTED_MISTAKES, MISTAKES, STAKES
from playout.learning.user_experts import UserExperts
from playout.runtime.arrays import Floats
from playout.storage.model_file import VERSION, Stored


class ExpertScore(NamedTuple):
    weight: float
    """The expert's share of the strategy."""
    mistakes: float
    """The expert's expected mistakes so far, or their cost."""


class Classifier(Shown, Forecaster):
    """It owns a `Learner` and a store of its own kind of data, and makes calls take turns."""

    _kind: ClassVar[str]
    """Its name in a model file, and in the tables that give each kind its routes and the like."""
    _design: Design
    _attached: Attachments
    _stored_attributes: tuple[str, ...] = ("_learner", "_store")
    """The attributes that are made again from what a model file holds."""
    _learns_classes = True

    def __init__(
        self, classes: Iterable[Label] | None, costs: Any, experts: Iterable[Any], seed: int | None
    ) -> None:
        self._learner = Learner(self._design, classes, costs, experts, seed)
        self._learner.users.check(self._learner.classes)
        self._take_attachments([])

    @property
    def rounds(self) -> int:
        """How many labels have been learned."""
        return self._learner.rounds

    @property
    def classes(self) -> list[Label]:
        """The classes known so far. One that came with a label goes with its last label."""
        return self._learner.classes.known

    @property
    def mistakes(self) -> int:
        """How many labels differed from the prediction that was issued for them."""
        return int(self._learner.state.score[MISTAKES])

    @property
    def expected_mistakes(self) -> float:
        """The mean of `mistakes` over the random draws, which the certificates bound."""
        return float(self._learner.state.score[EXPECTED_MISTAKES])

    @property
    def costs(self) -> dict[Label, float]:
        """What it costs to miss each class for which that is not 1."""
        return dict(self._learner.costs)

    @property
    def cost(self) -> float:
        """The total cost of the predictions that were drawn."""
        return self._learner.total(COST)

    @property
    def expected_cost(self) -> float:
        """The mean of `cost` over the random draws. With `costs`, the certificates bound this."""
        return self._learner.total(EXPECTED_COST)

    def cost_of(self, label: Label) -> float:
        return self._learner.costs.get(label, 1.0)

    def reseed(self, seed: int) -> None:
        self._learner.seed = spread_seed(seed)

    def find_class(self, label: Label) -> Label:
        """The known class that equals a label, or None if the label would be a new class.

        Args:
            label: Any label. One that `learn_one` would refuse is refused here too.
        """
        with self._lock:
            index = (classes := self._learner.classes).find(label)
            return None if index is None or index in classes.gone else classes.labels[index]

    def add_class(self, label: Label) -> None:
        """Make a class known before its first round, also where the classes were declared.

        Args:
            label: The class, which may be known already. From now on it stays without a label.
        """
        with self._lock:
            index = (classes := self._learner.classes).find(label, may_extend=True)
            if index is None or index in classes.gone:
                index = self._learner.add_class(label)
                self._learner.adopt()  # drops the last forecast, which lacks the class
            classes.added |= {index}

    def expert_scores(self) -> dict[str, ExpertScore]:
        """The weight and the mistakes of each expert in the mixture, by name."""
        with self._lock:
            learner, mixture = self._learner, self._learner.state.mixture
            losses = (learner.unit * mixture.losses).tolist()
            scores = map(ExpertScore, mixture.weights.tolist(), losses)
            return {row.name: each for row, each in zip(learner.plan.experts, scores, strict=True)}

    def certificates(self) -> list[Certificate]:
        with self._lock:
            return self._learner.certificates()

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that the model knows, with its seed and what is attached to it, to one file.

        Args:
            path: The file, which `playout.load` opens. It is replaced whole or not at all.
        """
        save_model(self, Path(path))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        """The classifier that a model file holds. `playout.load` calls this.

        Args:
            stored: The fields and the arrays of the file.
        """
        model = cls.__new__(cls)
        model.__setstate__({"_users": UserExperts(()), "stored": stored})
        return model

    def _card(self) -> Card:
        with self._lock:
            title, facts = type(self).__name__, [*self._facts(), classes_fact(self.classes)]
            if self._learns_guesses():
                return Card(title, [*facts, "no score, as it learns from a bandit's guesses"])
            scores, picked = self._scores()
            return Card(title, [*score_facts(scores, picked), *facts], picked_notes(picked), scores)

    def _learns_guesses(self) -> bool:
        return any(each._forecaster() is not None for each in self._attached)

    def _facts(self) -> list[str]:
        """What the model holds, for its `repr`."""
        return [counted(self.rounds, "label")]

    def _scores(self) -> tuple[Scores, Scores]:
        """Of the rounds that are a fair test, and of those that a review picked."""
        return {}, {}

    @abstractmethod
    def _stored_data(self) -> Stored:
        """What a file must hold of the setup, the data, and all else that only this class has."""

    @abstractmethod
    def _restore_data(self, stored: Stored, pickled: dict[str, Any]) -> tuple[Any, Any]:
        """Make the store again, and return the learner's setup and data.

        Take out of `pickled` what `_unstored` put there.
        """

    def _unstored(self) -> dict[str, Any]:
        """What a pickle must hold of the store, and a model file cannot."""
        return {}

    @staticmethod
    def _upgraded(stored: Stored, n_user_experts: int) -> Stored:
        """A file of format 1, as one of today's format. A newer kind has no such files."""
        raise ValueError("format 1 had no such model")

    @staticmethod
    def _from_old_pickle(attributes: dict[str, Any]) -> dict[str, Any]:
        """What `__getstate__` gives, from the bare attributes in a pickle of format 1."""
        raise ValueError("format 1 had no such model")

    @property
    def _stakes(self) -> float:
        return self._learner.total(STAKES)

    def _by_class(self, values: Floats) -> dict[Label, float]:
        """From a value for each index, those of gone classes included."""
        classes, listed = self._learner.classes, values.tolist()
        if classes.shown is None:
            return dict(zip(classes.labels, listed, strict=True))
        return {classes.labels[c]: listed[c] for c in classes.shown}

    def _stored(self) -> Stored:
        own, learned = self._stored_data(), self._learner.stored()
        return Stored(
            {"kind": self._kind} | own.fields | learned.fields, own.arrays | learned.arrays
        )

    def _file_contents(self) -> Stored:
        if self._learner.users:
            raise PlayoutError(
                "a model with experts= cannot be saved, as they would have to be pickled; "
                "if you will trust the file, pickle the whole model yourself"
            )
        return self._stored()

    def _packed_attachments(self) -> list[tuple[Any, tuple[Any, ...]]]:
        return [(type(each), tuple(each._stored())) for each in self._attached]

    def _take_attachments(self, packed: Iterable[tuple[Any, tuple[Any, ...]]]) -> None:
        """Get a lock and a list of attachments of its own, with a copy of each that is packed."""
        self._attached = Attachments()
        self._lock = self._attached.lock
        for kind, stored in packed:
            kind._restored(self, Stored(*stored))

    def _attributes(self, *left_out: str) -> dict[str, Any]:
        left_out += ("_lock", "_attached", "_replayed", "_groundwork")
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def __copy__(self) -> Self:
        """A view of the same learner under a lock of its own, for another thread to read."""
        twin = type(self).__new__(type(self))
        vars(twin).update(self._attributes())
        twin._take_attachments([])
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = type(self).__new__(type(self))
        with self._lock:
            vars(twin).update(deepcopy(self._attributes(), memo))
            twin._take_attachments(self._packed_attachments())
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """What a model file holds, so that pickles migrate as files do; and what it cannot hold.

        It is a copy, because pickle reads it after the lock is released.
        """
        with self._lock:
            rest = self._attributes(*self._stored_attributes) | self._unstored()
            rest = deepcopy(rest | {"_users": self._learner.users}, {id(self): self})
            fields, arrays, _ = self._stored()
            fields = {name: copy(value) for name, value in fields.items()}
            arrays = {name: array.copy() for name, array in arrays.items()}
            stored = fields, arrays, VERSION
            return rest | {"stored": stored, "attached": self._packed_attachments()}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        attributes = attributes if "stored" in attributes else self._from_old_pickle(attributes)
        stored, experts = Stored(*attributes.pop("stored")), attributes.pop("_users").experts
        stored = self._upgraded(stored, len(experts)) if stored.version == 1 else stored
        self._learner = Learner(self._design, stored.fields["classes"] or None, None, experts, 0)
        self._learner.restore(stored, *self._restore_data(stored, attributes))
        packed = attributes.pop("attached", ())
        vars(self).update(attributes)
        self._take_attachments(packed)


def kind_of(model: Classifier) -> str:
    """The name under which tables such as that of the service's routes list its kind."""
    return model._kind
