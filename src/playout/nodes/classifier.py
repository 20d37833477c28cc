"""The default node classifier."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from copy import copy, deepcopy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from playout.core.classes import Label
from playout.core.draws import NO_PREDICTION
from playout.core.errors import PlayoutError, counted, relabeling
from playout.core.forecaster import Pair
from playout.core.rounds import Rounds, no_rounds
from playout.core.scores import ClassScore, Scores
from playout.core.upward import provided
from playout.graph.forms import as_weight
from playout.graph.graph import Graph, checked, ids_of
from playout.graph.ids import Node
from playout.graph.tensors import is_data, is_edge_index
from playout.learning.classifier import Classifier
from playout.learning.late.issued import NOT_OPEN, file, has_room, row_of, with_more_room
from playout.learning.learner import Design
from playout.learning.round import LATENESS, Forecast
from playout.learning.scorecard import (
    Scorecard,
    class_scores,
    move_marks,
    new_scorecard,
    unrank_first_label,
    widened,
)
from playout.nodes import version_1
from playout.nodes.batches import play_batch
from playout.nodes.building import first_data
from playout.nodes.correction import NO_CORRECTION, Correction
from playout.nodes.data.features.encoding import Encoding, named_features
from playout.nodes.data.hooks import NodeExpert, NodeSignal
from playout.nodes.data.network import UNLABELED, labels_of
from playout.nodes.data.setup import Setup
from playout.nodes.data.store import Data, data_arrays, grown_data, with_folding
from playout.nodes.engine import Engine
from playout.nodes.experts import EXPERTS
from playout.nodes.experts.communities import Communities, best_cut
from playout.nodes.explanation import Explanation, explain, labeled_neighbors
from playout.nodes.gone_classes import known_beliefs, leave_out_gone
from playout.nodes.graph_store import GraphStore
from playout.nodes.groundwork import Groundwork
from playout.nodes.questions import NodeQuestions
from playout.nodes.round import NO_NODE, Workspace, believe_many, new_workspace
from playout.nodes.signals import SIGNALS, first_ranker
from playout.nodes.storing import graph_fields, restored_graph
from playout.runtime.arrays import Floats, Ints
from playout.runtime.binding import bind
from playout.runtime.growable import LENGTH, NO_ROOM, n_filled
from playout.runtime.tasks import run_tasks
from playout.runtime.threads import in_parallel
from playout.storage.model_file import Stored, filled, named_arrays

if TYPE_CHECKING:
    import polars as pl

THREAD_NODES = 8192
TASK_CELLS = 1_000_000
"""How many nodes a thread scores at a time, and how many nodes times classes a task does."""


def checked_effort(effort: object) -> float:
    if not isinstance(effort, Real) or not 0 <= float(effort) <= 1000:
        raise PlayoutError(f"effort={effort!r} will not do; pass a number from 0 to 1,000")
    return float(effort)


class NodeClassifier(Classifier):
    """Labels the nodes of a graph as their labels arrive, with no refit and no tuning.

    It is a mixture of experts: a learned ranker, which is accurate; forecasters by community, by
    neighborhood and by the commonest class, which carry guarantees; and the neighbor vote.
    The graph may change while it runs, and labels may come late and in any order: each is scored
    against the last `predict_one` or `strategy_one` for its node. Threads may share a model: its
    calls take turns.

    Args:
        graph: The network at the start. The model never changes this object. PyTorch Geometric's
            `Data`, whose `x` are then the features, or an `edge_index` will do too.
        classes: Every label that can occur. Without it, classes are added as they appear, and
            one that loses its last label goes again.
        features: A matrix, sparse or dense, with a row for each of `graph.nodes`; a frame; or a
            dict from node to row, where a row is a sequence or a dict. A frame or a dict may have
            gaps, categories, dates, keywords and text, and need not have every node.
        costs: What it costs to miss a class, where any other mistake costs 1. Predictions then
            aim at the least cost, and the certificates bound it. Beliefs stay as they are.
        experts: Your own River or scikit-learn models, to be mixed in and certified against.
        effort: Trades accuracy for speed: a factor on the work of spreading each label.
        seed: Fixes the draws of `predict_one`. Nothing else is random.

    >>> graph = Graph.from_edges([("ann", "bob"), ("bob", "cy"), ("dee", "eve")])
    >>> model = NodeClassifier(graph, classes=["spam", "ham"], seed=0)
    >>> model.learn_one("ann", "spam")
    >>> model.learn_one("eve", "ham")
    >>> model.predict_one("bob"), model.predict_one("dee")
    ('spam', 'ham')
    """

    _kind = "nodes"
    _design = Design(
        SIGNALS,
        EXPERTS,
        hooks=(NodeSignal, NodeExpert),
        ranker_prior=0.94,
        new_ranker=first_ranker,
        new_engine=Engine,
        grown_data=grown_data,
        settled=with_folding,
    )
    _correction = NO_CORRECTION
    _stored_attributes = (*Classifier._stored_attributes, "_corrected", "_correction", "_picked")

    def __init__(
        self,
        graph: Graph | Any,
        classes: Iterable[Label] | None = None,
        *,
        features: Any = None,
        costs: Mapping[Label, float] | None = None,
        experts: Iterable[Any] = (),
        effort: float = 1.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(classes, costs, experts, seed)
        effort = checked_effort(effort)
        if not isinstance(graph, Graph) and (is_data(graph) or is_edge_index(graph)):
            features = getattr(graph, "x", None) if features is None else features
            graph = Graph.from_edges(graph)
        self._store = GraphStore(self._learner, ids_of(checked(graph)), Encoding(), None, graph)
        self._corrected = set[int]()
        """The positions of the nodes whose round has had a correction."""
        self._picked = new_scorecard(0)
        """The scorecard of the nodes that an attachment picked. The state has that of the rest."""
        self._learner.begin(*self._first_data(graph, features, effort))

    def _first_data(self, graph: Graph, features: Any, effort: float) -> tuple[Setup, Data]:
        return first_data(self._store, graph, features, effort)

    @property
    def graph(self) -> Graph:
        """The graph as it stands. After a change, or `load`, the first call builds it anew."""
        with self._lock:
            return self._store.graph()

    @property
    def n_nodes(self) -> int:
        """How many nodes the graph has now."""
        return len(self._store.ids) - self._store.ids.n_removed

    @property
    def n_edges(self) -> int:
        """How many edges the graph has now. Each direction and each type counts apart."""
        return int(self._store.edge_rows.spans[:, LENGTH].sum()) // 2

    @property
    def n_featured(self) -> int:
        """How many nodes have features."""
        return n_filled(self._store.network.features)

    @property
    def edge_options(self) -> dict[str, Any]:
        """The `directed`, `edge_types` and `repeats` of `graph`, without building it."""
        return self._store.edge_options

    @property
    def feature_names(self) -> Collection[Any]:
        """The name of each feature that the model knows, oldest first."""
        with self._lock:
            return self._store.encoding.names

    @property
    def edge_features(self) -> tuple[Any, ...]:
        """The name of each feature of the edges that the model reads."""
        return self._store.setup.log.names

    @property
    def listed_features(self) -> tuple[str, ...]:
        """The names that `add_node` gives to a list's values: the first table's numeric columns."""
        return self._store.listed_features

    def find_node(self, node: Node) -> Node:
        """A node's id as the graph spells it, or None if the graph lacks the node.

        Args:
            node: Any id. `"7"` finds `7`, and the other way around.
        """
        with self._lock:
            position = self._store.ids.find(node)
            return None if position is None else self._store.ids.nodes[position]

    def unlabeled(self) -> list[Node]:
        """The nodes that have no label yet, in graph order."""
        with self._lock:
            return list(
                map(self._store.ids.nodes.__getitem__, self._unlabeled_positions().tolist())
            )

    def labels(self) -> dict[Node, Label]:
        """The label of each node that has one, in graph order."""
        with self._lock:
            nodes, classes = self._store.ids.nodes, self._learner.classes.labels
            known = enumerate(labels_of(self._store.network).tolist())
            return {nodes[at]: classes[label] for at, label in known if label >= 0}

    def label_of(self, x: Node) -> Label:
        """A node's label, or None if it has none yet.

        Args:
            x: The node's id.
        """
        with self._lock:
            label = self._store.label_at(self._store.ids.index(x))
            return None if label == UNLABELED else self._learner.classes.labels[label]

    def communities(self) -> dict[Node, int]:
        """A number for each node's community, in the certificate that is about communities."""
        with self._lock:
            tree, nodes = self._store.network.hierarchy, self._store.ids.nodes
            if not self._learner.setup.n_levels:
                raise PlayoutError(
                    "a model of the first release has no communities; train a new one"
                )
            expert = self._learner.state.experts[EXPERTS.index(Communities)]
            is_kept = best_cut(expert, tree, self._learner.classes.late).is_kept
            paths = tree.paths[: len(nodes)]
            found = np.where(is_kept[paths], paths, 0).max(axis=1)
            numbers = zip(nodes, np.unique(found, return_inverse=True)[1].tolist(), strict=True)
            return {node: number for node, number in numbers if node is not None}

    def per_class(self, *, picked: bool = False) -> dict[Label, ClassScore]:
        """How well each class was found in the rounds so far, by the forecasts that were issued.

        Args:
            picked: Score the nodes that a review picked for their beliefs, and not all the others.
                They are kept apart because they are no fair test. Audits are among the others.
                Until such a node has a label, the result is empty.
        """
        with self._lock:
            classes = self._learner.classes
            if picked and not self._picked.levels.any():
                return {}
            card = widened(self._picked, len(classes)) if picked else self._scorecard
            scores = dict(zip(classes.labels, class_scores(card), strict=True))
            return {label: scores[label] for label in classes.known}

    def strategy_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            self.predict_one(x)
            return self._by_class(self._forecast(self._store.ids.index(x)).strategy)

    def predict_proba_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            return self._by_class(self._final_belief(self._forecast(self._store.ids.index(x))))

    def predict_one(self, x: Node) -> Label:
        """Issue a forecast, and return its draw; or None while no class is known.

        Args:
            x: The node's id. Its label will be scored against its last forecast, however late.
        """
        with self._lock:
            drawn = self._issue_at(self._store.ids.index(x))
            if self._attached.everyone:
                self._attached.tell_forecast(self, x)
            return None if drawn == NO_PREDICTION else self._learner.classes.labels[drawn]

    def predict_proba_many(
        self, nodes: Iterable[Node] | None = None, *, executor: Executor | None = None
    ) -> Floats:
        """The beliefs as an array, with a column for each of `classes`. It issues no forecast.

        Args:
            nodes: A node for each row. By default, those of `unlabeled()`.
            executor: Shares out the work: one of `concurrent.futures`, or a Dask client.
        """
        with self._lock:
            asked = (
                self._unlabeled_positions()
                if nodes is None
                else self._store.ids.indices(list(nodes))
            )
            if executor is None or self._learner.users:
                return self._calibrated(self._beliefs_at(asked))
            size = max(TASK_CELLS // max(len(self._learner.classes), 1), 1)
            tasks = [asked[at : at + size] for at in range(0, max(len(asked), 1), size)]
            # It may pickle in another thread, so it gets a twin whose lock is not held.
            parts = run_tasks(NodeClassifier._beliefs_apart, copy(self), tasks, executor)
            return self._calibrated(known_beliefs(np.vstack(parts), self._learner.classes))

    def predictions(self, label: Label = None) -> "pl.DataFrame":
        """The unlabeled nodes as a Polars frame, best first. It issues no forecast.

        The columns are `node`, `label`, `confidence` and `p_<class>`. While all labels are of one
        class, the last three are empty, and a `score` ranks the nodes by their likeness to it.

        Args:
            label: The class whose belief sorts the rows. By default it is the class that a review
                seeks, or else the rare class. If no class is rare, `confidence` sorts them.
        """
        with self._lock:
            frame: pl.DataFrame = provided("ranked_predictions")(self, label)
            return frame

    def explain_one(self, x: Node) -> Explanation:
        """The signals and the labeled neighbors behind `predict_proba_one(x)`. Print the result.

        Args:
            x: The node's id.
        """
        with self._lock:
            why = self._explain_at(position := self._store.ids.index(x))
            return replace(why, neighbors=labeled_neighbors(self._store, position))

    def learn_one(self, x: Node, y: Label) -> None:
        """Learn a node's label. Repeating it changes nothing, and contradicting it is refused.

        Args:
            x: The node's id.
            y: Its label. Use `correct_one` to change one that was given.
        """
        with self._lock:
            if not self._attached.everyone:  # which spares the usual round a microsecond
                return self._update(x, y)
            with self._attached.learning(self, x, y):
                return self._update(x, y)

    def correct_one(self, x: Node, y: Label) -> None:
        """Change a node's label. That is no round, but the first change adds 1 to each bound.

        Args:
            x: The id of a node that has a label.
            y: The right label.
        """
        with self._lock:
            position, label = self._labeled_position(x), self._learner.classes.find(y)
            if label != (old := self._store.label_at(position)):
                if label is None or label in self._learner.classes.gone:
                    label = self._learner.add_class(y)
                self._learner.engine.relabel(position, label)
                self._learner.state.score[LATENESS] += position not in self._corrected
                self._corrected.add(position)
                self._drop_if_unused(old)
            self._attached.tell("_on_correction", x, y)

    def retract_one(self, x: Node) -> None:
        """Make a node unlabeled again. The round that it had still counts.

        Args:
            x: The id of a node that has a label.
        """
        with self._lock:
            old = self._store.label_at(position := self._labeled_position(x))
            self._learner.engine.relabel(position, UNLABELED)
            self._corrected.discard(position)
            self._drop_if_unused(old)
            self._attached.tell("_on_correction", x, None)

    def add_node(self, node: Node, features: Any = None) -> None:
        """Add a node, unless it is there.

        Args:
            node: Its id.
            features: A list or a dict. They replace any features that the node had.
        """
        with self._lock:
            self._store.add_node(node, features)

    def add_edge(
        self,
        source: Node,
        target: Node,
        weight: float = 1.0,
        *,
        type: Any = None,
        features: Mapping[Any, Any] | None = None,
    ) -> None:
        """Add an edge, and its ends if they are new.

        Args:
            source: The id of one end. In a directed graph, the edge starts there.
            target: The id of the other end.
            weight: 0 removes the edge. An edge that is there, with this direction and type, takes
                this weight; or the sum or the larger, if the graph's `repeats` is "sum" or "max".
            type: The name of the edge's type, which may be a new one.
            features: What this one payment or message was, such as `{"amount": 20, "time": now}`:
                numbers, categories and its time. They are added to the sums of both ends.

        >>> model = NodeClassifier(Graph.from_edges([("ann", "bob")]), ["spam", "ham"])
        >>> model.add_edge("bob", "cy", 2.0)
        >>> model.graph.neighbors("bob")
        {'ann': 1.0, 'cy': 2.0}
        """
        with self._lock:
            weight = as_weight(source, target, weight)
            self._store.add_edge(source, target, weight, type, features)

    def remove_edge(self, source: Node, target: Node, *, type: Any = None) -> None:
        """Remove an edge, which must be there. Its ends stay.

        Args:
            source: The id of one end. In a directed graph, the edge starts there.
            target: The id of the other end.
            type: The edge's type. Without it, the edges of every type are removed.
        """
        with self._lock:
            self._store.remove_edge(source, target, type)

    def remove_node(self, node: Node) -> None:
        """Remove a node with its id, edges, features, label and all that waits for its label.

        A round that it had still counts, and what it taught stays in the weights.

        Args:
            node: Its id.
        """
        with self._lock:
            position = self._store.ids.index(node)
            self._attached.tell("_on_removal", node)
            self._corrected.discard(position)
            old = self._store.label_at(position)
            self._store.remove_node(position)
            self._drop_if_unused(old)

    def check_weights(self, weights: Iterable[float]) -> None:
        """Refuse now what `add_edge` would refuse, so that a batch applies whole or not at all.

        Args:
            weights: The weights of the edges, in the order in which they will be added.
        """
        self._store.check_weights(weights)

    def check_features(self, node: Node, features: Any) -> None:
        """Refuse now what `add_node` would refuse at any later time.

        Args:
            node: The id, for the message. The graph need not have it.
            features: A list or a dict.
        """
        with self._lock:
            self._store.encoding.cells(node, named_features(features, node, self.listed_features))

    @property
    def _questions(self) -> NodeQuestions:
        return NodeQuestions(self)

    def _facts(self) -> list[str]:
        n_edges, n_labels = self.n_edges, int(self._store.network.class_sizes.sum())
        return [
            ", ".join(map(counted, (self.n_nodes, n_edges, n_labels), ("node", "edge", "label")))
        ]

    def _scores(self) -> tuple[Scores, Scores]:
        return self.per_class(), self.per_class(picked=True)

    @cached_property
    def _groundwork(self) -> Groundwork:
        return Groundwork()

    def _explain_at(self, position: int) -> Explanation:
        if not self._learner.classes.known:
            raise PlayoutError("no class is known yet; learn a label first, or pass classes=")
        belief = self._final_belief(forecast := self._forecast(position))
        return explain(self._store, self._groundwork, forecast, belief, position)

    def _is_node(self, text: str) -> bool:
        return self._store.ids.find(text) is not None

    def _update(self, x: Node, y: Label) -> None:
        learner, store, classes = self._learner, self._store, self._learner.classes
        position, label = store.ids.index(x), classes.find(y)
        if (known := store.label_at(position)) != UNLABELED:
            if known != label:
                raise relabeling(x, classes.labels[known], y, "use correct_one to change it")
            return
        is_new, is_back = label is None, label in classes.gone
        if learner.users.experts or classes.gone:
            self._forecast(position)
            if is_back and row_of(learner.state.data.issued, position) == NOT_OPEN:
                self._issue_at(position)  # the round is scored on a forecast that lacks the class
            learner.users.learn(store.ids.nodes[position], self._user_input, y, classes.labels)
        if label is None or is_back:
            beliefs = learner.engine.out.forecast.user_beliefs
            label = learner.add_class(y)
            learner.engine.out.node[0] = NO_NODE
            learner.engine.out.forecast.user_beliefs[:, : beliefs.shape[1]] = beliefs
            self._leave_out_gone(position)
        is_picked = self._attached.everyone and self._attached.picker()
        before = deepcopy(self._scorecard) if is_picked and is_picked(position) else None
        while (
            learner.engine.learn(position, label, is_new, learner.seed, learner.rounds) == NO_ROOM
        ):
            self._make_room(position)
        if is_new:
            unrank_first_label(self._scorecard, label)
        if before:
            self._picked = widened(self._picked, len(classes))
            move_marks(self._scorecard, before, self._picked)
        learner.tend(1)

    def _issue_at(self, position: int) -> int:
        """Issue a forecast, and return the index of its draw; or NO_PREDICTION without a class."""
        learner, classes = self._learner, self._learner.classes
        if len(classes.labels) == len(classes.gone):
            self._make_room(position)
            nothing = np.zeros(len(classes))
            file(learner.state.data.issued, position, nothing, nothing, NO_PREDICTION)
            return NO_PREDICTION
        if learner.users.experts or classes.gone:
            self._forecast(position)
        while (drawn := learner.engine.issue(position, learner.seed, learner.rounds)) == NO_ROOM:
            self._make_room(position)
        return int(drawn)

    def _drop_if_unused(self, index: int, even_if_named: bool = False) -> None:
        """A node has lost that label. The class goes if nothing else gives it a reason to stay."""
        classes = self._learner.classes
        if index == UNLABELED or self._store.network.class_sizes[index]:
            return
        if self._learner.setup.as_in_version_2:
            return
        label = classes.labels[index]
        is_named = (classes.declared or index in classes.added) and not even_if_named
        is_named |= label in self._learner.priced
        if is_named or any(keeps(label) for keeps in self._attached.overrides("_keeps")):
            return
        place = classes.drop(index)
        self._correction = self._correction.without(place)
        self._learner.engine.out.node[0] = NO_NODE
        for hook in self._attached.overrides("_on_class_gone"):
            hook(place)

    def _knows(self, x: Node) -> bool:
        return self.label_of(x) is not None

    def _settle(self, x: Node, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        # The model accounts for one round a node. A node that came twice within the delay has two.
        is_repeat = self._knows(x)
        self.learn_one(x, y)
        return self.cost_of(y) * (1 - strategy.get(y, 0.0)) if is_repeat else 0.0

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        return self._play_batch(pairs[start:stop], None)

    def _play_late(self, pairs: Sequence[Pair], start: int, stop: int, delay: int) -> Rounds:
        answered = pairs[start - delay : stop - delay] if start >= delay else ()
        return self._play_batch(pairs[start:stop], answered)

    def _play_batch(self, asked: Sequence[Pair], late: Sequence[Pair] | None) -> Rounds:
        with self._lock:
            if self._correction.strength(self.rounds):  # only Python can correct the beliefs
                return no_rounds()
            return play_batch(self._learner, self._store.ids, asked, late, self._attached.picker())

    def _make_room(self, position: int) -> None:
        """Answer NO_ROOM: grow what is too small for a forecast or a label at that node."""
        learner, state = self._learner, self._learner.state
        issued, beliefs = state.data.issued, learner.engine.out.forecast.user_beliefs
        issued = issued if has_room(issued, position) else with_more_room(issued)
        signals, experts = (
            tuple(
                p.with_room(state.data.network, position) if hasattr(p, "with_room") else p
                for p in parts
            )
            for parts in (state.signals, state.experts)
        )
        learner.adopt(data=state.data._replace(issued=issued), signals=signals, experts=experts)
        learner.engine.out.forecast.user_beliefs[:] = beliefs  # the round is not over
        self._leave_out_gone(position)

    def _forecast(self, position: int) -> Forecast:
        learner = self._learner
        out: Workspace = learner.engine.out
        if labels := learner.classes.labels:
            if learner.users.experts and out.node[0] != position:
                node = self._store.ids.nodes[position]
                out.forecast.user_beliefs[:] = learner.users.beliefs(node, self._user_input, labels)
            if learner.classes.gone:
                self._leave_out_gone(position)
            else:
                learner.engine.forecast(position)
        return out.forecast

    def _leave_out_gone(self, position: int) -> None:
        """If a class is gone, make the node's forecast without it. The kernels then use that."""
        learner = self._learner
        if learner.classes.gone and (out := learner.engine.out).node[0] != position:
            learner.engine.forecast(position)
            if self._store.label_at(position) == UNLABELED:
                leave_out_gone(out.forecast, learner.classes, learner.state.mixture.weights)

    def _final_belief(self, forecast: Forecast) -> Floats:
        """With a review's correction, and a value for each index."""
        if (shown := self._learner.classes.shown) is None:
            return self._calibrated(forecast.belief)
        if not self._correction.strength(self.rounds):
            return forecast.belief
        belief = np.zeros_like(forecast.belief)
        belief[list(shown)] = self._calibrated(forecast.belief[list(shown)])
        return belief

    @property
    def _scorecard(self) -> Scorecard:
        card: Scorecard = self._learner.state.data.scorecard
        return card

    def _beliefs_at(self, positions: Ints) -> Floats:
        """With a column for each of `classes`."""
        learner = self._learner
        if len(positions) > THREAD_NODES and not learner.users:
            return known_beliefs(self._beliefs_apart(positions), learner.classes)
        beliefs = np.empty((len(positions), len(learner.classes)))
        if learner.users:
            for row, position in zip(beliefs, positions.tolist(), strict=True):
                row[:] = self._forecast(position).belief
        elif beliefs.size:  # the engine's own workspace spares binding a kernel
            learner.engine.believe_many(positions, beliefs)
            learner.engine.out.node[0] = NO_NODE
        return known_beliefs(beliefs, learner.classes)

    def _beliefs_apart(self, positions: Ints) -> Floats:
        """In workspaces of their own, so that threads can do this at once."""
        state, setup = self._learner.state, self._learner.setup
        beliefs = np.empty((len(positions), setup.n_classes))

        def score(start: int) -> None:
            given = positions[start : start + THREAD_NODES], beliefs[start : start + THREAD_NODES]
            bind(believe_many, (state, new_workspace(state, setup)), *given)(*given)

        if beliefs.size:
            in_parallel(score, range(0, len(positions), THREAD_NODES), 10 * len(positions))
        return beliefs

    def _calibrated(self, beliefs: Floats) -> Floats:
        return self._correction.applied(beliefs, self._learner.rounds)

    def _user_input(self, node: Node) -> Any:
        return self._store.given_rows and self._store.given_rows.at(self._store.ids.index(node))

    def _labeled_position(self, node: Node) -> int:
        position = self._store.ids.index(node)
        if self._store.label_at(position) == UNLABELED:
            raise PlayoutError(f"node {node!r} has no label to take back; learn_one gives it one")
        return position

    def _unlabeled_positions(self) -> Ints:
        return np.flatnonzero(labels_of(self._store.network) == UNLABELED)

    def _stored_data(self) -> Stored:
        self._store.prepare_to_save()
        own = {"corrected": sorted(self._corrected), "correction": list(self._correction)}
        arrays = data_arrays(self._learner.state.data) | named_arrays(self._picked, "picked.")
        return Stored(graph_fields(self._store) | own, arrays)

    def _unstored(self) -> dict[str, Any]:
        return {"_graph": self._store.built_graph, "_given_rows": self._store.given_rows}

    def _restore_data(self, stored: Stored, pickled: dict[str, Any]) -> tuple[Setup, Data]:
        self._store, setup, data = restored_graph(self._learner, stored)
        self._store.built_graph = pickled.pop("_graph", None)
        self._store.given_rows = pickled.pop("_given_rows", None)
        self._corrected = set(stored.fields["corrected"])
        self._correction = Correction(*stored.fields.get("correction", NO_CORRECTION))
        self._picked = new_scorecard(0)
        if "picked.levels" not in stored.arrays:  # an earlier release ranked a class's first label
            for label in range(0 if stored.fields["declared"] else setup.n_classes):
                unrank_first_label(data.scorecard, label)
        elif n_scored := min(len(stored.arrays["picked.levels"]), setup.n_classes):
            self._picked = filled(new_scorecard(n_scored), stored.arrays, "picked.")
        return setup, data

    _upgraded = staticmethod(version_1.upgraded)
    _from_old_pickle = staticmethod(version_1.from_pickle)
