"""A share that is estimated from audits, for a review and for an error control."""

import math
from dataclasses import dataclass, field

from playout.core.errors import counted

TOO_WIDE = 0.5
"""An interval that covers this much of all possible shares tells a reader nothing."""


@dataclass(frozen=True)
class Estimate:
    """A class's share of the nodes that are still unlabeled.

    Attributes:
        share: The best guess. It starts from `expected`, and moves toward what the audits show as
            they come. None until an audit is answered.
        low: With `high`, a 95% interval. It holds at all times at once, so you may stop on it.
        high: The other end.
        nodes: How many nodes these are shares of.
        audits: How many answered audits they rest on.
        expected: The share by the model's own beliefs, which nothing guarantees. None until two
            classes have labels.

    >>> print(Estimate(0.05, 0.0114, 0.1211, nodes=1000, audits=80))
    5.0% of 1,000 nodes (95% interval: 1.1% to 12.2%), by 80 audits
    >>> print(Estimate(0.05, 0.0, 0.9, nodes=1000, audits=2))
    5.0% of 1,000 nodes, unconfirmed: 2 audits tell nothing yet (95% interval: 0.0% to 90.0%)
    """

    share: float | None
    low: float
    high: float
    nodes: int
    audits: int
    expected: float | None = field(default=None, kw_only=True)

    def __str__(self) -> str:
        if self.share is not None:
            return self._backed(f"{self.share:.1%} of {self.nodes:,} nodes")
        if self.expected is None:
            return "no rate can be known yet, as no audit is answered"
        return (
            f"{self.expected:.1%} of {self.nodes:,} nodes by the model's own count; "
            "no rate can be known for sure yet, as no audit is answered"
        )

    def _backed(self, guess: str) -> str:
        """The guess, followed by what the audits say of it."""
        low, high = math.floor(1000 * self.low) / 1000, math.ceil(1000 * self.high) / 1000
        interval, audits = f"(95% interval: {low:.1%} to {high:.1%})", counted(self.audits, "audit")
        if self.high - self.low < TOO_WIDE:
            return f"{guess} {interval}, by {audits}"
        return (
            f"{guess}, unconfirmed: {audits} tell{'s' * (self.audits == 1)} nothing yet {interval}"
        )


class MissEstimate(Estimate):
    """The share of a class's cases that their sets missed. `nodes` is about how many cases it has.

    >>> print(MissEstimate(0.04, 0.0114, 0.1211, nodes=500, audits=300))
    4.0% of about 500 cases (95% interval: 1.1% to 12.2%), by 300 audits
    """

    def __str__(self) -> str:
        if self.share is None:
            cause = "no case of it is known" if self.audits else "no audit is answered"
            return f"no rate can be known yet, as {cause}"
        return self._backed(f"{self.share:.1%} of about {counted(self.nodes, 'case')}")
