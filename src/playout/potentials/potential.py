"""A potential: the share of mistakes that is tolerated on each sequence of labels."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from playout.core.classes import Classes, Label
from playout.core.errors import PlayoutError, whole_number
from playout.graph.graph import Graph
from playout.potentials.estimate import CONFIDENCE, Estimate
from playout.potentials.game import SLACK, backward_induction, instability
from playout.potentials.sampling import Sampling, Workers
from playout.runtime.arrays import Floats, Ints

SIGNS = (-1, 1)
UNPLAYED = -1
MAX_TABLE = 2**22
TABLE_SECONDS = 30.0
SAMPLING_SECONDS = 3.0

Labeling = tuple[Label, ...]
Warm = dict[Any, Any]
"""Where a solver may keep a starting point. It replaces entries, and never changes one."""


class Potential(ABC):
    """`phi(y) = distance(y) + penalty`, as a share of the `n` rounds.

    The penalty is the least that some forecaster can achieve. Where that is only estimated, it is
    the upper end of the interval. `n` and `classes` are kept as attributes.

    Private members count in mistakes, not in shares, and take class indices in place of labels.

    Args:
        n: The number of rounds.
        classes: The labels. Of two, the first stands for -1 in the tutorial and the second for +1.
    """

    _graph: Graph | None = None
    """If given, rounds are its nodes, and may come in any order."""
    _against = "the potential"
    _known_stable = False
    _tolerance = 0.0
    """The largest error of `_cost`."""
    _seconds = 1e-5
    """A rough cost of `_cost`, for refusing what would take hours."""
    _growth = 1.0
    """The power of `n` with which that cost grows."""
    _instead = "SequenceClassifier"

    def __init__(self, n: int, classes: Iterable[Label]) -> None:
        self.n = whole_number(n, "n")
        self._classes = at_least_two(classes)
        self.classes = tuple(self._classes.labels)

    def __call__(self, y: Iterable[Label]) -> float:
        """The share of mistakes that is tolerated on a sequence: its distance plus the penalty.

        Args:
            y: A label for each of the `n` rounds.
        """
        return self.distance(y) + self.penalty

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def distance(self, y: Iterable[Label]) -> float:
        """The potential without its penalty.

        Args:
            y: A label for each of the `n` rounds.

        >>> from playout.potentials import Imbalance
        >>> Imbalance(n=4).distance((1, 1, -1, 1))
        0.25
        """
        return self._cost(self._indices(y), {}) / self.n

    @property
    def penalty(self) -> float:
        """The share of mistakes that is added to the distance of every sequence."""
        return self._penalty.high

    def least_penalty(
        self,
        *,
        samples: int | None = None,
        confidence: float = CONFIDENCE,
        seed: int = 0,
        executor: Executor | None = None,
    ) -> Estimate:
        """The least constant that makes the distance achievable.

        It is exact, by backward induction, if all sequences can be listed and `samples` is not
        given. Otherwise it is a Monte Carlo estimate.

        Args:
            samples: How many sequences to draw. By default, what fits into a few seconds.
            confidence: The chance that the interval of an estimate holds the true value.
            seed: Fixes the samples.
            executor: Shares out the samples: a `concurrent.futures` executor or a Dask client. The
                result is the same.

        >>> from playout.potentials import Imbalance
        >>> round(Imbalance(n=4).least_penalty().value, 6)
        0.1875
        """
        if samples is None and (exact := self._exact_penalty()) is not None:
            return exact
        sampling = Sampling(self._n_samples(samples), confidence, seed, Workers(executor))
        return self._sampled_penalty(sampling)

    def rademacher_average(self) -> Estimate:
        """`1/2 - E distance`, for two classes. For a set it is `E max <w, signs> / (2n)`."""
        require_two(self.classes, "the Rademacher average", "least_penalty")
        if self._is_stable or not self._is_small:
            return self.least_penalty()
        return Estimate.exactly(0.5 - float(self._table.mean()) / self.n)

    def penalty_bound(self) -> float:
        """A closed-form upper bound on the least penalty, or infinity where none is known."""
        return math.inf

    def is_achievable(self) -> bool | None:
        """Whether some forecaster meets `phi` on every sequence. None if sampling cannot tell."""
        return True

    def violating_pair(self) -> tuple[Labeling, Labeling] | None:
        """Two sequences that differ in one round and show that `phi` is not stable, or None.

        If the sequences are too many to list, only a random sample is searched.
        """
        for labels, position, costs in self._suspects():
            if instability(costs) > SLACK + 2 * self._tolerance:
                dearest, cheapest = labels.copy(), labels.copy()
                dearest[position], cheapest[position] = costs.argmax(), costs.argmin()
                return self._labeling(dearest), self._labeling(cheapest)
        return None

    @abstractmethod
    def _cost(self, labels: Ints, warm: Warm) -> float:
        """`n * distance`."""

    def _benchmark(self, labels: Ints) -> float:
        """The cost of some completion of the labels. With the penalty, it bounds the mistakes."""
        return self._cost(np.where(labels == UNPLAYED, 0, labels), {})

    def _tabulate(self) -> Floats:
        k, warm = len(self.classes), Warm()
        costs = [self._cost(np.array(y), warm) for y in product(range(k), repeat=self.n)]
        return np.reshape(costs, (k,) * self.n)

    @cached_property
    def _table(self) -> Floats:
        return self._tabulate()

    @property
    def _largest_table(self) -> int:
        """The largest `n` at which all sequences can be listed."""
        return int(math.log(min(MAX_TABLE, TABLE_SECONDS / self._seconds), len(self.classes)))

    def _largest_run(self, seconds: float) -> int:
        """About the largest `n` at which one evaluation a round fits into the time."""
        return int(self.n * (seconds / (self.n * self._seconds)) ** (1 / (1 + self._growth)))

    @property
    def _is_small(self) -> bool:
        return self.n <= self._largest_table

    @cached_property
    def _is_stable(self) -> bool:
        return self._known_stable or (self._is_small and self.violating_pair() is None)

    @cached_property
    def _penalty(self) -> Estimate:
        return self._tightened(self.least_penalty())

    def _exact_penalty(self) -> Estimate | None:
        """None where it can only be sampled."""
        if not self._is_small:
            return None
        return Estimate.exactly(float(backward_induction(self._table)) / self.n)

    def _tightened(self, estimate: Estimate) -> Estimate:
        """Replace a sampled estimate by the closed-form bound, if that is no larger."""
        if estimate.confidence < 1 and (bound := self.penalty_bound()) <= estimate.high:
            return Estimate.exactly(bound)
        return estimate

    def _n_samples(self, asked: int | None) -> int:
        affordable = int(min(max(SAMPLING_SECONDS / self._seconds, 20), 4096))
        return affordable if asked is None else whole_number(asked, "samples")

    def _sampled_penalty(self, sampling: Sampling) -> Estimate:
        if not self._is_stable:
            raise PlayoutError(
                f"the least penalty of a potential that may be unstable needs all its sequences, "
                f"which can be listed up to n={self._largest_table}; "
                "for a function that you know to be stable, pass stable=True"
            )
        return self._shortfall_of_mean(sampling)

    def _shortfall_of_mean(self, sampling: Sampling) -> Estimate:
        """`1 - 1/k - E distance`: the least penalty if stable, and never above it."""
        return Estimate.of_mean(sampling.draw(self._shortfall), 1 / self.n, sampling.confidence)

    def _shortfall(self, rng: np.random.Generator, warm: Warm) -> float:
        k = len(self.classes)
        return 1 - 1 / k - self._cost(rng.integers(k, size=self.n), warm) / self.n

    def _costs_by_label(self, labels: Ints, position: int, warm: Warm) -> Floats:
        """The cost with each class in turn at `position`."""
        labels, costs = labels.copy(), np.empty(len(self.classes))
        for label in range(len(costs)):
            labels[position] = label
            costs[label] = self._cost(labels, warm)
        return costs

    def _suspects(self) -> Iterator[tuple[Ints, int, Floats]]:
        """Sequences, each with a round and the costs of its labels, that might be unstable."""
        rng = np.random.default_rng(0)
        for position in range(self.n) if self._is_small else []:
            costs = np.moveaxis(self._table, position, -1)
            worst = np.unravel_index(instability(costs).argmax(), costs.shape[:-1])
            yield np.insert(np.array(worst, dtype=int), position, 0), position, costs[worst]
        for _ in range(0 if self._is_small else self._n_samples(None) // len(self.classes)):
            chances = rng.dirichlet(np.ones(len(self.classes)))
            labels = rng.choice(len(chances), self.n, p=chances)
            position = int(rng.integers(self.n))
            yield labels, position, self._costs_by_label(labels, position, {})

    def _indices(self, y: Iterable[Label]) -> Ints:
        labels = np.array([self._classes.position(label) for label in y], dtype=int)
        if len(labels) != self.n:
            raise PlayoutError(f"a sequence has {len(labels):,} labels; give all {self.n:,}")
        return labels

    def _labeling(self, labels: Ints) -> Labeling:
        return tuple(self.classes[label] for label in labels)


def at_least_two(labels: Iterable[Label]) -> Classes:
    classes = Classes(labels)
    if len(classes) < 2:
        raise PlayoutError("this method needs all its classes in advance; give at least two")
    return classes


def require_two(classes: tuple[Label, ...], what: str, instead: str) -> None:
    if len(classes) != 2:
        raise PlayoutError(f"{what} is for two classes, not {len(classes)}; use {instead}")


def require_achievable(phi: Potential) -> None:
    """Give the reason, if no forecaster is known to meet the potential."""
    if not isinstance(phi, Potential):
        raise PlayoutError("phi must be a Potential; wrap a function in potentials.FromFunction")
    if (achievable := phi.is_achievable()) is not True:
        verdict = "no forecaster achieves" if achievable is False else "sampling cannot confirm"
        raise PlayoutError(
            f"{verdict} this potential: it has the penalty {phi.penalty:.6g} and needs "
            f"{phi._penalty.high:.6g}; pass penalty='least'"
        )
