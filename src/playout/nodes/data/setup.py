"""What the parts of a node classifier are told: when they are made, and in each call."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from playout.graph.arcs import EdgeType, Repeats
from playout.learning.parts import Row
from playout.learning.round import Forecast
from playout.nodes.data.arcs import MAX_TYPES, channel_names
from playout.nodes.data.block import BlockPlan
from playout.nodes.data.network import Network
from playout.runtime.arrays import Floats, Ints


class Setup(NamedTuple):
    n_nodes: int
    """How many nodes the arrays have room for."""
    n_classes: int
    n_columns: int
    """How many features there is room for."""
    n_levels: int
    """The levels of the tree of communities. A model from a file of format 1 has none."""
    n_communities: int
    """How many communities the arrays have room for."""
    is_signed: bool
    """Whether the graph has ever had a negative edge."""
    has_changed: bool
    is_folded: bool | None
    """Whether classes share the numbers of a node block. None if they never will."""
    effort: float
    is_directed: bool
    edge_types: tuple[EdgeType, ...]
    repeats: Repeats
    slots: tuple[int, ...]
    """The column in each slot of a summary of features. There are none without features."""
    n_dense: int
    has_tokens: bool
    """Whether any feature is a category, a list of keywords, or text."""
    block: BlockPlan
    user_names: list[str]
    given: tuple[tuple[str, float], ...] = ()
    """The name and the first weight of each row that is worked out elsewhere."""
    rows: Sequence[Row] = ()

    @property
    def channels(self) -> list[str]:
        return channel_names(self.is_directed, self.edge_types[: MAX_TYPES + 1])


class Visit(NamedTuple):
    """A round at one node."""

    network: Network
    node: int
    label: int
    """Known only to `teach`."""
    votes: Floats
    """Per class: the summed weight of the node's edges to it."""
    close_votes: Floats
    """The same, where a neighbor counts less the more edges it has."""
    work: Forecast
    vectors: Floats
    """Two rows of scratch space, as wide as a row of the node block."""


class Labeling(NamedTuple):
    network: Network
    node: int
    label: int


class Edge(NamedTuple):
    network: Network
    ends: tuple[int, int]
    weight: float
    old_degrees: tuple[float, float]


class Region(NamedTuple):
    """The nodes nearest to one that has lost a label or an edge."""

    network: Network
    nodes: Ints


class Why(NamedTuple):
    """One signal's part in an explanation. It adds its log odds to `columns` and `edges`."""

    network: Network
    inputs: Floats
    columns_of_row: list[int]
    values_of_row: Floats
    """The node's own features."""
    weights: Floats
    odds: Floats
    """For each of the signal's rows: its weight at this node, and what it adds to the log odds."""
    lead: Callable[[Any], Any]
    """From numbers for each class to those of the likeliest less those of the second."""
    name_of: Callable[[int], Any]
    """The feature that a column belongs to."""
    columns: dict[Any, float]
    edges: dict[str, float]
