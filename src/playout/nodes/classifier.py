"""The default node classifier."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from copy import copy
from numbers import Real
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.core.draws import NO_PREDICTION
from playout.core.errors import PlayoutError, relabeling
from playout.core.forecaster import Pair
from playout.core.rounds import Rounds
from playout.core.scores import ClassScore
from playout.graph.graph import Graph, checked, ids_of, rows_of
from playout.graph.ids import Node
from playout.graph.tensors import is_data, is_edge_index
from playout.learning.classifier import Design
from playout.learning.round import LATENESS, Forecast, State
from playout.learning.scorecard import class_scores, new_scorecard
from playout.nodes.batches import play_batch
from playout.nodes.data.block import new_blocks, new_buckets, plan_block, should_fold
from playout.nodes.data.features.encoding import Encoding
from playout.nodes.data.features.slots import plan_slots
from playout.nodes.data.issued import file, has_room, new_issued, with_more_room
from playout.nodes.data.network import UNLABELED, labels_of, new_network
from playout.nodes.data.setup import Setup
from playout.nodes.data.store import Data
from playout.nodes.experts import EXPERTS
from playout.nodes.experts.communities import Communities
from playout.nodes.explanation import Explanation, explain
from playout.nodes.live_graph import LiveGraph
from playout.nodes.round import NO_NODE, NO_ROOM, believe_many, new_workspace
from playout.nodes.signals import SIGNALS, first_ranker
from playout.runtime.arrays import Floats, Ints
from playout.runtime.binding import bind
from playout.runtime.growable import GrowableRows, no_rows
from playout.runtime.tasks import run_tasks
from playout.runtime.threads import in_parallel

THREAD_NODES = 8192
TASK_CELLS = 1_000_000
"""How many nodes a thread scores at a time, and how many nodes times classes a task does."""


def checked_effort(effort: object) -> float:
    if not isinstance(effort, Real) or not 0 <= float(effort) <= 1000:
        raise PlayoutError(f"effort={effort!r} will not do; pass a number from 0 to 1,000")
    return float(effort)


class NodeClassifier(LiveGraph):
    """Labels the nodes of a graph as their labels arrive, with no refit and no tuning.

    It is a mixture of experts: a learned ranker, which is accurate; forecasters by community, by
    neighborhood and by the commonest class, which carry guarantees; and the neighbor vote.
    The graph may change while it runs, and labels may come late and in any order: each is scored
    against the last `predict_one` or `strategy_one` for its node. Threads may share a model: its
    calls take turns.

    Args:
        graph: The network at the start. The model never changes this object. PyTorch Geometric's
            `Data`, whose `x` are then the features, or an `edge_index` will do too.
        classes: Every label that can occur. Without it, classes are added as they appear.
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

    _design = Design(SIGNALS, EXPERTS, ranker_prior=0.94, new_ranker=first_ranker)
    _given: tuple[tuple[str, float], ...] = ()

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
        self._graph, self._ids, self._corrected = checked(graph), ids_of(graph), set()
        rows, encoding = self._take_features(features, graph), self._encoding
        block, k = plan_block(self._design.signals), len(self._classes)
        shape = k, should_fold(len(graph), k)
        network = new_network(
            graph, rows, new_blocks(block, len(graph), *shape), new_buckets(block, *shape)
        )
        setup = Setup(
            n_nodes=len(graph),
            n_classes=k,
            n_columns=0 if features is None else encoding.n_columns,
            n_levels=network.hierarchy.paths.shape[1],
            n_communities=len(network.hierarchy.parents),
            is_signed=bool(rows_of(graph).values.min(initial=0) < 0),
            has_changed=False,
            is_folded=shape[1],
            effort=effort,
            is_directed=graph.directed,
            edge_types=graph.edge_types,
            repeats=graph.repeats,
            slots=() if features is None else plan_slots(encoding, rows),
            n_dense=encoding.n_dense,
            has_tokens=encoding.n_tokens > 0,
            block=block,
            user_names=self._users.names,
            given=self._given,
        )
        self._begin(setup, Data(network, new_issued(len(graph), k), new_scorecard(k)))

    def unlabeled(self) -> list[Node]:
        """The nodes that have no label yet, in graph order."""
        with self._lock:
            return list(map(self._ids.nodes.__getitem__, self._unlabeled_positions().tolist()))

    def labels(self) -> dict[Node, Label]:
        """The label of each node that has one, in graph order."""
        with self._lock:
            nodes, classes = self._ids.nodes, self._classes.labels
            known = enumerate(labels_of(self._network).tolist())
            return {nodes[at]: classes[label] for at, label in known if label >= 0}

    def label_of(self, x: Node) -> Label:
        """The node's label, or None if it has none yet."""
        with self._lock:
            label = self._label_at(self._ids.index(x))
            return None if label == UNLABELED else self._classes.labels[label]

    def communities(self) -> dict[Node, int]:
        """A number for each node's community, in the certificate that is about communities."""
        with self._lock:
            tree, nodes = self._network.hierarchy, self._ids.nodes
            if not self._setup.n_levels:
                raise PlayoutError(
                    "a model of the first release has no communities; train a new one"
                )
            expert = self._state.experts[EXPERTS.index(Communities)]
            is_kept = expert.best_cut(self._setup, tree, self._classes.late).is_kept
            paths = tree.paths[: len(nodes)]
            found = np.where(is_kept[paths], paths, 0).max(axis=1)
            numbers = zip(nodes, np.unique(found, return_inverse=True)[1].tolist(), strict=True)
            return {node: number for node, number in numbers if node is not None}

    def per_class(self) -> dict[Label, ClassScore]:
        """How well each class was found in all rounds so far, by the forecasts that were issued."""
        with self._lock:
            return dict(
                zip(self._classes.labels, class_scores(self._state.data.scorecard), strict=True)
            )

    def strategy_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            self.predict_one(x)
            return self._by_class(self._engine.out.forecast.strategy)

    def predict_proba_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            return self._by_class(self._calibrated(self._forecast(self._ids.index(x)).belief))

    def predict_one(self, x: Node) -> Label:
        with self._lock:
            position, labels = self._ids.index(x), self._classes.labels
            if not labels:
                self._make_room_to_issue(position)
                empty = self._engine.out.forecast
                file(self._state.data.issued, position, empty.strategy, empty.belief, NO_PREDICTION)
                return None
            while True:
                if self._users.experts:
                    self._forecast(position)
                if (drawn := self._engine.issue(position, self._seed, self._rounds)) != NO_ROOM:
                    return labels[drawn]
                self._make_room_to_issue(position)

    def predict_proba_many(
        self, nodes: Iterable[Node] | None = None, *, executor: Executor | None = None
    ) -> Floats:
        """A row for each of `nodes`, or of `unlabeled()`, and a column for each of `classes`.

        An `executor`, of `concurrent.futures` or a Dask client, shares out the work.
        """
        with self._lock:
            asked = self._unlabeled_positions() if nodes is None else self._ids.indices(list(nodes))
            if executor is None or self._users:
                return self._calibrated(self._beliefs_at(asked))
            size = max(TASK_CELLS // max(len(self._classes), 1), 1)
            tasks = [asked[at : at + size] for at in range(0, max(len(asked), 1), size)]
            # It may pickle in another thread, so it gets a twin whose lock is not held.
            parts = run_tasks(NodeClassifier._beliefs_at, copy(self), tasks, executor)
            return self._calibrated(np.vstack(parts))

    def explain_one(self, x: Node) -> Explanation:
        """The signals and the labeled neighbors behind `predict_proba_one(x)`."""
        with self._lock:
            position, classes = self._ids.index(x), self._classes.labels
            if not classes:
                raise PlayoutError("no class is known yet; learn a label first, or pass classes=")
            forecast, known = self._forecast(position), (self._ids, classes, self._encoding)
            belief = self._calibrated(forecast.belief)
            return explain(*known, self._setup, self._state, forecast, belief, position)

    def learn_one(self, x: Node, y: Label) -> None:
        """Learn a node's label. Repeating it changes nothing; contradicting it is refused."""
        with self._lock:
            self._update(x, y)

    def correct_one(self, x: Node, y: Label) -> None:
        """Change a node's label. That is no round, but the first change adds 1 to each bound."""
        with self._lock:
            position, label = self._labeled_position(x), self._classes.find(y)
            if label != self._label_at(position):
                label = self._add_class(y) if label is None else label
                self._engine.relabel(position, label)
                self._state.score[LATENESS] += position not in self._corrected
                self._corrected.add(position)

    def retract_one(self, x: Node) -> None:
        """Make a node unlabeled again. The round that it had still counts."""
        with self._lock:
            self._engine.relabel(position := self._labeled_position(x), UNLABELED)
            self._corrected.discard(position)

    def _take_features(self, features: Any, graph: Graph) -> GrowableRows:
        self._encoding = Encoding()
        needs_rows = any(expert.inputs is None for expert in self._users.experts)
        if features is None and needs_rows:
            raise PlayoutError(
                "an extra expert needs something to learn from; pass features=, "
                "or wrap it in playout.compat.Expert(model, inputs=...)"
            )
        if features is None:
            return no_rows(len(graph))
        # SciPy is slow to import.
        from playout.nodes.data.features.fitting import fit_encoding
        from playout.nodes.data.features.given import GivenRows, feature_table

        table = feature_table(features, graph)
        self._encoding, rows = fit_encoding(table, self._ids.nodes)
        self._given_rows = GivenRows(table) if needs_rows else None
        return rows

    def _update(self, x: Node, y: Label) -> None:
        position, label = self._ids.index(x), self._classes.find(y)
        if (known := self._label_at(position)) != UNLABELED:
            if known != label:
                raise relabeling(x, self._classes.labels[known], y, "use correct_one to change it")
            return
        if self._users.experts:
            self._forecast(position)
            self._users.learn(self._ids.nodes[position], self._user_input, y, self._classes.labels)
        beliefs, is_new = self._engine.out.forecast.user_beliefs, label is None
        if label is None:
            label = self._add_class(y)
            self._engine.out.forecast.user_beliefs[:, :label] = beliefs
        while not self._engine.learn(position, label, is_new, self._seed, self._rounds):
            self._make_room_to_learn(position)
        self._rounds += 1
        self._tend()

    def _knows(self, x: Node) -> bool:
        return self.label_of(x) is not None

    def _settle(self, x: Node, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        # The model accounts for one round a node. A node that came twice within the delay has two.
        is_repeat = self._knows(x)
        self.learn_one(x, y)
        return self.cost_of(y) * (1 - strategy.get(y, 0.0)) if is_repeat else 0.0

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        return play_batch(self, pairs[start:stop], None)

    def _play_late(self, pairs: Sequence[Pair], start: int, stop: int, delay: int) -> Rounds:
        answered = pairs[start - delay : stop - delay] if start >= delay else ()
        return play_batch(self, pairs[start:stop], answered)

    def _make_room_to_issue(self, position: int) -> None:
        if not has_room(issued := self._state.data.issued, position):
            data = self._state.data._replace(issued=with_more_room(issued))
            self._rebind(self._state._replace(data=data))

    def _make_room_to_learn(self, position: int) -> None:
        experts = (
            each.with_room(self._network, position) if hasattr(each, "with_room") else each
            for each in self._state.experts
        )
        self._rebind(self._state._replace(experts=tuple(experts)))

    def _rebind(self, state: State) -> None:
        """In the middle of a round, whose users' beliefs must stay."""
        beliefs = self._engine.out.forecast.user_beliefs
        self._adopt(state)
        self._engine.out.forecast.user_beliefs[:] = beliefs

    def _forecast(self, position: int) -> Forecast:
        out, labels = self._engine.out, self._classes.labels
        if labels:
            if self._users.experts and out.node[0] != position:
                node = self._ids.nodes[position]
                out.forecast.user_beliefs[:] = self._users.beliefs(node, self._user_input, labels)
            self._engine.forecast(position)
        return out.forecast

    def _beliefs_at(self, positions: Ints) -> Floats:
        beliefs = np.empty((len(positions), len(self._classes)))

        def score(start: int) -> None:
            part, out = slice(start, start + THREAD_NODES), new_workspace(self._state, self._setup)
            given = positions[part], beliefs[part]
            bind(believe_many, (self._state, out), *given)(*given)

        if self._users:
            for row, position in zip(beliefs, positions.tolist(), strict=True):
                row[:] = self._forecast(position).belief
        elif beliefs.size and len(positions) <= THREAD_NODES:  # which spares binding a kernel
            self._engine.believe_many(positions, beliefs)
            self._engine.out.node[0] = NO_NODE
        elif beliefs.size:
            in_parallel(score, range(0, len(positions), THREAD_NODES), 10 * len(positions))
        return beliefs

    def _calibrated(self, beliefs: Floats) -> Floats:
        return self._correction.applied(beliefs, self._rounds)

    def _user_input(self, node: Node) -> Any:
        return self._given_rows and self._given_rows.at(self._ids.index(node))

    def _labeled_position(self, node: Node) -> int:
        position = self._ids.index(node)
        if self._label_at(position) == UNLABELED:
            raise PlayoutError(f"node {node!r} has no label to take back; learn_one gives it one")
        return position

    def _unlabeled_positions(self) -> Ints:
        return np.flatnonzero(labels_of(self._network) == UNLABELED)
