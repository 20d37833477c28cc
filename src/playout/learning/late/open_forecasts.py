"""Forecasts that wait for their labels, and which of them a label could answer.

A forecast is filed under a key: the digest of its ticket, or else of its question. A ticket gets
one label, however often it is asked. A question gets one label for each time that it is asked.
"""

import logging
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from playout.core.draws import NO_PREDICTION
from playout.learning.late.staleness import Candidates, Chances, staleness
from playout.learning.late.waiting import IRREGULAR, Waiting
from playout.learning.late.waiting import Filed as Filed  # which pickles look for here

MAX_OPEN = 100_000
MAX_BYTES = 256 << 20
FILTER_BITS = 1 << 24

DRAW, STRATEGY = range(2)
"""The two ways to ask. One call of each, with no label between them, is one forecast."""

log = logging.getLogger("playout")


@dataclass(slots=True)
class Issued:
    strategy: Chances
    prediction: int
    round: int = 0
    past: Any = None
    """What its model knew by then and needs again to learn from it: a tuple of arrays, or None."""
    calls: list[int] = field(default_factory=lambda: [0, 0])
    """How often it was asked for, in each way."""
    copies: int = 1
    """How many labels it waits for."""

    @property
    def n_bytes(self) -> int:
        return 64 * len(self.strategy) + sum(int(part.nbytes) for part in self.past or ())


class Answer(NamedTuple):
    forecast: Issued | None
    """What the label is scored against. None stands for the fresh forecast."""
    lateness: float
    """What a bound must add, to hold for every forecast that the label could answer."""


class OpenForecasts(Waiting[Issued, Candidates]):
    """Past the limits, the forecasts that have waited longest are forgotten."""

    def __init__(self) -> None:
        super().__init__()
        self.all = Candidates()
        """All open forecasts, for a label whose ticket or `x` has changed on its way."""
        self.forgotten = bytearray()
        """A Bloom filter of the keys that were forgotten, once there are any."""
        self.n_bytes = 0
        self._has_warned = False

    def open(self, key: int, forecast: Issued, way: int, is_ticket: bool) -> None:
        latest = self.newest(key)
        if is_ticket:
            is_new = latest is None
            self.keep(key, forecast, Candidates())
            self.drop(key, int(not is_new))
        else:
            if latest is None or latest.round != forecast.round:
                latest, forecast.copies = forecast, 0
                self.keep(key, forecast, Candidates())
            latest.calls[way] += 1
            is_new = latest.calls[way] > latest.calls[1 - way]
            latest.copies += is_new
        self.filed[key].candidates.add(forecast.strategy, forecast.round, is_new)
        self.all.add(forecast.strategy, forecast.round, is_new or not self.all.count)
        self.filed.move_to_end(key)
        while self.n_kept > MAX_OPEN or self.n_bytes > MAX_BYTES:
            self._forget_oldest()

    def has_room(self, count: int, n_bytes: int) -> bool:
        """Whether `count` more forecasts of that size fit, with none forgotten now or before."""
        fits = self.n_kept + count <= MAX_OPEN and self.n_bytes + count * n_bytes <= MAX_BYTES
        return fits and not self.forgotten

    def could_be_late(self, key: int, round_: int, is_ticket: bool) -> bool:
        """Whether a label could answer a forecast other than the one of its own round."""
        if (filed := self.filed.get(key)) is None:
            return self.all.count > 0 or self._was_forgotten(key)
        return filed.candidates.since != round_ or (not is_ticket and self._was_forgotten(key))

    def close(self, key: int, fresh: Chances, round_: int, is_ticket: bool) -> Answer:
        """Match a label, given the strategy that the model would issue now."""
        filed, forecast, lateness = self.filed.get(key), None, 0.0
        if filed is not None:
            forecast, lateness = self._take(key, round_), filed.candidates.answer(fresh)
            self.all.count = max(self.all.count - 1, 0)
        elif self.all.count:
            forecast = Issued(self.all.floor, NO_PREDICTION) if is_ticket else None
            lateness = self.all.answer(fresh)
        if not (filed and is_ticket) and self._was_forgotten(key):  # it may have been anything
            forecast = forecast if filed else Issued([], NO_PREDICTION)
            lateness = staleness(fresh, [])
        scored = staleness(fresh, forecast.strategy) if forecast else 0.0
        if lateness and not (filed and (is_ticket or lateness <= scored)):
            self._warn()
        return Answer(forecast, max(lateness, scored))

    def keep(self, key: int, said: Issued, summary: Candidates) -> Filed[Issued, Candidates]:
        self.n_bytes += said.n_bytes
        return super().keep(key, said, summary)

    def drop(self, key: int, count: int | None = None) -> list[Issued]:
        dropped = super().drop(key, count)
        self.n_bytes -= sum(forecast.n_bytes for forecast in dropped)
        return dropped

    def _take(self, key: int, round_: int) -> Issued:
        """The forecast that a label is scored against. The label uses up a copy of the oldest."""
        filed = self.filed[key]
        oldest, newest = filed.forecasts[0], filed.forecasts[-1]
        answered = filed.answered(newest.copies if newest.round == round_ else IRREGULAR)
        oldest.copies -= 1
        self.drop(key, int(not oldest.copies))
        return answered

    def _forget_oldest(self) -> None:
        key, filed = next(iter(self.filed.items()))
        if len(filed.forecasts) > 1:  # its candidates still cover it
            filed.forecasts[1].copies += filed.forecasts[0].copies
        else:
            self.forgotten = self.forgotten or bytearray(FILTER_BITS // 8)
            for bit in _filter_bits(key):
                self.forgotten[bit // 8] |= 1 << bit % 8
        self.drop(key, 1)

    def _was_forgotten(self, key: int) -> bool:
        bits = self.forgotten
        return bool(bits) and all(bits[bit // 8] >> bit % 8 & 1 for bit in _filter_bits(key))

    def _warn(self) -> None:
        if not self._has_warned:
            self._has_warned = True
            log.warning(
                "a label could answer more than one forecast, so the bounds cover them all and "
                "may be loose; where a model takes ticket=, pass the same one with a forecast and "
                "its label, and use predict_proba_one to look without issuing a forecast"
            )


def _filter_bits(key: int) -> tuple[int, int]:
    return key % FILTER_BITS, key // FILTER_BITS % FILTER_BITS
