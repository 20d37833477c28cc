"""The points of the page's chart: one each time that the rounds have grown by a twentieth."""

from typing import Any

from playout.core.certificate import Certificate
from playout.server.journal import Journal
from playout.server.pacing import clock

GROWTH = 1.05
REST = 10
"""Where a point is slow to work out, so many times as long passes before the next."""


class History:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._rests_until = journal, 0.0
        self._last = max((point[0] for point in journal.points()), default=0)

    def wait(self, model: Any) -> int:
        """How many labels may come before the next point."""
        return max(int(GROWTH * self._last) + 1 - int(model.rounds), 1)

    def is_due(self, model: Any) -> bool:
        return model.rounds > GROWTH * self._last and clock.now() >= self._rests_until

    def add(self, model: Any, certificates: list[Certificate], began: float | None = None) -> None:
        self._last, now = model.rounds, clock.now()
        self._rests_until = now + REST * (now - (began or now))
        self._journal.add_point(_point(model, certificates))

    def points(self, model: Any, certificates: list[Certificate]) -> list[Any]:
        earlier = [point for point in self._journal.points() if point[0] < model.rounds]
        return [*earlier, _point(model, certificates)] if model.rounds else earlier


def _point(model: Any, certificates: list[Certificate]) -> tuple[int, float, float | None, float]:
    """The rounds, and the expected cost of the model, of the vote, and by the bound."""
    vote = model.expert_scores().get("the neighbor vote")
    bound = min(each.bound for each in certificates if each.kind != "learner")
    return model.rounds, model.expected_cost, vote and vote.mistakes, bound
