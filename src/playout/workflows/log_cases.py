"""The likeliest cases among a log's last events, each explained by what was known at its time."""

from typing import Any

from playout.core.classes import Label
from playout.core.errors import PlayoutError
from playout.events.classifier import EventClassifier
from playout.events.explanation import FAINTEST
from playout.events.logs import ticket_of
from playout.events.playing import Forecasts
from playout.io.logs.lines import as_date
from playout.io.logs.roles import ROW_NUMBER
from playout.report.findings import Case

N_RECENT, N_CASES, N_REASONS, N_CELLS = 2000, 8, 3, 6


class RecentCases:
    def __init__(self, model: EventClassifier, sought: Label, second: float) -> None:
        self._model, self.sought, self._second = model, sought, second
        self.cases: list[Case] = []
        """The likeliest first."""
        self.n_seen = 0

    def consider(self, found: Forecasts, event: dict[str, Any], row: int, label: Label) -> None:
        """Call it right after the event's forecast, which the next event's labels may close."""
        self.n_seen += 1
        if self.sought not in found.classes:
            return
        belief = float(found.beliefs[0, found.classes.index(self.sought)])
        if len(self.cases) == N_CASES and belief <= self.cases[-1].belief:
            return
        time, given = str(self._model.time), [pair for pair in event.items() if pair[1] is not None]
        cells = [(name, _shown(cell)) for name, cell in given if name != time][:N_CELLS]
        when = "" if time == ROW_NUMBER else self._when(event[time])
        self.cases.append(Case(belief, row, when, dict(cells), label, self._reasons(event)))
        self.cases = sorted(self.cases, key=lambda case: -case.belief)[:N_CASES]

    def _reasons(self, event: dict[str, Any]) -> list[tuple[str, float]]:
        try:
            why = self._model.explain_one(event, ticket=ticket_of(self._model, event))
        except PlayoutError:
            return []
        sign = 1 if why.label == self.sought else -1 if why.rival == self.sought else 0
        reasons = [(text, sign * odds) for text, odds in why.reasons.items()]
        return [pair for pair in reasons if pair[1] >= FAINTEST][:N_REASONS]

    def _when(self, time: float) -> str:
        try:
            return f"{as_date(time / self._second):%Y-%m-%d %H:%M} UTC"
        except (ZeroDivisionError, OverflowError):
            return f"time {time:.12g}"


def _shown(cell: Any) -> str:
    return (
        f"{cell:.12g}"
        if isinstance(cell, float)
        else f"{cell!s:.40}".removesuffix(" 00:00:00+00:00")
    )
