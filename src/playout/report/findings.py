"""What the run of a log showed, in the words that its summary and its report share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from playout.core.certificate import Certificate, for_readers
from playout.core.classes import Label
from playout.core.errors import counted
from playout.core.replay import Replay
from playout.core.scores import Scores, figures_of, imbalance
from playout.report.periods import TOP, Period, Ranked, Top
from playout.runtime.arrays import Floats

N_CERTIFICATES = 2


class Case(NamedTuple):
    """A recent event that was believed to be of the rare class."""

    belief: float
    row: int
    time: str
    cells: dict[str, Any]
    label: Label
    reasons: list[tuple[str, float]]


@dataclass(frozen=True)
class Findings:
    n_events: int
    """The rows that got a forecast."""
    n_labeled: int
    n_blind: int
    """The events that came before any label was known."""
    result: Replay
    """Of the last labeled rows: all of them, unless they are millions."""
    informed: Replay
    """The same without the blind events."""
    times: Floats
    majority: Floats
    """For each round of `result`: its time, and the mistake of the commonest class so far."""
    second: float
    delay: float | None
    delay_words: str
    label_time: str | None

    @cached_property
    def rare(self) -> Label:
        return rarest(self.informed.per_class)

    @cached_property
    def periods(self) -> list[Period]:
        return self._ranked.periods() if self._ranked else []

    @cached_property
    def top(self) -> Top | None:
        return self._ranked.top() if self._ranked else None

    @property
    def period(self) -> str:
        return "week" if self.second else "stretch"

    @property
    def is_too_kind(self) -> bool:
        return not self.delay and not self.label_time

    @property
    def majority_accuracy(self) -> float:
        return 1 - float(self.majority[-self.informed.rounds :].mean())

    @property
    def certificates(self) -> Sequence[Certificate]:
        return for_readers(self.result.certificates)[:N_CERTIFICATES]

    def headline(self) -> str:
        scores = self.informed.per_class
        if not self.n_events:
            return "The log has no new event, so nothing was scored"
        if not self.n_labeled:
            return "No event has a label, so nothing can be scored"
        if not self.informed.rounds:
            return "No label was known before the last labeled event, so nothing can be scored"
        if self.rare is None:
            return f"Every scored label is {next(iter(scores))}, so no ranking can be scored"
        score, kind = scores[self.rare], "rare" if imbalance(scores) else "rarest"
        if score.average_precision is None:
            return f"The {kind} class, {self.rare}, has too few labels for its ranking to be scored"
        return (
            f"The {kind} class, {self.rare}, has an average precision of "
            f"{score.average_precision:.1%}, where chance gives "
            f"{score.support / self.informed.rounds:.1%}"
        )

    def top_sentence(self) -> str:
        span = "day" if self.second else "stretch"
        if not (top := self.top):
            none = f"No {span} has over {TOP} labels, so its top {TOP} are not scored."
            return none if self.periods else ""
        return (
            f"Among each {span}'s top {TOP}, the precision is {top.precision:.1%}, where chance "
            f"gives {top.chance:.1%} and a perfect ranking {top.best_possible:.1%} "
            f"({counted(top.periods, span)} with over {TOP} labels)."
        )

    def delay_sentence(self) -> str:
        if self.label_time:
            return f"Each label was held back until its time in {self.label_time!r}."
        if self.delay:
            return f"Each label was held back for {self.delay_words} after its event."
        return (
            "No delay was assumed: each label was known right after its event. Real labels come "
            "later, so this score is too kind; pass --delay or --label-time."
        )

    def caveats(self) -> list[str]:
        found, n_bare = [], self.n_events - self.n_labeled
        if self.n_blind:
            found += [
                f"{counted(self.n_blind, 'event')} came before any label was known. Such forecasts "
                "are coin flips, so these scores leave them out; the bounds include them."
            ]
        if n_bare and self.n_labeled:
            found += [
                f"The scores say nothing of the {counted(n_bare, 'event')} without a label, "
                "which may differ from the labeled ones."
            ]
        if self.result.rounds < self.n_labeled:
            found += [
                f"The scores are of the last {self.result.rounds:,} of {self.n_labeled:,} labeled "
                "events, to save memory; the bounds cover all."
            ]
        return found

    def bound_sentence(self, n_rounds: int) -> str:
        """`n_rounds` are all that the model has had."""
        unit = "cost" if self.certificates[0].unit == "cost" else "mistakes"
        return (
            f"Whatever the labels, theorems limit the {unit} on all {counted(n_rounds, 'label')} "
            "that the model has had, averaged over its draws. They say nothing of the ranking."
        )

    def fields(self) -> dict[str, Any]:
        """For JSON."""
        informed, rare = self.informed, self.rare
        score = informed.per_class.get(rare)
        return {
            "ranking": score
            and {
                "label": str(rare),
                "average_precision": score.average_precision,
                "chance": score.support / informed.rounds,
                "period": self.period,
                "periods": [period._asdict() for period in self.periods],
                "top": self.top and self.top._asdict(),
            },
            "delay": self.delay,
            "label_time": self.label_time,
            "warnings": [self.delay_sentence()] * self.is_too_kind + self.caveats(),
            "before_first_label": self.n_blind,
            "after_first_label": {
                "rounds": informed.rounds,
                "accuracy": informed.accuracy if informed.rounds else None,
                "log_loss": informed.log_loss if informed.log_loss >= 0 else None,
                "per_class": {str(c): figures_of(s) for c, s in informed.per_class.items()},
            },
        }

    @cached_property
    def _ranked(self) -> Ranked | None:
        if self.rare is None:
            return None
        beliefs, is_case = self.informed.beliefs_in(self.rare)
        times = self.times[-self.informed.rounds :]
        return Ranked(times, beliefs, is_case, self.second) if len(beliefs) else None


def rarest(scores: Scores) -> Label:
    """The class to judge by, or None if there are not two."""
    if lopsided := imbalance(scores):
        return lopsided.rare
    seen = [label for label, score in scores.items() if score.support]
    return min(seen, key=lambda label: (scores[label].support, str(label)), default=None)


def start_in_words(period: Period) -> str:
    start = period.start
    return (
        start
        if isinstance(start, str)
        else f"{start:,.0f}"
        if abs(start) >= 100
        else f"{start:.4g}"
    )
