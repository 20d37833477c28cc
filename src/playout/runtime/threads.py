"""Compiled work on several cores. Kernels release the interpreter's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

WORTH_THREADS = 100_000
"""In elementary steps: less work than this is done before a thread has started."""


def n_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel(work: Callable[[Any], Result], parts: Sequence[Any], steps: int) -> list[Result]:
    if steps < WORTH_THREADS:
        return list(map(work, parts))
    with ThreadPoolExecutor(n_cores()) as pool:
        return list(pool.map(work, parts))
