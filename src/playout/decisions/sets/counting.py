"""How many cases there are in all, given how many of them were drawn as audits.

Each case is drawn with a known chance. A count is ruled out once bets against it have multiplied a
stake by 1 / RISK, so the limits hold at all times at once. docs/theory/guarantees.md has the proof.
"""

from bisect import bisect_left

import numpy as np

RISK = 0.05 / 4
"""Of one limit. An estimate rests on four: both limits of the misses, and both of the hits."""
LOG_ODDS = np.array([0.04, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0])
"""Each bet is that cases are drawn at odds that differ by so much. The boldest suit few cases."""


def wealth(n_cases: int, n_drawn: int, chance: float, side: int) -> float:
    """What the bets have made of 1. With `side` 1 they are on more draws, and with -1 on fewer."""
    tilts = side * LOG_ODDS
    growths = tilts * n_drawn - n_cases * np.log1p(chance * np.expm1(tilts))
    return float(np.exp(np.minimum(growths, 100)).mean())


def fewest(n_drawn: int, chance: float, possible: range) -> int:
    """The least of the possible counts for which at least `n_drawn` draws are not too many."""
    at = bisect_left(possible, True, key=lambda n: wealth(n, n_drawn, chance, 1) < 1 / RISK)
    return possible[min(at, len(possible) - 1)]


def most(n_drawn: int, chance: float, possible: range) -> int:
    """The largest of the possible counts for which at most `n_drawn` draws are not too few."""
    at = bisect_left(possible, True, key=lambda n: wealth(n, n_drawn, chance, -1) >= 1 / RISK)
    return possible[max(at - 1, 0)]
