"""What the parts of a sequence classifier are told: when they are made, and in each call."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from playout.learning.hooks import Signal
from playout.learning.parts import Row
from playout.learning.round import Forecast
from playout.runtime.arrays import Floats
from playout.sequences.data.columns import Columns, Covariates
from playout.sequences.data.pasts import Pasts


class Setup(NamedTuple):
    n_classes: int
    is_keyed: bool
    has_recalled: bool
    """Whether a late label was ever learned from a past other than the present one."""
    has_covariates: bool
    user_names: list[str]
    rows: Sequence[Row] = ()


class Data(NamedTuple):
    pasts: Pasts
    columns: Columns


class Step(NamedTuple):
    """A round of one sequence."""

    past: Pasts
    """The past of that sequence alone."""
    columns: Columns
    key: int
    covariates: Covariates
    point: Floats
    """Per column: the round's value, or NaN."""
    label: int
    """Known only to `teach` and `remember`."""
    work: Forecast


class SequenceSignal(Signal[Setup, Data, Step], Protocol):
    def remember(self, at: Step) -> None:
        """Take note of a round, once its covariates have been measured."""
