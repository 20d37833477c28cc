"""A correction of the beliefs, for a model whose labels were not a random sample."""

from typing import NamedTuple

import numpy as np

from playout.runtime.arrays import Floats


class Correction(NamedTuple):
    """Each log belief is multiplied by `slope`, and its class's offset is added."""

    slope: float
    offsets: list[float]
    rounds: int
    """When it was fitted. It fades as more labels come, and is gone when they have doubled."""

    def strength(self, rounds: int) -> float:
        return max(2 - rounds / self.rounds, 0.0) if self.rounds else 0.0

    def applied(self, beliefs: Floats, rounds: int) -> Floats:
        """To a row of beliefs, or to many, with a column for each of the model's `classes`."""
        if not (strength := self.strength(rounds)) or not beliefs.size:
            return beliefs
        offsets = np.pad(self.offsets, (0, beliefs.shape[-1] - len(self.offsets)))
        masses = beliefs ** (1 + strength * (self.slope - 1)) * np.exp(strength * offsets)
        return np.asarray(masses / masses.sum(axis=-1, keepdims=True))

    def without(self, place: int) -> "Correction":
        """For when the class at that place has gone."""
        return self._replace(offsets=[*self.offsets[:place], *self.offsets[place + 1 :]])


NO_CORRECTION = Correction(1.0, [], 0)
