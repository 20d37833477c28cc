"""The kernels of the sequence classifier, bound to its state and to working space of their own."""

from collections.abc import Callable
from typing import Any

from playout.learning.round import Log, State, settle
from playout.runtime.arrays import Floats
from playout.runtime.binding import bind
from playout.sequences.data.encoding import Question, as_covariates
from playout.sequences.data.setup import Setup
from playout.sequences.late_replay import play_late
from playout.sequences.round import Batch, forecast, learn, new_workspace, play


class Engine:
    def __init__(self, state: State, setup: Setup) -> None:
        self.out = new_workspace(state, setup)
        self.asked: tuple[int, Question] | None = None
        """The row of the pasts and the question whose forecast is in `out`."""
        self.covariates = as_covariates([], [])
        self.settle = bind(settle, (state.score,), 0.0, 0.0, False, 0.0)
        self.rebind(state)

    def rebind(self, state: State) -> None:
        fixed = self._fixed = state, self.out
        self._play: Callable[..., Any] | None = None
        self._play_late: Callable[..., Any] | None = None
        self._forecast = bind(forecast, fixed, 0, 0, self.covariates)
        self._learn = bind(learn, fixed, 0, 0, self.covariates, 0, False, 0, False)

    def ask(self, row: int, question: Question, user_beliefs: Floats | None) -> None:
        if user_beliefs is not None:
            self.out.forecast.user_beliefs[:] = user_beliefs
        self.covariates = as_covariates(question.names, question.values)
        self._forecast(row, question.key, self.covariates)
        self.asked = row, question

    def play(self, batch: Batch, seed: int, first_round: int, log: Log) -> None:
        self._play = self._play or bind(play, self._fixed, batch, 0, 0, log)
        self._play(batch, seed, first_round, log)
        self.asked = None

    def play_late(self, *given: Any) -> bool:
        self._play_late = self._play_late or bind(play_late, self._fixed, *given)
        self.asked = None
        return bool(self._play_late(*given))

    def learn(self, label: int, new_class: bool, slot: int, begins: bool) -> None:
        """Learn the label of the question that was asked last."""
        assert self.asked is not None
        (row, question), self.asked = self.asked, None
        self._learn(row, question.key, self.covariates, label, new_class, slot, begins)
