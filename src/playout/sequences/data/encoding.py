"""From a user's covariates to numbers that kernels take, the same in every process."""

import math
import struct
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import is_missing
from playout.core.digests import digest, digest_bytes
from playout.core.errors import PlayoutError, listing
from playout.core.spellings import Spellings
from playout.sequences.data.columns import Covariates

HUGE = 1e150
"""Numbers are clipped to this, so that no square overflows."""
MOST_SPELLINGS = 1024
_PLAIN = frozenset([float, int, bool])


class Question(NamedTuple):
    key: int
    """The digest of the sequence's key."""
    names: tuple[int, ...]
    """The digests of the covariates' names, ascending. An odd one marks a category."""
    values: tuple[float, ...]

    def ticket(self) -> int:
        """What a forecast that was given no ticket is filed under."""
        layout = f"<{1 + len(self.names)}q{len(self.values)}d"
        return digest_bytes(struct.pack(layout, self.key, *self.names, *self.values))


def encode(x: Any, by: Hashable) -> Question:
    named = x if type(x) is dict else covariates_of(x)
    key = 0 if by is None else _key(named, by)
    order, names, pick = _layout(tuple(named), by)
    values = pick(named)
    # Plain numbers need no closer look. A NaN is not moderate.
    if not (_PLAIN.issuperset(map(type, values)) and _is_moderate(values)):
        present = list(filter(None, map(_covariate, order, values)))
        names, values = tuple(name for name, _ in present), tuple(value for _, value in present)
    return Question(key, names, values)


def covariate_spellings(known: Iterable[str] = ()) -> Spellings:
    """The columns know a name only by its digest, which cannot show that two names nearly match."""
    return Spellings("covariates", known, MOST_SPELLINGS)


def as_covariates(names: Sequence[int], values: Sequence[float]) -> Covariates:
    return Covariates(np.array(names, np.int64), np.array(values, np.float64))


def covariates_of(x: Any) -> Mapping[Any, Any]:
    """`x` as a dict. The items of a list or an array are named by their positions."""
    if isinstance(x, Mapping):
        return x
    if x is None:
        return {}
    if hasattr(x, "to_dict") and getattr(x, "ndim", 0) == 1:  # a row of a pandas frame
        return dict(x.to_dict())
    if isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and x.ndim == 1):
        return dict(enumerate(x))
    raise PlayoutError(
        f"x={x!r:.60} is not a set of covariates; pass a dict such as {{'price': 3.5}}, or None"
    )


@lru_cache(maxsize=64)
def _layout(names: tuple[Any, ...], by: Hashable) -> tuple[list[Any], tuple[int, ...], Any]:
    """The names in the order of their digests, those digests, and a getter of the values."""
    order = sorted((name for name in names if by is None or name != by), key=digest)
    pick = itemgetter(*order) if len(order) > 1 else lambda x: tuple(x[name] for name in order)
    return order, tuple(digest(name) & ~1 for name in order), pick


def _is_moderate(numbers: Sequence[float]) -> bool:
    try:
        return math.hypot(*numbers) < HUGE
    except OverflowError:
        return False


def _covariate(name: Hashable, value: Any) -> tuple[int, float] | None:
    try:
        hash(value)
    except TypeError:
        raise PlayoutError(
            f"covariate {name!r} is a {type(value).__name__}; "
            "give each number or category a name of its own"
        ) from None
    if is_missing(value):
        return None
    if not isinstance(value, Real | Decimal | np.bool_):
        return digest(name) | 1, float(digest(value) >> 12)
    number: Any = value.item() if isinstance(value, np.generic) else value
    if abs(number) == math.inf:
        raise PlayoutError(f"covariate {name!r} is {value}; pass a finite number, or None")
    return digest(name) & ~1, float(max(-HUGE, min(number, HUGE)))


def _key(named: Mapping[Any, Any], by: Hashable) -> int:
    key = named.get(by)
    if not isinstance(key, Hashable) or is_missing(key):
        raise PlayoutError(
            f"x needs a string or a number under {by!r} to name its sequence, but it has "
            f"{listing(named) or 'nothing'}; pass {{{by!r}: ...}}"
        )
    return digest(key)
