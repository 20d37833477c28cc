"""Random draws that depend only on a seed, the round and the question, so asking is repeatable."""

import numpy as np

from playout.core.errors import whole_number
from playout.runtime.arrays import Floats
from playout.runtime.kernel import inlined

NO_PREDICTION = -1


def spread_seed(seed: int | None) -> int:
    """63 well-mixed bits from a user's seed, or from the system's entropy if there is none."""
    seed = None if seed is None else whole_number(seed, "seed", least=0)
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]) >> 1


@inlined
def draw(strategy: Floats, seed: int, round_: int, question: int) -> int:
    """The index of a class, drawn with the given probabilities."""
    bits = scramble(scramble(np.uint64(seed), round_), question)
    remaining = (bits >> np.uint64(11)) / 2.0**53
    drawn = 0
    for c in range(len(strategy)):
        if strategy[c] > 0:
            drawn = c
            remaining -= strategy[c]
            if remaining < 0:
                break
    return drawn


@inlined
def scramble(state: np.uint64, position: int) -> np.uint64:
    """Output number `position` of the SplitMix64 generator (Steele, Lea and Flood, 2014)."""
    bits = state + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
