"""A number that is exact, or that sampling has placed in an interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from scipy.special import rel_entr

from playout.core.errors import PlayoutError

CONFIDENCE = 0.999


@dataclass(frozen=True)
class Estimate:
    """A number that is exact, or that sampling has placed in an interval.

    Attributes:
        value: The number, or the mean of the samples.
        low: The lower end of the interval.
        high: The upper end.
        confidence: The chance that the true number lies in the interval. It is 1 for an exact one.
    """

    value: float
    low: float
    high: float
    confidence: float = 1.0

    @classmethod
    def exactly(cls, value: float) -> Self:
        """An estimate without any doubt.

        Args:
            value: The exact number.
        """
        return cls(float(value), float(value), float(value))

    @classmethod
    def of_mean(cls, samples: Sequence[float], squared_swings: float, confidence: float) -> Self:
        """McDiarmid's interval for the mean of a function of independent inputs.

        Args:
            samples: Values of the function, each on inputs of its own.
            squared_swings: The sum, over the inputs of one sample, of the square of the most by
                which that input can change the sample.
            confidence: The chance that the interval holds the true mean.
        """
        if not 0 < confidence < 1:
            raise PlayoutError(f"confidence={confidence!r} will not do; pass one between 0 and 1")
        mean = math.fsum(samples) / len(samples)
        margin = math.sqrt(squared_swings * math.log(2 / (1 - confidence)) / (2 * len(samples)))
        return cls(mean, mean - margin, mean + margin, confidence)

    def _among(self, count: int) -> Self:
        """An interval of `of_mean`, widened so that `count` such intervals hold all at once."""
        if self.confidence == 1 or count == 1:
            return self
        surprise = math.log(2 / (1 - self.confidence))
        margin = (self.high - self.value) * math.sqrt(1 + math.log(count) / surprise)
        return replace(self, low=self.value - margin, high=self.value + margin)

    @property
    def caveat(self) -> str:
        """What a certificate that rests on this estimate must add to its phrase."""
        if self.confidence == 1:
            return ""
        return f" (Monte Carlo bound, {100 * self.confidence:.6g}% confidence)"


def mean_within(samples: Sequence[float], most: float) -> Estimate:
    """Chernoff's interval for the mean of independent numbers from 0 to `most`.

    Near 0 it shrinks as one over the number of samples, and McDiarmid's only as the root of that.
    """
    share = min(max(math.fsum(samples) / len(samples) / most, 0.0), 1.0)
    limit = math.log(2 / (1 - CONFIDENCE)) / len(samples)

    def end(outside: float) -> float:
        inside = share
        for _ in range(60):
            middle = (inside + outside) / 2
            entropy = rel_entr(share, middle) + rel_entr(1 - share, 1 - middle)
            inside, outside = (middle, outside) if entropy < limit else (inside, middle)
        return outside

    return Estimate(most * share, most * end(0.0), most * end(1.0), CONFIDENCE)
