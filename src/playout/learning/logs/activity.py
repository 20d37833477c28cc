"""The sums that an id keeps of the times of its events."""

from playout.learning.logs.clock import N_HORIZONS, Clock, fading, span
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

LAST, FIRST, USUAL_GAP = range(N_HORIZONS, N_SUMS := N_HORIZONS + 3)
"""They follow the count of events on each horizon, as of the last event."""


@inlined
def add_time(own: Floats, clock: Clock, time: float, n_earlier: float) -> None:
    for rung in range(N_HORIZONS):
        own[rung] = own[rung] * fading(clock, rung, time - own[LAST]) + 1
    if n_earlier:
        gap = span(clock, time - own[LAST])
        own[USUAL_GAP] += (gap - own[USUAL_GAP]) * max(1 / n_earlier, 0.2)
    else:
        own[FIRST] = time
    own[LAST] = time
