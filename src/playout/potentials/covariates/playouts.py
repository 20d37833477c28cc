"""The random playout for covariates that can be sampled."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import product
from typing import Any, Literal

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.classes import Label
from playout.core.errors import PlayoutError, whole_number
from playout.potentials.covariates.chain import MarkovChain
from playout.potentials.covariates.forecaster import WithCovariates, require_few_histories
from playout.potentials.covariates.functions import FunctionClass
from playout.potentials.covariates.general import General, Phi
from playout.potentials.estimate import CONFIDENCE, Estimate, mean_within
from playout.potentials.game import SLACK, best_strategies
from playout.potentials.potential import SIGNS
from playout.runtime.arrays import Floats

MAX_ROUNDS = 20_000
LUCK_SAMPLES = 4000
"""About how many futures a whole run spends on estimating the luck of its covariates."""
MAX_LUCK_SAMPLES_A_ROUND = 16
STRATEGY, LUCK, ACTION, LESSON, PENALTY = range(5)
"""What random numbers are drawn for. The proofs need each purpose to have numbers of its own."""

Sampler = Callable[[np.random.Generator, Sequence[Any]], Any]


class CovariatePlayout(WithCovariates):
    """The random playout, with future covariates drawn as well as future labels.

    With a pool, or with `playouts="all"`, a certificate holds for the covariates that came,
    whatever their source: it adds by how much they were harder than the assumed ones. Otherwise
    only the mean over all runs is bounded, by `rademacher_average`, and one run's is vacuous.
    Labels may react to the covariates and to earlier predictions.

    Args:
        functions: The class to compete with, or any stable `phi(xs, ys)` that gives a share of
            mistakes.
        n: The number of rounds.
        future: A pool of unlabeled covariates, drawn with replacement; or `future(rng, earlier)`,
            which draws the next covariate of any process that does not depend on the labels, as a
            `MarkovChain` does.
        classes: The labels for -1 and +1.
        playouts: How many futures a round averages. "all" takes those of a small pool or chain.
        seed: Fixes the futures, the draws, and the samples behind a certificate.
    """

    _sampled_lucks: tuple[float, ...] = ()
    """The `_luck` of each round that a certificate has covered, kept so that it is drawn once."""

    def __init__(
        self,
        functions: FunctionClass | Phi,
        n: int,
        future: Iterable[Any] | Sampler,
        classes: Iterable[Label] = SIGNS,
        *,
        playouts: int | Literal["all"] = 1,
        seed: int | None = None,
    ) -> None:
        super().__init__(n, classes, seed)
        if not isinstance(functions, FunctionClass):
            functions = General(functions, self._classes.labels)
        self._functions = functions
        self._sampler: Sampler | None = future if callable(future) else None
        pool = [] if callable(future) else list(future)
        if not (self._sampler or pool):
            raise PlayoutError("the pool is empty; give some unlabeled covariates, or a sampler")
        self._pool = functions._encode(pool) if pool else None
        self._example = pool[:1]
        self._playouts = None if playouts == "all" else whole_number(playouts, "playouts")
        self.draws_futures = self._playouts is not None
        if self._playouts is None:
            chain = future if isinstance(future, MarkovChain) else None
            if self._sampler is not None and chain is None:
                raise PlayoutError("playouts='all' needs a pool or a MarkovChain; pass a number")
            require_few_histories(len(chain or pool), n, "a number of playouts")
        elif n > (largest := int(MAX_ROUNDS / self._playouts**0.5)):
            raise PlayoutError(
                f"playing out {n:,} rounds would take hours; "
                f"this method can handle about {largest:,}, so use SequenceClassifier"
            )

    @cached_property
    def rademacher_average(self) -> Estimate:
        """`E max sum sign_t * f(x_t) / (2n)` over covariates and signs: the least penalty."""
        n = self._n
        if self._playouts is None:
            return Estimate.exactly(self._exact_value(0, 0) / n)
        rng, count = self._rng(PENALTY, 0), max(20, min(2000, 10**6 // n))
        is_general = isinstance(self._functions, General)
        if self._pool is None and not is_general:
            return self._average_of_process(rng, count)
        futures = self._futures(rng, [], count)
        shares = [self._functions._support(rows, signs) / (2 * n) for rows, signs, _ in futures]
        # One covariate can change a general potential by its whole range.
        return Estimate.of_mean(shares, 1.0 if is_general else 1 / n, CONFIDENCE)

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._sampled_lucks = ()  # whoever knew the old seed knew their samples
        vars(self).pop("rademacher_average", None)

    def _average_of_process(self, rng: np.random.Generator, count: int) -> Estimate:
        """One covariate of a sampler can change all later ones, so McDiarmid does not apply."""
        n, support = self._n, self._functions._support
        most = self._functions._rademacher_bound(self._functions._encode(self._continued(rng, [])))
        if math.isinf(most):  # the margin is then to shrink as fast as the average does
            count = max(count, 2 * math.isqrt(n))
        # With the signs and their negation together, no sample is negative.
        futures = self._futures(rng, [], count)
        shares = [(support(rows, s) + support(rows, -s)) / (4 * n) for rows, s, _ in futures]
        found = mean_within(shares, 0.5)
        value, low, high = (min(each, most) for each in (found.value, found.low, found.high))
        return Estimate(value, low, high, CONFIDENCE)

    def _rng(self, purpose: int, round_: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, round_, purpose])

    def _certificates_on_time(self) -> list[Certificate]:
        is_general, is_sampled = isinstance(self._functions, General), self._playouts is not None
        if is_general and is_sampled:
            against = "erring every time (with a sampled potential, nothing is proved of one run)"
            return [certify(against, self._rounds, 0, self._rounds, 2)]
        if is_general:  # what the potential is sure to grant, given the rounds so far
            against = "the potential"
            benchmark = self._rounds / 2 - self._exact_value(self._rounds, self._rounds)
        else:
            against = "the best function of the class"
            benchmark = self._best_function(self._functions)
        if self._pool is None and is_sampled:
            against += " (with a sampler, nothing is proved of one run)"
            return [certify(against, benchmark, self._rounds - benchmark, self._rounds, 2)]
        # Each upper end fails with half the chance that its interval does, so both share a caveat.
        penalty = self.rademacher_average
        regret = self._n * penalty.high + max(self._most_luck(), 0.0)
        return [certify(against + penalty.caveat, benchmark, regret, self._rounds, 2)]

    def _exact_value(self, n_covariates: int, n_labels: int) -> float:
        """The mean of `_values` over all futures, given only the first covariates and labels."""
        futures = self._futures(self._rng(PENALTY, 0), self._xs[:n_covariates], None)
        if n_labels < n_covariates:
            return math.fsum(
                w * self._values(rows, n_labels, signs).mean() for rows, signs, w in futures
            )
        known, support = self._signs[:n_labels], self._functions._support
        return math.fsum(w * support(rows, np.r_[known, signs]) / 2 for rows, signs, w in futures)

    def _most_luck(self) -> float:
        """An upper bound on how much the covariates so far raised the value of the game."""
        samples = min(max(LUCK_SAMPLES // self._n, 1), MAX_LUCK_SAMPLES_A_ROUND)
        count = None if self._playouts is None else samples
        lucks = self._sampled_lucks
        lucks += tuple(self._luck(at, count) for at in range(len(lucks), self._rounds))
        self._sampled_lucks = lucks
        if count is None or not lucks:
            return math.fsum(lucks)
        # One future puts a round's luck between -1/2 and 1/2.
        mean = Estimate.of_mean(lucks, 1 / count, CONFIDENCE)
        return self._rounds * min(mean.high, 0.5)

    def _luck(self, at: int, count: int | None) -> float:
        """The value of a round with its own covariate, less that with one from the pool."""
        if count is None:
            return self._exact_value(at + 1, at) - self._exact_value(at, at)
        assert self._pool is not None
        rng, gaps = self._rng(LUCK, at), []
        for rows, signs, _ in self._futures(rng, self._xs[: at + 1], count):
            own = self._values(rows, at, signs).mean()
            rows[at] = self._pool[rng.integers(len(self._pool))]
            gaps.append(own - self._values(rows, at, signs).mean())
        return float(np.mean(gaps))

    def _check(self, x: Any) -> None:
        self._functions._encode([*self._example, *self._xs[:1], x])
        if isinstance(self._sampler, MarkovChain):
            self._sampler.chances([x])

    def _pass(self, x: Any) -> None:
        """A round without a label."""
        self._xs.append(copy(x))
        self._signs.append(0)
        self._rounds += 1

    def _strategy(self, x: Any) -> Floats:
        self._check(x)
        rng, values, weights = self._rng(STRATEGY, self._rounds), [], []
        for rows, signs, weight in self._futures(rng, [*self._xs, x], self._playouts):
            values.append(self._values(rows, self._rounds, signs))
            weights.append(weight)
        if (
            isinstance(self._functions, General)
            and np.ptp(values, axis=1).max() > 1 + SLACK * self._n
        ):
            raise PlayoutError(
                f"phi is not stable in round {self._rounds + 1:,}, so its bound is void; "
                "let one label change it by at most 1/n"
            )
        return np.asarray(np.average(best_strategies(np.array(values)), axis=0, weights=weights))

    def _values(self, rows: Any, at: int, later: Floats) -> Floats:
        """For each label of a round, `n/2` less the fewest mistakes on the whole sequence."""
        both = (np.r_[self._signs[:at], sign, later] for sign in SIGNS)
        return np.array([self._functions._support(rows, signs) for signs in both]) / 2

    def _futures(
        self, rng: np.random.Generator, seen: list[Any], count: int | None
    ) -> Iterator[tuple[Any, Floats, float]]:
        """The rows of all `n` covariates, signs for those after `seen`, and the future's weight."""
        left, encode = self._n - len(seen), self._functions._encode
        if self._pool is None:
            for _ in range(count or 0):
                yield encode(self._continued(rng, seen)), rng.choice(SIGNS, left), 1.0
            for xs, chance in self._paths(seen) if count is None else ():
                for signs in product(SIGNS, repeat=left):
                    yield encode(xs), np.array(signs, float), chance / 2**left
            return
        known, outcomes = encode(seen) if seen else self._pool[:0], 2 * len(self._pool)
        every, weight = product(range(outcomes), repeat=left), 1.0 if count else outcomes**-left
        for drawn in every if count is None else rng.integers(outcomes, size=(count, left)):
            picks, bits = np.divmod(np.array(drawn, dtype=int), 2)
            yield np.concatenate([known, self._pool[picks]]), 2.0 * bits - 1, weight

    def _paths(self, seen: list[Any]) -> list[tuple[list[Any], float]]:
        """Every way in which the chain can go on, with its chance."""
        chain = self._sampler
        assert isinstance(chain, MarkovChain)
        paths = [(seen, 1.0)]
        for _ in range(self._n - len(seen)):
            paths = [([*xs, x], p * q) for xs, p in paths for x, q in chain.chances(xs).items()]
        return paths

    def _continued(self, rng: np.random.Generator, seen: list[Any]) -> list[Any]:
        assert self._sampler is not None
        xs = list(seen)
        while len(xs) < self._n:
            xs.append(self._sampler(rng, xs))
        return xs
