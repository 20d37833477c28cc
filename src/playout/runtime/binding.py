"""Giving a kernel its state by address.

Numba passes a tuple by value. From Python it works out the type of every array of a state at each
call, which takes longer than a round does. Between kernels it copies several numbers for each
array, and the compiler spends most of its time on those copies. Here a state is written once into
a table of words, and kernels read from the table what they need.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

from playout.runtime.internals import CAN_EMIT, summary, warn_of_fallback


def bind(function: Any, fixed: tuple[Any, ...], *examples: Any) -> Callable[..., Any]:
    """Fix a kernel's first arguments; the others must always have the types of `examples`."""
    if CAN_EMIT and not numba.config.DISABLE_JIT:
        try:
            from playout.runtime.addressed import bind_by_address

            return bind_by_address(function, fixed, *examples)
        except MemoryError:
            raise
        except Exception as error:  # a fault of the kernel itself comes again at its first call
            warn_of_fallback("kernels get their state by value", summary(error))
    return partial(function, *fixed)
