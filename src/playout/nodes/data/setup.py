"""What the parts of a node classifier are told: when they are made, and in each call."""

from typing import NamedTuple

from playout.nodes.data.block import BlockPlan
from playout.nodes.data.network import Network
from playout.runtime.arrays import Floats, Ints


class Setup(NamedTuple):
    n_nodes: int
    """How many there is room for."""
    n_classes: int
    n_columns: int
    """How many features there is room for."""
    is_signed: bool
    """Whether the graph has ever had a negative edge."""
    has_changed: bool
    has_issued: bool
    """Whether a forecast has ever been left open. Until then there is no room for one."""
    effort: float
    block: BlockPlan
    user_names: list[str]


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
    user_beliefs: Floats
    error: Floats
    scratch: Floats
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
