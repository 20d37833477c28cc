"""The default sequence classifier."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from playout.core.cards import Card
from playout.core.certificate import for_readers
from playout.core.classes import Label
from playout.core.draws import NO_PREDICTION, draw
from playout.core.errors import PlayoutError, counted
from playout.core.forecaster import ON_TIME, Pair, Played
from playout.core.frames import INDEX, Columns, label_column, labeled, with_amounts
from playout.core.names import OUTCOME_NAMES
from playout.core.questions import REPLAY, Questions, ticket_key
from playout.core.rounds import Rounds
from playout.learning.classifier import Classifier
from playout.learning.hooks import Expert
from playout.learning.late.open_forecasts import DRAW, STRATEGY, Issued
from playout.learning.learner import Design
from playout.learning.parts import Row
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.round import Forecast
from playout.runtime.arrays import Floats, carry_over
from playout.sequences import version_1
from playout.sequences.batches import play_delayed, play_on_time
from playout.sequences.data.columns import new_columns
from playout.sequences.data.encoding import Question, covariates_of
from playout.sequences.data.pasts import LATE, RESERVED, Pasts, new_pasts
from playout.sequences.data.setup import Data, SequenceSignal, Setup
from playout.sequences.engine import Engine
from playout.sequences.experts import EXPERTS
from playout.sequences.round import RANKER_VARIANCE
from playout.sequences.signals import SIGNALS
from playout.sequences.store import SequenceStore, grown_data, restored_sequences
from playout.storage.model_file import Stored


def _first_ranker(rows: Sequence[Row]) -> Ranker:
    return new_ranker([row.weight for row in rows], [RANKER_VARIANCE] * len(rows))


class SequenceClassifier(Classifier):
    """Predicts the next label of a stream, from the labels before it and from any covariates.

    It is a mixture of a learned ranker, which is accurate and follows drift, and of Markov
    predictors, which carry guarantees. It needs no horizon, and its memory is bounded. `x` is None
    or a dict of covariates: numbers in any unit, or categories, which may be missing at any time.
    Threads may share a model: its calls take turns.

    Args:
        classes: Every label that can occur. Without it, classes are added as they appear.
        by: The entry of `x` that says whose sequence a round belongs to. Each sequence has its own
            past, and a new one starts from what the others taught.
        costs: What it costs to miss a class, as for `NodeClassifier`.
        experts: Your own River or scikit-learn models, to be mixed in and certified against.
        seed: Fixes the draws of `predict_one`. Nothing else is random.

    >>> model = SequenceClassifier(["up", "down"], seed=0)
    >>> for label in ["up", "up", "down"] * 20:
    ...     model.learn_one(None, label)
    >>> model.predict_one(None)
    'up'
    """

    _kind = "sequence"
    _design = Design(
        SIGNALS,
        EXPERTS,
        hooks=(SequenceSignal, Expert),
        ranker_prior=0.92,
        new_ranker=_first_ranker,
        new_engine=Engine,
        grown_data=grown_data,
    )

    def __init__(
        self,
        classes: Iterable[Label] | None = None,
        *,
        by: Hashable = None,
        costs: Mapping[Label, float] | None = None,
        experts: Iterable[Any] = (),
        seed: int | None = None,
    ) -> None:
        super().__init__(classes, costs, experts, seed)
        if not isinstance(by, Hashable):
            raise PlayoutError(f"by={by!r} is not a name; pass the one entry of x that is the key")
        self._store = SequenceStore(self._learner, by)
        setup = Setup(
            len(self._learner.classes), by is not None, False, False, self._learner.users.names
        )
        self._learner.begin(setup, Data(new_pasts(RESERVED + 1, setup.n_classes), new_columns()))

    @property
    def by(self) -> Hashable:
        """The entry of `x` that names a round's sequence, or None."""
        return self._store.by

    def _page_card(self) -> Card:
        """It keeps no score by class, so its mistakes stand beside those of the simplest rule."""
        with self._lock:
            card, bounds = self._card(), for_readers(self.certificates()) if self.rounds else []
            if not bounds or bounds[0].commonest is None or self._learns_guesses():
                return card
            made = (
                f"a cost of {self.cost:,.1f}" if self.costs else counted(self.mistakes, "mistake")
            )
            usual = f"always saying one class would give at least {bounds[0].commonest:,.0f}"
            return replace(card, notes=[f"Its predictions had {made}; {usual}.", str(bounds[0])])

    def strategy_one(self, x: Any = None, *, ticket: Hashable = None) -> dict[Label, float]:
        """Issue a forecast, and return the distribution that `predict_one` draws from.

        Args:
            x: The round's covariates as a dict, or None.
            ticket: Names the forecast, as for `predict_one`.
        """
        with self._lock:
            return self._by_class(self._open(x, ticket, STRATEGY)[0])

    def predict_proba_one(self, x: Any = None) -> dict[Label, float]:
        with self._lock:
            return self._by_class(self._forecast(x, self._store.encode(x)).belief)

    def predict_one(self, x: Any = None, *, ticket: Hashable = None) -> Label:
        """Issue a forecast, and return its draw. Its label is scored against it, however late.

        Args:
            x: The round's covariates as a dict, or None.
            ticket: Names the forecast, such as a request id that comes back with the label.
                Without it, each call opens one more forecast for its `x`, and the bounds cover
                any that a label could answer.
        """
        with self._lock:
            prediction = self._open(x, ticket, DRAW)[1]
            return None if prediction == NO_PREDICTION else self._learner.classes.labels[prediction]

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Close a round, and make its label the latest of its sequence.

        Args:
            x: The covariates that the round was asked with.
            y: Its label.
            ticket: The ticket that it was asked with, if any.
        """
        with self._lock:
            if not self._attached.everyone:  # which spares the usual round a microsecond
                return self._update(x, y, ticket)
            with self._attached.learning(self, x, y, ticket):
                return self._update(x, y, ticket)

    @property
    def _questions(self) -> Questions:
        return Questions(self, takes_tickets=True)

    def _open(self, x: Any, ticket: Hashable, way: int) -> tuple[Floats, int]:
        """Issue a forecast. Returns its strategy and its draw."""
        question, past = self._store.encode(x), None
        key = question.ticket() if ticket is None else ticket_key(ticket)
        strategy = self._forecast(x, question).strategy
        if ticket is None:
            prediction = self._draw(strategy, self._own_number(question, key))
        else:
            prediction, slot = self._draw(strategy, key), self._store.slots.find(question.key)
            past = Pasts(*(part[slot].copy() for part in self._store.pasts))
        if self._replayed != ON_TIME:
            issued = Issued(strategy.tolist(), prediction, self._learner.rounds, past)
            self._store.waiting.open(key, issued, way, ticket is not None)
        if self._attached.everyone:
            strategy = strategy.copy()  # an attachment may ask the model something else
            self._attached.tell_forecast(self, x, ticket)
        return strategy, prediction

    def _own_number(self, question: Question, key: int) -> int:
        """The first question of a round draws as the compiled replay does, and no other alike."""
        if self._store.first_asked is None:
            self._store.first_asked = key
        is_first = key == self._store.first_asked or self._replayed == ON_TIME
        return question.key if is_first or not question.names else key

    def _update(self, x: Any, y: Label, ticket: Hashable = None) -> None:
        question, label, waiting = (
            self._store.encode(x),
            self._learner.classes.find(y),
            self._store.waiting,
        )
        key = question.ticket() if ticket is None else ticket_key(ticket, waiting.filed)
        if question.names and not self._learner.setup.has_covariates:
            self._learner.grow(has_covariates=True)
        filed, slot = waiting.filed.get(key), self._store.slots.find(question.key)
        past = filed.forecasts[-1].past if filed else None
        row = slot if past is None else self._recall(past)
        strategy = self._forecast(x, question, row).strategy
        self._learner.users.learn(x, self._user_input, y, self._learner.classes.labels)

        if past is not None and past.labels.tolist() != self._store.pasts.labels[slot].tolist():
            self._store.note_recall()
        scored, lateness = Issued(strategy.tolist(), self._draw(strategy, question.key)), 0.0
        if filed or self._replayed != ON_TIME:
            issued, lateness = waiting.close(
                key, scored.strategy, self._learner.rounds, ticket is not None
            )
            scored = scored if issued is None or self._replayed == ON_TIME else issued
        label = self._learn(question, row, y, label)
        chance = scored.strategy[label] if label < len(scored.strategy) else 0.0
        self._learner.engine.settle(
            self._learner.state.costs[label], chance, scored.prediction != label, lateness
        )
        self._store.close_rounds(1)

    def _learn(self, question: Question, row: int, y: Label, label: int | None) -> int:
        """Learn from the forecast that was just made from the past in that row."""
        new_class = label is None
        if label is None:
            beliefs = np.pad(self._learner.engine.out.forecast.user_beliefs, ((0, 0), (0, 1)))
            label = self._learner.add_class(y)
            self._learner.engine.ask(row, question, beliefs)
        slot, begins = self._store.slots.claim(question.key)
        self._store.make_room()
        self._learner.engine.learn(label, new_class, slot, begins)
        return label

    def _play(self, x: Any, y: Label) -> Played:
        with self._lock:
            return super()._play(x, y)

    def _issue(self, x: Any, round_: int) -> Played:
        with self._lock:
            prediction = self.predict_one(x, ticket=(REPLAY, round_))
            out = self._learner.engine.out.forecast
            return Played(self._by_class(out.strategy), prediction, self._by_class(out.belief))

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        self.learn_one(x, y, ticket=(REPLAY, round_))
        return 0.0

    def _recall(self, past: Pasts) -> int:
        """Put an earlier past where a forecast can be made from it, and return that row."""
        self._store.pasts.recent[LATE] = 0
        carry_over(past, Pasts(*(part[LATE] for part in self._store.pasts)))
        self._learner.engine.asked = None
        return LATE

    def _draw(self, strategy: Floats, question: int) -> int:
        if not len(strategy):
            return NO_PREDICTION
        return draw(strategy, self._learner.seed, self._learner.rounds, question)

    def _pairs_of(self, columns: Columns, label: Hashable) -> list[Pair]:
        label = label_column(columns, label, OUTCOME_NAMES, skip=[self._store.by])
        names = [name for name in columns if name not in (label, INDEX)]
        rows = range(len(columns[label]))
        read = {n: columns[n] if n == self._store.by else with_amounts(columns, n) for n in names}
        return labeled([{name: read[name][t] for name in names} for t in rows], columns[label])

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        with self._lock:
            return play_on_time(self._store, pairs, start, stop)

    def _play_late(self, pairs: Sequence[Pair], start: int, stop: int, delay: int) -> Rounds:
        with self._lock:
            return play_delayed(self._store, pairs, start, stop, delay)

    def _forecast(self, x: Any, question: Question, row: int | None = None) -> Forecast:
        engine: Engine = self._learner.engine
        row = self._store.slots.find(question.key) if row is None else row
        if engine.asked != (row, question) and (labels := self._learner.classes.labels):
            beliefs = (
                self._learner.users.beliefs(x, self._user_input, labels)
                if self._learner.users
                else None
            )
            engine.ask(row, question, beliefs)
        return engine.out.forecast

    def _user_input(self, x: Any) -> dict[Any, Any]:
        return {name: value for name, value in covariates_of(x).items() if name != self._store.by}

    def _stored_data(self) -> Stored:
        return self._store.stored()

    def _restore_data(self, stored: Stored, pickled: dict[str, Any]) -> tuple[Setup, Data]:
        self._store, setup, data = restored_sequences(self._learner, stored)
        pickled.pop("_first_asked", None)  # a pickle of format 2 has it twice
        return setup, data

    _upgraded = staticmethod(version_1.upgraded)
    _from_old_pickle = staticmethod(version_1.from_pickle)
