"""From numbers in any unit, with any tail, to numbers of about the size 1."""

import math
from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np

from playout.core.cells import HUGE
from playout.runtime.arrays import Floats

_NORMAL = NormalDist()
_LEVELS = np.array([0.0, *map(_NORMAL.cdf, np.linspace(-3.5, 3.5, 57)), 1.0])
LARGEST = 1e6


class Scale(NamedTuple):
    """`ranks` maps the knots `a` to the normal scores `b`. `log` keeps 0 at 0, and has a unit in
    `a` and a divisor in `b`. `linear`, of format version 1, has a unit, a mean and a deviation.
    """

    kind: Literal["ranks", "log", "linear"]
    a: Any
    b: Any

    def __call__(self, values: Any) -> Any:
        values = np.clip(values, -HUGE, HUGE)
        if self.kind == "ranks":
            return np.interp(values, self.a, self.b)
        if self.kind == "log":
            return (
                np.sign(values) * np.log1p(np.abs(values) / np.maximum(self.a, 1 / HUGE)) / self.b
            )
        with np.errstate(over="ignore"):
            return np.clip((values / self.a - self.b[0]) / self.b[1], -LARGEST, LARGEST)

    def inverse(self, scores: Floats) -> Floats:
        """The values that have those scores, on a scale of ranks or a logarithmic one."""
        if self.kind == "ranks":
            return np.asarray(np.interp(scores, self.b, self.a))
        sizes = np.expm1(np.minimum(np.abs(scores) * self.b, math.log(HUGE)))
        return np.asarray(np.sign(scores) * self.a * sizes)

    def tells_zero(self) -> bool:
        """Whether 0 has a score that no other value has."""
        return self.kind != "ranks" or (len(self.a) > 1 and 0 in self.a)

    def rounded(self) -> "Scale":
        """Nearly the same scale, without the exact values of the nodes that it was fitted to.

        A unit keeps two digits. A knot moves by at most a fortieth of the way to the next one.
        """
        if self.kind == "ranks" and len(self.a) == 1:  # every value has the same score
            return self._replace(a=[0.0])
        if self.kind == "ranks":
            steps = np.diff(self.a, prepend=-np.inf, append=np.inf)
            nearest = np.minimum(steps[:-1], steps[1:])
            return self._replace(a=list(map(_to_digit_of, self.a, nearest / 20)))
        unit = _to_digit_of(self.a, self.a / 10)
        if self.kind == "log" or tuple(self.b) == (0, 1):
            return self._replace(a=unit)
        return Scale("linear", unit, [part * self.a / unit for part in self.b])

    def listed(self) -> list[Any]:
        return [self.kind, *(np.asarray(part).tolist() for part in (self.a, self.b))]


def _to_digit_of(number: float, size: float) -> float:
    """The number, rounded at the first digit of `size`."""
    return round(float(number), -math.floor(math.log10(size))) if size > 0 else float(number)


def by_rank(values: Floats) -> Scale:
    """Where a value would lie if the column were normal. Equal values share their middle rank."""
    ordered = np.sort(np.clip(values, -HUGE, HUGE))
    knots = np.unique(ordered[np.round(_LEVELS * (len(ordered) - 1)).astype(int)])
    middles = (np.searchsorted(ordered, knots) + np.searchsorted(ordered, knots, "right")) / 2
    return Scale("ranks", knots, np.array(list(map(_NORMAL.inv_cdf, middles / len(ordered)))))


def by_log(usual: Any, largest: Any) -> Scale:
    """For a column that is mostly zero, or not seen yet. Its largest magnitude becomes 1."""
    usual, largest = (np.clip(size, 1 / HUGE, HUGE) for size in (usual, largest))
    return Scale("log", usual, np.log1p(largest / usual))
