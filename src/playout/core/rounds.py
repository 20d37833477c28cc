"""What is written down of each round of a replay."""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.runtime.arrays import Bools, Floats

MAX_BELIEFS = 1 << 28
"""Rounds times classes. A replay that has more keeps none, and gives no average precision."""


class Rounds(NamedTuple):
    """What happened in consecutive rounds: one entry a round in each of the first six."""

    labels: list[Label]
    predictions: list[Label]
    label_strategy: list[float]
    """The chance that the prediction was right."""
    label_belief: list[float]
    """The probability that `predict_proba_one` gave to the label."""
    top_belief: list[float]
    """The largest probability that it gave."""
    top_hit: list[float]
    """The label's share of the lead among those probabilities."""
    classes: Sequence[Label] = ()
    beliefs: bytes = b""
    """All those probabilities, for each round and each of `classes`, in 32 bits."""

    def belief_rows(self) -> Iterator[dict[Label, float]]:
        rows = np.frombuffer(self.beliefs, np.float32).reshape(len(self.labels), len(self.classes))
        return (dict(zip(self.classes, row, strict=True)) for row in rows.tolist())


def no_rounds() -> Rounds:
    return Rounds([], [], [], [], [], [])


class Beliefs:
    """The beliefs of all rounds, in stretches that have the same classes."""

    def __init__(self) -> None:
        self._stretches: list[tuple[list[Label], list[int], array[float]]] = []
        self._size = 0

    def add(self, rounds: Rounds) -> None:
        self._size += len(rounds.beliefs) // 4
        if self._size > MAX_BELIEFS:
            self._stretches.clear()
            return
        if not self._stretches or self._stretches[-1][0] != list(rounds.classes):
            self._stretches.append((list(rounds.classes), [0], array("f")))
        _, count, values = self._stretches[-1]
        count[0] += len(rounds.labels)
        values.frombytes(rounds.beliefs)

    @property
    def classes(self) -> list[Label]:
        return list(dict.fromkeys(c for classes, _, _ in self._stretches for c in classes))

    def has(self, label: Label) -> Bools:
        """For each round of `of`: whether the class was known, and so had a belief."""
        is_known = np.array([label in classes for classes, _, _ in self._stretches], bool)
        return np.repeat(is_known, np.array([count for _, (count,), _ in self._stretches], int))

    def of(self, label: Label) -> Floats:
        """The belief in a class in each round, which is 0 before it was known; or none."""
        parts = [
            np.frombuffer(values, np.float32)[classes.index(label) :: len(classes)]
            if label in classes
            else np.zeros(count, np.float32)
            for classes, (count,), values in self._stretches
        ]
        return np.concatenate([np.empty(0, np.float32), *parts])
