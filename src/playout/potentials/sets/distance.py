"""Potentials that measure the Hamming distance to a set, given by linear optimization over it."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import product
from statistics import fmean

import numpy as np

from playout.core.classes import Label
from playout.potentials.estimate import CONFIDENCE, Estimate
from playout.potentials.potential import UNPLAYED, Potential, Warm, require_two
from playout.potentials.sampling import Sampling
from playout.runtime.arrays import Floats, Ints

NOISE = 2.0
"""For over two classes, a playout gives each class of each future round a gain of ±2 (BISTRO)."""


class SetDistance(Potential):
    """With two classes such a distance is stable. With more it need not be."""

    def __init__(self, n: int, classes: Iterable[Label]) -> None:
        super().__init__(n, classes)
        self._known_stable = len(self.classes) == 2

    @abstractmethod
    def _best(self, gains: Floats, warm: Warm) -> float:
        """The most that a member collects, if naming class `c` in round `t` pays `gains[t, c]`."""

    def _cost(self, labels: Ints, warm: Warm) -> float:
        """Only played rounds count, so this is also the benchmark before the last round."""
        played = int((labels != UNPLAYED).sum())
        return max(played - self._best(self._indicators(labels), warm), 0.0)

    def _benchmark(self, labels: Ints) -> float:
        return self._cost(labels, {})

    def _indicators(self, labels: Ints) -> Floats:
        return np.asarray(labels[:, None] == np.arange(len(self.classes)), dtype=float)

    def _sampled_penalty(self, sampling: Sampling) -> Estimate:
        """If unstable, it lies between the shortfall of the mean and the playout's penalty."""
        if self._known_stable:
            return self._shortfall_of_mean(sampling)
        high = self._noise_average(sampling).high
        return replace(self._shortfall_of_mean(sampling), high=high)

    @cached_property
    def _noise_penalty(self) -> Estimate:
        """The penalty of the playout with noise, exact if listing costs no more than sampling."""
        samples, shape = self._n_samples(None), (self.n, len(self.classes))
        if math.prod(shape) > math.log2(samples):
            return self._noise_average(Sampling(samples, CONFIDENCE, seed=0))
        every = product([-NOISE, NOISE], repeat=math.prod(shape))
        return Estimate.exactly(fmean(self._best(np.reshape(z, shape), {}) for z in every) / self.n)

    def _noise_average(self, sampling: Sampling) -> Estimate:
        swings = (2 * NOISE) ** 2 / self.n
        return Estimate.of_mean(sampling.draw(self._best_on_noise), swings, sampling.confidence)

    def _best_on_noise(self, rng: np.random.Generator, warm: Warm) -> float:
        return self._best(rng.choice([-NOISE, NOISE], (self.n, len(self.classes))), warm) / self.n


class SignDistance(SetDistance):
    """A set within `[-1, 1]^n`, for two classes."""

    def __init__(self, n: int, classes: Iterable[Label]) -> None:
        super().__init__(n, classes)
        require_two(self.classes, type(self).__name__, "HammingTo or PenalizedCut")

    @abstractmethod
    def _support(self, direction: Floats, warm: Warm) -> float:
        """`max <w, direction>` over the set."""

    def _best(self, gains: Floats, warm: Warm) -> float:
        return (float(gains.sum()) + self._support(gains[:, 1] - gains[:, 0], warm)) / 2
