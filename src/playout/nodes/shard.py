"""A node classifier for part of a graph, which is told what lies beyond it."""

from collections.abc import Sequence

import numpy as np

from playout.core.classes import Label
from playout.graph.graph import Graph
from playout.learning.parts import Row
from playout.learning.ranker import Ranker
from playout.learning.scorecard import Scorecard
from playout.nodes.classifier import NodeClassifier
from playout.nodes.signals import SIGNALS, first_ranker
from playout.nodes.signals.given import Given
from playout.runtime.arrays import Floats

REPEATED = ("Votes.", "TwoHops.", "Propagation.")
"""These say again, from the shard's edges alone, what the given rows say."""


def _first_ranker(rows: Sequence[Row]) -> Ranker:
    return first_ranker([r._replace(weight=0.0) if r.key.startswith(REPEATED) else r for r in rows])


class ShardClassifier(NodeClassifier):
    """Its certificates hold whatever is given, as that is only a signal of the ranker."""

    _design = NodeClassifier._design._replace(new_ranker=_first_ranker)

    def __init__(
        self,
        graph: Graph,
        classes: Sequence[Label],
        given: tuple[tuple[str, float], ...],
        degrees: Floats,
        costs: dict[Label, float],
        effort: float,
        seed: int,
    ) -> None:
        """`degrees` are those that the nodes have in the whole graph."""
        self._given = given
        super().__init__(graph, classes, costs=costs, effort=effort, seed=seed)
        signal = self._learner.state.signals[SIGNALS.index(Given)]
        signal.factors[:] = np.log((degrees + 1) / 8) / 2
        self.given_rows: Floats = signal.rows
        """Per node, row and class. The caller fills them in."""

    @property
    def scorecard(self) -> Scorecard:
        return self._scorecard
