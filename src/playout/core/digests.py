"""Numbers that stand for values, the same in every process."""

import hashlib
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np


@lru_cache(maxsize=4096)
def digest(value: Hashable) -> int:
    """63 bits that equal values share. Python's own hash of a string differs from run to run."""
    return digest_bytes(repr(_plain(value)).encode(errors="backslashreplace"))


def digest_bytes(data: bytes) -> int:
    return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest()) >> 1


def digest_question(x: Any) -> int:
    """The digest of an `x` of any type, hashable or not. None has 0."""
    return 0 if x is None else digest(_frozen(x))


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    if isinstance(value, frozenset):
        return sorted(map(digest, value))
    if isinstance(value, bool) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return value


def _frozen(x: Any) -> Hashable:
    if isinstance(x, np.ndarray):
        return _frozen(x.tolist())
    if isinstance(x, Mapping | set):
        return frozenset(map(_frozen, x.items() if isinstance(x, Mapping) else x))
    if isinstance(x, list | tuple):
        return tuple(map(_frozen, x))
    if " at 0x" in repr(x) and not isinstance(x, str | bytes):  # an address differs between runs
        return type(x).__name__
    return x if isinstance(x, Hashable) else repr(x)
