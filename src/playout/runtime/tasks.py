"""Work that splits into tasks, run here or on an executor with the same results.

A task must carry its own seed and change nothing, so that it may run anywhere, and run again when
its worker is lost. If its worker may be forked, it must not use Polars: such a worker inherits
Polars' thread pool without the threads, and waits for them for good.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from playout.runtime.cluster import run_on_dask
from playout.runtime.error import PlayoutError

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(
    work: Callable[[Shared, Task], Result], shared: Shared, tasks: Sequence[Task], executor: Any
) -> list[Result]:
    """`work(shared, task)` for each task, in order.

    `executor` is None, a `concurrent.futures` executor or a Dask client.
    """
    if executor is None:
        return [work(shared, task) for task in tasks]
    if not hasattr(executor, "submit"):
        raise PlayoutError(
            f"executor={executor!r:.60} cannot run tasks; pass a concurrent.futures executor "
            "or a Dask client"
        )
    if hasattr(executor, "scatter"):
        return run_on_dask(work, shared, tasks, executor)
    futures = [executor.submit(work, shared, task) for task in tasks]
    return [future.result() for future in futures]
