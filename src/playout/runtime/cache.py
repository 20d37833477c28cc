"""Numba's cache of compiled code, made harmless: what it cannot supply is compiled again."""

import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

log = logging.getLogger("playout")


def enable_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """What `cache=True` does, with a cache whose faults cost only time."""
    with suppress(RuntimeError, OSError):  # no folder is writable: compile anew in each process
        dispatcher._cache = _ForgivingCache(function)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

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
