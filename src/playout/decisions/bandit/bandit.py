"""`playout.Bandit`."""

from collections.abc import Hashable, Mapping
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import Any, NamedTuple, Self

import numpy as np

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.digests import digest_question
from playout.core.draws import draw, spread_seed
from playout.core.errors import PlayoutError
from playout.core.forecaster import Forecaster, Pair, Played
from playout.core.frames import Columns
from playout.decisions.bandit.exploration import Exploration
from playout.decisions.bandit.hunches import Hunches
from playout.decisions.bandit.state import FIELD, BanditState, OpenGuess
from playout.learning.classifier import save_with
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.runtime.arrays import Floats
from playout.sequences.classifier import SequenceClassifier
from playout.sequences.tickets import REPLAY, returned_key, ticket_key
from playout.storage.model_file import Stored

GUESS, LESSON = range(2)
"""What a random number is drawn for."""


class Guess(NamedTuple):
    x: Any
    guess: Label
    chance: float
    correct: bool


class Bandit(Forecaster):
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

    >>> bandit = Bandit(SequenceClassifier(["red", "green", "blue"]), seed=0)
    >>> for _ in range(300):
    ...     bandit.feedback_one(None, correct=bandit.predict_one() == "blue")
    >>> bandit.mistakes < 30, bandit.log[-1]
    (True, Guess(x=None, guess='blue', chance=0.99..., correct=True))
    """

    draws_futures = True

    def __init__(self, model: NodeClassifier | SequenceClassifier, *, seed: int | None = None):
        if not isinstance(model, NodeClassifier | SequenceClassifier):
            raise PlayoutError(
                f"a bandit needs one of the two classifiers, not a {type(model).__name__}; "
                "pass a NodeClassifier or a SequenceClassifier, or drop --forecaster"
            )
        if (k := len(model.classes)) < 2:
            raise PlayoutError("a bandit must know what it can guess; give two or more classes")
        if model.costs:
            raise PlayoutError("a wrong guess does not tell what it cost; leave out the costs")
        learners = Exploration.new(k), Hunches.new(k, model.rounds)
        self._begin(model, BanditState(model.classes, spread_seed(seed), *learners))

    @classmethod
    def around(cls, model: Any, state: BanditState) -> Self:
        """The one that a file holds. `playout.load` calls this."""
        bandit = cls.__new__(cls)
        Bandit._begin(bandit, model, state)
        return bandit

    def _begin(self, model: Any, state: BanditState) -> None:
        self.model, self.state, self.log, self._lock = model, state, list[Guess](), RLock()

    @property
    def rounds(self) -> int:
        """How many guesses have had their feedback. Of a node, only the first counts."""
        return self.state.rounds

    @property
    def mistakes(self) -> int:
        return self.state.mistakes

    def predict_one(self, x: Any = None, *, ticket: Hashable = None) -> Label:
        """A guess. It stays the same until its feedback, for this node, ticket or `x`."""
        with self._lock:
            state, key = self.state, self._key(x, ticket)
            if key not in state.waiting and (known := self._confirmed(x, key)) is not None:
                return known
            if key not in state.waiting:
                state.waiting[key] = made = self._make(x, key)
                if key not in state.ruled_out:
                    state.exploration.open()
                    state.hunches.tries[made.favorite] += 1
            return state.classes[state.waiting[key].guess]

    def strategy_one(self, x: Any = None, *, ticket: Hashable = None) -> dict[Label, float]:
        """The chances with which the open guess was drawn, or with which a new one would be."""
        with self._lock:
            state, key = self.state, self._key(x, ticket)
            if key not in state.waiting and (known := self._confirmed(x, key)) is not None:
                return {label: float(label == known) for label in state.classes}
            made = state.waiting.get(key) or self._make(x, key)
            return dict(zip(state.classes, made.strategy, strict=True))

    def predict_proba_one(self, x: Any = None) -> dict[Label, float]:
        with self._lock:
            belief = self.state.hunches.belief(self._models_belief(x))
            return dict(zip(self.state.classes, belief.tolist(), strict=True))

    def feedback_one(self, x: Any, correct: bool, *, ticket: Hashable = None) -> None:
        """Say whether the open guess was right. A refused call changes nothing."""
        with self._lock:
            state, key = self.state, self.check_feedback(x, correct, ticket=ticket)
            if (made := state.waiting.pop(key, None)) is None:
                return
            guess, correct, chance = made.guess, bool(correct), made.strategy[made.guess]
            self.log.append(Guess(x, state.classes[guess], chance, correct))
            likely = None
            if key not in state.ruled_out:
                state.exploration.close(guess, made.favorite, chance, correct)
                given = state.hunches.learn(np.array(made.models_belief), guess, correct)
                state.rounds, state.mistakes = state.rounds + 1, state.mistakes + (not correct)
                likely = draw(given, state.seed, state.rounds, LESSON)
            if isinstance(self.model, NodeClassifier):
                self._teach_node(x, key, guess, correct, likely)
            else:  # a sequence needs a label to go on from
                self.model.learn_one(x, state.classes[likely or 0])

    def check_feedback(self, x: Any, correct: bool, *, ticket: Hashable = None) -> int:
        """Refuse now what `feedback_one` would refuse."""
        if not isinstance(correct, bool | np.bool_):
            raise PlayoutError(f"correct={correct!r:.60} will not do; pass True or False")
        key = self._key(x, ticket, is_returned=True)
        if key not in self.state.waiting and not (correct and self._confirmed(x, key) is not None):
            raise PlayoutError(
                f"no guess for {x if ticket is None else ticket!r:.60} waits for feedback; ask for "
                "one first, and outside a graph give each late one a ticket= of its own"
            )
        if isinstance(self.model, SequenceClassifier):
            self.model.predict_proba_one(x)  # which refuses covariates that it cannot learn from
        return key

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Give the feedback that the label `y` would. The bandit does not see `y` itself."""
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

    def save(self, path: str | PathLike[str]) -> None:
        """Write it with its classifier to one file, which `playout.load` opens as a bandit."""
        with self._lock:
            save_with(self.model, Path(path), self.state.stored(), opens_as=FIELD)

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
        if wrong is None and model.label_of(x) is not None:  # the true one came meanwhile
            return
        left = (
            [guess] if correct else sorted({*range(len(state.classes))} - {*(wrong or ()), guess})
        )
        if len(left) == 1:
            teach = model.learn_one if model.label_of(x) is None else model.correct_one
            teach(x, state.classes[left[0]])
            return
        state.ruled_out[key] = [*(wrong or ()), guess]
        if model.label_of(x) == state.classes[guess]:
            model.retract_one(x)
        elif likely is not None and state.hunches.is_trusted:
            model.learn_one(x, state.classes[likely])

    def _models_belief(self, x: Any) -> Floats:
        belief = self.model.predict_proba_one(x)
        return np.array([belief[label] for label in self.state.classes])

    def _confirmed(self, x: Any, key: int) -> Label:
        is_node = isinstance(self.model, NodeClassifier)
        return self.model.label_of(x) if is_node and key not in self.state.ruled_out else None

    def _key(self, x: Any, ticket: Hashable, is_returned: bool = False) -> int:
        if isinstance(self.model, NodeClassifier):
            return ByPosition(self.model).position(x)
        if ticket is None:
            return digest_question(x)
        return returned_key(ticket, self.state.waiting) if is_returned else ticket_key(ticket)

    def _update(self, x: Any, y: Label) -> None:
        self.learn_one(x, y)

    def _knows(self, x: Any) -> bool:
        key = self._key(x, None)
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
        return list(self.model._pairs_of(columns, label))  # noqa: SLF001

    @property
    def _stakes(self) -> float:
        return self.rounds

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return {"model": self.model, "stored": tuple(self.state.stored())}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        self._begin(attributes["model"], BanditState.restored(Stored(*attributes["stored"])))
