"""The labels of a log that are not known yet, and the order in which events and labels come."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.runtime.arrays import Floats, Ints
from playout.storage.model_file import Stored

NO_EVENT = -1


class Merged(NamedTuple):
    """Events and labels in the order in which they come."""

    events: list[int]
    """For each step: the place of its event, or NO_EVENT for a label."""
    tickets: list[int]
    labels: list[Label]
    """For the steps that are labels."""


@dataclass
class Timeline:
    due: list[tuple[float, int, int]] = field(default_factory=list)
    """A heap of the time from which a label is known, its turn among equals, and its ticket."""
    labels: dict[int, Label] = field(default_factory=dict)
    """By ticket."""
    n_promised: int = 0
    latest: Counter[int] = field(default_factory=Counter)
    """The digests of a log's events at the latest time, by which a newer file's rows are known."""

    def promise(self, ticket: int, label: Label, time: float) -> None:
        """The label will be revealed before the first event from that time on."""
        if ticket not in self.labels:
            heappush(self.due, (time, self.n_promised, ticket))
            self.n_promised += 1
        self.labels[ticket] = label

    def withdraw(self, ticket: int) -> None:
        if self.labels.pop(ticket, None) is not None:
            self.due[:] = [each for each in self.due if each[2] != ticket]
            heapify(self.due)

    def reveal(self, time: float, merged: Merged) -> Merged:
        """Add the labels that are known by that time."""
        while self.due and self.due[0][0] <= time:
            ticket = heappop(self.due)[2]
            if ticket in self.labels:  # or it has come another way
                merged.events.append(NO_EVENT)
                merged.tickets.append(ticket)
                merged.labels.append(self.labels.pop(ticket))
        return merged

    def merge(
        self, places: Iterable[int], times: Floats, tickets: Ints, labels: list[Label], due: Floats
    ) -> Merged:
        """The events at those places, each after the labels that it may know of."""
        merged, heap = Merged([], [], []), self.due
        times_, tickets_, due_ = times.tolist(), tickets.tolist(), np.maximum(due, times).tolist()
        for at in places:
            if heap and heap[0][0] <= times_[at]:
                self.reveal(times_[at], merged)
            merged.events.append(at)
            merged.tickets.append(tickets_[at])
            if labels[at] is not None:
                self.promise(tickets_[at], labels[at], due_[at])
        return merged

    def stored(self) -> Stored:
        due = sorted(each for each in self.due if each[2] in self.labels)
        times, turns, tickets = zip(*due, strict=True) if due else ((), (), ())
        names = dict(zip(dict.fromkeys(self.labels.values()), count()))
        classes = [names[self.labels[ticket]] for ticket in tickets]
        arrays = {
            "promised.times": np.array(times, float),
            "promised.labels": np.array([turns, tickets, classes], np.int64),
            "latest": np.array(list(self.latest.items()), np.int64).reshape(-1, 2),
        }
        return Stored({"promised": [self.n_promised, list(names)]}, arrays)

    @classmethod
    def restored(cls, stored: Stored) -> "Timeline":
        (n_promised, names), arrays = stored.fields["promised"], stored.arrays
        turns, tickets, classes = arrays["promised.labels"].tolist()
        due = list(zip(arrays["promised.times"].tolist(), turns, tickets, strict=True))
        labels = dict(zip(tickets, map(names.__getitem__, classes), strict=True))
        return cls(due, labels, n_promised, Counter(dict(arrays["latest"].tolist())))
