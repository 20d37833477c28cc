"""How hot loops are compiled, cached and called."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from playout.runtime.internals import CAN_DISPATCH, CAN_EMIT

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"error_model": "numpy"}
KERNELS: list[Any] = []
"""Every kernel that has been defined, for the build of a wheel."""

if CAN_DISPATCH:
    from playout.runtime.dispatcher import Kernel

    OPTIONS["no_cfunc_wrapper"] = True
if CAN_EMIT:  # the plain form of `simd.window` returns a slice, whose references must be counted
    OPTIONS["_nrt"] = False


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function of numbers, arrays and named tuples of them.

    A kernel cannot allocate. That frees it from reference counting, which would cost two atomic
    operations for every array of a state at every call. Fast-math stays off, so that a round
    gives the same bits whichever loop it is compiled into.
    """
    if numba.config.DISABLE_JIT:
        return function
    if not CAN_DISPATCH:  # Numba's own cache would miss a change in a kernel that this one calls
        return cast(Function, numba.njit(function, nogil=True, **OPTIONS, **options))
    KERNELS.append(compiled := Kernel(function, OPTIONS | options))
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A kernel that is compiled into its callers, which spares a call and its arguments."""
    return kernel(function, forceinline=True)
