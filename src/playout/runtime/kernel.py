"""How hot loops are compiled, cached and called."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from playout.runtime.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
KERNELS: list[Any] = []
"""Every kernel that has been defined, for the build of a wheel."""
_FROM_PYTHON = {"nopython": True, "nogil": True, "boundscheck": None}

# A worker that is forked while another thread compiles would wait for that thread for good.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: Function, **options: Any) -> Function:
    """Compile a function of numbers, arrays and named tuples of them.

    A kernel cannot allocate. That frees it from reference counting, which would cost two atomic
    operations for every array of a state at every call. Fast-math stays off, so that a round
    gives the same bits whichever loop it is compiled into.
    """
    if numba.config.DISABLE_JIT:
        return function
    KERNELS.append(compiled := _Kernel(function, targetoptions=OPTIONS | options | _FROM_PYTHON))
    compiled._cache = KernelCache(compiled)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A kernel that is compiled into its callers, which spares a call and its arguments."""
    return kernel(function, forceinline=True)


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call a twin that has no wrapper for Python.

    The wrapper is slow to compile, and the twin's code is cached as part of its callers'.
    """

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.locks:
            return super().compile(signature)

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        self._twin = CPUDispatcher(self.py_func, targetoptions=options)
        return numba.types.Dispatcher(self._twin)
