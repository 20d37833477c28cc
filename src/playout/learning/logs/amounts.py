"""The sums that an id keeps of one column of amounts."""

import math

from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

COUNT, SIZE, MEAN, SPREAD, RECENT, HIGHS, LAST = range(N_SUMS := 7)
"""SIZE is the mean magnitude. MEAN, SPREAD, RECENT and LAST are on the scale of `signed_log`."""
SLOW, FAST = 0.01, 0.3
"""The least weight of a new amount in the usual one, and its weight in the recent one."""
HIGH = 2.5
"""So many times the usual size is high, and counts as no more, or a run would become usual."""


@inlined
def signed_log(value: float) -> float:
    """A number of any size, on a scale on which its unit hardly matters."""
    return math.copysign(math.log1p(100 * abs(value)), value) / 2


@inlined
def add_amount(own: Floats, size: float, level: float) -> None:
    """`size` is the amount's magnitude, and `level` its `signed_log`."""
    is_high = own[COUNT] >= 3 and size > HIGH * own[SIZE] > 0
    own[COUNT] += 1
    weight, deviation = max(1 / own[COUNT], SLOW), level - own[MEAN]
    own[SIZE] += weight * ((HIGH * own[SIZE] if is_high else size) - own[SIZE])
    own[MEAN] += weight * deviation
    own[SPREAD] += weight * (deviation * (level - own[MEAN]) - own[SPREAD])
    own[RECENT] += max(weight, FAST) * (level - own[RECENT])
    own[HIGHS] = 0.9 * own[HIGHS] + is_high
    own[LAST] = level
