"""Giving a kernel its state by address.

Numba passes a tuple by value. From Python it works out the type of every array of a state at each
call, which takes longer than a round does. Between kernels it copies several numbers for each
array, and the compiler spends most of its time on those copies. Here a state is written once into
a table of words, and kernels read from the table what they need.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, cast

import numba
import numpy as np

from playout.runtime.internals import CAN_EMIT, summary, warn_of_fallback

_entry_points: dict[Hashable, Callable[..., Any]] = {}


def bind(function: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """Fix a kernel's first arguments; the others must always have the types of `examples`."""
    if CAN_EMIT and not numba.config.DISABLE_JIT:
        try:
            return _by_address(function, fixed, examples)
        except MemoryError:
            raise
        except Exception as error:  # a fault of the kernel itself comes again at its first call
            warn_of_fallback("kernels get their state by value", summary(error))
    return partial(function, *fixed)


def _by_address(function: Any, fixed: tuple[Any, ...], examples: Any) -> Callable[..., Any]:
    """Numba takes milliseconds to work out the type of a state, and each fit brings a new state."""
    from playout.runtime.addressed import _words, bind_by_address

    if (key := (function, _outline((fixed, examples)))) not in _entry_points:
        _entry_points[key] = cast(Any, bind_by_address(function, fixed, *examples)).func
    tables = {
        at: np.fromiter(_words(each), np.int64)
        for at, each in enumerate(fixed)
        if isinstance(each, tuple)
    }
    given = (tables[at].ctypes.data if at in tables else each for at, each in enumerate(fixed))
    bound = partial(_entry_points[key], *given)
    vars(bound)["keeps_alive"] = fixed, tables
    return bound


def _outline(value: Any) -> Hashable:
    """Values with the same outline have the same type to Numba."""
    if isinstance(value, tuple):
        return type(value), *map(_outline, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return type(value), type(value) is int and value >= 2**63
