"""The steps of a delayed replay, in one compiled loop.

Its forecasts wait in arrays. Only those that were issued before the loop, or that are still open
after it, pass through the model's open forecasts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.draws import draw
from playout.learning import round as shared
from playout.learning.late.open_forecasts import Issued
from playout.learning.round import Log, State
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign, largest_excess
from playout.sequences.data.pasts import BLANK, LATE, Pasts, new_pasts, past_of
from playout.sequences.round import Batch, Workspace, covariates_at, forecast, learn


class Waiting(NamedTuple):
    """Row `t` is answered in step `t`. The last rows are issued, one in each step."""

    pasts: Pasts
    strategies: Floats
    predictions: Ints
    tickets: Ints
    """Per step."""

    def issued(self, row: int, round_: int) -> Issued:
        past = Pasts(*(part[row].copy() for part in self.pasts))
        return Issued(self.strategies[row].tolist(), int(self.predictions[row]), round_, past)


def new_waiting(earlier: Sequence[Issued], tickets: list[int], n_classes: int) -> Waiting:
    size = len(earlier) + len(tickets)
    rows = new_pasts(size, n_classes), np.zeros((size, n_classes)), np.zeros(size, np.int64)
    waiting = Waiting(*rows, np.array(tickets, np.int64))
    for row, each in enumerate(earlier):
        carry_over(each.past, Pasts(*(part[row] for part in waiting.pasts)))
        waiting.strategies[row, : len(each.strategy)] = each.strategy
        waiting.predictions[row] = each.prediction
    return waiting


@kernel
def play_late(
    state: State,
    out: Workspace,
    asked: Batch,
    answered: Batch,
    waiting: Waiting,
    seed: int,
    round_: int,
    log: Log,
) -> bool:
    """Returns whether a label found its sequence further on than its forecast had."""
    pasts, fresh, has_recalled = state.data.pasts, out.forecast.strategy, False
    for t in range(len(asked.labels)):
        forecast(state, out, asked.slots[t], asked.keys[t], covariates_at(asked, t))
        row = len(waiting.predictions) - len(asked.labels) + t
        waiting.predictions[row] = draw(fresh, seed, round_, waiting.tickets[t])
        assign(waiting.strategies[row], fresh)
        _copy(past_of(waiting.pasts, row), past_of(pasts, asked.slots[t]))
        shared.write_down(log, t, out.forecast, waiting.predictions[row], asked.labels[t])
        if t >= len(answered.labels):
            continue

        slot, key, label = answered.slots[t], answered.keys[t], answered.labels[t]
        covariates, issued, begins = (
            covariates_at(answered, t),
            waiting.strategies[t],
            answered.begins[t],
        )
        _copy(past_of(pasts, LATE), past_of(waiting.pasts, t))
        for at in range(pasts.labels.shape[1]):
            has_recalled |= pasts.labels[LATE, at] != pasts.labels[BLANK if begins else slot, at]
        forecast(state, out, LATE, key, covariates)
        is_mistake, lateness = waiting.predictions[t] != label, largest_excess(fresh, issued)
        shared.settle(state.score, state.costs[label], issued[label], is_mistake, lateness)
        learn(state, out, LATE, key, covariates, label, False, slot, begins)
        round_ += 1
    return has_recalled


@inlined
def _copy(target: Pasts, source: Pasts) -> None:
    assign(target.labels, source.labels)
    assign(target.changes, source.changes)
    assign(target.latest, source.latest)
    assign(target.owners, source.owners)
    for rate in range(len(target.recent)):
        assign(target.recent[rate], source.recent[rate])
    for column in range(len(target.covariates)):
        assign(target.covariates[column], source.covariates[column])
