"""A ridge regression on a node's profile, and boosted trees on that and on the other signals."""

from collections.abc import Callable, Container, Hashable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from playout.learning.fitted import schedule
from playout.learning.fitted.examples import WITHDRAWN, withdraw
from playout.learning.fitted.models import (
    LAST_WITHDRAWN,
    NEXT_RIDGE,
    NOW,
    Inputs,
    Models,
    keep_example,
    new_models,
    put_trees_part,
    read_trees,
    rearranged_models,
    restored_models,
)
from playout.learning.fitted.open_examples import (
    OpenExamples,
    drop_open,
    hand_over,
    keep_open,
    needs_room,
    new_open_examples,
    rearranged,
    restored_open_examples,
    with_more_room,
)
from playout.learning.fitted.ridge import Penalties, ridge_scores
from playout.learning.fitted.schedule import FIRST_FIT, FIRST_RIDGE, Fit, Recipe
from playout.learning.fitted.trees import Boosting, branch_means, load_library, path_shares
from playout.learning.parts import rows_through
from playout.nodes.data.arcs import channel_names
from playout.nodes.data.features.slots import COMPONENT, fit_projection, new_projection
from playout.nodes.data.hooks import Changes
from playout.nodes.data.logs.sums import Shape
from playout.nodes.data.network import Network
from playout.nodes.data.profiles import (
    MAX_AVERAGED,
    Column,
    Profiles,
    column_penalties,
    count_edge,
    describe,
    describe_many,
    profile_columns,
    summarize_again,
    summarize_all,
)
from playout.nodes.data.setup import Edge, Labeling, Setup, Visit, Why
from playout.nodes.data.store import Data
from playout.runtime.arrays import Floats, Ints, carry_over
from playout.runtime.kernel import inlined
from playout.storage.model_file import Arrays, filled, require_within

RIDGE, TREES = range(2)
RECIPE = Recipe(Boosting(48, 0.18, 1500), 131_072, 16_384, keeps_latest=False)
N_USUAL = 1000
"""So many examples stand for the usual node, from which an explanation starts."""


class Fitted(NamedTuple):
    profiles: Profiles
    models: Models
    waiting: OpenExamples

    @staticmethod
    def names(setup: Setup) -> dict[str, float]:
        weights = {"a linear model of its features and its neighbors'": 0.8, "boosted trees": 0.7}
        return weights if setup.has_profiles else {}

    @classmethod
    def new(cls, setup: Setup) -> "Fitted":
        models = new_models(_inputs(setup), FIRST_RIDGE, FIRST_FIT)
        return cls(_new_profiles(setup), models, new_open_examples(models, setup.n_nodes))

    @classmethod
    def restored(cls, setup: Setup, arrays: Arrays) -> "Fitted":
        n_projected = len(arrays["Fitted.profiles.projection.basis"])
        profiles = filled(_new_profiles(setup, n_projected), arrays, "Fitted.profiles.")
        slots, places, _, basis, first = profiles.projection
        require_within(slots, 0, len(setup.slots))
        require_within(places, 0, n_projected)
        require_within(first, 0, profiles.around.shape[1] - basis.shape[1])
        models = restored_models(arrays, "Fitted.models.", _inputs(setup))
        kept = arrays, "Fitted.waiting.", arrays["Fitted.models.keys"]
        return cls(profiles, models, restored_open_examples(*kept, models, setup.n_nodes))

    def start(self, setup: Setup, data: Data) -> "Fitted":
        if not self.names(setup):
            return self
        load_library()
        if setup.given_profile:
            return self
        if data.network.class_sizes.any():  # a model that has learned is not helped by a guess
            self.models.clock[NEXT_RIDGE] = FIRST_FIT
        projection = fit_projection(setup.slots, setup.n_columns, data.network.features)
        summarize_all(profiles := self.profiles._replace(projection=projection), data.network)
        return self._replace(profiles=profiles)

    def grown(self, setup: Setup) -> "Fitted":
        profiles = _new_profiles(setup, len(self.profiles.projection.basis))
        slots = profiles.projection.slots.copy()
        carry_over(self.profiles, profiles).projection.slots[:] = slots
        models = rearranged_models(self.models, _inputs(setup))
        waiting = rearranged(self.waiting, self.models.keys, models, setup.n_nodes)
        return Fitted(profiles, models, waiting)

    def with_room(self, network: Network, node: int) -> "Fitted":
        if not needs_room(self.waiting, node):
            return self
        return self._replace(waiting=with_more_room(self.waiting, self.models))

    def rescale_features(self, setup: Setup, network: Network, changes: Changes) -> None:
        """The trees' thresholds move with the examples. A mean moves as a single value would."""
        self.profiles.around[:] = 0
        summarize_all(self.profiles, network)
        examples, trees = self.models.examples, self.models.trees
        for at, column in enumerate(_columns(setup)):
            change = changes.get(setup.slots[column.slot]) if column.slot else None
            if change and column.where != "spread":
                for cells in (examples.rows[:, at], self.waiting.rows[:, at]):
                    cells[cells != 0] = change(cells[cells != 0])  # 0 stands for no value
                splits = (trees.columns == at) & np.isfinite(trees.thresholds)
                trees.thresholds[splits] = change(trees.thresholds[splits])
        if self.models.ridge.weights.any():
            self.models.clock[NEXT_RIDGE] = self.models.clock[NOW]

    def tend(self, setup: Setup, fit: Fit | None) -> tuple[Any, Fit | None, int]:
        penalties = profile_groups(setup)
        models, fit, wait = schedule.tend(self.models, fit, RECIPE, penalties, setup.n_nodes)
        return self if models is self.models else self._replace(models=models), fit, wait

    def forget(self, node: int) -> None:
        """Erase the rows that were kept of it, also from a fit in progress."""
        examples, models = self.models.examples, self.models
        for at in np.flatnonzero(examples.owners == node):  # the unused room has stale copies
            examples.rows[at], examples.scores[at], examples.labels[at] = 0, 0, WITHDRAWN
            models.fit_labels[at : at + 1], models.fit_weights[at : at + 1] = WITHDRAWN, 0
        self.profiles.around[node : node + 1] = 0
        drop_open(self.waiting, node)

    def attribute(self, setup: Setup, why: Why) -> None:
        """Share out both scores among the columns, from a node that is average in all of them."""
        examples, ridge, trees = self.models.examples, self.models.ridge, self.models.trees
        if not examples.size[0]:
            return
        usual, means = _usual(self.models, why.memo)
        if "sources" not in why.memo:
            why.memo["sources"] = _places_by_name(sources(self, setup), why)
        inputs, width = why.inputs[: len(usual)], ridge.weights.shape[1]
        shares = why.lead(path_shares(trees, inputs, means, setup.n_classes))[:width]
        linear = why.lead(ridge.weights) * (inputs - usual)[:width]
        odds = why.weights[TREES] * shares + why.weights[RIDGE] * linear
        for added, (names, places) in zip(
            (why.columns, why.edges), why.memo["sources"], strict=True
        ):
            for name, share in zip(names, np.bincount(places, odds).tolist(), strict=True):
                if name is not None:
                    added[name] += share

    @inlined
    def read(self, at: Visit, rows: Floats) -> None:
        describe(self.profiles, at.network, at.node, at.work.inputs)
        ridge_scores(self.models.ridge, at.work.inputs, rows[RIDGE])
        read_trees(self.models, at.work.signals, at.work.inputs, rows[TREES])

    @inlined
    def teach(self, at: Visit, rows: Floats) -> None:
        self.models.clock[NOW] += 1
        self.models.clock[LAST_WITHDRAWN] = WITHDRAWN
        keep_example(self.models, at, at.node)
        hand_over(self.waiting, at.node, self.models.examples)

    @inlined
    def lacks_room(self, at: Labeling) -> bool:
        return needs_room(self.waiting, at.node)

    @inlined
    def issue(self, at: Visit) -> None:
        if len(self.waiting.scratch):
            put_trees_part(self.models, at)
            keep_open(self.waiting, at.node, at.work.inputs, at.work.belief, at.work.scratch)

    @inlined
    def unissue(self, at: Labeling) -> None:
        drop_open(self.waiting, at.node)

    @inlined
    def unteach(self, at: Labeling) -> None:
        self.models.clock[LAST_WITHDRAWN] = withdraw(self.models.examples, at.node, at.label)

    @inlined
    def add_label(self, at: Labeling) -> None:
        """A corrected label takes the place of the one that was just withdrawn."""
        place = self.models.clock[LAST_WITHDRAWN]
        if place != WITHDRAWN:
            self.models.examples.labels[place] = at.label
            self.models.examples.seen[at.label] += 1

    @inlined
    def add_edge(self, at: Edge) -> None:
        if len(self.profiles.around) and not at.old_weight:
            count_edge(self.profiles, at.ends, 1.0)

    @inlined
    def remove_edge(self, at: Edge) -> None:
        if len(self.profiles.around):
            count_edge(self.profiles, at.ends, -1.0)

    @inlined
    def set_features(self, at: Labeling) -> None:
        summarize_again(self.profiles, at.network, at.node)


def _new_profiles(setup: Setup, n_projected: int = 0) -> Profiles:
    setup = setup._replace(slots=()) if setup.given_profile else setup
    shape = setup.n_nodes * bool(Fitted.names(setup)), min(len(setup.slots), MAX_AVERAGED)
    return Profiles(
        new_projection(setup.slots, setup.n_columns, n_projected),
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float32),
        len(setup.slots),
        len(setup.channels),
        1 + setup.is_directed,
    )


def _columns(setup: Setup) -> list[Column]:
    shape = len(setup.slots), len(setup.channels), setup.log_shape
    return profile_columns(*shape) if setup.has_profiles else []


def _inputs(setup: Setup) -> Inputs:
    columns, rows = _columns(setup), rows_through(setup.rows, Fitted)
    read = [at for at, row in enumerate(rows[:-1]) if not row.key.endswith(".scaled")]
    if given := setup.given_profile:
        return Inputs(range(given.width), len(given.penalties.groups), rows, read, setup.n_classes)
    return Inputs([column.key for column in columns], len(columns), rows, read, setup.n_classes)


@lru_cache(maxsize=16)
def _penalties(slots: tuple[int, ...], n_channels: int, log: Shape) -> Penalties:
    return column_penalties(profile_columns(len(slots), n_channels, log), slots)


def profiles_of(fitted: Fitted, setup: Setup, network: Network, nodes: Ints) -> Floats:
    rows = np.empty((len(nodes), len(_columns(setup))), np.float32)
    if rows.size:
        describe_many(fitted.profiles, network, nodes, rows)
    return rows


def profile_groups(setup: Setup) -> Penalties:
    if setup.given_profile:
        return setup.given_profile.penalties
    return _penalties(setup.slots, len(setup.channels), setup.log_shape)


class Source(NamedTuple):
    """What one number of a profile rests on."""

    column: int
    """Of the nodes' features, or 0."""
    edge_feature: Hashable
    edges: str | None
    """The kind of edge."""

    def feature(self, name_of: Callable[[int], Any], edge_features: Container[Any]) -> Any:
        """The name of its feature, or None if it has none that may be named."""
        if self.column:
            return name_of(self.column)
        return self.edge_feature if self.edge_feature in edge_features else None


def _usual(models: Models, memo: dict[str, Any]) -> tuple[Floats, Floats]:
    """The mean of the first examples, and the trees' `branch_means` over them."""
    size, trees = min(models.examples.size[0], N_USUAL), models.trees
    kept = models.examples.rows[:size]
    # Thinning changes the owners, a fit the trees, and new scales the rows, some of them in place.
    parts = (
        models.examples.owners[:size],
        trees.thresholds,
        trees.leaves[:1],
        kept[:: size // 16 + 1],
    )
    if memo.get("usual of") != (key := [part.tobytes() for part in parts]):
        memo["usual of"], memo["usual"] = key, (kept.mean(axis=0), branch_means(trees, kept))
    usual: tuple[Floats, Floats] = memo["usual"]
    return usual


def _places_by_name(found: list[Source], why: Why) -> list[tuple[list[Any], Ints]]:
    """For the features and for the kinds of edge: their names, and the place of each source's."""
    features = [each.feature(why.name_of, why.edge_features) for each in found]
    grouped: list[tuple[list[Any], Ints]] = []
    for names in (features, [each.edges for each in found]):
        index = {name: at for at, name in enumerate(dict.fromkeys(names))}
        grouped.append((list(index), np.array([index[name] for name in names], np.int64)))
    return grouped


def sources(fitted: Fitted, setup: Setup) -> list[Source]:
    channels, sides = setup.channels, channel_names(setup.is_directed, ())

    def source(column: Column) -> Source:
        edges, fact = None if column.channel is None else channels[column.channel], column.fact
        if fact is None:
            return Source(
                _main_column(fitted, setup, column.slot) if column.slot else 0, None, edges
            )
        side = fact.side if column.where == "own" else column.number
        return Source(0, fact.column, sides[side] if sides and side is not None else edges)

    return list(map(source, _columns(setup)))


def _main_column(fitted: Fitted, setup: Setup, slot: int) -> int:
    """A principal component goes by the column that weighs most in it."""
    if setup.slots[slot] != COMPONENT:
        return setup.slots[slot]
    _, places, _, basis, (first,) = fitted.profiles.projection
    loads = np.abs(basis[:, slot - first])
    return int((places == 1 + loads.argmax()).argmax()) if len(loads) else 0
