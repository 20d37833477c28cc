"""A kernel with a cache of its own. It rests on private parts of Numba: see `internals.py`."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from playout.runtime.cache import KernelCache

_FROM_PYTHON = {"nopython": True, "nogil": True, "boundscheck": None}

# A worker that is forked while another thread compiles would wait for that thread for good.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it. Other kernels call a twin that has no wrapper for Python.

    The wrapper is slow to compile, and the twin's code is cached as part of its callers'.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options | _FROM_PYTHON)
        self._cache = KernelCache(self)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, self._cache.locks:
            return super().compile(signature)

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        self._twin = CPUDispatcher(self.py_func, targetoptions=options)
        return numba.types.Dispatcher(self._twin)
