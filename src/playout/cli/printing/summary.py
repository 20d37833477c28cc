"""The result of a run, as JSON or in plain words."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from playout.core.attachments import Account
from playout.core.certificate import for_readers
from playout.core.classes import Label
from playout.core.errors import counted
from playout.core.forecaster import Forecaster
from playout.core.rare_class import RareClass, rare_class
from playout.core.replay import Replay, picked_note
from playout.core.scores import (
    FIGURES,
    Scores,
    added_up,
    figures_of,
    imbalance,
    n_labels,
    shown_classes,
)
from playout.runtime.arrays import Floats

BASELINE_NAMES = {
    "majority": "commonest class so far",
    "neighbor_vote": "vote of labeled neighbors",
    "last_label": "repeating the last label",
}
MOST_CLASSES, LONGEST_NAME = 10, 26
TIMED_ROUNDS = 10_000
"""The fewest rounds for which a time per label is printed; below it, start-up dominates."""


@dataclass(frozen=True)
class Summary:
    sizes: dict[str, Any]
    """The fields that open the JSON, such as the number of nodes."""
    n_classes: int
    result: Replay
    baselines: dict[str, Floats]
    """For each simple rule, its chance of a mistake in each round."""
    seconds: dict[str, float]
    model: Forecaster
    traits: dict[str, Any] = field(default_factory=dict)
    """Further fields for the JSON, such as whether the graph's edges have directions."""
    only_class: Label = None
    """The class that all labels share, if any, as in a blocklist. Scores are then left out."""
    accounts: Sequence[Account] = ()
    """What each attachment of the model says of itself."""

    @property
    def costs(self) -> dict[Label, float]:
        return getattr(self.model, "costs", {})

    @property
    def rare(self) -> RareClass | None:
        scores = self.result.per_class, self.result.picked_per_class
        return rare_class(*scores, self.costs, self.accounts)

    @property
    def baseline_accuracies(self) -> dict[str, float]:
        return {
            name: 1 - float(mistakes.mean()) if len(mistakes) else math.nan
            for name, mistakes in self.baselines.items()
        }

    def as_json(self) -> str:
        result = self.result
        report = {
            **self.sizes,
            "classes": self.n_classes,
            "rounds": result.rounds,
            "mistakes": result.mistakes,
            "accuracy": _or_null(result.accuracy),
            "expected_mistakes": result.expected_mistakes,
            "log_loss": _or_null(result.log_loss),
            "baselines": {
                name: _or_null(value) for name, value in self.baseline_accuracies.items()
            },
            "certificates": [asdict(certificate) for certificate in result.certificates],
            "seconds": self.seconds,
            "per_class": {
                str(label): figures_of(score) for label, score in result.per_class.items()
            },
            "picked_per_class": {
                str(label): figures_of(score) for label, score in result.picked_per_class.items()
            },
            "rare_class": (rare := self.rare) and rare.fields(),
            **self.traits,
        }
        if self.costs:
            costs = {str(label): cost for label, cost in self.costs.items()}
            report |= {"costs": costs, "cost": result.cost, "expected_cost": result.expected_cost}
        for account in self.accounts:
            report |= account.summary
        if self.only_class is not None:
            report |= {
                "accuracy": None,
                "log_loss": None,
                "baselines": dict.fromkeys(self.baselines),
            }
            for key in ("per_class", "picked_per_class"):
                report[key] = {
                    label: dict.fromkeys(FIGURES) | {"support": figures["support"]}
                    for label, figures in report[key].items()
                }
        return json.dumps(report, allow_nan=False)

    def as_text(self, order: str, delay: int) -> str:
        if self.only_class is not None:
            return (
                f"Every label is {short_name(self.only_class)}, so no rate can be known yet, and "
                "nothing can be scored."
            )
        result, late = self.result, f", {counted(delay, 'round')} late" if delay else ""
        labels = f"{counted(result.rounds, 'label')} in {counted(self.n_classes, 'class')}"
        opening = (
            f"Each of {labels} was predicted before it was revealed, in {order} order{late}."
            if result.rounds > 1
            else "The one label was predicted before it was revealed."
        )
        for own in filter(None, (account.opening for account in self.accounts)):
            opening = own.format(labels=labels, order=order, late=late)
        seconds = self.seconds["replay"]
        pace = f": {seconds / result.rounds * 1e6:,.0f} microseconds a label"
        paragraphs = [
            [opening],
            [picked_note(result)] if result.picked_per_class else [],
            warning_lines(result.per_class, result.picked_per_class),
            self._accuracy_lines(),
            self.cost_lines(),
            class_lines(result.per_class),
            class_lines(result.picked_per_class, title="Picked by the review"),
            self._guarantee_lines(),
            *self.sections(),
            [f"Replayed in {seconds:.2f} s{pace if result.rounds >= TIMED_ROUNDS else ''}."],
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)

    def _accuracy_lines(self) -> list[str]:
        result = self.result
        own = f"  {'Playout':<28}{result.accuracy:7.1%}   {counted(result.mistakes, 'mistake')}"
        rivals = sorted(self.baseline_accuracies.items(), key=lambda baseline: -baseline[1])
        return [
            "Accuracy",
            own,
            *(f"  {BASELINE_NAMES[name]:<28}{accuracy:7.1%}" for name, accuracy in rivals),
        ]

    def cost_lines(self) -> list[str]:
        if not self.costs:
            return []
        scores = added_up(self.result.per_class, self.result.picked_per_class)
        stakes = {c: score.support * self.model.cost_of(c) for c, score in scores.items()}
        rows = {"Playout": self.result.cost}
        for label in sorted(stakes, key=lambda label: -stakes[label])[:3]:
            rows[f"always {short_name(label)}"] = sum(stakes.values()) - stakes[label]
        listed = ", ".join(f"{short_name(c)} costs {cost:g}" for c, cost in self.costs.items())
        return [
            f"Cost, where a missed {listed}",
            *(f"  {name:<28}{cost:>9,.1f}" for name, cost in rows.items()),
        ]

    def sections(self) -> list[list[str]]:
        """The lines of each attachment that has something to say."""
        return [
            [
                account.title,
                *(f"  {sentence}" for sentence in account.sentences),
                *(f"  - {printable(each)}" for each in account.certificates[:MOST_CLASSES]),
            ]
            for account in self.accounts
            if account.title
        ]

    def _guarantee_lines(self) -> list[str]:
        result = self.result
        guessing = result.label_costs.sum() * (1 - 1 / self.n_classes)
        earlier = self.model.rounds - result.rounds
        return [
            "Guarantees",
            *rare_lines(self.rare),
            f"  Averaged over its random draws, Playout's mistakes cost "
            f"{result.expected_cost:,.1f} here; guessing costs {guessing:,.1f}."
            if self.costs
            else f"  Averaged over its random draws, Playout makes {result.expected_mistakes:,.1f} "
            f"mistakes here; guessing makes {guessing:,.1f}.",
            "  That figure varies with the seed; these limits are on its mean over seeds:"
            if self.model.draws_futures
            else "  These limits on that average come from theorems that hold for any labels:",
            *(f"  - {certificate}" for certificate in for_readers(result.certificates)),
            *([f"  They cover the saved model's {counted(earlier, 'round')} too."] * bool(earlier)),
        ]


def rare_lines(rare: RareClass | None) -> list[str]:
    return [f"  {printable(each)}" for each in rare.sentences(short_name)] if rare else []


def warning_lines(scores: Scores, picked: Scores | None = None) -> list[str]:
    if (rounds := n_labels(scores)) == 1 or (lopsided := imbalance(scores, picked)) is None:
        return []
    common, share, rare = lopsided
    if rare is None:
        return [f"Accuracy misleads here: every label is {short_name(common)}."]
    average, chance = scores[rare].average_precision, scores[rare].support / rounds
    return [
        f"Accuracy misleads here: always saying {short_name(common)} would score {share:.1%}.",
        f"Judge by the rare class, {short_name(rare)}: its average precision is "
        f"{percent(average)}, where chance gives {chance:.1%}.",
    ]


def class_lines(scores: Scores, title: str = "Each class") -> list[str]:
    """A table of some classes' scores."""
    shown, rounds = shown_classes(scores, MOST_CLASSES), n_labels(scores)
    if not shown:
        return []
    lines = [f"{title:<28}   labels  precision  recall  average precision  by chance"]
    for label in shown:
        score = scores[label]
        lines.append(
            f"  {short_name(label):<26}{score.support:>9,}{percent(score.precision):>11}"
            f"{percent(score.recall):>8}{percent(score.average_precision):>19}"
            f"{score.support / rounds:>11.1%}"
        )
    if n_more := sum(score.support > 0 for score in scores.values()) - len(shown):
        lines.append(f"  and {n_more:,} more of middling size; --json and --report have all")
    return lines


def printable(value: object) -> str:
    """The value as text, with line breaks and terminal control characters escaped."""
    return str(value) if str(value).isprintable() else repr(str(value))


def short_name(label: Label) -> str:
    text = printable(label)
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 3] + "..."


def percent(share: float | None) -> str:
    return "none" if share is None else f"{share:.1%}"


def _or_null(value: float) -> float | None:
    return None if math.isnan(value) else value
