"""The default sequence classifier."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from playout.core.arrays import Floats, carry_over
from playout.core.classes import Label
from playout.core.classifier import Classifier, Rival
from playout.core.draws import draw
from playout.core.errors import PlayoutError
from playout.core.forecaster import ON_TIME, Pair, Played
from playout.core.frames import INDEX, Columns, label_column, labeled
from playout.core.model_file import Stored, filled, require_within
from playout.core.names import OUTCOME_NAMES
from playout.core.open_forecasts import DRAW, STRATEGY, Forecast, OpenForecasts
from playout.core.panel import Panel
from playout.core.scoring import LATENESS, NO_PREDICTION, Rounds, as_rounds, new_log
from playout.core.tallies import tally_bound
from playout.sequences import markov, rounds
from playout.sequences.encoding import Question, as_row, covariates_of, encode
from playout.sequences.engine import Engine
from playout.sequences.slots import MAX_SEQUENCES, Slots
from playout.sequences.tickets import returned_key, ticket_key
from playout.sequences.trails import LATE, MAX_COLUMNS, RESERVED, Trails, check_trails, new_trails
from playout.sequences.waiting import (
    restored_waiting,
    upgraded,
    waiting_arrays,
    waiting_of_version_1,
)

_REPLAY = "playout.replay"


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
        experts: Your own River or scikit-learn models, to be mixed in and certified against.
        seed: Fixes the draws of `predict_one`. Nothing else is random.

    >>> model = SequenceClassifier(["up", "down"], seed=0)
    >>> for label in ["up", "up", "down"] * 20:
    ...     model.learn_one(None, label)
    >>> model.predict_one(None)
    'up'
    """

    _state: rounds.State
    _expert_names = (
        "the learned ranker",
        "the single class",
        *(f"Markov order {order}" for order in range(1, markov.N_ORDERS)),
    )

    def __init__(
        self,
        classes: Iterable[Label] | None = None,
        *,
        by: Hashable = None,
        experts: Iterable[Any] = (),
        seed: int | None = None,
    ) -> None:
        super().__init__(classes, experts, seed)
        if not isinstance(by, Hashable):
            raise PlayoutError(f"by={by!r} is not a name; pass the one entry of x that is the key")
        self._by, self._slots, self._waiting = by, Slots(), OpenForecasts()
        self._first_asked: int | None = None
        self._has_recalled = False
        self._state = rounds.new_state(
            len(self._classes), RESERVED + 1, keyed=by is not None, n_guests=len(self._guests)
        )

    def strategy_one(self, x: Any = None, *, ticket: Hashable = None) -> dict[Label, float]:
        with self._lock:
            self._open(x, ticket, STRATEGY)
            return self._by_class(self._engine.out.panel.strategy)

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
            past = Trails(*(part[slot].copy() for part in self._state.trails))
        forecast = Forecast(strategy.tolist(), prediction, self._rounds, past)
        if self._replayed != ON_TIME:
            self._waiting.open(key, forecast, way, ticket is not None)
        return prediction

    def _own_number(self, question: Question, key: int) -> int:
        """The first question of a round draws as the compiled replay does, and no other alike."""
        if self._first_asked is None:
            self._first_asked = key
        is_first = key == self._first_asked or self._replayed == ON_TIME
        return question.key if is_first or not question.names else key

    def _update(self, x: Any, y: Label, ticket: Hashable = None) -> None:
        replayed = self._replayed == ON_TIME
        question, label, waiting = encode(x, self._by), self._classes.find(y), self._waiting
        key = question.ticket() if ticket is None else returned_key(ticket, waiting.filed)
        filed, slot = waiting.filed.get(key), self._slots.find(question.key)
        past = filed.forecasts[-1].past if filed else None
        row = slot if past is None else self._recall(past)
        strategy = self._forecast(x, question, row).strategy
        self._guests.learn(x, self._guest_input, y)

        if past is not None and not self._has_recalled:
            self._has_recalled = past.labels.tolist() != self._state.trails.labels[slot].tolist()
        issued, lateness = None, 0.0
        fresh = Forecast(strategy.tolist(), self._draw(strategy, question.key))
        if filed or not replayed:
            issued, lateness = waiting.close(key, fresh.strategy, self._rounds, ticket is not None)
        label = self._learn(question, row, y, label)
        scored = fresh if issued is None or replayed else issued
        chance = scored.strategy[label] if label < len(scored.strategy) else 0.0
        self._engine.settle(chance, scored.prediction != label, lateness)
        self._rounds, self._first_asked = self._rounds + 1, None

    def _play(self, x: Any, y: Label) -> Played:
        with self._lock:
            return super()._play(x, y)

    def _issue(self, x: Any, round_: int) -> Played:
        with self._lock:
            prediction, panel = (
                self.predict_one(x, ticket=(_REPLAY, round_)),
                self._engine.out.panel,
            )
            return Played(self._by_class(panel.strategy), prediction, self._by_class(panel.belief))

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        self.learn_one(x, y, ticket=(_REPLAY, round_))
        return 0.0

    def _stored(self) -> Stored:
        slots = np.array(list(self._slots.rows.items()), np.int64).reshape(-1, 2)
        fields = {
            "kind": "sequence",
            "by": self._by,
            "first_asked": self._first_asked,
            "has_recalled": self._has_recalled,
        }
        return Stored(fields, {"slots": slots, **waiting_arrays(self._waiting, len(self._classes))})

    def _restore(self, stored: Stored) -> None:
        super()._restore(stored)
        arrays, k = stored.arrays, len(self._classes)
        trails = new_trails(len(arrays["trails.labels"]), k)
        state = filled(self._state._replace(trails=trails), arrays)
        self._slots.rows.update(arrays["slots"].tolist())
        require_within(
            np.append(arrays["slots"][:, 1], self._slots.n_rows - 1), LATE, len(trails.labels) - 1
        )
        require_within(state.window.labels, 0, max(k - 1, 0))
        require_within(state.window.n_stored, 0, self._rounds)
        require_within(state.columns.cursor[:1], 0, MAX_COLUMNS)
        check_trails(state.trails, k)
        self._adopt(
            state._replace(markov=state.markov._replace(starts=markov.new_markov(k).starts))
        )
        if stored.version == 1:
            self._waiting = waiting_of_version_1(arrays, k, bool(stored.fields["has_forgotten"]))
            self._has_recalled = bool(state.score[LATENESS])
        else:
            self._waiting = restored_waiting(arrays, k)
            self._first_asked = stored.fields["first_asked"]
            self._has_recalled = bool(stored.fields["has_recalled"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_has_recalled" not in state:
            old = state["_waiting"]
            self._waiting, self._first_asked = upgraded(old.forecasts, old.has_forgotten), None
            self._has_recalled = bool(self._state.score[LATENESS])

    def _rivals(self) -> list[Rival]:
        shared = "" if self._by is None else " for all sequences"
        past = " from the labels known at each forecast" if self._has_recalled else ""
        return [
            *(
                Rival(
                    f"the best {_markov_name(order)}{shared}{past if order else ''}, in hindsight",
                    "sequence",
                    rounds.MARKOV + order,
                    *tally_bound(
                        markov.rows_of(self._state.markov, order), self._rounds, self._classes.late
                    ),
                )
                for order in range(markov.top_order(len(self._classes)) + 1)
            ),
            self._expert_as_rival("the learned ranker", rounds.RANKER),
        ]

    def _learn(self, question: Question, past: int, y: Label, label: int | None) -> int:
        """Learn from the forecast that was just made from the trail in the row `past`."""
        new_class = label is None
        if label is None:
            beliefs = np.pad(self._engine.out.panel.guests, ((0, 0), (0, 1)))
            self._adopt(rounds.widened(self._state))
            label = self._classes.add(y)
            self._engine.ask(past, question, beliefs)
        engine = self._engine
        engine.learn(past, label, new_class)
        slot, begins = self._slots.claim(question.key)
        self._make_room()
        engine.advance(slot, begins, label, *as_row(question.names, question.values))
        engine.asked = None
        return label

    def _recall(self, trail: Trails) -> int:
        """Put a trail of the past where a forecast can be made from it, and return that row."""
        self._state.trails.recent[LATE] = 0
        carry_over(trail, Trails(*(part[LATE] for part in self._state.trails)))
        self._engine.asked = None
        return LATE

    def _draw(self, strategy: Floats, question: int) -> int:
        return (
            draw(strategy, self._seed, self._rounds, question) if len(strategy) else NO_PREDICTION
        )

    def _pairs_of(self, columns: Columns, label: Hashable) -> list[Pair]:
        label = label_column(columns, label, OUTCOME_NAMES, skip=[self._by])
        names = [name for name in columns if name not in (label, INDEX)]
        rows = range(len(columns[label]))
        return labeled([{name: columns[name][t] for name in names} for t in rows], columns[label])

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        with self._lock:
            batch = self._encode(pairs, start, start if self._guests else stop)
            log = new_log(len(batch.labels))
            if len(batch.labels):
                self._make_room()
                rounds.play(self._state, self._engine.out, batch, self._seed, self._rounds, log)
                self._engine.asked = None
                self._rounds, self._first_asked = self._rounds + len(batch.labels), None
            return as_rounds(log, batch.labels, self._classes.labels)

    def _encode(self, pairs: Sequence[Pair], start: int, stop: int) -> rounds.Batch:
        """The pairs up to the first that is faulty, of a new class, or has a forecast open."""
        numbers: list[int] = []
        names: list[int] = []
        values: list[float] = []
        index, by, waiting = self._classes.index, self._by, self._waiting
        last_key, slot = None, 0
        try:
            for x, y in pairs[start:stop]:
                label, question = index[y], encode(x, by)
                if waiting.filed and question.ticket() in waiting.filed:
                    break
                key, own_names, own_values = question
                slot, begins = (slot, False) if key == last_key else self._slots.claim(key)
                names += own_names
                values += own_values
                numbers += (slot, begins, last_key := key, label, len(names))
        except (KeyError, TypeError, ValueError):
            pass  # learn_one deals with that pair, or says what is wrong with it
        slots, firsts, keys, labels, stops = np.array(numbers, np.int64).reshape(-1, 5).T.copy()
        return rounds.Batch(
            slots, firsts > 0, keys, labels, np.append(0, stops), as_row(names, values)
        )

    def _forecast(self, x: Any, question: Question, past: int | None = None) -> Panel:
        engine, slot = self._engine, self._slots.find(question.key) if past is None else past
        if engine.asked != (slot, question) and self._classes.labels:
            beliefs = self._guests.beliefs(x, self._guest_input) if self._guests else None
            engine.ask(slot, question, beliefs)
        return engine.out.panel

    def _guest_input(self, x: Any) -> dict[Any, Any]:
        return {name: value for name, value in covariates_of(x).items() if name != self._by}

    def _make_room(self) -> None:
        trails = self._state.trails
        if self._slots.n_rows > len(trails.labels):
            n_rows = min(2 * self._slots.n_rows, RESERVED + MAX_SEQUENCES)
            larger = carry_over(trails, new_trails(n_rows, len(self._classes)))
            self._state = self._state._replace(trails=larger)
            self._engine.rebind(self._state)

    @cached_property
    def _engine(self) -> Engine:
        return Engine(self._state)


def _markov_name(order: int) -> str:
    return f"Markov predictor of order {order}" if order else "single class"
