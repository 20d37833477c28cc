"""The steps of a delayed replay, in one compiled loop.

Its forecasts wait in arrays. Only those that were issued before the loop, or that are still open
after it, pass through the model's open forecasts.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.core.draws import draw
from playout.learning import round as shared
from playout.learning.late import issued as arrays
from playout.learning.late.open_forecasts import Issued
from playout.learning.round import Log, State
from playout.runtime.arrays import Ints, carry_over
from playout.runtime.kernel import inlined, kernel
from playout.runtime.vectors import assign, largest_excess
from playout.sequences.data.pasts import BLANK, LATE, Pasts, new_pasts, past_of
from playout.sequences.round import Batch, Workspace, covariates_at, forecast, learn


class Steps(NamedTuple):
    """Step `t` answers the forecast with the key `t`. The last keys are issued, one a step."""

    issued: arrays.Issued
    pasts: Pasts
    """Per key: the past that its forecast was made from."""
    tickets: Ints
    """Per step."""

    def forecast(self, key: int, round_: int) -> Issued:
        row, past = self.issued.scratch[key] - 1, Pasts(*(part[key].copy() for part in self.pasts))
        strategy, prediction = self.issued.strategies[row], self.issued.predictions[row]
        return Issued(strategy.tolist(), int(prediction), round_, past)


def new_steps(earlier: Sequence[Issued], tickets: list[int], n_classes: int) -> Steps:
    size = len(earlier) + len(tickets)
    issued, pasts = arrays.new_issued(size, n_classes, room=size), new_pasts(size, n_classes)
    for key, each in enumerate(earlier):
        carry_over(each.past, Pasts(*(part[key] for part in pasts)))
        strategy = np.array(each.strategy + [0.0] * (n_classes - len(each.strategy)))
        arrays.file(issued, key, strategy, strategy, each.prediction)
    return Steps(issued, pasts, np.array(tickets, np.int64))


@kernel
def play_late(
    state: State,
    out: Workspace,
    asked: Batch,
    answered: Batch,
    steps: Steps,
    seed: int,
    round_: int,
    log: Log,
) -> bool:
    """Returns whether a label found its sequence further on than its forecast had."""
    pasts, fresh, has_recalled = state.data.pasts, out.forecast.strategy, False
    for t in range(len(asked.labels)):
        forecast(state, out, asked.slots[t], asked.keys[t], covariates_at(asked, t))
        newest = len(steps.pasts.labels) - len(asked.labels) + t
        prediction = draw(fresh, seed, round_, steps.tickets[t])
        arrays.file(steps.issued, newest, fresh, out.forecast.belief, prediction)
        _copy(past_of(steps.pasts, newest), past_of(pasts, asked.slots[t]))
        shared.write_down(log, t, out.forecast, prediction, asked.labels[t])
        if t >= len(answered.labels):
            continue

        slot, key, label = answered.slots[t], answered.keys[t], answered.labels[t]
        covariates, begins = covariates_at(answered, t), answered.begins[t]
        _copy(past_of(pasts, LATE), past_of(steps.pasts, t))
        for at in range(pasts.labels.shape[1]):
            has_recalled |= pasts.labels[LATE, at] != pasts.labels[BLANK if begins else slot, at]
        forecast(state, out, LATE, key, covariates)
        row = arrays.row_of(steps.issued, t)
        issued, is_mistake = steps.issued.strategies[row], steps.issued.predictions[row] != label
        lateness = largest_excess(fresh, issued)
        shared.settle(state.score, state.costs[label], issued[label], is_mistake, lateness)
        arrays.close(steps.issued, row)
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
