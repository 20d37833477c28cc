"""`playout.Bandit`."""

from collections.abc import Hashable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from playout.core.attachments import Account, Asked, Attachment, Checker, attached_to
from playout.core.cards import Card, Shown, classes_fact
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.draws import draw, spread_seed
from playout.core.errors import PlayoutError, counted
from playout.core.forecaster import Forecaster, Pair, Played
from playout.core.frames import Columns
from playout.core.questions import REPLAY, questions_of
from playout.decisions.bandit.exploration import Exploration
from playout.decisions.bandit.hunches import Hunches
from playout.decisions.bandit.state import FIELD, BanditState, OpenGuess
from playout.learning.classifier import Classifier
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored

FEEDBACK, GUESSES = "feedback", "guesses"
"""The kinds of event in a service's log. The second has guesses whose predictions it may lack."""
OPENING = (
    "Each of {labels} was guessed, in {order} order.\n"
    "The only feedback was right or wrong{late}; the simple rules saw every label."
)
GUESS, LESSON = range(2)
"""What a random number is drawn for."""


class Guess(NamedTuple):
    x: Any
    guess: Label
    chance: float
    correct: bool


class Bandit(Shown, Attachment, Forecaster):
    """Guesses labels, and hears only whether it was right. Feedback may come late.

    Its bound is on the mean over seeds, for any labels that are fixed in advance. Threads may share
    it. In a `replay`, it is told only whether each guess was the label.

    Args:
        model: A `NodeClassifier` or a `SequenceClassifier` that knows all classes. It is trained
            in place, also on likely labels, so its own scores and certificates are not about the
            true ones.
        seed: Fixes the guesses.

    Attributes:
        log: `(x, guess, chance, correct)` for each feedback. It is not saved; clear it as you like.

    >>> from playout import SequenceClassifier
    >>> bandit = Bandit(SequenceClassifier(["red", "green", "blue"]), seed=0)
    >>> for _ in range(300):
    ...     bandit.feedback_one(None, correct=bandit.predict_one() == "blue")
    >>> bandit.mistakes < 30, bandit.log[-1]
    (True, Guess(x=None, guess='blue', chance=0.99..., correct=True))
    """

    draws_futures = True
    _field, _events = FIELD, (FEEDBACK, GUESSES)

    def __init__(self, model: Classifier, *, seed: int | None = None):
        if not isinstance(model, Classifier):
            raise PlayoutError(
                f"a bandit needs one of the two classifiers, not a {type(model).__name__}; "
                "pass a NodeClassifier or a SequenceClassifier, or drop --forecaster"
            )
        if questions_of(model).asking_is_a_write:
            raise PlayoutError("a bandit cannot take events; pass a SequenceClassifier, with by=")
        if (k := len(model.classes)) < 2:
            raise PlayoutError("a bandit must know what it can guess; give two or more classes")
        if model.costs:
            raise PlayoutError("a wrong guess does not tell what it cost; leave out the costs")
        learners = Exploration.new(k), Hunches.new(k, model.rounds)
        self.state = BanditState(model.classes, spread_seed(seed), *learners)
        self.log = list[Guess]()
        self._attach(model)

    @property
    def rounds(self) -> int:
        """How many guesses have had their feedback. Of a node, only the first counts."""
        return self.state.rounds

    @property
    def mistakes(self) -> int:
        """How many of those guesses were wrong."""
        return self.state.mistakes

    def predict_one(self, x: Any = None, *, ticket: Hashable = None) -> Label:
        """A guess. It stays the same until its feedback, for this node, ticket or `x`.

        Args:
            x: A node's id, or a round's covariates.
            ticket: Outside a graph, names the guess. Give each late one a ticket of its own.
        """
        with self._lock:
            state, key = self.state, self._keys.key(x, ticket).number
            if (made := state.waiting.newest(key)) is None:
                if (known := self._confirmed(x, key)) is not None:
                    return known
                state.open(key, made := self._make(x, key))
            return state.classes[made.guess]

    def strategy_one(self, x: Any = None, *, ticket: Hashable = None) -> dict[Label, float]:
        """The chances with which the open guess was drawn, or with which a new one would be.

        Args:
            x: A node's id, or a round's covariates.
            ticket: Outside a graph, names the guess. Give each late one a ticket of its own.
        """
        with self._lock:
            state, key = self.state, self._keys.key(x, ticket).number
            made = state.waiting.newest(key)
            if made is None and (known := self._confirmed(x, key)) is not None:
                return {label: float(label == known) for label in state.classes}
            return dict(zip(state.classes, (made or self._make(x, key)).strategy, strict=True))

    def predict_proba_one(self, x: Any = None) -> dict[Label, float]:
        with self._lock:
            belief = self.state.hunches.belief(self._models_belief(x))
            return dict(zip(self.state.classes, belief.tolist(), strict=True))

    def feedback_one(self, x: Any, correct: bool, *, ticket: Hashable = None) -> None:
        """Say whether the open guess was right. A refused call changes nothing.

        Args:
            x: A node's id, or a round's covariates.
            correct: Whether the guess was the label.
            ticket: Outside a graph, names the guess. Give each late one a ticket of its own.
        """
        with self._lock:
            state, key = self.state, self.check_feedback(x, correct, ticket=ticket)
            if (made := state.waiting.newest(key)) is None:
                return
            state.waiting.drop(key)
            guess, correct, chance = made.guess, bool(correct), made.strategy[made.guess]
            self.log.append(Guess(x, state.classes[guess], chance, correct))
            likely = None
            if key not in state.ruled_out:
                state.exploration.close(guess, made.favorite, chance, correct)
                given = state.hunches.learn(np.array(made.models_belief), guess, correct)
                state.rounds, state.mistakes = state.rounds + 1, state.mistakes + (not correct)
                likely = draw(given, state.seed, state.rounds, LESSON)
            if self._keys.has_one_label:
                self._teach_node(x, key, guess, correct, likely)
                return
            # A sequence needs a label to go on from. Other attachments hear only of true ones.
            with nullcontext() if correct or len(state.classes) == 2 else self._host.quiet():
                self.model.learn_one(x, state.classes[likely or 0])

    def check_feedback(self, x: Any, correct: bool, *, ticket: Hashable = None) -> int:
        """Refuse now what `feedback_one` would refuse, and return the guess's key.

        Args:
            x: A node's id, or a round's covariates.
            correct: Whether the guess was the label.
            ticket: Outside a graph, names the guess. Give each late one a ticket of its own.
        """
        if not isinstance(correct, bool | np.bool_):
            raise PlayoutError(f"correct={correct!r:.60} will not do; pass True or False")
        key = self._keys.key(x, ticket, open_keys := self.state.waiting.filed).number
        if key not in open_keys and not (correct and self._confirmed(x, key) is not None):
            raise PlayoutError(
                f"no guess for {x if ticket is None else ticket!r:.60} waits for feedback; ask for "
                "one first, and outside a graph give each late one a ticket= of its own"
            )
        self._keys.check(x)
        return key

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Give the feedback that the label `y` would. The bandit does not see `y` itself.

        Args:
            x: A node's id, or a round's covariates.
            y: The true label.
            ticket: Outside a graph, names the guess. Give each late one a ticket of its own.
        """
        with self._lock:
            if self.model.find_class(y) not in self.state.classes:
                raise PlayoutError(f"{y!r} is not a class of the bandit; pass it in classes=")
            self.feedback_one(x, bool(self.predict_one(x, ticket=ticket) == y), ticket=ticket)

    def certificates(self) -> list[Certificate]:
        """On the mistakes of all guesses so far, with or without feedback, averaged over seeds."""
        with self._lock:
            return [self.state.exploration.certificate()]

    def reseed(self, seed: int) -> None:
        self.state.seed = spread_seed(seed)

    def _card(self) -> Card:
        with self._lock:
            wrong = f"{self.mistakes:,} of {counted(self.rounds, 'guess')} wrong"
            notes = list(map(str, self.certificates())) if self.rounds else []
            return Card("Bandit", [wrong, classes_fact(self.state.classes)], notes)

    def _make(self, x: Any, key: int) -> OpenGuess:
        state, own = self.state, self._models_belief(x)
        belief = state.hunches.belief(own)
        if key in state.ruled_out:  # it is asked again after a wrong guess
            belief[state.ruled_out[key]] = -1
            favorite = int(belief.argmax())
            strategy = np.eye(len(own))[favorite]
        else:
            strategy = state.exploration.strategy(favorite := state.hunches.favorite(belief))
        guess = int(draw(strategy, state.seed, state.exploration.n_guesses, GUESS))
        return OpenGuess(guess, favorite, strategy.tolist(), own.tolist())

    def _teach_node(self, x: Any, key: int, guess: int, correct: bool, likely: int | None) -> None:
        state, model = self.state, self.model
        wrong = state.ruled_out.pop(key, None)
        if not wrong and model.label_of(x) is not None:  # the true one came meanwhile
            return
        left = (
            [guess] if correct else sorted({*range(len(state.classes))} - {*(wrong or ()), guess})
        )
        if len(left) == 1:
            teach = model.learn_one if model.label_of(x) is None else model.correct_one
            teach(x, state.classes[left[0]])
            return
        state.ruled_out[key] = [*(wrong or ()), guess]
        with self._host.quiet():  # this label is only supposed, so no attachment is to hear of it
            if model.label_of(x) == state.classes[guess]:
                model.retract_one(x)
            elif likely is not None and state.hunches.is_trusted:
                model.learn_one(x, state.classes[likely])

    def _models_belief(self, x: Any) -> Floats:
        belief = self.model.predict_proba_one(x)
        return np.array([belief[label] for label in self.state.classes])

    def _confirmed(self, x: Any, key: int) -> Label:
        """The label that the model has for `x`, unless that is only supposed."""
        return None if self._supposes(key) else self._keys.label_of(x)

    def _update(self, x: Any, y: Label) -> None:
        self.learn_one(x, y)

    def _knows(self, x: Any) -> bool:
        key = self._keys.key(x).number
        return key in self.state.ruled_out or self._confirmed(x, key) is not None

    def _issue(self, x: Any, round_: int) -> Played:
        guess = self.predict_one(x, ticket=(ticket := (REPLAY, round_)))
        return Played(self.strategy_one(x, ticket=ticket), guess, self.predict_proba_one(x))

    def _answers(self, x: Any) -> Played:
        guess = self.predict_one(x)  # first, so that the strategy is looked up and not made twice
        return Played(self.strategy_one(x), guess, self.predict_proba_one(x))

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        is_repeat = self._knows(x)
        self.learn_one(x, y, ticket=(REPLAY, round_))
        return float(is_repeat)

    def _pairs_of(self, columns: Columns, label: Hashable) -> list[Pair]:
        return list(self.model._pairs_of(columns, label))

    @property
    def _stakes(self) -> float:
        return self.rounds

    def _on_label(self, asked: Asked, label: Label) -> None:
        self._on_correction(asked.x, label)

    def _on_correction(self, x: Any, label: Label) -> None:
        """What the bandit supposed gives way to a label that came in another way."""
        state = self.state
        if (
            state.ruled_out
            and state.ruled_out.pop(key := self._keys.key(x).number, None) is not None
        ):
            state.ruled_out |= {key: []} if key in state.waiting.filed else {}

    def _keeps(self, label: Label) -> bool:
        return label in self.state.classes

    def _on_removal(self, x: Any) -> None:
        self.state.waiting.drop(key := self._keys.key(x).number)
        self.state.ruled_out.pop(key, None)

    def _reseed(self, seed: int) -> None:
        self.reseed(seed)

    def _forecaster(self) -> "Bandit":
        return self

    def _supposes(self, key: int) -> bool:
        return bool(self.state.ruled_out.get(key))

    def _answer(self, x: Any, ticket: Hashable, prediction: Label) -> dict[str, Any]:
        return {"chance": self.strategy_one(x, ticket=ticket).get(prediction, 1.0)}

    def _account(self, columns: Mapping[str, Any]) -> Account:
        return Account(
            status={FIELD: {"rounds": self.rounds, "mistakes": self.mistakes}},
            summary={FIELD: True},
            opening=OPENING,
            trace={"chance": [each.chance for each in self.log]},
        )

    def _admit(self, event: str, owner: type[Attachment] | None) -> None:
        if owner and owner._needs_labels:
            raise PlayoutError("a bandit hears no labels, so it has no review and no error control")
        if event == "labels" and not self._keys.has_one_label:
            raise PlayoutError("a bandit hears no labels; POST /feedback")

    @classmethod
    def _checker(cls, model: Any, event: str) -> Checker:
        if (bandit := attached_to(model).get(cls)) is None:
            raise PlayoutError(
                "feedback is for a server that was started with --bandit; POST /labels"
            )
        answered = set[int]()

        def check(items: list[Any]) -> None:
            for item in items:
                x, ticket = bandit._keys.read(item)
                if (key := bandit.check_feedback(x, item["correct"], ticket=ticket)) in answered:
                    raise PlayoutError(
                        f"the batch answers the guess for {x if ticket is None else ticket!r:.60} "
                        "twice; send one feedback for each"
                    )
                answered.add(key)

        return check

    @classmethod
    def _apply(cls, model: Any, event: str, item: Any) -> None:
        bandit = model._attached.kept[FIELD]
        if event == GUESSES:
            bandit.state.open(item[0], OpenGuess(*item[1:]))
            return
        x, ticket = bandit._keys.read(item)
        bandit.feedback_one(x, item["correct"], ticket=ticket)
        bandit.log.clear()  # the event log has it

    def _stored(self) -> Stored:
        return self.state.stored()

    def _restore(self, model: Any, stored: Stored) -> None:
        self.state, self.log = BanditState.restored(stored), []
