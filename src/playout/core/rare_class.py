"""What is known about a rare class, of which the bounds on all mistakes say little."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from playout.core.attachments import Account
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import counted
from playout.core.scores import Scores, added_up, imbalance


class RareClass(NamedTuple):
    """The counts are of the predictions that were drawn, in all rounds."""

    label: Label
    labels: int
    missed: int
    falsely_flagged: int
    weight: float
    """What it costs to miss the class, over what it costs to miss the commonest."""
    bound: Certificate | None
    """An error control's bound on the sets that miss the class."""

    def sentences(self, name: Callable[[Label], str] = str) -> list[str]:
        rare = name(self.label)
        facts = (
            f"The rare class, {rare}, had {counted(self.labels, 'label')}. The predictions missed "
            f"{self.missed:,} of them, and falsely flagged {counted(self.falsely_flagged, 'other')}"
            ". Those are counts, not bounds."
        )
        sets = [f"The sets of the error control have a bound for {rare}. {self.bound}"]
        if self.weight > 1:
            worth = f"The bounds on the cost count a missed {rare} {self.weight:g} times."
            advice = [f"--max-error P --per-class bounds the missed {rare} alone."]
            return [facts, *sets, worth] if self.bound else [facts, worth, *advice]
        worth = (
            f"The bounds on all mistakes say little about {rare}: "
            f"missing all of it makes only {counted(self.labels, 'mistake')}."
        )
        cost = f"--cost {rare}=N"
        if self.bound:
            return [facts, *sets, worth, f"{cost} gives bounds that weigh it more."]
        return [facts, worth, f"{cost} and --max-error P --per-class give bounds that say more."]

    def fields(self, name: Callable[[Label], str] = str) -> dict[str, Any]:
        """For JSON."""
        return {
            "label": name(self.label),
            "labels": self.labels,
            "missed": self.missed,
            "falsely_flagged": self.falsely_flagged,
            "sentences": self.sentences(name),
        }


def rare_class(
    scores: Scores, picked: Scores, costs: Mapping[Label, float], accounts: Iterable[Account] = ()
) -> RareClass | None:
    """None if no class is rare. `picked` are the scores on the labels that a review picked."""
    everything = added_up(scores, picked)
    # A review's picks can make a rare class common among the labels, so the others decide first.
    lopsided = imbalance(scores, picked) or imbalance(everything)
    if lopsided is None or (rare := lopsided.rare) is None:
        return None
    score, weight = everything[rare], costs.get(rare, 1.0) / costs.get(lopsided.common, 1.0)
    bound = next((each.class_bounds[rare] for each in accounts if rare in each.class_bounds), None)
    return RareClass(rare, score.support, score.missed, score.falsely_flagged, weight, bound)
