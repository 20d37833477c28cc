"""The two classifiers of a graph in shards: one that all shards share, and each shard's own.

Both are told what no edge of theirs can tell them: rows for the ranker, and profiles for the ridge
regression and the trees.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from playout.core.classes import Label
from playout.graph.graph import Graph
from playout.learning.fitted.models import MAX_PICKED
from playout.learning.fitted.ridge import Penalties
from playout.learning.parts import Row
from playout.learning.ranker import Ranker, new_ranker
from playout.learning.scorecard import Scorecard
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.block import DEGREE, FACTS
from playout.nodes.data.features.slots import COMPONENT
from playout.nodes.data.profiles import N_DEGREES
from playout.nodes.data.setup import GivenProfile, Setup
from playout.nodes.data.store import Data
from playout.nodes.round import NO_NODE
from playout.nodes.signals import SIGNALS, first_ranker
from playout.nodes.signals.calibration import Calibration
from playout.nodes.signals.categories import Categories
from playout.nodes.signals.class_sizes import ClassSizes
from playout.nodes.signals.degree import Degree
from playout.nodes.signals.features import Features
from playout.nodes.signals.fitted import Fitted
from playout.nodes.signals.given import BY_DEGREE, Given
from playout.runtime.arrays import Floats, carry_over
from playout.runtime.growable import GrowableRows

SHARED_BELIEF = "Given.0"
"""The key of its row in a shard's own classifier."""
NEWS = ("Propagation.", "LinkErrors.", "Features.", "Fitted.", "Clues.")
"""The signals of a shard's own classifier that can add to the shared ridge regression and trees."""


class Common(NamedTuple):
    """What the classifiers of all shards have in common."""

    classes: Sequence[Label]
    rows: tuple[tuple[str, float], ...]
    """The name and the first weight of each row that the shards exchange."""
    features: dict[str, Any]
    """The fields of a `Setup` that follow from the encoding."""
    penalties: Penalties
    """Of the columns of a profile. A plain graph has none."""


class Told(NamedTuple):
    """What a classifier is told of each of its nodes."""

    degrees: Floats
    """In the whole graph."""
    features: GrowableRows
    rows: Floats
    """Per node, row and class."""
    profiles: Floats
    """`put_rows` has filled in their last columns."""


def n_picked(common: Common) -> int:
    """How many numbers of the exchanged rows the trees read. Of two classes, one says all."""
    n_classes = len(common.classes)
    return min(len(common.rows) * (1 if n_classes == 2 else n_classes), MAX_PICKED)


def put_rows(rows: Floats, columns: Floats) -> None:
    """Write what the rows say for and against each class, as `read_trees` does for a model's."""
    means, first = rows.mean(axis=2), int(rows.shape[2] == 2)
    for at in range(columns.shape[1]):
        c, row = divmod(at, rows.shape[1])
        columns[:, at] = rows[:, row, first + c] - means[:, row]


class _ToldClassifier(NodeClassifier):
    def __init__(self, graph: Graph, common: Common, told: Told, **options: Any) -> None:
        super().__init__(graph, common.classes, features=(common, told), **options)
        signals, at = list(self._learner.state.signals), SIGNALS.index(Given)
        signals[at] = Given(told.rows, np.log((told.degrees + 1) / 8) / 2)
        self._learner.adopt(signals=tuple(signals))

    def _first_data(self, graph: Graph, features: Any, effort: float) -> tuple[Setup, Data]:
        """A profile has the degrees in `graph`, and then the node's summary of its edges.

        The given profiles take the place of those summaries.
        """
        (common, told), (setup, data) = features, super()._first_data(graph, None, effort)
        sums, (groups, shares_scale, doubts) = data.network.sums, common.penalties
        profile = GivenProfile(0, Penalties(groups[:0], shares_scale[:0]))
        if told.profiles.size:
            summaries = sums.scratch._replace(rows=told.profiles)
            sums = sums._replace(counts=np.zeros((1, 1)), scratch=summaries)
            penalties = Penalties(
                np.append(np.zeros(N_DEGREES, int), groups + 1),
                np.append(np.zeros(N_DEGREES, bool), shares_scale),
                np.append(np.ones(N_DEGREES), doubts),
            )
            profile = GivenProfile(N_DEGREES + told.profiles.shape[1], penalties)
        network = data.network._replace(features=told.features, sums=sums)
        setup = setup._replace(given=common.rows, given_profile=profile, **common.features)
        return setup, data._replace(network=network)


def _shared_ranker(rows: Sequence[Row]) -> Ranker:
    """As in one model, but without edges there are no communities."""
    ranker = first_ranker(
        [r._replace(key=f"{r.key}.scaled") if r.name.endswith(BY_DEGREE) else r for r in rows]
    )
    for at in (at for at, row in enumerate(rows) if row.key.startswith("CommunityShares.")):
        ranker.inverse_hessian[at, at] = 0.0
    return ranker


class SharedClassifier(_ToldClassifier):
    """It has no edges, so its nodes may be from any shards, and all that it learns is small."""

    _design = NodeClassifier._design._replace(new_ranker=_shared_ranker)

    def __init__(self, common: Common, told: Told) -> None:
        nothing = np.zeros(0, np.int64)
        graph = Graph(range(len(told.degrees)), nothing, nothing, np.zeros(0))
        # Any slot turns the calibration on. This one leaves off the clues, which need edges.
        features = common.features | {"slots": (COMPONENT,) * bool(told.profiles.size)}
        super().__init__(graph, common._replace(features=features), told, seed=0)
        self._store.network.blocks[:, FACTS, DEGREE] = told.degrees

    @property
    def knowledge(self) -> tuple[Any, ...]:
        """The arrays that its beliefs rest on, beside what it was told of each node."""
        state, kinds = self._learner.state, (Degree, ClassSizes, Features, Categories, Calibration)
        models = state.signals[SIGNALS.index(Fitted)].models
        signals = (state.signals[SIGNALS.index(kind)] for kind in kinds)
        sizes = state.data.network.class_sizes
        return models.trees, models.ridge, state.ranker.weights, sizes, *signals

    def take(self, knowledge: tuple[Any, ...]) -> None:
        """Believe as the classifier does that has this `knowledge`."""
        signals, trees = list(self._learner.state.signals), knowledge[0]
        fitted = signals[at := SIGNALS.index(Fitted)]
        if len(trees.columns) != len(fitted.models.trees.columns):
            signals[at] = fitted._replace(models=fitted.models._replace(trees=trees))
            self._learner.adopt(signals=tuple(signals))
        carry_over(knowledge, self.knowledge)
        self._learner.engine.out.node[0] = NO_NODE


def _plain_ranker(rows: Sequence[Row]) -> Ranker:
    """It starts from the shared belief, and from the one signal that that belief lacks."""
    weights = {SHARED_BELIEF: 1.0, "LinkErrors.0": 0.5}
    return new_ranker([weights.get(row.key, 0.0) for row in rows], [0.05] * len(rows))


def _tight_ranker(rows: Sequence[Row]) -> Ranker:
    """Beside fitted models, a weight that each shard learns anew mostly adds noise."""
    weights = {SHARED_BELIEF: 1.0, "Clues.0": 0.7}
    is_free = [
        row.key == SHARED_BELIEF or (row.key.startswith(NEWS) and not row.key.endswith(".scaled"))
        for row in rows
    ]
    return new_ranker([weights.get(row.key, 0.0) for row in rows], [0.01 * f for f in is_free])


class ShardClassifier(_ToldClassifier):
    """Its certificates hold whatever it is told, as that is only a signal of the ranker."""

    def __init__(self, graph: Graph, common: Common, told: Told, **options: Any) -> None:
        """`told.rows` has the log of the shared belief, and in a plain graph the exchanged rows."""
        is_plain = not len(common.penalties.groups)
        self._design = self._design._replace(
            new_ranker=_plain_ranker if is_plain else _tight_ranker
        )
        rows = ("the belief that all shards share", 1.0), *common.rows * is_plain
        super().__init__(graph, common._replace(rows=rows), told, **options)

    @property
    def scorecard(self) -> Scorecard:
        return self._scorecard
