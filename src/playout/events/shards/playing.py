"""Playing a planned log through a `ShardedClassifier`, with the answers of the shards."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from playout.core.classes import Label
from playout.events.classifier import EventClassifier
from playout.events.playing import Forecasts, Player
from playout.events.round import ASK, LABEL, NEW_LABEL, Steps
from playout.events.shards.model import end, make_room, take_answers
from playout.events.shards.plan import Block, Contents
from playout.events.shards.shard import Answers
from playout.events.shards.shelf import Shelf
from playout.events.store import NO_EVENTS, new_steps
from playout.learning.logs.clock import EVENTS
from playout.learning.round import NO_LABEL
from playout.runtime.arrays import Floats


class Answered(Protocol):
    sums: list[list[Floats]]
    """The `sums` of each shard, once all blocks have been given."""

    def __iter__(self) -> Iterator[tuple[Block, Contents, list[Answers]]]:
        """The blocks of a log in order, each with the answers of all shards."""


class ShardedPlayer(Player):
    """It must be given the rows that were planned, in pieces of any size, and then `reveal`.

    The folder is for the forecasts that wait for their labels.
    """

    def __init__(self, model: EventClassifier, answered: Answered, folder: Path) -> None:
        super().__init__(model._store, model._attached)
        self._answered, self._blocks, self._shelf = answered, iter(answered), Shelf(folder)
        self._contents = Contents(np.zeros(0, np.int64), NO_EVENTS, np.zeros(0, bool))
        self._steps, self._at_events = new_steps([], [], [], 0), np.zeros(0, np.int64)
        """The steps of the current block, and the places of those that are events."""
        self._n_steps = self._n_events = 0
        """How many of each have been played."""

    def play(self, piece: Mapping[Any, Any], labels: list[Label], due: Floats) -> list[Forecasts]:
        """It stops right after the last row, whose forecast is then still open."""
        found, n_done = list[Forecasts](), 0
        with self._attached.lock:
            while n_done < len(labels):
                if self._n_events == len(self._at_events):
                    self._play_to(len(self._steps.kinds))
                    self._open(*next(self._blocks))
                    continue
                n = min(len(labels) - n_done, len(self._at_events) - self._n_events)
                made = self._play_to(int(self._at_events[self._n_events + n - 1]) + 1)
                found.append(made._replace(rows=n_done + np.arange(n)))
                n_done, self._n_events = n_done + n, self._n_events + n
        return found

    def reveal(self, time: float = math.inf) -> None:
        """End the run: teach all labels that are left, and take the bounds from the shards."""
        with self._attached.lock:
            self._play_to(len(self._steps.kinds))
            for each in self._blocks:
                self._open(*each)
                self._play_to(len(self._steps.kinds))
            end(self._store.learner, self._answered.sums)

    def _play_to(self, stop: int) -> Forecasts:
        steps, self._n_steps = Steps._make(part[self._n_steps : stop] for part in self._steps), stop
        return self._forecasts(self._store.run(steps, self._contents.events))

    def _open(self, block: Block, contents: Contents, answers: list[Answers]) -> None:
        store, learner, labels = self._store, self._store.learner, block.visits.labels
        first, had = int(store.data.clock.counts[EVENTS]), self._contents.has_label
        self._shelf.put_away(store.data.pending, first - len(had), had)

        is_event = labels == NO_LABEL
        kinds = np.where(is_event, ASK, LABEL)
        if block.columns != store.columns:
            store.adopt(block.columns)
        if len(block.classes) > len(learner.classes):
            learner.add_class(block.classes[-1])
            kinds[0] = NEW_LABEL
        make_room(learner)

        serials = block.visits.serials
        self._shelf.bring_back(store.data.pending, serials[serials < first])
        take_answers(learner, answers)
        places = np.where(is_event, serials - first, labels)
        self._steps = new_steps(kinds, places, contents.tickets, len(block.classes))
        self._contents, self._at_events = contents, np.flatnonzero(is_event)
        self._n_steps = self._n_events = 0
