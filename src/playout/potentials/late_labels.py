"""A forecaster whose theorem assumes labels on time, made true for late ones."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from playout.core.attachments import learning
from playout.core.certificate import Certificate, Kind, with_lateness
from playout.core.classes import Classes, Label
from playout.core.digests import digest
from playout.core.draws import NO_PREDICTION
from playout.core.forecaster import ON_TIME, Forecaster
from playout.core.questions import REPLAY
from playout.learning.late.open_forecasts import DRAW, STRATEGY, Issued, OpenForecasts
from playout.runtime.arrays import Floats


class LateLabelForecaster(Forecaster):
    """A subclass writes `_chances`, `_update` and `_certificates_on_time`."""

    _classes: Classes
    _lateness = 0.0
    _way = STRATEGY

    @abstractmethod
    def _chances(self, x: Any) -> Floats:
        """The strategy, by class index. Asking for it issues no forecast."""

    @abstractmethod
    def _certificates_on_time(self) -> list[Certificate]: ...

    def _certificates_among(self, count: int) -> list[Certificate]:
        """The same, for a reader who takes the least of the bounds of `count` forecasters."""
        return self._certificates_on_time()

    @property
    def _kind(self) -> Kind:
        return "sequence"

    def _filed_under(self, x: Any) -> tuple[int, bool]:
        """The key of a forecast for `x`, and whether `x` can have only one label, like a ticket."""
        return self._question(x), False

    def strategy_one(self, x: Any = None) -> dict[Label, float]:
        chances, (key, is_ticket) = self._chances(x).tolist(), self._key(x)
        if self._replayed != ON_TIME and not self._knows(x):
            forecast = Issued(chances, NO_PREDICTION, self._rounds)
            self._open_forecasts.open(key, forecast, self._way, is_ticket)
        return self._by_class(chances)

    def predict_one(self, x: Any = None) -> Label:
        self._way = DRAW
        try:
            return super().predict_one(x)
        finally:
            self._way = STRATEGY

    def predict_proba_one(self, x: Any = None) -> dict[Label, float]:
        return self._by_class(self._chances(x).tolist())

    def learn_one(self, x: Any, y: Label) -> None:
        (key, is_ticket), filed = self._key(x), self._open_forecasts.filed
        is_node = is_ticket and self._replayed is None
        with learning(self, x, y):
            if key in filed or not (is_node or self._replayed == ON_TIME):
                self._close_round(x, y, key, is_ticket)
            elif is_node and 0 in filed and not self._knows(x):
                self._close_round(x, y, 0, is_ticket=False)  # None asked for this node
            else:
                self._close_round(x, y, None, is_ticket)

    def certificates(self) -> list[Certificate]:
        sizes = self._rounds, len(self._classes)
        own = (replace(each, kind=self._kind) for each in self._certificates_on_time())
        return [with_lateness(each, self._lateness, *sizes) for each in own]

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        with self._replaying(round_):
            self.learn_one(x, y)
        return 0.0

    def _key(self, x: Any) -> tuple[int, bool]:
        if self._replayed in (None, ON_TIME):
            return self._filed_under(x)
        return digest((REPLAY, self._replayed)), True

    def _close_round(self, x: Any, y: Label, key: int | None, is_ticket: bool) -> None:
        """Without a key, the label answers no open forecast."""
        waiting, round_, is_new = self._open_forecasts, self._rounds, not self._knows(x)
        if key is None:
            self._update(x, y)
        else:
            is_late = waiting.could_be_late(key, round_, is_ticket)
            fresh = self._chances(x).tolist() if is_late or key in waiting.filed else []
            self._update(x, y)
            lateness = waiting.close(key, fresh, round_, is_ticket).lateness
            # A playout's bound is on a mean over futures, which one run's staleness does not bound.
            self._lateness += is_late if self.draws_futures else lateness
        self._rounds += is_new

    def _by_class(self, chances: list[float]) -> dict[Label, float]:
        return dict(zip(self._classes.labels, chances, strict=True))

    @cached_property
    def _open_forecasts(self) -> OpenForecasts:
        return OpenForecasts()
