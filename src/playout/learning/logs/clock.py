"""The time of the latest event, and the ladder of horizons over which sums fade.

The horizons follow from the first events alone, so no later row changes an earlier forecast.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined

MINUTES, HOUR, DAY, WEEK, MONTHS = range(N_HORIZONS := 5)
"""The rungs of the ladder, named for what they are where times are dates."""
IN_SECONDS = np.array([300.0, 3600.0, 86_400.0, 7 * 86_400.0, 60 * 86_400.0])
IN_TICKS = np.array([1.0, 8.0, 128.0, 4096.0, 131_072.0])
"""For times in an unknown unit. A tick is the mean step between the first N_TICKS times."""
N_TICKS = 64
EARLIEST_DATE = 1e8
"""A time from here on is taken to count seconds since 1970, or thousandths of them, and so on."""

NOW, FIRST, SECOND = range(3)
EVENTS, TICKS, BACKDATED = range(3)


class Clock(NamedTuple):
    times: Floats
    """The latest and the first event's; and the length of a second, or 0 if it is unknown."""
    counts: Ints
    """Of the events, of the steps between distinct times, and of the events that came late."""
    horizons: Floats
    """A sum fades by the factor e over each."""


def new_clock() -> Clock:
    return Clock(np.zeros(3), np.zeros(3, np.int64), IN_TICKS.copy())


@inlined
def second_at(time: float) -> float:
    """The length of a second in a log that begins at that time, or 0."""
    if time < EARLIEST_DATE:
        return 0.0
    return float(1000.0 ** math.floor(math.log10(time / EARLIEST_DATE) / 3))


def in_seconds(times: Any) -> Any:
    """Times that count thousandths of a second since 1970, and so on, as seconds. Others stay."""
    return times / 1000.0 ** (np.log10(np.fmax(times / EARLIEST_DATE, 1.0)) // 3)


@inlined
def advance(clock: Clock, time: float) -> None:
    """Count an event. One that is earlier than the latest is taken to happen now."""
    times, counts = clock.times, clock.counts
    if not counts[EVENTS]:
        times[NOW], times[FIRST], times[SECOND] = time, time, second_at(time)
    counts[EVENTS] += 1
    counts[BACKDATED] += time < times[NOW]
    if time > times[NOW]:
        times[NOW] = time
        counts[TICKS] += 1
    if counts[TICKS] <= N_TICKS:
        tick = (times[NOW] - times[FIRST]) / counts[TICKS] if counts[TICKS] else 1.0
        for rung in range(N_HORIZONS):
            clock.horizons[rung] = times[SECOND] * IN_SECONDS[rung] or tick * IN_TICKS[rung]


@inlined
def fading(clock: Clock, rung: int, elapsed: float) -> float:
    """What is left of a sum after so long."""
    return math.exp(-min(max(elapsed, 0.0) / clock.horizons[rung], 50.0))


@inlined
def span(clock: Clock, elapsed: float) -> float:
    """A duration on a log scale, on which anything under a few seconds is about 0."""
    return math.log1p(max(elapsed, 0.0) * IN_SECONDS[MINUTES] / clock.horizons[MINUTES])
