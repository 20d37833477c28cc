"""What the parts of an event classifier are told: when they are made, and in each call."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol

from playout.events.data.pasts import Pasts
from playout.events.data.pending import Pending
from playout.learning.hooks import Expert, Signal
from playout.learning.logs.clock import Clock
from playout.learning.parts import Rival, Row
from playout.learning.round import Forecast
from playout.learning.scorecard import Scorecard
from playout.runtime.arrays import Floats, Ints
from playout.runtime.kernel import inlined
from playout.runtime.vectors import total

MAX_VIEWS = 13
N_AMOUNTS = 2
"""Each id keeps the mean and the spread of so many of the numbers: the first ones."""


class View(NamedTuple):
    """One past that an event is read against: that of its id in `column`, as a value of `role`.

    The two differ where columns name the same kind of thing, as for what a sender has received.
    Both are places among the id columns, or -1 for the past of all events.
    """

    column: int
    role: int


class Fact(NamedTuple):
    """What an input of the trees, or a row of the signals, is about."""

    subject: Hashable
    """A `View`, or the name of a column, or the names of several."""
    topic: str
    detail: Hashable = None


class Setup(NamedTuple):
    n_classes: int
    ids: tuple[Hashable, ...]
    views: tuple[View, ...]
    """That of all events, then each id column's own, then the others."""
    n_rows: int
    n_events: int
    n_pending: int
    """Those three are how many there is room for: of ids, of events so far, of open forecasts."""
    categories: tuple[Hashable, ...] = ()
    numbers: tuple[Hashable, ...] = ()
    inputs: tuple[Fact, ...] = ()
    """What the signals `describe`, in order."""
    rows: Sequence[Row] = ()

    @property
    def own_views(self) -> tuple[View, ...]:
        return self.views[: 1 + len(self.ids)]

    def name_of(self, view: View) -> str:
        if view.column < 0:
            return "all events"
        role = "" if view.role == view.column else f" as a {self.ids[view.role]}"
        return f"this {self.ids[view.column]}{role}"


class Data(NamedTuple):
    clock: Clock
    pasts: Pasts
    pending: Pending
    scorecard: Scorecard


class Event(NamedTuple):
    time: float
    serial: int
    """How many events came before it."""
    tokens: Ints
    """A number that stands for the value of each id column, and then of each category."""
    n_ids: int
    numbers: Floats
    """NaN for a gap. They are not known any more when a label comes."""
    rows: Ints
    """Of the pasts, for each view. Only the first `1 + n_ids` may be written."""
    clock: Clock
    pasts: Pasts
    prior: Floats
    """Each class's share of all labels so far."""
    n_inputs: Ints
    """One number: how many inputs have been `put`."""
    label: int
    """Known only to `teach`."""
    work: Forecast


class EventSignal(Signal[Setup, Data, Event], Protocol):
    """A signal is read once, when the event comes. What it said is kept until the label does."""

    @staticmethod
    def topics(setup: Setup) -> list[Fact]:
        """What each of its rows is about, for an explanation."""

    @staticmethod
    def inputs(setup: Setup) -> list[Fact]:
        """What each number that `describe` puts is about."""

    def describe(self, at: Event) -> None:
        """`put` numbers for the trees. Each is under 32 in size, and is kept to three decimals."""

    def remember(self, at: Event) -> None:
        """Make the event part of the past, once its forecast has been made."""

    def reread(self, at: Event, rows: Floats) -> None:
        """A label has come: fill in the rows again, from the inputs that were kept."""


class EventExpert(Expert[Setup, Data, Event], Protocol):
    """An expert plays for each id apart, so its bounds are sums over the ids."""

    def sums(self, setup: Setup, data: Data) -> Floats:
        """The terms of its bounds, for all events and for each id column. Shards add them up."""

    @staticmethod
    def rivals_from(sums: Floats, setup: Setup, is_full: bool, late_classes: int) -> list[Rival]:
        """The `rivals` for those sums. `is_full` says that the limit of ids was reached."""


@inlined
def put(at: Event, value: float) -> None:
    at.work.inputs[at.n_inputs[0]] = value
    at.n_inputs[0] += 1


@inlined
def lift(counts: Floats, prior: Floats, strength: float, row: Floats) -> None:
    """The log of how much commoner each class is here than overall, as far as the counts show.

    The prior weighs as much as `strength` labels.
    """
    whole = total(counts) + strength
    for c in range(len(row)):
        row[c] = math.log((counts[c] / prior[c] + strength) / whole)
