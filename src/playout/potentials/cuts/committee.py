"""A mixture of whole forecasters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from playout.core.certificate import Certificate, Kind, certify
from playout.core.classes import Classes, Label
from playout.learning.mixture import largest_gap, new_mixture, regret_to, reweigh
from playout.potentials.late_labels import LateLabelForecaster
from playout.runtime.arrays import Floats


class Committee(LateLabelForecaster):
    """Two or more forecasters that have the same classes and refuse the same calls."""

    def __init__(
        self, members: Sequence[LateLabelForecaster], classes: Classes, seed: int | None
    ) -> None:
        super().__init__(seed)
        self._members, self._classes = list(members), classes
        self._mixture = new_mixture([1.0] * len(members))
        self.draws_futures = any(member.draws_futures for member in members)
        self.reseed(self._seed)

    @property
    def _kind(self) -> Kind:
        return self._members[0]._kind

    def _question(self, x: Any) -> int:
        return self._members[0]._question(x)

    def _filed_under(self, x: Any) -> tuple[int, bool]:
        return self._members[0]._filed_under(x)

    def _knows(self, x: Any) -> bool:
        return self._members[0]._knows(x)

    def _chances(self, x: Any) -> Floats:
        return self._mixture.weights @ self._advice(x)

    def _certificates_on_time(self) -> list[Certificate]:
        # A member that draws futures is bounded only on average, so the gap must hold on all draws.
        gap = largest_gap(self._mixture, self._rounds) if self.draws_futures else None
        return [
            certify(
                own.against,
                own.benchmark,
                own.regret + regret_to(self._mixture, at, gap),
                self._rounds,
                len(self._classes),
            )
            for at, member in enumerate(self._members)
            for own in member._certificates_among(len(self._members))
        ]

    def _update(self, x: Any, y: Label) -> None:
        advice, label = self._advice(x), self._classes.position(y)
        for member in self._members:
            member.learn_one(x, y)
        reweigh(self._mixture, advice, label)

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        for at, member in enumerate(self._members):
            member.reseed(self._seed + at)

    def _advice(self, x: Any) -> Floats:
        return np.array([member._chances(x) for member in self._members])
