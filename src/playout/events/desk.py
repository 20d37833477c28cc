"""What a review needs of an event classifier. A forecast is named by the number it is filed under.

The model cannot unlearn a label. So it holds an answer back until the next event, whose forecast
is the first that could gain from it. Until then, the answer can be changed without a trace.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from playout.core.classes import Label, class_named
from playout.events.classifier import EventClassifier
from playout.events.data.columns import MOST_TIME
from playout.events.data.pasts import EVERYONE
from playout.events.data.pending import slot_of
from playout.learning.logs.clock import SECOND

BEFORE_ANY_EVENT = -MOST_TIME


def is_waiting(model: EventClassifier, number: int) -> bool:
    """Whether that forecast is open, so that the model can still learn its label."""
    return bool(number and slot_of(model._store.data.pending, number) >= 0)


def is_held(model: EventClassifier, number: int) -> bool:
    return number in model._store.timeline.labels


def hold_label(
    model: EventClassifier, number: int, label: Label, due: float = BEFORE_ANY_EVENT
) -> bool:
    """Hold that label in place of any other; None holds none. False if the forecast is closed."""
    if not is_waiting(model, number):
        return False
    timeline = model._store.timeline
    if label is None:
        timeline.withdraw(number)
        return True
    if str(label) not in map(str, known := model.classes):
        known = classes_with_held(model)
    timeline.labels.pop(number, None)
    timeline.promise(number, class_named(known, label), due)
    return True


def count_as_played(model: EventClassifier, events: Iterable[Mapping[Any, Any]]) -> None:
    """For events at the latest time that came one by one: a log's copies of them are then seen."""
    model._store.timeline.latest |= Counter(model._ticket(event, None) for event in events)


def classes_with_held(model: EventClassifier) -> list[Label]:
    """The model's classes, and those that its held labels will add."""
    return list(dict.fromkeys([*model.classes, *model._store.timeline.labels.values()]))


def beliefs_in(model: EventClassifier, number: int) -> dict[str, float] | None:
    """As of the event's arrival, for the classes that were known then. None if it is closed.

    It is empty for a forecast from before the first label, which was a coin flip.
    """
    if (said := model._said(number)) is None:
        return None
    beliefs = {str(label): belief for label, belief in said.belief.items() if belief}
    return beliefs if len(set(beliefs.values())) > 1 else {}


def share_of(model: EventClassifier, label: str) -> float:
    """Among the labels that the model has learned, with one more for each class."""
    counts, names = model._store.data.pasts.labels[EVERYONE] + 1, list(map(str, model.classes))
    return float(counts[names.index(label)] / counts.sum()) if label in names else 0.0


def id_groups_of(model: EventClassifier) -> list[list[str]]:
    return [list(map(str, group)) for group in model._store.columns.groups]


def second_of(model: EventClassifier) -> float:
    """The length of a second in the unit of the times, or 0 if they are no dates."""
    return float(model._store.data.clock.times[SECOND])


def files_of(model: EventClassifier) -> dict[str, Any]:
    """What the model remembers of the files that were added. It is saved with the model."""
    return model._store.files
