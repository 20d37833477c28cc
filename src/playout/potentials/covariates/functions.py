"""Classes of functions from covariates to signs, and their projections on data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.potentials.potential import SIGNS, Potential, Warm
from playout.potentials.sets.distance import SignDistance
from playout.runtime.arrays import Floats

Predictor = Callable[[Any], float]


class FunctionClass(ABC):
    """Functions into `[-1, 1]`. A covariate is a number, a sequence or a dict of numbers."""

    def project(self, xs: Iterable[Any], classes: Iterable[Label] = SIGNS) -> Potential:
        """The distance to `{(f(x_1), ..., f(x_n))}`, for covariates that are known in advance.

        Args:
            xs: The covariate of each round.
            classes: The labels for -1 and +1.

        >>> Thresholds().project([1, 2, 3, 4]).distance((-1, 1, -1, 1))
        0.25
        """
        return Projection(self, list(xs), classes)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def _encode(self, xs: Sequence[Any]) -> Any:
        """An array with a row for each covariate, in the form that `_support` takes."""
        rows = [[x[name] for name in sorted(x)] if isinstance(x, Mapping) else x for x in xs]
        try:
            matrix = np.array(rows, dtype=float).reshape(len(rows), -1)
        except (TypeError, ValueError):
            matrix = np.array([np.nan])
        if not np.isfinite(matrix).all():
            raise PlayoutError(
                f"{type(self).__name__} needs covariates that are the same finite numbers"
            )
        return matrix

    @abstractmethod
    def _support(self, rows: Any, signs: Floats) -> float:
        """`max over f of sum signs[t] * f(x_t)`, where a sign is -1, 0 or 1."""

    def _rademacher_bound(self, rows: Any) -> float:
        """The most that the Rademacher average can be, on any covariates of that shape."""
        return math.inf


class FiniteClass(FunctionClass):
    """A class that is given as a list.

    Args:
        functions: Each takes a covariate of any kind, and returns a number from -1 to 1.
    """

    def __init__(self, functions: Iterable[Predictor]) -> None:
        self._functions = list(functions)
        if not self._functions:
            raise PlayoutError("the class is empty; give at least one function")

    def _encode(self, xs: Sequence[Any]) -> Any:
        return np.array([_outputs(function, xs) for function in self._functions]).T

    def _support(self, rows: Any, signs: Floats) -> float:
        return float((signs @ rows).max())

    def _rademacher_bound(self, rows: Any) -> float:
        return _massart(len(self._functions), len(rows))


class Thresholds(FunctionClass):
    """+1 where one covariate is above a threshold, and -1 elsewhere."""

    def _support(self, rows: Any, signs: Floats) -> float:
        return float(_threshold_scores(rows, signs).max())

    def _rademacher_bound(self, rows: Any) -> float:
        return _massart(rows.size + 1, len(rows))


class Stumps(FunctionClass):
    """The thresholds and their negations."""

    def _support(self, rows: Any, signs: Floats) -> float:
        return float(np.abs(_threshold_scores(rows, signs)).max())

    def _rademacher_bound(self, rows: Any) -> float:
        return _massart(2 * rows.size, len(rows))


class LinearBall(FunctionClass):
    """`f(x) = <w, x>` with `|w| <= radius`.

    A covariate longer than `1 / radius` is scaled down to that length, so that `|f| <= 1`.

    Args:
        radius: The largest length of `w`.
    """

    def __init__(self, radius: float = 1.0) -> None:
        if not 0 < radius < math.inf:
            raise PlayoutError(f"radius={radius!r} will not do; pass a positive number")
        self._radius = radius

    def _encode(self, xs: Sequence[Any]) -> Any:
        rows = self._radius * super()._encode(xs)
        return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1)

    def _support(self, rows: Any, signs: Floats) -> float:
        return float(np.linalg.norm(signs @ rows))

    def _rademacher_bound(self, rows: Any) -> float:
        return 1 / (2 * math.sqrt(len(rows)))


class Erm(FunctionClass):
    """The class behind your own empirical risk minimizer.

    Args:
        fit: From a list of covariates and a list of signs to a function of the class with the
            fewest mistakes on them. The bound needs it to be exact.
    """

    def __init__(self, fit: Callable[[list[Any], list[int]], Predictor]) -> None:
        self._fit = fit

    def _encode(self, xs: Sequence[Any]) -> Any:
        return np.fromiter(xs, dtype=object, count=len(xs))

    def _support(self, rows: Any, signs: Floats) -> float:
        xs, signs = rows[signs != 0].tolist(), signs[signs != 0]
        return float(_outputs(self._fit(xs, signs.astype(int).tolist()), xs) @ signs) if xs else 0.0


class Projection(SignDistance):
    _against = "the best function of the class"

    def __init__(self, functions: FunctionClass, xs: list[Any], classes: Iterable[Label]) -> None:
        super().__init__(len(xs), classes)
        self._functions, self._rows = functions, functions._encode(xs)
        self._seconds = 5e-5 + 1e-7 * self._rows.size

    def _support(self, direction: Floats, warm: Warm) -> float:
        return self._functions._support(self._rows, direction)


def _massart(n_functions: int, n: int) -> float:
    return math.sqrt(math.log(n_functions) / (2 * n))


def _outputs(function: Predictor, xs: Sequence[Any]) -> Floats:
    outputs = np.array([function(x) for x in xs])
    if outputs.dtype == bool or not (np.abs(outputs) <= 1).all():
        raise PlayoutError("a function of the class must return -1 or 1, or a number between them")
    return outputs.astype(float)


def _threshold_scores(rows: Floats, signs: Floats) -> Floats:
    """The agreement of every threshold that falls between two values, or outside them all."""
    order = np.argsort(rows, axis=0)
    between = np.diff(np.take_along_axis(rows, order, axis=0), axis=0) > 0
    below = np.cumsum(signs[order], axis=0)[:-1][between]
    return np.asarray(signs.sum() - 2 * np.r_[0, below, signs.sum()])
