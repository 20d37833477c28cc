"""Work that can be interrupted is a generator.

It yields None where a prediction may come between, and a function where it must wait for something
slow that leaves the model alone. It gets that function's result or its error back.
"""

import asyncio
from collections.abc import Callable, Generator
from functools import partial
from typing import Any, TypeVar

from playout.server.pacing import clock

Result = TypeVar("Result")
Job = Callable[[], Any]
Steps = Generator[Job | None, Any, Result]

SLICE_SECONDS = 0.00025
FIRST_SLICE, SHORTEST_SLICE = 8, 2
USUAL_SLICE, OVERTIME = 32, 7
"""A slice may take so many times longer, to have that many items. Each slice has a fixed cost, so
a slow machine that cut them ever shorter would spend most of its time on that."""


def in_slices(work: Callable[[list[Any]], object], items: list[Any]) -> Steps[None]:
    """Each slice is as long as the time of the last one suggests."""
    start, length = 0, FIRST_SLICE
    while start < len(items):
        if start:
            yield None
        began = clock.now()
        work(items[start : start + length])
        start += length
        fitting = length * SLICE_SECONDS / max(clock.now() - began, 1e-6)
        least = min(max(OVERTIME * fitting, SHORTEST_SLICE), USUAL_SLICE)
        length = int(min(max(fitting, least), 4 * length))


def finish(steps: Steps[Result]) -> Result:
    """Here and now."""
    try:
        job = next(steps)
        while True:
            job = _outcome(steps, job)()
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]


async def pace(steps: Steps[Result]) -> Result:
    """On the event loop, with the slow parts in a thread."""
    try:
        job = next(steps)
        while True:
            if job:
                job = (await asyncio.to_thread(_outcome, steps, job))()
            else:
                await asyncio.sleep(0)
                job = next(steps)
    except StopIteration as end:
        return end.value  # type: ignore[no-any-return]


def _outcome(steps: Steps[Any], job: Job | None) -> Callable[[], Job | None]:
    """Do the job, and return how the steps go on."""
    try:
        return partial(steps.send, job and job())
    except Exception as error:
        return partial(steps.throw, error)
