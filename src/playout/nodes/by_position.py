"""A node classifier as arrays, for code that weighs many nodes at once.

A node's position is its place in graph order. Through ids, a pass over a million takes a second.
A class is given by its place in `model.classes`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from playout.core.classes import Label
from playout.core.forecaster import Pair
from playout.graph.ids import Node, id_key
from playout.learning.fitted.ridge import Penalties
from playout.nodes.batches import learn_batch
from playout.nodes.classifier import NodeClassifier
from playout.nodes.correction import Correction
from playout.nodes.data.block import DEGREE, FACTS, LABEL, SEEN
from playout.nodes.data.logs.plan import checked_row
from playout.nodes.data.network import labels_of
from playout.nodes.explanation import Explanation
from playout.nodes.groundwork import data_of, named_columns
from playout.nodes.signals import SIGNALS
from playout.nodes.signals.fitted import Fitted, profile_groups, profiles_of, sources
from playout.nodes.telling import Telling, telling_features
from playout.runtime.arrays import Floats, Ints
from playout.runtime.growable import LENGTH

if TYPE_CHECKING:
    from playout.nodes.data.features.given import FeatureTable


class ByPosition(NamedTuple):
    model: NodeClassifier

    @property
    def lock(self) -> AbstractContextManager[Any]:
        return self.model._lock

    @property
    def size(self) -> int:
        """How many positions there are, those of removed nodes included."""
        return len(self.model._store.ids)

    def learn_many(self, pairs: Sequence[Pair]) -> int:
        """Learn the first pairs in a compiled loop, and count them. The next needs `learn_one`."""
        with self.lock:
            model, attached = self.model, self.model._attached
            if attached.hooks("_on_label"):
                return 0
            return learn_batch(model._learner, model._store.ids, pairs, attached.picker())

    @property
    def n_gone(self) -> int:
        """How many classes have gone. They still count toward the limit on classes."""
        return len(self.model._learner.classes.gone)

    def update_features(self, table: "FeatureTable") -> int:
        """Count the nodes that the table changes. They keep the features that it does not have."""
        with self.lock:
            return self.model._store.update_features(table)

    def edge_feature_kinds(self) -> dict[Any, str]:
        """Of each feature of the edges: time, number, date or category."""
        return self.model._store.setup.log.kinds_read()

    def edge_feature_checker(self) -> Callable[[Node, Node, Any], None]:
        """Refuses what `add_edge` would refuse, if it were given the same rows in that order."""
        plan, ids = self.model._store.setup.log, self.model._store.ids

        def check(source: Node, target: Node, features: Any) -> None:
            nonlocal plan
            (larger := plan.with_row(row := checked_row(features))).one(row)
            one, other = (
                id_key(str(n)) if (at := ids.find(n)) is None else at for n in (source, target)
            )
            plan = plan if one == other else larger  # a self-loop is dropped, and settles nothing

        return check

    def drop_if_unused(self, label: Label) -> None:
        """Let a class go that no node has, also if the command declared it from a file's labels."""
        with self.lock:
            self.model._drop_if_unused(self.model._learner.classes.position(label), True)

    def positions(self, nodes: Iterable[Node]) -> Ints:
        return self.model._store.ids.indices(nodes if isinstance(nodes, list) else list(nodes))

    def position(self, node: Node) -> int:
        return self.model._store.ids.index(node)

    def node(self, position: int) -> Node:
        return self.model._store.ids.nodes[position]

    def labels(self) -> Ints:
        """Each node's place among the classes, or UNLABELED, or REMOVED."""
        return self._places(labels_of(self.model._store.network))

    def labels_at(self, positions: Ints) -> Ints:
        return self._places(self._facts(positions, LABEL).astype(np.int32) - 1)

    def class_sizes(self) -> Floats:
        sizes, shown = self.model._store.network.class_sizes, self.model._learner.classes.shown
        return sizes if shown is None else sizes[list(shown)]

    @property
    def has_two_sides(self) -> bool:
        """Whether two classes have labels. Until then, a belief means nothing."""
        return bool(np.count_nonzero(self.class_sizes()) > 1)

    def beliefs(self, positions: Ints) -> Floats:
        """A row of beliefs for each position, without a review's correction."""
        return self.model._beliefs_at(positions.astype(np.int64))

    @property
    def correction(self) -> Correction:
        return self.model._correction

    def correct(self, correction: Correction) -> None:
        self.model._correction = correction

    def n_neighbors(self, positions: Ints) -> Ints:
        return self.model._store.network.edges.spans[:, LENGTH][positions]

    def degrees(self, positions: Ints) -> Floats:
        """The summed magnitude of the weights, whose mean is 1."""
        return self._facts(positions, DEGREE)

    def labeled_degrees(self, positions: Ints) -> Floats:
        """The part of each of the `degrees` that goes to labeled nodes."""
        return self._facts(positions, SEEN)

    def edges(self, positions: Ints, most: int = 2**31) -> Any:
        """A sparse row of weights for each. Of over `most` neighbors, some stand for the others."""
        rows = self.model._store.network.edges
        starts, lengths, _ = rows.spans[positions].T
        taken = np.minimum(lengths, most)
        ends, strides = np.cumsum(taken), np.repeat(lengths / np.maximum(taken, 1), taken)
        steps = np.arange(len(strides)) - np.repeat(ends - taken, taken)
        places = np.repeat(starts, taken) + (steps * strides).astype(np.int64)
        parts = rows.values[places] * strides, rows.columns[places], np.append(0, ends)
        return sparse.csr_array(parts, (len(positions), self.size))

    def profiles(self, positions: Ints) -> Floats:
        """The features of each, their means around it, and its degrees. A plain graph has none."""
        return profiles_of(
            self._fitted, self.model._learner.setup, self.model._store.network, positions
        )

    def profile_groups(self) -> Penalties:
        return profile_groups(self.model._learner.setup)

    def profile_sources(self, telling: Telling) -> dict[str, list[Any]]:
        """The telling feature and the kind of edge of each number of a profile, or None."""
        name_of = named_columns(telling, self.model._store).__getitem__
        found = sources(self._fitted, self.model._learner.setup)
        return {
            "Columns": [each.feature(name_of, telling.of_edges) for each in found],
            "Edges": [each.edges for each in found],
        }

    def explain(self, position: int) -> Explanation:
        """`explain_one` with empty `neighbors`, which for a hub take long to list."""
        with self.lock:
            return self.model._explain_at(position)

    def telling_features(self) -> set[Any]:
        """The features of nodes and of edges that the labels so far show a link with.

        Labels of only one class are compared with the unlabeled nodes.
        """
        with self.lock:
            telling = self.model._groundwork.renewed(self.model._store).telling
            return {*telling.of_nodes, *telling.of_edges}

    def telling_apart(self, positions: Ints, groups: Ints) -> Telling:
        """The features that differ between groups of nodes, by the same tests."""
        return telling_features(data_of(self.model._store), positions, groups)

    def _places(self, labels: Ints) -> Ints:
        """From the indices of the model's arrays, which differ once a class has gone."""
        if (classes := self.model._learner.classes).shown is None:
            return labels
        places = np.zeros(len(classes), labels.dtype)
        places[list(classes.shown)] = np.arange(len(classes.shown))
        return np.where(labels < 0, labels, places[labels.clip(0)])

    def _facts(self, positions: Ints, fact: int) -> Floats:
        return self.model._store.network.blocks[:, FACTS, fact][positions]

    @property
    def _fitted(self) -> Fitted:
        fitted: Fitted = self.model._learner.state.signals[SIGNALS.index(Fitted)]
        return fitted
