"""A logistic regression on the event's ids and categories, their pairs, and its numbers' sizes.

It learns from each label at once, and so keeps up between the fits of the trees. Each of those
tokens is hashed to a slot, which it may share with others.
"""

import math
from typing import NamedTuple

import numpy as np

from playout.events.data.counters import n_slots_for
from playout.events.data.pending import STEPS
from playout.events.data.setup import Event, Fact, Setup
from playout.events.signals.combinations import N_COMBINED, n_pairs, pair_key
from playout.learning.linear import Linear, add_scores, descend, new_linear
from playout.learning.logs.cells import combined
from playout.learning.ranker import measure_error
from playout.learning.simplex import softmax
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import clear

N_BINNED = 16
"""So many numbers are tokens too: by their size, and by their value, as they may be codes."""


class Regression(NamedTuple):
    linear: Linear
    scratch: tuple[Ints, Floats, Floats]
    """The slot and the value of each token of an event, and the regression's own error."""

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        return {"a regression on the columns": 0.3}

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        return [Fact(None, "combinations", "regression")]

    @classmethod
    def new(cls, setup: Setup) -> "Regression":
        n_single = len(setup.ids) + len(setup.categories) + 2 * len(setup.numbers[:N_BINNED])
        size = n_single + n_pairs(setup)
        values = np.full(size, 1 / math.sqrt(n_single + 3))
        values[n_single:] = 1 / math.sqrt(n_pairs(setup) + 10)
        linear = new_linear(n_slots_for(setup.n_events * size), setup.n_classes)
        return cls(linear, (np.zeros(size, np.int64), values, np.zeros(setup.n_classes)))

    def grown(self, setup: Setup) -> "Regression":
        """A slot is the lowest bits of a hash, so the slots that it splits into each get a copy."""
        new, (size, n_classes) = self.new(setup), self.linear.weights.shape
        if new.linear.weights.shape == (size, n_classes):
            return new._replace(linear=self.linear)
        n_copies = len(new.linear.squares) // size
        new.linear.weights[:, :n_classes] = np.tile(self.linear.weights, (n_copies, 1))
        new.linear.squares[:] = np.tile(self.linear.squares, n_copies)
        return new

    @inlined
    def read(self, at: Event, rows: Floats) -> None:
        _score(self, at, rows[0])

    @inlined
    def teach(self, at: Event, rows: Floats) -> None:
        belief, error = at.work.scratch, self.scratch[2]
        _score(self, at, belief)
        for c in range(len(belief)):
            belief[c] += math.log(at.prior[c])
        softmax(belief)
        measure_error(belief, at.label, error)
        descend(self.linear, self.scratch[0], self.scratch[1], 1.0, error)


@inlined
def _score(own: Regression, at: Event, scores: Floats) -> None:
    slots, n_columns, n_tokens = own.scratch[0], min(len(at.tokens), N_COMBINED), len(at.tokens)
    for place in range(n_tokens):
        slots[place] = combined(at.tokens[place], place)
    for number in range(min(len(at.numbers), N_BINNED)):
        level = at.work.inputs[number]
        slots[n_tokens] = combined(int((level + 32) * 4), 2 * number)
        slots[n_tokens + 1] = combined(int((level + 32) * STEPS), 2 * number + 1)
        n_tokens += 2
    for other in range(n_columns):
        for one in range(other):
            slots[n_tokens] = pair_key(at, one, other)
            n_tokens += 1
    for place in range(n_tokens):
        slots[place] = (slots[place] >> 1) & (len(own.linear.squares) - 1)
    clear(scores)
    add_scores(own.linear, slots, own.scratch[1], 1.0, scores)
