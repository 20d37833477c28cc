"""How well each class is found. Where one is rare, accuracy does not tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.runtime.arrays import Bools, Floats, Ints

CURVE_POINTS = 101
LOPSIDED = 0.7
"""From this share of the commonest class on, accuracy mostly measures that share."""
ENOUGH_LABELS = 5
"""A class with fewer labels may be a typo, so it counts as the rare one only if all are so few."""
FIGURES = ("support", "precision", "recall", "average_precision")
"""The fields of a ClassScore that go into JSON output and into the metrics."""


@dataclass(frozen=True)
class ClassScore:
    """One class against the rest.

    Attributes:
        support: How many labels had the class.
        precision: How often a prediction of the class was right. None if there was none.
        recall: How much of the class was predicted. None without support.
        average_precision: The precision, averaged over the class's members, of all that was
            believed at least as strongly to be of the class. By chance it is the class's share.
            None until a label of the class and one of another have come while it had a belief.
        curve: The best precision of a threshold on the belief, at each recall from 0% to 100%.
        falsely_flagged: How many predictions of the class were wrong.
    """

    support: int
    precision: float | None
    recall: float | None
    average_precision: float | None
    curve: list[float] = field(default_factory=list, repr=False)
    falsely_flagged: int = field(default=0, repr=False, compare=False)

    @property
    def missed(self) -> int:
        """How many labels of the class were not predicted."""
        return round(self.support * (1 - (self.recall or 0)))


Scores = Mapping[Label, ClassScore]


def n_labels(scores: Scores) -> int:
    return sum(score.support for score in scores.values())


def added_up(scores: Scores, more: Scores) -> dict[Label, ClassScore]:
    """The scores of two sets of rounds together, without the average precision."""
    together = {}
    for label in {**scores, **more}:
        parts = [each[label] for each in (scores, more) if label in each]
        support = sum(part.support for part in parts)
        right = support - sum(part.missed for part in parts)
        together[label] = class_score(support, right + sum(p.falsely_flagged for p in parts), right)
    return together


def figures_of(score: ClassScore) -> dict[str, float | None]:
    return {name: getattr(score, name) for name in FIGURES}


def class_score(
    support: int, predicted: int, right: int, levels: tuple[Ints, Ints] | None = None
) -> ClassScore:
    """`levels` count the class's rounds and the others at each level of belief, from the lowest up.

    Leave them out where the beliefs rank nothing. A class with one label would else score 100%
    merely because it had no belief in the rounds before.
    """
    precision, recall = (right / n if n else None for n in (predicted, support))
    if levels is None:
        return ClassScore(support, precision, recall, None, [], predicted - right)
    members, others = levels
    found, flagged = np.cumsum(members[::-1]), np.cumsum((members + others)[::-1])
    precisions = found / np.maximum(flagged, 1)
    best = np.maximum.accumulate(precisions[::-1])[::-1]
    curve = best[np.searchsorted(found, np.maximum(np.linspace(0, found[-1], CURVE_POINTS), 1))]
    average = float((members[::-1] * precisions).sum() / found[-1])
    return ClassScore(support, precision, recall, average, curve.tolist(), predicted - right)


def by_level(beliefs: Floats, is_member: Bools) -> tuple[Ints, Ints]:
    """The counts that `class_score` takes, with a level for each distinct belief."""
    distinct, levels = np.unique(beliefs, return_inverse=True)
    members = np.bincount(levels[is_member], minlength=len(distinct))
    return members, np.bincount(levels, minlength=len(distinct)) - members


class Imbalance(NamedTuple):
    """Why accuracy misleads, and which class to judge by instead."""

    common: Label
    share: float
    rare: Label
    """None if every label is the common class."""


def imbalance(scores: Scores, picked: Scores | None = None) -> Imbalance | None:
    """The common and the rare class, or None if no class is so common that accuracy misleads.

    The labels that a review `picked` count only against saying that all labels are of one class.
    """
    others = {label: score.support for label, score in scores.items() if score.support}
    if not (total := n_labels(scores)):
        return None
    common = max(others, key=others.__getitem__)
    if (share := others.pop(common) / total) < LOPSIDED:
        return None
    if not others and any(score.support for c, score in (picked or {}).items() if c != common):
        return None
    if sizable := [label for label, support in others.items() if support >= ENOUGH_LABELS]:
        return Imbalance(common, share, min(sizable, key=others.__getitem__))
    return Imbalance(common, share, max(others, key=others.__getitem__, default=None))


def shown_classes(scores: Scores, most: int) -> list[Label]:
    """The classes for an output that has room for `most`: the commonest, the rare and the rarest.

    They come commonest first. Classes without labels are left out.
    """
    seen = sorted((c for c in scores if scores[c].support), key=lambda c: -scores[c].support)
    lopsided = imbalance(scores)
    rare = [lopsided.rare] if lopsided and lopsided.rare is not None else []
    kept = list(dict.fromkeys([*rare, *seen[: most // 2], *reversed(seen)]))[:most]
    return [label for label in seen if label in kept]
