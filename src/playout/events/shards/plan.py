"""The steps of a log, in blocks that the shards and the model can each play by themselves.

The order of the steps is that of a `Timeline`. It follows from the log alone, so it can be worked
out ahead of the model.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from playout.core.classes import Label
from playout.events.classifier import EventClassifier
from playout.events.data.columns import Columns
from playout.events.data.setup import N_AMOUNTS
from playout.events.playing import Turns, encoded
from playout.events.store import NO_EVENTS
from playout.learning.logs.cells import Events, each_distinct
from playout.learning.round import NO_LABEL
from playout.runtime.arrays import Bools, Floats, Ints

MOST_STEPS, MOST_CELLS = 1 << 15, 1 << 18
"""The limits of a block: on its steps, and on those times the views times the classes."""
NO_SHARD = -1

Piece = tuple[Mapping[Any, Any], list[Label], Floats]
"""The arguments of `Player.play`."""
Records = NDArray[np.void]


class Visits(NamedTuple):
    """What a shard needs to know of each step. All but `labels` is about the step's event."""

    labels: Ints
    """The place of a label among the classes, or NO_LABEL if the step is an event."""
    serials: Ints
    times: Floats
    tokens: Ints
    """Of the id columns."""
    numbers: Floats
    """Those of which each id keeps sums."""


class Block(NamedTuple):
    """Consecutive steps. Only the first may bring a new column or a new class."""

    columns: Columns
    classes: list[Label]
    visits: Visits
    owners: Ints
    """Per step and view: the shard that has that past, or NO_SHARD if the step does not need it."""


class Contents(NamedTuple):
    """The rest of a block, which only the model needs."""

    tickets: Ints
    """For each step."""
    events: Events
    has_label: Bools
    """For each event: whether its label will come."""


def most_steps(n_views: int, n_classes: int) -> int:
    return min(max(MOST_CELLS // (n_views * max(n_classes, 1)), 64), MOST_STEPS)


class Planner:
    """For a model that has had no event."""

    def __init__(self, model: EventClassifier, n_shards: int) -> None:
        self._columns, self._n_shards = model._store.columns, n_shards
        self._classes, self._turns, self._n_events = list(model.classes), Turns(), 0
        self._codes = {label: code for code, label in enumerate(self._classes)}
        """A number for each label that has been read, whether or not it is due."""
        self._held: list[Records] = []
        """For each piece: the steps of its labels that are not due yet, the earliest first."""
        whole = [(name, np.int64) for name in ("code", "serial", "ticket")]
        tokens = "tokens", np.int64, (len(self._columns.ids),)
        self._step = np.dtype([*whole, ("time", float), ("due", float), tokens])

    def blocks(self, pieces: Iterable[Piece]) -> Iterator[tuple[Block, Contents]]:
        for piece, labels, due in pieces:
            codes = np.array(each_distinct(self._code, labels), np.int64)
            for columns, rows, events in encoded(self._columns, piece, len(labels)):
                if columns is not self._columns:  # labels that came earlier are learned without it
                    yield from self._only_labels(float(events.times[0]))
                    self._columns = columns
                steps = self._merged(events, codes[rows], due[rows])
                yield from self._cut(steps, events, codes[rows] != NO_LABEL)
                self._n_events += len(events.times)
        yield from self._only_labels(math.inf)

    def _code(self, label: Label) -> int:
        return NO_LABEL if label is None else self._codes.setdefault(label, len(self._codes))

    def _only_labels(self, time: float) -> Iterator[tuple[Block, Contents]]:
        return self._cut(self._due_by(time), NO_EVENTS, np.zeros(0, bool))

    def _due_by(self, time: float) -> Records:
        """Take out the labels that are known by then, in order of time and then of their events."""
        ends = [int(np.searchsorted(each["due"], time, "right")) for each in self._held]
        parts = (each[:end] for each, end in zip(self._held, ends, strict=True) if end)
        known = np.concatenate([np.zeros(0, self._step), *parts])
        rests = (each[end:] for each, end in zip(self._held, ends, strict=True))
        # A view of a few late labels would keep its whole piece in memory.
        self._held = [r if 2 * r.nbytes > r.base.nbytes else r.copy() for r in rests if len(r)]  # type: ignore[union-attr]
        return known.take(np.argsort(known["due"], kind="stable"))

    def _merged(self, events: Events, codes: Ints, due: Floats) -> Records:
        """Each label comes before the first event from its time on, but after its own event."""
        times, own = events.times, np.zeros(len(codes), self._step)
        own["code"], own["serial"] = codes, self._n_events + np.arange(len(codes))
        own["ticket"], own["time"] = self._turns.take(events)[0], times
        own["due"], own["tokens"] = (
            np.maximum(due, times),
            events.tokens[:, : len(self._columns.ids)],
        )
        labeled = np.flatnonzero(codes != NO_LABEL)
        self._held.append(own.take(labeled[np.argsort(own["due"][labeled], kind="stable")]))
        own["code"], known = NO_LABEL, self._due_by(float(times[-1]))
        after_own = known["serial"] - self._n_events + 1
        n_before = np.maximum(np.searchsorted(times, known["due"]), after_own)
        order = np.argsort(np.append(n_before, np.arange(len(own))), kind="stable")
        return np.concatenate([known, own]).take(order)

    def _cut(
        self, steps: Records, events: Events, has_label: Bools
    ) -> Iterator[tuple[Block, Contents]]:
        names, (codes, firsts) = list(self._codes), np.unique(steps["code"], return_index=True)
        new = {
            at: names[code]
            for code, at in zip(codes.tolist(), firsts.tolist(), strict=True)
            if code != NO_LABEL and names[code] not in self._classes
        }
        for start, stop in pairwise(sorted({0, *new, len(steps)})):
            if start in new:
                self._classes = [*self._classes, new[start]]
            most = most_steps(len(self._columns.views), len(self._classes))
            for part in np.array_split(steps[start:stop], math.ceil((stop - start) / most)):
                rows = part["serial"][part["code"] == NO_LABEL] - self._n_events
                own = Events(*(column[rows] for column in events))
                yield self._block(part, own), Contents(part["ticket"].copy(), own, has_label[rows])

    def _block(self, steps: Records, events: Events) -> Block:
        columns, is_event = self._columns, steps["code"] == NO_LABEL
        places = np.full(len(self._codes) + 1, NO_LABEL)  # the last is found by the code NO_LABEL
        places[[self._codes[label] for label in self._classes]] = range(len(self._classes))
        numbers = np.zeros((len(steps), len(columns.numbers[:N_AMOUNTS])))
        if is_event.any():
            numbers[is_event] = events.numbers[:, :N_AMOUNTS]
        serials, times, tokens = (steps[name].copy() for name in ("serial", "time", "tokens"))

        # The first shard also has the past of all events, and that of the events without an id.
        owners = np.zeros((len(steps), len(columns.views)), np.int16)
        by_column = (tokens >> 1) % self._n_shards  # a token's lowest bit is fixed
        owners[:, 1:] = by_column[:, [view.column for view in columns.views[1:]]]
        owners[~is_event, 1 + len(columns.ids) :] = NO_SHARD
        visits = Visits(places[steps["code"]], serials, times, tokens, numbers)
        return Block(columns, self._classes, visits, owners)
