"""The kernels of the sequence classifier, bound to its state and to working space of their own."""

from playout.core.arrays import Floats
from playout.core.kernel import bind
from playout.core.scoring import settle
from playout.sequences import rounds
from playout.sequences.encoding import Question, as_row


class Engine:
    def __init__(self, state: rounds.State) -> None:
        self.out = rounds.new_workspace(state)
        self.asked: tuple[int, Question] | None = None
        """The row of the trails and the question whose forecast is in `out`."""
        self.settle = bind(settle, (state.score,), 0.0, False, 0.0)
        self.rebind(state)

    def rebind(self, state: rounds.State) -> None:
        fixed, row = (state, self.out), as_row([], [])
        self._forecast = bind(rounds.forecast, fixed, 0, 0, *row)
        self.learn = bind(rounds.learn, fixed, 0, 0, False)
        self.advance = bind(rounds.advance, fixed, 0, False, 0, *row)

    def ask(self, slot: int, question: Question, guests: Floats | None) -> None:
        if guests is not None:
            self.out.panel.guests[:] = guests
        self._forecast(slot, question.key, *as_row(question.names, question.values))
        self.asked = slot, question
