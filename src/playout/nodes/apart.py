"""A view of a node classifier for long work in a thread, while the model goes on predicting."""

import numpy as np

from playout.nodes.by_position import ByPosition
from playout.nodes.gone_classes import known_beliefs
from playout.runtime.arrays import Floats, Ints


class Apart(ByPosition):
    """It scores in working space of its own. Nothing but predictions may change the model."""

    __slots__ = ()

    def beliefs(self, positions: Ints) -> Floats:
        beliefs = self.model._beliefs_apart(positions.astype(np.int64))
        return known_beliefs(beliefs, self.model._learner.classes)
