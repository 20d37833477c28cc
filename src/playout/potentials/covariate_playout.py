"""The random playout for covariates that can be sampled."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np

from playout.core.arrays import Floats
from playout.core.certificate import Certificate, certify
from playout.core.classes import Label
from playout.core.errors import PlayoutError, whole_number
from playout.potentials.covariates import ON_AVERAGE, WithCovariates, require_few_histories
from playout.potentials.estimate import CONFIDENCE, Estimate
from playout.potentials.functions import FunctionClass
from playout.potentials.game import best_strategies
from playout.potentials.potential import SIGNS

MAX_ROUNDS = 20_000

Sampler = Callable[[np.random.Generator, Sequence[Any]], Any]


class CovariatePlayout(WithCovariates):
    """The random playout, with future covariates drawn as well as future labels.

    The bound holds on average over covariates that come from the same source as `future`.
    Labels may react to the covariates and to earlier predictions.

    Args:
        functions: The class to compete with.
        n: The number of rounds.
        future: A pool of unlabeled covariates, drawn with replacement; or `future(rng, earlier)`,
            which draws the next covariate of any process.
        classes: The labels for -1 and +1.
        playouts: How many futures a round averages. "all" takes every one from a small pool.
        seed: Fixes the futures and the draws.
    """

    def __init__(
        self,
        functions: FunctionClass,
        n: int,
        future: Iterable[Any] | Sampler,
        classes: Iterable[Label] = SIGNS,
        *,
        playouts: int | Literal["all"] = 1,
        seed: int | None = None,
    ) -> None:
        super().__init__(n, classes, seed)
        self._functions = functions
        self._sampler: Sampler | None = future if callable(future) else None
        pool = [] if callable(future) else list(future)
        if not (self._sampler or pool):
            raise PlayoutError("the pool is empty; give some unlabeled covariates, or a sampler")
        self._pool = functions._encode(pool) if pool else None
        self._example = pool[:1]
        self._playouts = None if playouts == "all" else whole_number(playouts, "playouts")
        self._draws_futures = self._playouts is not None
        if self._playouts is None:
            if self._sampler:
                raise PlayoutError("playouts='all' needs a pool; pass a number with a sampler")
            require_few_histories(len(pool), n, "a number of playouts")
        elif n > (largest := int(MAX_ROUNDS / self._playouts**0.5)):
            raise PlayoutError(
                f"playing out {n:,} rounds would take hours; "
                f"this method can handle about {largest:,}, so use SequenceClassifier"
            )

    @cached_property
    def rademacher_average(self) -> Estimate:
        """`E max sum sign_t * f(x_t) / (2n)` over covariates and signs: the least penalty."""
        n, samples = (
            self._n,
            None if self._playouts is None else max(20, min(2000, 10**6 // self._n)),
        )
        futures = self._futures(np.random.default_rng(0), [], samples)
        shares = [self._functions._support(rows, signs) / (2 * n) for rows, signs in futures]
        if samples is None:
            return Estimate.exactly(float(np.mean(shares)))
        # The covariates of a process depend on each other, so only the range is known.
        return Estimate.of_mean(shares, 1.0 if self._sampler else 1 / n, CONFIDENCE)

    def _certificates_on_time(self) -> list[Certificate]:
        penalty = self.rademacher_average
        against = f"the best function of the class{ON_AVERAGE}{penalty.caveat}"
        benchmark = self._best_function(self._functions)
        return [certify(against, benchmark, self._n * penalty.high, self._rounds, 2)]

    def _check(self, x: Any) -> None:
        self._functions._encode([*self._example, *self._xs[:1], x])

    def _strategy(self, x: Any) -> Floats:
        self._check(x)
        rng = np.random.default_rng([self._seed, self._rounds])
        supports = []
        for rows, signs in self._futures(rng, [*self._xs, x], self._playouts):
            both = (np.r_[self._signs, sign, signs] for sign in SIGNS)
            supports.append([self._functions._support(rows, labels) for labels in both])
        return np.asarray(best_strategies(np.array(supports) / 2).mean(axis=0))

    def _futures(
        self, rng: np.random.Generator, seen: list[Any], count: int | None
    ) -> Iterator[tuple[Any, Floats]]:
        """The rows of all `n` covariates, those after `seen` being drawn, and signs for those."""
        left = self._n - len(seen)
        if self._pool is None:
            for _ in range(count or 0):
                yield self._functions._encode(self._continued(rng, seen)), rng.choice(SIGNS, left)
            return
        known, outcomes = (
            self._functions._encode(seen) if seen else self._pool[:0],
            2 * len(self._pool),
        )
        every = product(range(outcomes), repeat=left)
        for drawn in every if count is None else rng.integers(outcomes, size=(count, left)):
            picks, bits = np.divmod(np.array(drawn, dtype=int), 2)
            yield np.concatenate([known, self._pool[picks]]), 2.0 * bits - 1

    def _continued(self, rng: np.random.Generator, seen: list[Any]) -> list[Any]:
        assert self._sampler is not None
        xs = list(seen)
        while len(xs) < self._n:
            xs.append(self._sampler(rng, xs))
        return xs
