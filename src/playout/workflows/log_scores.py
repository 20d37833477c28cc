"""The scores of a log's forecasts. Only the last labeled rows are kept, to bound memory."""

from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np

from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.replay import Replay, replay_of
from playout.events.playing import Forecasts
from playout.events.replay import as_rounds
from playout.runtime.arrays import Bools, Floats

MOST_SCORED = 2_000_000


class _Scored(NamedTuple):
    """Consecutive labeled events."""

    forecasts: Forecasts
    labels: Any
    times: Floats
    due: Floats
    is_blind: Bools

    def taken(self, rows: Any) -> "_Scored":
        places, classes, predictions, strategies, beliefs, _ = self.forecasts
        own = Forecasts(
            places[rows], classes, predictions[rows], strategies[rows], beliefs[rows], {}
        )
        return _Scored(
            own, self.labels[rows], self.times[rows], self.due[rows], self.is_blind[rows]
        )


class LogScores:
    def __init__(self, model: Any) -> None:
        self._model, self._kept, self._n_kept = model, deque[_Scored](), 0
        self._earlier = Counter({c: score.support for c, score in model.per_class().items()})
        """The labels of a saved model, and those that are no longer kept."""
        self.n_events = self.n_labeled = self.n_blind = 0

    def add(self, found: Forecasts, labels: Any, times: Floats, due: Floats, blind: Bools) -> None:
        """The arrays are those of the piece whose rows the forecasts name."""
        rows = found.rows
        every = _Scored(found, labels[rows], times[rows], due[rows], blind[rows])
        self._kept.append(scored := every.taken(np.not_equal(every.labels, np.array(None))))
        self.n_events += len(rows)
        self.n_blind += int(every.is_blind.sum())
        self.n_labeled += len(scored.labels)
        self._n_kept += len(scored.labels)
        while (n_over := self._n_kept - MOST_SCORED) > 0:
            oldest = self._kept.popleft()
            self._earlier.update(oldest.labels[:n_over])
            self._n_kept -= len(oldest.labels[:n_over])
            if n_over < len(oldest.labels):
                self._kept.appendleft(oldest.taken(slice(n_over, None)))

    def result(self, certificates: list[Certificate], with_blind: bool) -> Replay:
        parts = (each if with_blind else each.taken(~each.is_blind) for each in self._kept)
        rounds = (
            as_rounds(p.forecasts, p.labels.tolist(), slice(None)) for p in parts if len(p.labels)
        )
        return replay_of(self._model, rounds, certificates, [])

    @property
    def keeps_blind(self) -> bool:
        return any(each.is_blind.any() for each in self._kept)

    @property
    def times(self) -> Floats:
        return np.concatenate([np.zeros(0), *(each.times for each in self._kept)])

    def majority(self) -> Floats:
        """For each kept row: the chance of a mistake by the commonest class known at its time."""
        if not (n := self._n_kept):
            return np.zeros(0)
        labels, due = (
            np.concatenate(c) for c in zip(*((e.labels, e.due) for e in self._kept), strict=True)
        )
        known_from = np.maximum(np.searchsorted(self.times, due), np.arange(1, n + 1))
        most, n_leaders, own = np.zeros((3, n))
        label: Label
        for label in self._model.classes:
            is_own = labels == np.array(label, object)
            counts = (
                self._earlier[label] + np.bincount(known_from[is_own], minlength=n)[:n].cumsum()
            )
            n_leaders = np.where(counts > most, 1, n_leaders + (counts == most))
            most, own[is_own] = np.maximum(most, counts), counts[is_own]
        return np.asarray(1 - (own == most) / np.maximum(n_leaders, 1))
