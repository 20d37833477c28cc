"""Compiled work on several cores. Kernels release the interpreter's lock."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

Result = TypeVar("Result")

WORTH_THREADS = 100_000
"""In elementary steps: less work than this is done before a thread has started."""


def n_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def at_low_priority(work: Callable[..., Result], *given: Any) -> Result:
    """Where threads have priorities of their own, in one that gives way to all others."""

    def give_way() -> None:
        with suppress(OSError):
            if sys.platform == "linux":
                os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), 10)

    with ThreadPoolExecutor(1, initializer=give_way) as pool:
        return pool.submit(work, *given).result()


def in_parallel(work: Callable[[Any], Result], parts: Sequence[Any], steps: int) -> list[Result]:
    if steps < WORTH_THREADS:
        return list(map(work, parts))
    with ThreadPoolExecutor(n_cores()) as pool:
        return list(pool.map(work, parts))
