"""The methods that a signal or an expert of the node classifier may have, beside the usual ones."""

from typing import Protocol, Self

from playout.learning.hooks import Expert, Signal
from playout.nodes.data.network import Network
from playout.nodes.data.setup import Edge, Labeling, Region, Setup, Visit, Why
from playout.nodes.data.store import Data


class NodePart(Protocol):
    def add_edge(self, at: Edge) -> None:
        """An edge has come."""

    def look_ahead(self, at: Labeling) -> None:
        """Prefetch what the next round of a replay will read."""


class NodeSignal(Signal[Setup, Data, Visit], NodePart, Protocol):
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

    def attribute(self, setup: Setup, why: Why) -> None:
        """In Python: share its part of an explanation among the columns and the kinds of edge."""

    def forget(self, node: int) -> None:
        """In Python: erase what it keeps of a removed node."""


class NodeExpert(Expert[Setup, Data, Visit], NodePart, Protocol):
    def reopen(self, at: Labeling) -> None:
        """A label was taken back, so its node may have another round."""

    def prefetch(self, node: int) -> None:
        """A kernel: prefetch what it keeps for a node that it will soon read."""

    def lacks_room(self, at: Labeling) -> bool:
        """Whether its arrays are too small to learn a label at that node."""

    def with_room(self, network: Network, node: int) -> Self:
        """In Python: the same expert, with larger arrays if it `lacks_room` at that node."""
