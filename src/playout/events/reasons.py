"""The few facts of an explanation that a reviewer should read."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from playout.events.classifier import EventClassifier
from playout.events.data.pending import slot_of
from playout.events.data.setup import Fact, View
from playout.events.explanation import SENTENCES, Seen, weigh
from playout.learning.logs.clock import DAY

MOST_REASONS = 4
LEAST_ODDS, LEAST_PART = 0.3, 0.15
"""A reason adds so much to the log odds, and that share of what the weightiest adds."""
LEAST_LIFTS = {"category": 2.0, "suspicion": 4.0, "partners": 4.0, "labels": 4.0}
"""The topics whose sentences quote a class's share. A share is worth naming from so many times the
usual one on. That of an id rests on few events, and so must be larger."""
YOUTH = "youth"
"""In place of the topic "activity", for an id that is less than a day old."""


class Reason(NamedTuple):
    topic: str
    column: str | None
    """The one column that it is about, if any."""
    sentence: str


def reasons_for(
    model: EventClassifier, number: int, event: Mapping[Any, Any], sought: str
) -> list[Reason]:
    """What spoke for that class when the event came, the weightiest first."""
    names, slot = list(map(str, model.classes)), slot_of(model._store.data.pending, number)
    if not number or slot < 0 or sought not in names:
        return []
    seen, odds, *_ = weigh(model._learner, slot, event, names.index(sought))
    least = max(LEAST_ODDS, LEAST_PART * max(odds.values()))
    facts = [fact for fact in sorted(odds, key=lambda f: -odds[f]) if odds[fact] >= least]
    is_rare = str(seen.notable) == sought
    return [_reason(seen, fact) for fact in facts if _tells(seen, fact, is_rare)][:MOST_REASONS]


def _tells(seen: Seen, fact: Fact, is_rare: bool) -> bool:
    """Not what holds for every event, what nobody could check, or a share like the usual one."""
    subject, topic, _ = fact
    if topic == "combinations" or (isinstance(subject, View) and subject.column < 0):
        return False
    if topic == "amount":  # an id that has had none is named for being new
        return seen.inputs[Fact(subject, topic, "usual")] >= 0
    if (least := LEAST_LIFTS.get(topic)) is None:
        return True
    share = seen.shares[
        Fact(subject, topic, "the last dozen labels" if topic == "labels" else None)
    ]
    if is_rare:
        return share >= min(least * seen.overall, (1 + seen.overall) / 2)
    return share <= seen.overall / least


def _reason(seen: Seen, fact: Fact) -> Reason:
    subject, topic, _ = fact
    sentence = SENTENCES[topic](seen, subject)
    if topic == "activity" and isinstance(subject, View):
        if not seen.inputs[Fact(subject, topic, "events")]:
            topic = YOUTH
        elif (age := seen.unspanned(seen.inputs[Fact(subject, topic, "age")])) < seen.horizons[DAY]:
            who = seen.setup.name_of(subject)
            topic, sentence = YOUTH, f"{who} was first seen {seen.duration(age)} before"
    return Reason(topic, _column(seen, subject), sentence)


def _column(seen: Seen, subject: Any) -> str | None:
    if isinstance(subject, View):
        return str(seen.setup.ids[subject.column]) if subject.column == subject.role else None
    return None if subject is None or isinstance(subject, tuple) else str(subject)
