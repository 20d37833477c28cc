"""What is written down of each round of a replay."""

from typing import NamedTuple

from playout.core.classes import Label


class Rounds(NamedTuple):
    """What happened in consecutive rounds: one entry a round in each list."""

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


def no_rounds() -> Rounds:
    return Rounds([], [], [], [], [], [])
