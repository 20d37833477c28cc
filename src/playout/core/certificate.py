"""A mistake bound, evaluated on the labels seen so far."""

import math
from collections.abc import Collection, Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

Kind = Literal["graph", "sequence", "learner", "rate"]
Unit = Literal["mistakes", "cost", "misses"]


@dataclass(frozen=True)
class Certificate:
    """A theorem evaluated: expected mistakes so far are at most `bound`, whatever the labels.

    Attributes:
        against: What the forecaster is compared with, as a phrase.
        benchmark: The mistakes of that rival.
        regret: The most by which the forecaster can past it.
        bound: Their sum.
        vacuous: Whether guessing at random would meet the bound too.
        lateness: The part of the regret that is due to late labels, corrections included. The rest
            is the cost of learning.
        kind: "graph" or "sequence" if the rival is chosen in hindsight from the data alone, and
            "learner" if it is another online method. That of an `ErrorControl` is a "rate".
        unit: What all these numbers count: "mistakes", their "cost", or the "misses" of sets.
        commonest: The mistakes of always saying the commonest class; under costs, the least cost
            of always saying one class. None where the labels were not counted.
        beats_commonest: Whether the bound is less than that. None if `commonest` is.

    >>> print(Certificate("the best single class", benchmark=30, regret=4.5))
    At most 34.5 mistakes: 30.0 by the best single class, plus 4.5 for learning.
    >>> print(Certificate("a coin", benchmark=30, regret=4.5, lateness=3))
    At most 34.5 mistakes: 30.0 by a coin, plus 1.5 for learning, plus 3.0 for lateness.
    >>> Certificate("a coin", benchmark=30, regret=4.5, commonest=12).beats_commonest
    False
    """

    against: str
    benchmark: float
    regret: float
    bound: float = field(init=False)
    vacuous: bool = False
    _: KW_ONLY
    lateness: float = 0.0
    kind: Kind = "learner"
    unit: Unit = "mistakes"
    commonest: float | None = field(default=None, compare=False)
    beats_commonest: bool | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "bound", self.benchmark + self.regret)
        beats = None if self.commonest is None else bool(self.bound < self.commonest - 1e-9)
        object.__setattr__(self, "beats_commonest", beats)

    def __str__(self) -> str:
        bound, benchmark = rounded_up(self.bound), round(self.benchmark, 1)
        lateness = min(round(self.lateness, 1), bound - benchmark) if self.lateness else 0.0
        most = (
            f"A cost of at most {bound:,.1f}"
            if self.unit == "cost"
            else f"At most {bound:,.1f} {self.unit}"
        )
        return (
            f"{most}: {benchmark:,.1f} by {self.against}, "
            f"plus {bound - benchmark - lateness:z,.1f} for learning"
            + (f", plus {lateness:,.1f} for lateness" if lateness >= 0.05 else "")
            + (f" ({weakness})." if (weakness := self._weakness()) else ".")
        )

    def _weakness(self) -> str:
        if self.unit == "misses":
            return "which says nothing yet" * self.vacuous
        rules = ["guessing"] * self.vacuous
        if self.beats_commonest is False:
            own = " by cost, which costs" if self.unit == "cost" else ", which makes"
            rules.append(f"always saying the commonest class{own} {self.commonest:,.1f}")
        return f"no better than {', or than '.join(rules)}" if rules else ""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from before there were kinds has only the phrase to go by."""
        if "kind" not in state and "hindsight" in state["against"]:
            state["kind"] = "sequence" if "Markov" in state["against"] else "graph"
        vars(self).update(state)


def rounded_up(bound: float) -> float:
    """To one decimal: a bound that is printed too low would be false."""
    return math.ceil(10 * bound - 1e-8) / 10 if math.isfinite(bound) else bound


def certify(
    against: str,
    benchmark: float,
    learning: float,
    rounds: float,
    n_classes: int,
    lateness: float = 0.0,
    kind: Kind = "learner",
    unit: Unit = "mistakes",
    commonest: float | None = None,
) -> Certificate:
    """A certificate, marked vacuous unless it beats guessing among the classes.

    Under costs, each of the `rounds` counts for the cost of its label.
    """
    regret, guessing = float(learning + lateness), rounds * (1 - 1 / max(n_classes, 1))
    vacuous = bool(benchmark + regret >= guessing - 1e-9)
    return Certificate(
        against,
        float(benchmark),
        regret,
        vacuous,
        lateness=float(lateness),
        kind=kind,
        unit=unit,
        commonest=commonest,
    )


def with_lateness(own: Certificate, more: float, rounds: float, n_classes: int) -> Certificate:
    """The certificate, with more lateness than it knew of."""
    learning, lateness = own.regret - own.lateness, own.lateness + more
    return certify(
        own.against,
        own.benchmark,
        learning,
        rounds,
        n_classes,
        lateness,
        own.kind,
        own.unit,
        own.commonest,
    )


def commonest_cost(stakes: Collection[float]) -> float:
    """Of always saying the best class. `stakes` has the cost of missing all labels of each."""
    return float(sum(stakes) - max(stakes, default=0))


def for_readers(certificates: Iterable[Certificate]) -> list[Certificate]:
    """First those that a reader can check from the data, tightest first; then the learners'."""
    return sorted(certificates, key=lambda c: math.inf if c.kind == "learner" else c.bound)
