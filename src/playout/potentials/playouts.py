"""The random playout: draw the future, and play the last round of the game that it leaves."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.errors import PlayoutError, whole_number
from playout.potentials.best_of import BestOf
from playout.potentials.game import SLACK, best_strategies, instability
from playout.potentials.horizon import HorizonForecaster
from playout.potentials.potential import UNPLAYED, Potential, Warm, require_achievable
from playout.potentials.sampling import Workers
from playout.potentials.sets.distance import NOISE, SetDistance
from playout.potentials.sets.imbalance import has_closed_form
from playout.runtime.arrays import Bools, Floats, Ints

MAX_SECONDS = 1200.0
MAX_FUTURES = 2**18


class PlayoutForecaster(HorizonForecaster):
    """Evaluates the potential once for each class and playout in a round.

    The strategy depends on the futures that were drawn, so the bound is on the mistakes averaged
    over those too, and labels must not depend on the strategy of their own round.

    Args:
        phi: A stable potential, the distance to a set, or the `BestOf` some of those.
        playouts: How many futures a round averages, or "all" for every one.
        fresh: Draw anew in each round. False reuses the same futures, which suits a warm-started
            solver, but is valid only if labels do not react to predictions.
        seed: Fixes the futures and the draws.
        executor: Shares out the playouts of each round: a `concurrent.futures` executor or a Dask
            client. The strategy is the same.
    """

    _members: Sequence["PlayoutForecaster"] = ()
    """Of an aggregate that is not stable."""

    def __init__(
        self,
        phi: Potential,
        *,
        playouts: int | Literal["all"] = 1,
        fresh: bool = True,
        seed: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        require_achievable(phi)
        super().__init__(phi.n, phi._classes, phi._graph, seed)
        self._phi, self._fresh, self._workers = phi, fresh, Workers(executor)
        self._playouts = None if playouts == "all" else whole_number(playouts, "playouts")
        self.draws_futures = self._playouts is not None
        self._by_noise = isinstance(phi, SetDistance) and not phi._is_stable
        self._warm, self._next_warm = Warm(), Warm()
        if isinstance(phi, BestOf) and not phi._is_stable:
            options: dict[str, Any] = {"playouts": playouts, "fresh": fresh, "executor": executor}
            self._members = [PlayoutForecaster(member, **options) for member in phi._members]
            self._losses = np.zeros(len(self._members))
            self.reseed(self._seed)
            return
        self._refuse_if_too_large()
        if not (self._by_noise or phi._is_stable):
            pair = phi.violating_pair()
            raise PlayoutError(
                (f"the potential is not stable at {pair!r:.200}" if pair else "it may be unstable")
                + "; a playout needs stability: use ExactForecaster, or vouch with stable=True"
            )

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        for at, member in enumerate(self._members):
            member.reseed(self._seed + at)

    def _certificates_on_time(self) -> list[Certificate]:
        return self._certificates_among(self._n_playouts)

    def _certificates_among(self, count: int) -> list[Certificate]:
        phi = self._phi
        if self._members:
            own = (each for member in self._members for each in member._certificates_among(count))
            best = min(own, key=lambda each: each.bound)
            regret = best.regret + math.sqrt(phi.n * math.log(len(self._members)) / 2)
            against = f"{phi._against}: {best.against}"
            return [certify(against, best.benchmark, regret, self._rounds, len(self._classes))]
        if self._by_noise and isinstance(phi, SetDistance):
            penalty = phi._noise_penalty
        else:
            penalty = phi._penalty
        # Labels that react can make the least bound that of the playout whose draws were worst.
        may_react = self.draws_futures and self._fresh
        reaction = math.sqrt(self._rounds * math.log(count) / 2) if may_react else 0.0
        return self._certify(phi, penalty._among(count), reaction)

    @property
    def _n_playouts(self) -> int:
        """How many forecasters play out futures here, counting those of aggregates within."""
        return sum(member._n_playouts for member in self._members) or 1

    def _strategy(self, position: int) -> Floats:
        if self._members:
            rate = math.sqrt(8 * math.log(len(self._members)) / self._phi.n)
            advice = [member._open_round(position) for member in self._members]
            weights = np.exp(rate * (self._losses.min() - self._losses))
            return np.asarray(np.average(advice, axis=0, weights=weights))
        # Asking must not change later answers, so the solver's progress counts only once learned.
        self._next_warm = dict(self._warm)
        rng = np.random.default_rng([self._seed, self._rounds if self._fresh else 0])
        if has_closed_form(self._phi) and self._playouts and self._fresh:
            return self._from_totals(rng, self._playouts)
        outcomes, hidden = range(len(self._classes)), self._hidden(position)
        if self._by_noise:
            hidden = np.repeat(hidden[:, None], len(self._classes), axis=1)
        futures = list(self._futures(rng, (-NOISE, NOISE) if self._by_noise else outcomes, hidden))
        costs, self._next_warm = self._workers.run(
            _noise_costs if self._by_noise else _label_costs,
            _Round(self._phi, self._labels, position, hidden),
            futures,
            self._warm,
        )
        return np.asarray(best_strategies(-np.array(costs)).mean(axis=0))

    def _reveal(self, position: int, label: int, strategy: Floats) -> None:
        self._warm = self._next_warm
        for at, member in enumerate(self._members):
            self._losses[at] += 1 - member._open_round(position)[label]
            member._teach(position, label)
            member._rounds += 1

    def _from_totals(self, rng: np.random.Generator, playouts: int) -> Floats:
        """Imbalance needs only the number of heads in the future."""
        tosses = self._phi.n - self._rounds - 1
        lead = self._counts[1] - self._counts[0] + 2 * rng.binomial(tosses, 0.5, playouts) - tosses
        second = (1 + np.sign(lead).mean()) / 2
        return np.array([1 - second, second])

    def _hidden(self, position: int) -> Bools:
        hidden: Bools = self._labels == UNPLAYED
        hidden[position] = False
        return hidden

    def _futures(
        self, rng: np.random.Generator, outcomes: Sequence[float], hidden: Bools
    ) -> Iterator[Sequence[float] | Floats]:
        if self._playouts is None:
            yield from product(outcomes, repeat=int(hidden.sum()))
        for _ in range(self._playouts or 0):
            # Played places are drawn too, so that a reused future keeps its values in place.
            yield np.take(outcomes, rng.integers(len(outcomes), size=hidden.shape)[hidden])

    def _refuse_if_too_large(self) -> None:
        phi, k = self._phi, len(self._classes)
        if self._playouts is None:
            affordable = min(MAX_FUTURES, 60 / phi._seconds)
            largest = int(math.log(affordable, 2**k if self._by_noise else k))
            instead = "a number of playouts"
        elif has_closed_form(phi) and self._fresh:
            return
        else:
            largest, instead = phi._largest_run(MAX_SECONDS / k / self._playouts), phi._instead
        if phi.n > largest:
            raise PlayoutError(
                f"playing out {phi.n:,} rounds would take hours; this method can handle about "
                f"{largest:,} at this density, so use {instead}"
            )


class _Round(NamedTuple):
    phi: Any
    labels: Ints
    position: int
    hidden: Bools


def _label_costs(round_: _Round, future: Any, warm: Warm) -> Floats:
    phi, labels = round_.phi, round_.labels.copy()
    labels[round_.hidden] = future
    costs: Floats = phi._costs_by_label(labels, round_.position, warm)
    if instability(costs) > SLACK * phi.n + 2 * phi._tolerance:
        raise PlayoutError(
            f"the potential is not stable in place {round_.position} of "
            f"{phi._labeling(np.maximum(labels, 0))!r:.200}, so its bound is void; "
            "let one label change it by at most 1/n"
        )
    return costs


def _noise_costs(round_: _Round, future: Any, warm: Warm) -> Floats:
    phi = round_.phi
    gains, costs = phi._indicators(round_.labels), np.empty(len(phi.classes))
    gains[round_.hidden] = future
    for label in range(len(costs)):
        gains[round_.position] = np.arange(len(costs)) == label
        costs[label] = -phi._best(gains, warm)
    return costs
