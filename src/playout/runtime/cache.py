"""Where a kernel's machine code comes from: the package, Numba's cache, or else the compiler.

A fault of the cache costs only time.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from playout.runtime.prebuilt import load_prebuilt

log = logging.getLogger("playout")


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._function, self._fingerprint = function, fingerprint

    def load_overload(self, signature: Any, context: Any) -> Any:
        found = load_prebuilt(self._function, signature, context, self._fingerprint)
        return found or self._on_disk.load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        self._on_disk.save_overload(signature, compiled)

    @cached_property
    def _on_disk(self) -> Any:
        with suppress(RuntimeError, OSError):
            return _ForgivingCache(self._function)
        return NullCache()  # no folder is writable: compile anew in each process


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own would first import all that its compiler needs, which is slow."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except OSError as error:
            _warn_once(error.strerror)


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Each entry has a checksum, as damaged machine code would load and then crash the process.

    It also says what it is for. The index is written first, so after a full disk it can name a
    file that still holds the code for other types, or for an older source.
    """

    def save(self, key: Any, code: Any) -> None:
        entry = dumps((self._source_stamp, key, code))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            checksum, entry = super().load(key)
            if hashlib.sha256(entry).digest() == checksum:
                stamp, saved_key, code = pickle.loads(entry)
                if (stamp, saved_key) == (self._source_stamp, key):
                    return code
        return None

    def _load_index(self) -> dict[Any, str]:
        try:
            return dict(super()._load_index())
        except Exception:  # the next save replaces it
            return {}


@cache
def _warn_once(cause: str | None) -> None:
    log.warning(
        "compiled kernels cannot be cached (%s), so the next run will compile them again; "
        "make room, or set NUMBA_CACHE_DIR to a writable folder",
        cause,
    )
