"""The round that every classifier plays: rank, mix, draw, score and learn.

`at` is what a classifier knows of the round's question, and its parts are given it as it is. It has
at least the `label`, and the `Forecast` as `work`.
"""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from playout.core.classes import Label
from playout.core.rounds import Rounds
from playout.learning.hooks import Expert, Signal
from playout.learning.mixture import Mixture, blend, reweigh
from playout.learning.parts import RANKER, Layout, Parts
from playout.learning.ranker import Ranker, measure_error, rank, train
from playout.learning.simplex import decide
from playout.runtime.arrays import Floats, Ints
from playout.runtime.compose import each_on_rows
from playout.runtime.kernel import inlined
from playout.runtime.vectors import assign, largest

MISTAKES, EXPECTED_MISTAKES, LATENESS, COST, EXPECTED_COST, STAKES = range(N_SCORES := 6)
"""The running score. Lateness is what late and corrected labels add to a bound, and the stakes are
the cost of missing every label. From the lateness on, the unit is that of `State.costs`."""
NO_LABEL = -1
MAX_INPUTS = 2048

_read, _teach_signals = each_on_rows(Signal.read), each_on_rows(Signal.teach)
_advise, _teach_experts = each_on_rows(Expert.advise), each_on_rows(Expert.teach)


class State(NamedTuple):
    """All that a classifier knows."""

    data: Any
    """What its parts share: the graph, or the pasts of the sequences."""
    signals: Parts
    experts: Parts
    layout: Layout
    ranker: Ranker
    mixture: Mixture
    score: Floats
    costs: Floats
    """Per class: what it costs to miss it, in a unit in which none costs over 1."""


class Forecast(NamedTuple):
    """The working space of a round. It keeps the last forecast, so learning need not repeat it."""

    signals: Floats
    """Per row of the signals, and class."""
    belief: Floats
    user_beliefs: Floats
    """Per user expert and class. Python fills it in."""
    advice: Floats
    """Per row of the experts, and class."""
    strategy: Floats
    error: Floats
    """The label's indicator minus the belief."""
    scratch: Floats
    ranker_scratch: Floats
    inputs: Floats
    """What fitted models read."""
    weights: Floats
    """The ranker's weight for each row of the signals."""
    costs: Floats


class Log(NamedTuple):
    """`Rounds`, as a compiled replay writes them."""

    predictions: Ints
    label_strategy: Floats
    label_belief: Floats
    top_belief: Floats
    top_hit: Floats
    beliefs: Floats


def new_forecast(state: State, n_classes: int, n_user_experts: int) -> Forecast:
    n_signals = len(state.ranker.weights)
    return Forecast(
        signals=np.zeros((n_signals, n_classes)),
        belief=np.zeros(n_classes),
        user_beliefs=np.zeros((n_user_experts, n_classes)),
        advice=np.zeros((len(state.mixture.weights), n_classes)),
        strategy=np.zeros(n_classes),
        error=np.zeros(n_classes),
        scratch=np.zeros(n_classes),
        ranker_scratch=np.zeros((2, n_signals)),
        inputs=np.zeros(MAX_INPUTS, np.float32),
        weights=state.ranker.weights,
        costs=state.costs,
    )


def new_log(size: int, n_classes: int) -> Log:
    predictions, (a, b, c, d) = np.empty(size, np.int64), np.empty((4, size))
    return Log(predictions, a, b, c, d, np.empty((size, n_classes), np.float32))


def as_rounds(log: Log, labels: Ints, names: Sequence[Label]) -> Rounds:
    """The first rounds of the log, as many as there are `labels`. `names` are the classes."""
    objects = np.fromiter(names, object, len(names))
    return Rounds(
        objects[labels].tolist(),
        objects[log.predictions[: len(labels)]].tolist(),
        *(cast(Any, array("d", column[: len(labels)].tobytes())) for column in log[1:5]),
    )._replace(classes=list(names), beliefs=log.beliefs[: len(labels)].tobytes())


@inlined
def believe(
    signals: Parts, layout: Layout, ranker: Ranker, out: Forecast, at: Any, scale: float
) -> None:
    """Read the signals, and weigh them into the belief. `scale` is the factor of their copies."""
    _read(signals, at, out.signals, layout.signals)
    for pair in range(len(layout.scaled)):
        plain, copy = out.signals[layout.scaled[pair, 0]], out.signals[layout.scaled[pair, 1]]
        for c in range(len(plain)):
            copy[c] = scale * plain[c]
    rank(ranker, out.signals, out.belief)


@inlined
def mix(experts: Parts, layout: Layout, mixture: Mixture, out: Forecast, at: Any) -> None:
    """Blend the best class by the belief, and the advice of the experts, into the strategy."""
    decide(out.belief, out.costs, out.advice[RANKER])
    _advise(experts, at, out.advice, layout.experts)
    blend(mixture, out.advice, out.strategy)


@inlined
def learn(state: State, out: Forecast, at: Any) -> None:
    """Teach every part the label, given the forecast that was made for it."""
    reweigh(state.mixture, out.advice, at.label, out.costs[at.label])
    _teach_experts(state.experts, at, out.advice, state.layout.experts)
    measure_error(out.belief, at.label, out.error)
    train(state.ranker, out.signals, out.error, out.ranker_scratch)
    _teach_signals(state.signals, at, out.signals, state.layout.signals)


@inlined
def withhold(out: Forecast, label: int) -> None:
    """No expert could name a new class when the prediction was due."""
    for expert in range(len(out.advice)):
        out.advice[expert, label] = 0.0
    out.strategy[label] = 0.0


@inlined
def settle(score: Floats, cost: float, chance: float, is_mistake: bool, lateness: float) -> None:
    """Score a forecast that gave the label that chance."""
    score[LATENESS] += lateness
    score[EXPECTED_MISTAKES] += 1.0 - chance
    score[MISTAKES] += is_mistake
    score[COST] += cost * is_mistake
    score[EXPECTED_COST] += cost * (1.0 - chance)
    score[STAKES] += cost


@inlined
def write_down(log: Log, t: int, out: Forecast, prediction: int, label: int) -> None:
    top, n_leaders = largest(out.belief), 0
    for c in range(len(out.belief)):
        n_leaders += out.belief[c] == top
    log.predictions[t], log.label_strategy[t] = prediction, out.strategy[label]
    log.label_belief[t], log.top_belief[t] = out.belief[label], top
    log.top_hit[t] = (out.belief[label] == top) / n_leaders
    assign(log.beliefs[t], out.belief)
