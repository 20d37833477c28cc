"""The default sequence classifier."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.core.draws import NO_PREDICTION, draw
from playout.core.errors import PlayoutError
from playout.core.forecaster import ON_TIME, Pair, Played
from playout.core.frames import INDEX, Columns, label_column, labeled
from playout.core.names import OUTCOME_NAMES
from playout.core.rounds import Rounds
from playout.learning.classifier import Classifier, Design
from playout.learning.late.open_forecasts import DRAW, STRATEGY, Issued, OpenForecasts
from playout.learning.parts import Row
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.round import Forecast
from playout.runtime.arrays import Floats, carry_over
from playout.sequences import version_1
from playout.sequences.batches import play_delayed, play_on_time
from playout.sequences.data.columns import check_columns, new_columns
from playout.sequences.data.encoding import Question, covariates_of, encode
from playout.sequences.data.pasts import LATE, RESERVED, Pasts, check_pasts, new_pasts
from playout.sequences.data.setup import Data, Setup
from playout.sequences.data.slots import MAX_SEQUENCES, Slots
from playout.sequences.engine import Engine
from playout.sequences.experts import EXPERTS
from playout.sequences.open_forecasts import restored_waiting, waiting_arrays
from playout.sequences.round import RANKER_VARIANCE
from playout.sequences.signals import SIGNALS
from playout.sequences.tickets import REPLAY, returned_key, ticket_key
from playout.storage.model_file import Stored, filled, named_arrays, require_within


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

    _design = Design(SIGNALS, EXPERTS, ranker_prior=0.92, new_ranker=_first_ranker)
    _setup: Setup
    _stored_attributes = (*Classifier._stored_attributes, "_by", "_slots", "_waiting")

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
        self._by, self._slots, self._waiting = by, Slots(), OpenForecasts()
        self._first_asked: int | None = None
        setup = Setup(len(self._classes), by is not None, False, False, self._users.names)
        self._begin(setup, Data(new_pasts(RESERVED + 1, setup.n_classes), new_columns()))

    @property
    def by(self) -> Hashable:
        """The entry of `x` that names a round's sequence, or None."""
        return self._by

    def strategy_one(self, x: Any = None, *, ticket: Hashable = None) -> dict[Label, float]:
        with self._lock:
            self._open(x, ticket, STRATEGY)
            return self._by_class(self._engine.out.forecast.strategy)

    def predict_proba_one(self, x: Any = None) -> dict[Label, float]:
        with self._lock:
            return self._by_class(self._forecast(x, encode(x, self._by)).belief)

    def predict_one(self, x: Any = None, *, ticket: Hashable = None) -> Label:
        """A draw from the strategy. Its label will be scored against it, however late that is.

        Without a `ticket`, such as a request id that comes back with the label, each call opens
        one more forecast for its `x`, and the bounds cover any that a label could answer.
        """
        with self._lock:
            prediction = self._open(x, ticket, DRAW)
            return None if prediction == NO_PREDICTION else self._classes.labels[prediction]

    def learn_one(self, x: Any, y: Label, *, ticket: Hashable = None) -> None:
        """Close a round, and make its label the latest of its sequence."""
        with self._lock:
            self._update(x, y, ticket)

    def _open(self, x: Any, ticket: Hashable, way: int) -> int:
        question, past = encode(x, self._by), None
        key = question.ticket() if ticket is None else ticket_key(ticket)
        strategy = self._forecast(x, question).strategy
        if ticket is None:
            prediction = self._draw(strategy, self._own_number(question, key))
        else:
            prediction, slot = self._draw(strategy, key), self._slots.find(question.key)
            past = Pasts(*(part[slot].copy() for part in self._pasts))
        if self._replayed != ON_TIME:
            issued = Issued(strategy.tolist(), prediction, self._rounds, past)
            self._waiting.open(key, issued, way, ticket is not None)
        return prediction

    def _own_number(self, question: Question, key: int) -> int:
        """The first question of a round draws as the compiled replay does, and no other alike."""
        if self._first_asked is None:
            self._first_asked = key
        is_first = key == self._first_asked or self._replayed == ON_TIME
        return question.key if is_first or not question.names else key

    def _update(self, x: Any, y: Label, ticket: Hashable = None) -> None:
        question, label, waiting = encode(x, self._by), self._classes.find(y), self._waiting
        key = question.ticket() if ticket is None else returned_key(ticket, waiting.filed)
        if question.names and not self._setup.has_covariates:
            self._grow(has_covariates=True)
        filed, slot = waiting.filed.get(key), self._slots.find(question.key)
        past = filed.forecasts[-1].past if filed else None
        row = slot if past is None else self._recall(past)
        strategy = self._forecast(x, question, row).strategy
        self._users.learn(x, self._user_input, y, self._classes.labels)

        if past is not None and past.labels.tolist() != self._pasts.labels[slot].tolist():
            self._setup = self._setup._replace(has_recalled=True)
        scored, lateness = Issued(strategy.tolist(), self._draw(strategy, question.key)), 0.0
        if filed or self._replayed != ON_TIME:
            issued, lateness = waiting.close(key, scored.strategy, self._rounds, ticket is not None)
            scored = scored if issued is None or self._replayed == ON_TIME else issued
        label = self._learn(question, row, y, label)
        chance = scored.strategy[label] if label < len(scored.strategy) else 0.0
        self._engine.settle(self._state.costs[label], chance, scored.prediction != label, lateness)
        self._rounds, self._first_asked = self._rounds + 1, None
        self._tend()

    def _learn(self, question: Question, row: int, y: Label, label: int | None) -> int:
        """Learn from the forecast that was just made from the past in that row."""
        new_class = label is None
        if label is None:
            beliefs = np.pad(self._engine.out.forecast.user_beliefs, ((0, 0), (0, 1)))
            label = self._add_class(y)
            self._engine.ask(row, question, beliefs)
        slot, begins = self._slots.claim(question.key)
        self._make_room()
        self._engine.learn(label, new_class, slot, begins)
        return label

    def _play(self, x: Any, y: Label) -> Played:
        with self._lock:
            return super()._play(x, y)

    def _issue(self, x: Any, round_: int) -> Played:
        with self._lock:
            prediction = self.predict_one(x, ticket=(REPLAY, round_))
            out = self._engine.out.forecast
            return Played(self._by_class(out.strategy), prediction, self._by_class(out.belief))

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        self.learn_one(x, y, ticket=(REPLAY, round_))
        return 0.0

    def _recall(self, past: Pasts) -> int:
        """Put an earlier past where a forecast can be made from it, and return that row."""
        self._pasts.recent[LATE] = 0
        carry_over(past, Pasts(*(part[LATE] for part in self._pasts)))
        self._engine.asked = None
        return LATE

    def _draw(self, strategy: Floats, question: int) -> int:
        if not len(strategy):
            return NO_PREDICTION
        return draw(strategy, self._seed, self._rounds, question)

    def _pairs_of(self, columns: Columns, label: Hashable) -> list[Pair]:
        label = label_column(columns, label, OUTCOME_NAMES, skip=[self._by])
        names = [name for name in columns if name not in (label, INDEX)]
        rows = range(len(columns[label]))
        return labeled([{name: columns[name][t] for name in names} for t in rows], columns[label])

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        return play_on_time(self, pairs, start, stop)

    def _play_late(self, pairs: Sequence[Pair], start: int, stop: int, delay: int) -> Rounds:
        return play_delayed(self, pairs, start, stop, delay)

    def _forecast(self, x: Any, question: Question, row: int | None = None) -> Forecast:
        engine, row = self._engine, self._slots.find(question.key) if row is None else row
        if engine.asked != (row, question) and (labels := self._classes.labels):
            beliefs = self._users.beliefs(x, self._user_input, labels) if self._users else None
            engine.ask(row, question, beliefs)
        return engine.out.forecast

    def _user_input(self, x: Any) -> dict[Any, Any]:
        return {name: value for name, value in covariates_of(x).items() if name != self._by}

    def _make_room(self) -> None:
        if self._slots.n_rows > len(self._pasts.labels):
            n_rows = min(2 * self._slots.n_rows, RESERVED + MAX_SEQUENCES)
            larger = carry_over(self._pasts, new_pasts(n_rows, len(self._classes)))
            self._state = self._state._replace(data=self._state.data._replace(pasts=larger))
            self._engine.rebind(self._state)

    @property
    def _pasts(self) -> Pasts:
        pasts: Pasts = self._state.data.pasts
        return pasts

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._state, self._setup)

    def _grown_data(self, setup: Setup) -> Data:
        wider = carry_over(self._pasts, new_pasts(len(self._pasts.labels), setup.n_classes))
        return Data(wider, self._state.data.columns)

    def _stored_data(self) -> Stored:
        fields = {
            "kind": "sequence",
            "by": self._by,
            "first_asked": self._first_asked,
            "has_recalled": self._setup.has_recalled,
            "has_covariates": self._setup.has_covariates,
        }
        slots = np.array(list(self._slots.rows.items()), np.int64).reshape(-1, 2)
        arrays = named_arrays(self._state.data) | waiting_arrays(self._waiting, len(self._classes))
        return Stored(fields, arrays | {"slots": slots})

    def _restore_data(self, stored: Stored) -> Data:
        (fields, arrays, _), k = stored, len(self._classes)
        self._by, self._first_asked = fields["by"], fields["first_asked"]
        recalled, covariates = bool(fields["has_recalled"]), bool(fields["has_covariates"])
        self._setup = Setup(k, self._by is not None, recalled, covariates, self._users.names)
        self._slots, self._waiting = Slots(), restored_waiting(arrays, k)
        self._slots.rows.update(arrays["slots"].tolist())
        data = filled(Data(new_pasts(len(arrays["pasts.labels"]), k), new_columns()), arrays)
        rows = np.append(arrays["slots"][:, 1], self._slots.n_rows - 1)
        require_within(rows, LATE, len(data.pasts.labels) - 1)
        check_pasts(data.pasts, k)
        check_columns(data.columns)
        return data

    def _upgraded(self, stored: Stored) -> Stored:
        return version_1.upgraded(stored, len(self._users))

    def _from_old_pickle(self, attributes: dict[str, Any]) -> dict[str, Any]:
        return version_1.from_pickle(attributes)
