"""How hot loops are compiled, cached and called."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from playout.runtime.cache import enable_cache

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"error_model": "numpy", "_nrt": False}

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
    function.__qualname__ += f"_{_fingerprint()}"
    dispatcher = numba.njit(**OPTIONS, nogil=True, no_cfunc_wrapper=True, **options)(function)
    enable_cache(dispatcher, function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A kernel that is compiled into its callers: a call would copy every array of its state."""
    return kernel(function, forceinline=True)


@cache
def _fingerprint() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    with_kernels = b"".join(source for source in sources if b"runtime.kernel import" in source)
    return hashlib.sha256(with_kernels).hexdigest()[:8]
