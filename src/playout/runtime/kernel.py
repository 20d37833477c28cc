"""How hot loops are compiled, cached and called."""

import hashlib
import os
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from playout.runtime.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
KERNELS: list[Any] = []
"""All that have been defined."""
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
    # Numba renews a cached function when its own file changes, but not when a kernel that it
    # calls does. Cache files are named after this attribute, so any change renews them all.
    function.__qualname__ += f"_{fingerprint()}"
    if numba.config.DISABLE_JIT:
        return function
    KERNELS.append(compiled := _Kernel(function, targetoptions=OPTIONS | options | _FROM_PYTHON))
    compiled._cache = KernelCache(function, fingerprint())
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A kernel that is compiled into its callers, which spares a call and its arguments."""
    return kernel(function, forceinline=True)


@cache
def fingerprint() -> str:
    """Of all sources that have kernels, and of those that say how they are compiled."""
    here, checksum = Path(__file__).parent, hashlib.sha256()
    for path in sorted(here.parent.rglob("*.py")):
        source = path.read_bytes()
        if b"runtime.kernel import" in source or (path.parent == here and b"numba" in source):
            checksum.update(source)
    return checksum.hexdigest()[:8]


class _Kernel(CPUDispatcher):  # type: ignore[misc]
    """What Python calls. Kernels call a twin that cannot be called from Python.

    Only what takes Python's arguments is worth caching, and that code is slow to compile.
    """

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        self._twin = CPUDispatcher(self.py_func, targetoptions=options)
        return numba.types.Dispatcher(self._twin)
