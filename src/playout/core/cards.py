"""What a model, a replay or an explanation shows of itself at a prompt and in a notebook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from playout.core.errors import counted
from playout.core.scores import Scores, imbalance, n_labels
from playout.core.upward import provided

MOST_NAMED = 4


@dataclass(frozen=True)
class Card:
    """All of it is plain text, which `report/notebook.py` escapes."""

    title: str
    facts: Sequence[str] = ()
    """With the title, they are the `repr`."""
    notes: Sequence[str] = ()
    scores: Scores = field(default_factory=dict)
    odds: Mapping[str, Mapping[Any, float]] = field(default_factory=dict)
    """Under each heading: what each reason adds to the log odds, largest first."""
    sides: tuple[Any, Any] = (None, None)
    """The classes that positive and negative odds speak for."""


class Shown:
    """A subclass writes `_card`, which must change nothing and score no nodes."""

    def _card(self) -> Card:
        raise NotImplementedError

    def _page_card(self) -> Card:
        """The card with what costs too much for a `repr`."""
        return self._card()

    def __repr__(self) -> str:
        card = self._card()
        return f"<{card.title}: {'; '.join(card.facts)}>"

    def _repr_html_(self) -> str:
        return str(provided("card_html")(self._page_card()))


def classes_fact(classes: Sequence[Any]) -> str:
    if 0 < len(classes) <= MOST_NAMED:
        return f"class{'es' * (len(classes) > 1)} {', '.join(f'{c!s:.40}' for c in classes)}"
    return counted(len(classes), "class")


def score_facts(scores: Scores, picked: Scores | None = None) -> list[str]:
    """The one figure to judge by, beside what a simple rule gets. `picked` are no fair test."""
    if not (total := n_labels(scores)):
        return []
    supports = [score.support for score in scores.values()]
    if max(supports) == total:
        return ["no score yet, as the scored labels are all of one class"]
    if (lopsided := imbalance(scores, picked)) is None:
        right = total - sum(score.missed for score in scores.values())
        usual = max(supports) / total
        return [f"accuracy {right / total:.1%}, where the commonest class has {usual:.1%}"]
    rare = scores[lopsided.rare]
    if rare.average_precision is None:
        return [f"no score yet for the rare class, {lopsided.rare}"]
    return [
        f"average precision for {lopsided.rare} {rare.average_precision:.1%} "
        f"on {counted(rare.support, 'case')}, where chance gives {rare.support / total:.1%}"
    ]


def picked_notes(picked: Scores) -> list[str]:
    if not (n_picked := n_labels(picked)):
        return []
    return [f"The scores leave out {counted(n_picked, 'label')} that a review picked by belief."]
