"""Where a kernel's machine code comes from: the package, the cache on disk, or else the compiler.

A fault of the cache costs only time, and so does a Numba whose private parts have changed.
"""

import hashlib
import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache

from playout.runtime.dependencies import dependency_digest
from playout.runtime.internals import summary, warn_of_fallback
from playout.runtime.prebuilt import (
    entry_name,
    load_prebuilt,
    rebuilt,
    reduced,
    toolchain,
    why_unused,
)

log = logging.getLogger("playout")


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel, which is replaced when the kernel's code changes.

    The file is a checksum and then the code. The checksum covers the kernel's dependencies too, so
    it fails for code that is out of date, and for damaged code, which would crash the process.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self.locks = ExitStack()
        """Holds a file's lock from a miss until its code is saved. The kernel closes it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """On a miss, wait for any process that is compiling the same code, and then look again."""
        if found := load_prebuilt(self._kernel.py_func, signature, context):
            return found
        # Where no folder is writable, each process compiles.
        with _if_numba_fits(), suppress(RuntimeError, OSError):
            path = self._file(signature, context)
            if found := self._read(path, signature, context):
                return found
            if sys.platform != "win32":
                from fcntl import LOCK_EX, flock

                flock(self.locks.enter_context(path.with_suffix(".lock").open("w")), LOCK_EX)
            if found := self._read(path, signature, context):
                return found
        _say_why_unused()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _if_numba_fits(), suppress(RuntimeError):
            try:
                path, code = self._file(signature, compiled.target_context), reduced(compiled)
                path.write_bytes(self._checksum(signature, code) + code)
            except OSError as error:
                _warn_once(error.strerror)

    def _read(self, path: Path, signature: Any, context: Any) -> Any:
        content = path.read_bytes() if path.exists() else b""
        is_good = content[:32] == self._checksum(signature, content[32:])
        return rebuilt(content[32:], context) if is_good else None

    def _checksum(self, signature: Any, code: bytes) -> bytes:
        made_from = f"{dependency_digest(self._kernel, signature)}{signature}{toolchain()}"
        return hashlib.sha256(made_from.encode() + code).digest()

    def _file(self, signature: Any, context: Any) -> Path:
        """In the folder that Numba's own cache would use, which it makes if need be."""
        function = self._kernel.py_func
        machine = context.codegen().magic_tuple(), sys.version_info[:2], numba.config.BOUNDSCHECK
        folder = numba.core.caching.CompileResultCacheImpl(function).locator.get_cache_path()
        return Path(folder, f"{entry_name(function, signature, machine)}.nbc")


@contextmanager
def _if_numba_fits() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        warn_of_fallback("each run compiles its kernels", summary(error))


@cache
def _say_why_unused() -> None:
    with _if_numba_fits():
        if cause := why_unused():
            log.warning(
                "kernels are compiled, as the installed machine code is unusable: %s", cause
            )


@cache
def _warn_once(cause: str | None) -> None:
    log.warning(
        "compiled kernels cannot be cached (%s), so the next run will compile them again; "
        "make room, or set NUMBA_CACHE_DIR to a writable folder",
        cause,
    )
