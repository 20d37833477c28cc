"""The result of `playout events`, as JSON or in plain words. It leads with the rare class."""

from collections.abc import Sequence
from dataclasses import dataclass

from playout.cli.printing.summary import (
    BASELINE_NAMES,
    TIMED_ROUNDS,
    Summary,
    class_lines,
    percent,
    printable,
    short_name,
)
from playout.core.attachments import Account
from playout.core.replay import Replay
from playout.core.scores import imbalance
from playout.events.classifier import EventClassifier
from playout.events.playing import Player
from playout.io.logs.roles import ROW_NUMBER, Roles
from playout.report.findings import Findings, start_in_words

MOST_PERIODS = 12


@dataclass(frozen=True)
class LogSummary:
    findings: Findings
    roles: Roles
    player: Player
    model: EventClassifier
    accounts: Sequence[Account]
    seconds: dict[str, float]

    def as_json(self) -> str:
        return self._summary(self.findings.result).as_json()

    def as_text(self, description: str) -> str:
        found, seconds = self.findings, self.seconds["replay"]
        informed = self._summary(found.informed)
        pace = f": {seconds / max(found.n_events, 1) * 1e6:,.0f} microseconds an event"
        is_scored = found.rare is not None
        paragraphs = [
            [printable(found.headline()) + ".", found.top_sentence(), found.delay_sentence()],
            self._period_lines(),
            [description, *found.caveats()],
            class_lines(found.informed.per_class) if is_scored else [],
            self._accuracy_lines() if is_scored else [],
            informed.cost_lines() if is_scored else [],
            self._guarantee_lines() if is_scored else [],
            *informed.sections(),
            [f"Replayed in {seconds:.2f} s{pace if found.n_events >= TIMED_ROUNDS else ''}."],
        ]
        return "\n\n".join("\n".join(filter(None, lines)) for lines in paragraphs if lines)

    def _summary(self, result: Replay) -> Summary:
        found, roles = self.findings, self.roles
        seen = [label for label, score in result.per_class.items() if score.support]
        traits = {
            "roles": {
                "label": roles.label,
                "time": None if roles.time == ROW_NUMBER else roles.time,
                "ids": roles.ids,
                "covariates": roles.covariates(list(roles.kinds)),
                "left_out": roles.left_out,
            },
            "seen_before": self.player.n_old,
            "labels_of_seen": self.player.n_old_labels,
        }
        return Summary(
            found.fields() | {"events": found.n_events, "labeled": found.n_labeled},
            len(self.model.classes),
            result,
            {"majority": found.majority},
            self.seconds,
            self.model,
            traits,
            seen[0] if len(seen) == 1 else None,
            self.accounts,
        )

    def _period_lines(self) -> list[str]:
        found = self.findings
        if not (periods := found.periods):
            return []
        title = "Week of" if found.second else "Stretch from"
        lines = [f"{title:<16}   labels    cases  average precision  by chance"]
        if (n_more := len(periods) - MOST_PERIODS) > 0:
            lines.append(f"  ({n_more:,} earlier; --json and --report have all)")
        return lines + [
            f"  {start_in_words(p):<14}{p.labels:>9,}{p.cases:>9,}"
            f"{percent(p.average_precision):>19}{p.cases / p.labels:>11.1%}"
            for p in periods[-MOST_PERIODS:]
        ]

    def _accuracy_lines(self) -> list[str]:
        found = self.findings
        lopsided = imbalance(found.informed.per_class)
        return [
            f"Accuracy, which says little about {short_name(found.rare)}"
            if lopsided
            else "Accuracy",
            f"  {'Playout':<28}{found.informed.accuracy:7.1%}",
            f"  {BASELINE_NAMES['majority']:<28}{found.majority_accuracy:7.1%}",
        ]

    def _guarantee_lines(self) -> list[str]:
        found = self.findings
        n_more = len(found.result.certificates) - len(found.certificates)
        return [
            "Guarantees",
            f"  {found.bound_sentence(self.model.rounds)}",
            *(f"  - {printable(each)}" for each in found.certificates),
            f"  --json has {n_more:,} more." * bool(n_more),
        ]
