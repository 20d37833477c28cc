"""What the tutorial's forecasters share: a known number of rounds, each played once."""

from abc import abstractmethod
from typing import Any

import numpy as np

from playout.core.certificate import Certificate, Kind, certify
from playout.core.classes import Classes, Label
from playout.core.digests import digest
from playout.core.errors import PlayoutError, relabeling
from playout.graph.graph import Graph
from playout.potentials.estimate import Estimate
from playout.potentials.late_labels import LateLabelForecaster
from playout.potentials.potential import UNPLAYED, Potential
from playout.runtime.arrays import Floats


class HorizonForecaster(LateLabelForecaster):
    """On a graph, `x` is a node. Otherwise, or if `x` is None, rounds come in order."""

    def __init__(self, n: int, classes: Classes, graph: Graph | None, seed: int | None) -> None:
        super().__init__(seed)
        self._classes, self._graph = classes, graph
        self._labels = np.full(n, UNPLAYED)
        self._counts = np.zeros(len(classes))
        self._open: tuple[int, Floats] | None = None

    @property
    def _kind(self) -> Kind:
        return "sequence" if self._graph is None else "graph"

    def _question(self, x: Any) -> int:
        return 0 if self._graph is None else self._position(x)

    def _filed_under(self, x: Any) -> tuple[int, bool]:
        is_node = self._graph is not None and x is not None
        return (digest(self._position(x)), True) if is_node else (0, False)

    def _knows(self, x: Any) -> bool:
        return bool(self._labels[self._position(x)] != UNPLAYED)

    def _chances(self, x: Any) -> Floats:
        position = self._position(x)
        if self._labels[position] == UNPLAYED:
            return self._open_round(position)
        return np.asarray(np.eye(len(self._classes))[self._labels[position]])

    @abstractmethod
    def _strategy(self, position: int) -> Floats:
        """The strategy for a position that is still unplayed."""

    def _reveal(self, position: int, label: int, strategy: Floats) -> None:
        """Learn what the labels alone do not hold."""

    def _update(self, x: Any, y: Label) -> None:
        position, label = self._position(x), self._classes.position(y)
        if (known := self._labels[position]) != UNPLAYED:
            if known != label:
                raise relabeling(x, self._classes.labels[known], y)
            return
        self._teach(position, label)

    def _teach(self, position: int, label: int) -> None:
        self._reveal(position, label, self._open_round(position))
        self._labels[position] = label
        self._counts[label] += 1
        self._open = None

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._open = None

    def _open_round(self, position: int) -> Floats:
        if self._open is None or self._open[0] != position:
            self._open = position, self._strategy(position)
        return self._open[1]

    def _position(self, x: Any) -> int:
        if self._graph is not None and x is not None:
            return self._graph.index(x)
        require_round_left(self._rounds, len(self._labels))
        return self._rounds if self._graph is None else int(self._labels.argmin())

    def _certify(self, phi: Potential, penalty: Estimate, more: float = 0.0) -> list[Certificate]:
        """A solver's error can enter twice a round, and once each in benchmark and penalty."""
        regret = phi.n * penalty.high + 2 * phi._tolerance * (self._rounds + 1) + more
        against = phi._against + penalty.caveat
        benchmark = phi._benchmark(self._labels)
        return [certify(against, benchmark, regret, self._rounds, len(self._classes))]


def require_round_left(rounds: int, horizon: int) -> None:
    if rounds >= horizon:
        raise PlayoutError(
            f"round {rounds + 1:,} is past the horizon of n={horizon:,} rounds; "
            "start again with a larger n, or use SequenceClassifier, which needs none"
        )
