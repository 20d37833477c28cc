"""How many threads work gets. Kernels release the interpreter's lock, so they can use several.

No result may depend on that number. So work is cut into the same parts on any machine, and linear
algebra, whose sums BLAS would cut by its threads, runs on one.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

WORTH_THREADS = 100_000
"""In elementary steps: less work than this is done before a thread has started."""
GROUPS, OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")

_turn = threading.RLock()
if hasattr(os, "register_at_fork"):  # or a child could wait for a thread that it does not have
    os.register_at_fork(
        before=_turn.acquire, after_in_parent=_turn.release, after_in_child=_turn.release
    )


def n_cores() -> int:
    """Those that this process may use: a container's quota counts, rounded up."""
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min([allowed, *(max(math.ceil(quota), 1) for quota in _quotas(GROUPS, OWN_GROUPS))])


@contextmanager
def one_thread() -> Iterator[None]:
    """Around linear algebra, as a block or a decorator. On small matrices, more threads only spin.

    BLAS may have one limit for the whole process, so threads take turns. Take no lock inside.
    """
    with _turn, _blas("scipy.linalg" in sys.modules).limit(limits=1):
        yield


def in_parallel(work: Callable[[Any], Result], parts: Sequence[Any], steps: int) -> list[Result]:
    if steps < WORTH_THREADS:
        return list(map(work, parts))
    with ThreadPoolExecutor(n_cores()) as pool:
        return list(pool.map(work, parts))


@cache
def _blas(has_scipy: bool) -> Any:
    """Finding the libraries takes milliseconds, so it is done again only for SciPy's own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@cache
def _quotas(groups: Path, own_groups: Path) -> list[float]:
    """In cores: the limits of this process's control group and of those above it, on Linux."""
    quotas, lines = [], []
    with suppress(OSError):
        lines = own_groups.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        root, own = groups / controllers, Path(name.lstrip("/"))
        files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
                text = " ".join((root / folder / each).read_text() for each in files)
                quota, period = map(int, text.split())
                quotas += [quota / period] * (quota > 0)
    return quotas
