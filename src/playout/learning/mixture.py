"""AdaHedge with a prior: follow whichever expert makes the fewest expected mistakes.

The method is from de Rooij, van Erven, Grünwald and Koolen, "Follow the Leader If You Can, Hedge
If You Must" (JMLR 2014). The bound is proved in docs/theory/guarantees.md.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from playout.learning.simplex import softmax
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined
from playout.runtime.vectors import add_scaled, clear

HEAD_START = 1.0
"""Added to the gap in the learning rate, so that the prior outlasts the first few rounds."""


class Mixture(NamedTuple):
    log_prior: Floats
    losses: Floats
    """Each expert's expected mistakes so far."""
    weights: Floats
    gap: Floats
    """One number: the summed mixability gap, by which the mixture lost more than its mix loss."""


def new_mixture(prior: Sequence[float]) -> Mixture:
    """A mixture of two or more experts, with positive prior weights."""
    weights = np.array(prior) / sum(prior)
    return Mixture(np.log(weights), np.zeros(len(prior)), weights, np.zeros(1))


def rearranged_mixture(old: Mixture, places: Sequence[int], n_experts: int) -> Mixture:
    """The old experts in those places. Any other has the prior 0, which changes no bound."""
    new = Mixture(np.full(n_experts, -np.inf), np.zeros(n_experts), np.zeros(n_experts), old.gap)
    new.log_prior[places], new.losses[places], new.weights[places], _ = old
    return new


def largest_gap(mixture: Mixture, rounds: int) -> float:
    """What the gap cannot exceed, whatever the experts advise."""
    return math.sqrt(rounds * math.log(_n_trusted(mixture))) / 2


def regret_to(mixture: Mixture, expert: int, gap: float | None = None) -> float:
    """The most by which the mixture's expected mistakes can exceed the expert's."""
    gap = mixture.gap[0] if gap is None else gap
    return float(gap - mixture.log_prior[expert] / _learning_rate(_n_trusted(mixture), gap))


@inlined
def blend(mixture: Mixture, advice: Floats, strategy: Floats) -> None:
    """Average the experts' distributions, the rows of `advice`, into `strategy`."""
    clear(strategy)
    for expert in range(len(advice)):
        add_scaled(strategy, mixture.weights[expert], advice[expert])


@inlined
def reweigh(mixture: Mixture, advice: Floats, label: int, cost: float = 1.0) -> None:
    """Charge each expert the cost, up to 1, times the chance that it did not give to the label."""
    n_experts, n_trusted = len(advice), _n_trusted(mixture)
    rate = _learning_rate(n_trusted, mixture.gap[0])
    mean_loss, mean_discount = 0.0, 0.0
    for expert in range(n_experts):
        loss = cost * (1.0 - advice[expert, label])
        mixture.losses[expert] += loss
        mean_loss += mixture.weights[expert] * loss
        mean_discount += mixture.weights[expert] * math.exp(-rate * loss)
    mixture.gap[0] += max(mean_loss + math.log(mean_discount) / rate, 0.0)

    rate = _learning_rate(n_trusted, mixture.gap[0])
    for expert in range(n_experts):
        mixture.weights[expert] = mixture.log_prior[expert] - rate * mixture.losses[expert]
    softmax(mixture.weights)


@inlined
def _n_trusted(mixture: Mixture) -> int:
    count = 0
    for expert in range(len(mixture.log_prior)):
        count += mixture.log_prior[expert] > -math.inf
    return count


@inlined
def _learning_rate(n_experts: int, gap: float) -> float:
    return math.log(n_experts) / (gap + HEAD_START)
