"""What the parts of a node classifier are told: when they are made, and in each call."""

from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple

from playout.graph.arcs import EdgeType, Repeats
from playout.learning.fitted.ridge import Penalties
from playout.learning.parts import Row
from playout.learning.round import Forecast
from playout.nodes.data.arcs import MAX_TYPES, channel_names
from playout.nodes.data.block import BlockPlan
from playout.nodes.data.hierarchy import Hierarchy
from playout.nodes.data.logs.plan import LogPlan
from playout.nodes.data.logs.sums import Shape
from playout.nodes.data.network import Network
from playout.nodes.data.patch import Patch
from playout.runtime.arrays import Floats, Ints

LAST, SUM, MAX = range(3)
"""How a kernel combines the weights of a repeated edge. A mean is worked out by its caller."""


class Rules(NamedTuple):
    """What the kernels that change edges must know of the setup."""

    has_arcs: bool
    is_directed: bool
    repeats: int
    as_in_version_2: bool


class GivenProfile(NamedTuple):
    """The inputs of the fitted models, where a shard works them out. Without any, it has none."""

    width: int
    penalties: Penalties
    """Of the first inputs, which the ridge regression reads too."""


class Setup(NamedTuple):
    n_nodes: int
    """How many nodes the arrays have room for."""
    n_classes: int
    n_columns: int
    """How many features there is room for."""
    n_levels: int
    """The levels of the tree of communities. A model from a file of format 1 has none."""
    n_level_experts: int
    """How many levels have an expert in the mixture: those that the tree had at the start."""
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
    log: LogPlan = LogPlan()
    """The features of the edges."""
    as_in_version_2: bool = False
    """Set while an earlier release's event log is replayed."""
    given_profile: GivenProfile | None = None

    @property
    def channels(self) -> list[str]:
        return channel_names(self.is_directed, self.edge_types[: MAX_TYPES + 1])

    @property
    def has_arcs(self) -> bool:
        return self.is_directed or bool(self.edge_types)

    @property
    def has_profiles(self) -> bool:
        if self.given_profile:
            return self.given_profile.width > 0
        return bool(self.slots or self.has_arcs or self.log)

    @property
    def log_shape(self) -> Shape:
        return log_shape(self.log, self.is_directed, self.edge_types)

    @property
    def rules(self) -> Rules:
        repeats = {"sum": SUM, "max": MAX}.get(self.repeats, LAST)
        return Rules(self.has_arcs, self.is_directed, repeats, self.as_in_version_2)


def log_shape(plan: LogPlan, directed: bool, types: Sequence[EdgeType]) -> Shape:
    return Shape(plan, 1 + directed, (1 + directed) * min(len(types), MAX_TYPES))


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
    patch: Patch


class Labeling(NamedTuple):
    network: Network
    node: int
    label: int


class Edge(NamedTuple):
    network: Network
    ends: tuple[int, int]
    weight: float
    old_weight: float
    """In `add_edge`: 0 for a new edge, and else of the same sign as `weight`."""
    old_degrees: tuple[float, float]


class Region(NamedTuple):
    """The nodes nearest to one that has lost a label or an edge."""

    network: Network
    nodes: Ints


class Regrouping(NamedTuple):
    network: Network
    """It has the new tree of communities."""
    old_tree: Hierarchy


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
    """The feature that a column belongs to, or None if that is not to be named."""
    columns: dict[Any, float]
    edges: dict[str, float]
    edge_features: Container[Any]
    """Those that may be named."""
    memo: dict[str, Any]
    """A signal may keep things here, until the setup or the names change, or a node is removed."""
