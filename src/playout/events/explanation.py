"""Why an event got its belief, in the terms of its log."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from playout.core.cards import Card, Shown
from playout.core.classes import Label
from playout.core.errors import counted
from playout.events.data.pending import STEPS
from playout.events.data.setup import Fact, Setup, View
from playout.events.signals import SIGNALS
from playout.events.signals.numbers import GAP
from playout.learning.fitted.trees import tree_shares
from playout.learning.learner import Learner
from playout.learning.logs.clock import DAY, HOUR, IN_SECONDS, MINUTES, MONTHS, SECOND, WEEK
from playout.runtime.arrays import Floats

N_SHOWN, FAINTEST = 5, 0.05
N_USUAL = 2000
"""So many past events stand for the usual one, against which the trees' part is measured."""
SPANS = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))


@dataclass(frozen=True, repr=False)
class EventExplanation(Shown):
    """What `EventClassifier.explain_one` returns.

    Attributes:
        label: The likeliest class.
        probability: The belief in it.
        rival: The class that comes next.
        reasons: For each fact, about what it adds to the log odds of `label` over `rival`, the
            weightiest first. Counts fade with time, so those of a window are approximate.
    """

    label: Label
    probability: float
    rival: Label
    reasons: dict[str, float]

    def __str__(self) -> str:
        shown = [pair for pair in self.reasons.items() if abs(pair[1]) >= FAINTEST][:N_SHOWN]
        lines = (f"  {odds:+.1f}  {sentence}" for sentence, odds in shown)
        return "\n".join([f"{self.label}: {self.probability:.1%}", *lines])

    __repr__ = __str__

    def _card(self) -> Card:
        title = f"{self.label}: {self.probability:.1%}"
        return Card(title, odds={"Reasons": self.reasons}, sides=(self.label, self.rival))


class Seen(NamedTuple):
    """What the sentences of one event are made from."""

    setup: Setup
    event: Mapping[Any, Any]
    inputs: dict[Fact, float]
    shares: dict[Fact, float]
    """For a row of the signals that is a lift: the share of `notable` that it stands for."""
    notable: Label
    """The rarer of the two classes that are compared."""
    overall: float
    """Its share of all labels."""
    horizons: Floats
    second: float

    def duration(self, length: float) -> str:
        if not self.second:
            return f"{length:,.3g} units of time"
        seconds = length / self.second
        word, size = next((pair for pair in SPANS if seconds >= pair[1]), SPANS[-1])
        return counted(round(seconds / size), word)

    def window(self, rung: int) -> str:
        """A horizon, as it reads after "the last" or "per"."""
        return self.duration(self.horizons[rung]).removeprefix("1 ")

    def unspanned(self, value: float) -> float:
        return float(math.expm1(value) * self.horizons[MINUTES] / IN_SECONDS[MINUTES])


class Weighed(NamedTuple):
    seen: Seen
    odds: dict[Fact, float]
    """What each fact adds to the log odds of `label` over `rival`."""
    label: Label
    probability: float
    rival: Label


def explain(learner: Learner, slot: int, event: Mapping[Any, Any]) -> EventExplanation:
    """Of the open forecast in that slot; or, if it is negative, of the look that was just taken."""
    seen, odds, label, probability, rival = weigh(learner, slot, event)
    reasons = defaultdict[str, float](float)
    for fact, part in odds.items():
        reasons[SENTENCES[fact.topic](seen, fact.subject)] += part
    ranked = dict(sorted(reasons.items(), key=lambda pair: -abs(pair[1])))
    return EventExplanation(label, probability, rival, ranked)


def weigh(
    learner: Learner, slot: int, event: Mapping[Any, Any], sought: int | None = None
) -> Weighed:
    """For the class at the place `sought`, or else the likeliest, against the likeliest other."""
    setup, state, out = learner.setup, learner.state, learner.engine.out
    models, pending, n_own = state.signals[-1].models, state.data.pending, len(setup.inputs)
    inputs, signals, belief = out.forecast.inputs[:n_own], out.forecast.signals, out.forecast.belief
    if slot >= 0:
        inputs, signals = pending.inputs[slot] / STEPS, pending.signals[slot] / STEPS
        belief = pending.issued.beliefs[pending.issued.scratch[slot] - 1]
    top, rival = np.resize(np.argsort(-belief, kind="stable"), 2).tolist()
    if sought not in (None, top):
        top, rival = sought, top
    topics = [fact for kind in SIGNALS if hasattr(kind, "topics") for fact in kind.topics(setup)]

    picked = (signals - signals.mean(axis=1, keepdims=True))[tuple(models.scratch.T)]
    size = int(models.examples.size[0])
    usual = models.examples.rows[: size : size // N_USUAL + 1].copy()
    by_trees = tree_shares(models.trees, np.append(inputs, picked), usual, len(belief))
    weights = state.ranker.weights
    odds = defaultdict[Fact, float](float)
    facts = [*setup.inputs, *(topics[row] for row in models.scratch[:, 0]), *topics[:-1]]
    parts = (
        weights[-1] * (by_trees[top] - by_trees[rival]),
        weights * (signals[:, top] - signals[:, rival]),
    )
    for fact, part in zip(facts, np.concatenate(parts)[:-1].tolist(), strict=True):
        odds[Fact(*fact[:2])] += part

    known = state.data.pasts.labels[0] + 1
    notable, lifted = min(top, rival, key=known.__getitem__), np.exp(signals) * known
    shares = dict(zip(topics, (lifted[:, notable] / lifted.sum(axis=1)).tolist(), strict=True))
    labels, clock = learner.classes.labels, state.data.clock
    values = dict(zip(setup.inputs, inputs.tolist(), strict=True))
    seen = Seen(
        setup,
        event,
        values,
        shares,
        labels[notable],
        known[notable] / known.sum(),
        clock.horizons,
        clock.times[SECOND],
    )
    return Weighed(seen, odds, labels[top], float(belief[top]), labels[rival])


def _number(value: float) -> str:
    """Undoes `signed_log`, which was kept to about three digits."""
    number = math.copysign(math.expm1(2 * abs(value)) / 100, value)
    return f"{float(f'{number:.3g}'):,g}" if abs(number) < 1e5 else f"{number:.3g}"


def _own(seen: Seen, name: Any) -> str:
    level = seen.inputs[Fact(name, "number")]
    return f"{name} is {'missing' if level == GAP else seen.event.get(name, _number(level))}"


def _activity(seen: Seen, view: View) -> str:
    who = seen.setup.name_of(view)
    own = {fact.detail: v for fact, v in seen.inputs.items() if fact[:2] == (view, "activity")}
    if not own["events"]:
        return f"{who} has had no event before"
    age = min(max(seen.unspanned(own["age"]), seen.horizons[DAY]), seen.horizons[MONTHS])
    pace = math.expm1(own[MONTHS]) / (
        seen.horizons[MONTHS] * -math.expm1(-age / seen.horizons[MONTHS])
    )
    counts = {rung: math.expm1(own[rung]) for rung in (MINUTES, HOUR, DAY, WEEK)}
    expected = pace * seen.horizons
    rung = max(counts, key=lambda r: (counts[r] - expected[r]) / math.sqrt(expected[r] + 1))
    usual = f"{pace * seen.horizons[DAY]:,.2g} per {seen.window(DAY)}"
    usual, lived = f"makes {usual}", seen.unspanned(own["age"])
    if lived < seen.horizons[DAY]:  # too young to have a pace
        usual = f"was first seen {seen.duration(lived)} ago"
    if counts[rung] < 1.5:
        last = seen.duration(seen.unspanned(own["gap"]))
        return f"the last event of {who} was {last} ago; it {usual}"
    return f"about {counts[rung]:,.0f} events in the last {seen.window(rung)}, where {who} {usual}"


def _amount(seen: Seen, subject: Any) -> str:
    (view, name), usual = subject, seen.inputs[Fact(subject, "amount", "usual")]
    who, highs = seen.setup.name_of(view), seen.inputs[Fact(subject, "amount", "highs")]
    if usual < 0:
        return f"{who} has had no {name} before"
    run = f", and lately had about {highs:.0f} far larger" if highs >= 0.5 else ""
    return f"{_own(seen, name)}, where {who} usually has {_number(usual)}{run}"


def _labels(seen: Seen, view: View) -> str:
    if view.column < 0:
        return "how common each class is among all events"
    who, n_labels = seen.setup.name_of(view), math.expm1(seen.inputs[Fact(view, "labels", "count")])
    if n_labels < 0.5:
        return f"{who} has no label yet"
    n_known, overall = counted(round(n_labels), "known label"), seen.overall
    recent = seen.shares[Fact(view, "labels", "the last dozen labels")]
    return f"{who} has {n_known}, lately about {recent:.0%} {seen.notable} ({overall:.0%} overall)"


def _pair(seen: Seen, names: Any, way: str = "") -> str:
    n_met = round(math.expm1(seen.inputs[Fact(names, f"{way}pair", "events")]))
    met = f"have met {n_met:,} time{'s' * (n_met > 1)}" if n_met else "have not met"
    return f"this {names[0]} and {names[1]} {met} {'the other way round' if way else 'before'}"


def _fan(seen: Seen, view: View) -> str:
    n_partners = round(math.expm1(seen.inputs[Fact(view, "fan", "count")]))
    return f"{seen.setup.name_of(view)} has had {n_partners:,} partner{'s' * (n_partners != 1)}"


def _category(seen: Seen, name: Any) -> str:
    value = f"{name} {seen.event[name]!r}" if name in seen.event else f"this {name}"
    return f"events with {value} are {seen.shares[Fact(name, 'category')]:.1%} {seen.notable}"


def _by_share(words: str, topic: str) -> Callable[[Seen, View], str]:
    def sentence(seen: Seen, view: View) -> str:
        share = f"{seen.shares[Fact(view, topic)]:.0%} {seen.notable}"
        return words.format(who=seen.setup.name_of(view), share=share)

    return sentence


SENTENCES: dict[str, Callable[[Seen, Any], str]] = {
    "number": _own,
    "ratio": lambda seen, names: f"{_own(seen, names[0])} while {_own(seen, names[1])}",
    "calendar": lambda seen, _: "the hour and the weekday",
    "activity": _activity,
    "amount": _amount,
    "labels": _labels,
    "pair": _pair,
    "reversed pair": lambda seen, names: _pair(seen, names, "reversed "),
    "fan": _fan,
    "category": _category,
    "combinations": lambda seen, _: "the labels of earlier events with the same values",
    "suspicion": _by_share("the latest events of {who} looked about {share}", "suspicion"),
    "partners": _by_share("the latest partners of {who} are about {share}", "partners"),
}
"""By the topic of a fact: how to say it, given its subject."""
