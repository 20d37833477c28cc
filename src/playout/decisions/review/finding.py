"""Offering the nodes that are likeliest to have one class."""

import numpy as np

from playout.core.classes import Label
from playout.decisions.review.choosing import Chooser, Situation
from playout.decisions.review.likeness import Likeness, fit_likeness
from playout.nodes.by_position import ByPosition
from playout.nodes.data.network import UNLABELED
from playout.runtime.arrays import Floats, Ints

LIKELY, ALIKE = "likely", "alike"
LEAST_RELIANCE = 0.1
STALE = 1.25
"""Likeness is fitted again when the cases or the nodes have changed by this factor."""


class Finder(Chooser):
    def __init__(self, view: ByPosition, label: Label) -> None:
        super().__init__(view)
        self.label = label
        self.likeness: Likeness | None = None
        self._reliance = 0.0
        """The share of a priority that is likeness. The rest is the model's log odds."""

    @property
    def goes_by_likeness(self) -> bool:
        """Whether likeness counted for more than the model's beliefs in the last offers."""
        return self._reliance > 0.5 and self.likeness is not None

    def prepare(self, now: Situation) -> str | None:
        classes, sizes = self.view.model.classes, self.view.class_sizes()
        if self.label not in classes or not sizes[index := classes.index(self.label)]:
            return None
        self._index, n_others = index, sizes.sum() - sizes[index]
        # A case that the review found came with the others that it met, and the model learned both.
        n_given = sizes[index] - np.count_nonzero(now.labels[now.offered] == index)
        self._reliance = 1 / (1 + n_others / (n_given + 1e-9))
        if self._reliance < LEAST_RELIANCE:
            self._reliance = 0.0
        elif self._is_stale(sizes[index], len(now.labels), may_learn=not n_others):
            cases, unlabeled = (
                np.flatnonzero(now.labels == index),
                np.flatnonzero(now.labels == UNLABELED),
            )
            self.likeness = fit_likeness(self.view, cases, unlabeled)
        return ALIKE if n_given > n_others else LIKELY

    def priorities(self, positions: Ints) -> Floats:
        priorities = np.zeros(len(positions))
        if self._reliance < 1:
            beliefs = self.view.beliefs(positions)[:, self._index].clip(1e-12, 1 - 1e-12)
            priorities += (1 - self._reliance) * np.log(beliefs / (1 - beliefs))
        if self._reliance and self.likeness:
            is_scored = positions < len(self.likeness.scores)
            priorities[is_scored] += self._reliance * self.likeness.scores[positions[is_scored]]
        return priorities

    def _is_stale(self, n_cases: float, n_nodes: int, may_learn: bool) -> bool:
        if self.likeness is None or n_nodes > STALE * len(self.likeness.scores):
            return True
        return may_learn and not 1 / STALE < n_cases / self.likeness.n_cases < STALE
