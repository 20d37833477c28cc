"""From numbers in any unit, with any tail, to numbers of about the size 1."""

from statistics import NormalDist
from typing import Any, Literal, NamedTuple

import numpy as np

from playout.nodes.data.features.values import HUGE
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

    def listed(self) -> list[Any]:
        return [self.kind, *(np.asarray(part).tolist() for part in (self.a, self.b))]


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
