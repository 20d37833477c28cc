"""The methods that a signal or an expert of the node classifier may have, beside the usual ones."""

from collections.abc import Callable, Mapping
from typing import Protocol, Self

from playout.learning.hooks import Expert, Signal
from playout.nodes.data.network import Network
from playout.nodes.data.setup import Edge, Labeling, Region, Regrouping, Setup, Visit, Why
from playout.nodes.data.store import Data
from playout.runtime.arrays import Floats

Changes = Mapping[int, Callable[[Floats], Floats]]
"""For some columns of the features: from their old scores to their new ones."""


class NodePart(Protocol):
    def add_edge(self, at: Edge) -> None:
        """An edge has come, or has another weight of the same sign."""

    def look_ahead(self, at: Labeling) -> None:
        """Prefetch what the next round of a replay will read."""

    def lacks_room(self, at: Labeling) -> bool:
        """Whether its arrays are too small: a signal's to `issue` there, an expert's to learn."""

    def with_room(self, network: Network, node: int) -> Self:
        """In Python: the same part, with larger arrays if it `lacks_room` at that node."""

    def rescale(self, network: Network, factor: float) -> None:
        """In Python: all weights, and so all degrees, have been multiplied by `factor`."""

    def regrouped(self, setup: Setup, at: Regrouping) -> Self:
        """In Python: the same part, for a new tree of communities."""


class NodeSignal(Signal[Setup, Data, Visit], NodePart, Protocol):
    def issue(self, at: Visit) -> None:
        """The forecast in `at.work` now waits for its label."""

    def unissue(self, at: Labeling) -> None:
        """The node's open forecast lacked the class of the label that has come."""

    def add_label(self, at: Labeling) -> None:
        """A label was given or corrected."""

    def unteach(self, at: Labeling) -> None:
        """A label is about to be taken back."""

    def remove_edge(self, at: Edge) -> None:
        """An edge is about to go."""

    def repair(self, at: Region) -> None:
        """Work out afresh what it keeps for the nodes around a label or an edge that went."""

    def set_features(self, at: Labeling) -> None:
        """A node's features were replaced."""

    def rescale_features(self, setup: Setup, network: Network, changes: Changes) -> None:
        """In Python: those columns of all nodes' features have new scales."""

    def attribute(self, setup: Setup, why: Why) -> None:
        """In Python: share its part of an explanation among the columns and the kinds of edge."""

    def forget(self, node: int) -> None:
        """In Python: erase what it keeps of a removed node."""


class NodeExpert(Expert[Setup, Data, Visit], NodePart, Protocol):
    def reopen(self, at: Labeling) -> None:
        """A label was taken back, so its node may have another round."""

    def prefetch(self, node: int) -> None:
        """A kernel: prefetch what it keeps for a node that it will soon read."""
