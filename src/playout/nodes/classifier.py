"""The default node classifier."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from playout.core.arrays import Floats, Ints
from playout.core.classes import Label
from playout.core.classifier import Rival
from playout.core.errors import PlayoutError, relabeling
from playout.core.forecaster import Pair
from playout.core.model_file import Stored, named_arrays
from playout.core.panel import Panel
from playout.core.scoring import (
    LATENESS,
    NO_PREDICTION,
    Rounds,
    as_rounds,
    new_log,
    no_rounds,
)
from playout.core.tallies import tally_bound
from playout.core.threads import in_parallel
from playout.graph.graph import Graph, checked
from playout.graph.ids import Ids, Node
from playout.nodes import growth, network, rounds
from playout.nodes.explanation import Explanation, explain
from playout.nodes.features import FeatureSpace, GuestRows, no_features
from playout.nodes.live_graph import LiveGraph
from playout.nodes.neighborhoods import neighborhood_bound
from playout.nodes.network import FACTS, LABEL, PREDICTED, UNLABELED
from playout.nodes.restoring import added_in_version_2, restored

SCORING_BATCH = 8192


class NodeClassifier(LiveGraph):
    """Labels the nodes of a graph as their labels arrive, with no refit and no tuning.

    It is a mixture of four experts: a learned ranker, which is accurate; the neighborhood
    forecaster and the best single class, which carry guarantees; and the neighbor vote.
    The graph may change while it runs, and labels may come late and in any order: each is scored
    against the last `predict_one` or `strategy_one` for its node. Threads may share a model: its
    calls take turns.

    Args:
        graph: The network at the start. The model never changes this object.
        classes: Every label that can occur. Without it, classes are added as they appear.
        features: A matrix, sparse or dense, with a row for each of `graph.nodes`; a frame; or a
            dict from node to row, where a row is a sequence or a dict of numbers.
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

    _expert_names = (
        "the learned ranker",
        "the neighborhoods",
        "the neighbor vote",
        "the single class",
    )

    def __init__(
        self,
        graph: Graph,
        classes: Iterable[Label] | None = None,
        *,
        features: Any = None,
        experts: Iterable[Any] = (),
        effort: float = 1.0,
        seed: int | None = None,
    ) -> None:
        super().__init__(classes, experts, seed)
        if not isinstance(effort, Real) or not 0 <= float(effort) <= 1000:
            raise PlayoutError(f"effort={effort!r} will not do; pass a number from 0 to 1,000")
        self._graph = checked(graph)
        self._ids, self._changed = graph._ids, False
        self._corrected: set[int] = set()
        self._space, self._guest_rows = FeatureSpace(), None
        needs_rows = any(expert.inputs is None for expert in self._guests.experts)
        rows = no_features(len(graph))
        if features is not None:
            from playout.nodes.given_features import feature_matrix  # SciPy is slow to import

            given = feature_matrix(features, graph)
            self._guest_rows = GuestRows(*given) if needs_rows else None
            rows = self._space.fit(*given)
        elif needs_rows:
            raise PlayoutError(
                "an extra expert needs something to learn from; pass features=, "
                "or wrap it in playout.compat.Expert(model, inputs=...)"
            )
        k, n_columns = len(self._classes), len(self._space.scales)
        self._state = rounds.new_state(
            network.new_network(graph, k), rows, n_columns, k, len(self._guests), float(effort)
        )

    def unlabeled(self) -> list[Node]:
        """The nodes that have no label yet, in graph order."""
        with self._lock:
            return list(map(self._ids.nodes.__getitem__, self._unlabeled_positions().tolist()))

    def strategy_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            self.predict_one(x)
            return self._by_class(self._engine.out.panel.strategy)

    def predict_proba_one(self, x: Node) -> dict[Label, float]:
        with self._lock:
            return self._by_class(self._forecast(self._ids.index(x)).belief)

    def predict_one(self, x: Node) -> Label:
        with self._lock:
            position, labels = self._ids.index(x), self._classes.labels
            if not labels:
                self._state.network.ledger[position, FACTS, PREDICTED] = NO_PREDICTION
                return None
            if self._guests.experts:
                self._forecast(position)
            return labels[self._engine.issue(position, self._seed, self._rounds)]

    def predict_proba_many(self, nodes: Iterable[Node] | None = None) -> Floats:
        """A row for each of `nodes`, or of `unlabeled()`, and a column for each of `classes`."""
        with self._lock:
            asked = self._unlabeled_positions() if nodes is None else self._ids.indices(list(nodes))
            return self._beliefs_at(asked)

    def explain_one(self, x: Node) -> Explanation:
        """The signals and the labeled neighbors behind `predict_proba_one(x)`."""
        with self._lock:
            position, classes = self._ids.index(x), self._classes.labels
            if not classes:
                raise PlayoutError("no class is known yet; learn a label first, or pass classes=")
            panel = self._forecast(position)
            return explain(self._ids, classes, self._guests.names, self._state, panel, position)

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

    def _stored(self) -> Stored:
        ids, space = self._ids.nodes, self._space
        fields = {
            "kind": "nodes",
            "ids": ids,
            "changed": self._changed,
            "corrected": sorted(self._corrected),
            "feature_names": list(space.columns),
            "feature_scales": space.scales,
            "feature_standards": list(space.standardized.values()),
        }
        return Stored(fields, {})

    def _restore(self, stored: Stored) -> None:
        super()._restore(stored)
        fields, arrays = stored.fields, stored.arrays
        if stored.version == 1:
            revisions, opposition = added_in_version_2(
                arrays["issued"], arrays["network.edges.values"]
            )
            arrays = arrays | named_arrays(opposition, "opposition.") | {"revisions": revisions}
        self._corrected = set(fields.get("corrected", ()))
        self._graph, self._ids, self._changed = None, Ids(fields["ids"]), bool(fields["changed"])
        self._space = FeatureSpace(
            {name: column for column, name in enumerate(fields["feature_names"], 1)},
            fields["feature_scales"],
            dict(enumerate(fields["feature_standards"], 1)),
        )
        self._adopt(restored(self._state, arrays, len(self._ids), len(self._space.scales)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_corrected" not in state:
            old, self._corrected = self._state, set()
            revisions, opposition = added_in_version_2(old.issued, old.network.edges.values)
            self._state = old._replace(revisions=revisions, opposition=opposition)

    def _rivals(self) -> list[Rival]:
        state, played, late = self._state, self._rounds, self._classes.late
        when = " as it stood in each round" if self._changed else ""
        return [
            Rival(
                f"the best class for each neighborhood{when}, in hindsight",
                "graph",
                rounds.NEIGHBORHOODS,
                *neighborhood_bound(state.neighborhoods, state.opposition, played, late),
            ),
            Rival(
                "the best single class, in hindsight",
                "graph",
                rounds.ONE_CLASS,
                *tally_bound(state.whole_graph, played, late),
            ),
            self._expert_as_rival("the neighbor vote", rounds.VOTE),
            self._expert_as_rival("the learned ranker", rounds.RANKER),
        ]

    def _update(self, x: Node, y: Label) -> None:
        position, label = self._ids.index(x), self._classes.find(y)
        if (known := self._label_at(position)) != UNLABELED:
            if known != label:
                raise relabeling(x, self._classes.labels[known], y, "use correct_one to change it")
            return
        if self._guests.experts:
            self._forecast(position)
            self._guests.learn(self._ids.nodes[position], self._guest_input, y)
        if label is None:
            beliefs = self._engine.out.panel.guests
            added = self._add_class(y)
            self._engine.out.panel.guests[:, :added] = beliefs
            self._engine.learn(position, added, True, self._seed, self._rounds)
        else:
            self._engine.learn(position, label, False, self._seed, self._rounds)
        self._rounds += 1

    def _knows(self, x: Node) -> bool:
        return self._label_at(self._ids.index(x)) != UNLABELED

    def _settle(self, x: Node, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        # The model accounts for one round a node. A node that came twice within the delay has two.
        is_repeat = self._knows(x)
        self.learn_one(x, y)
        return 1 - strategy.get(y, 0.0) if is_repeat else 0.0

    def _add_class(self, y: Label) -> int:
        self._adopt(growth.with_room_for(self._state, n_classes=len(self._classes) + 1))
        return self._classes.add(y)

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        with self._lock:
            positions, labels = self._encode(pairs[start : start if self._guests else stop])
            if not len(labels):
                return no_rounds()
            log, out = new_log(len(labels)), self._engine.out
            played = rounds.play(self._state, out, positions, labels, self._seed, self._rounds, log)
            self._rounds += played
            return as_rounds(log, labels[:played], self._classes.labels)

    def _encode(self, pairs: Sequence[Pair]) -> tuple[Ints, Ints]:
        """Indices for the pairs up to the first that is faulty or of a new class.

        `learn_one` deals with that pair, or says what is wrong with it.
        """
        index, nodes, labels = self._classes.index, [], []
        with suppress(KeyError, TypeError, ValueError):
            for x, y in pairs:
                labels.append(index[y])
                nodes.append(x)
        try:
            positions = self._ids.indices(nodes)
        except KeyError:
            positions = self._ids.indices(nodes[: list(map(self._ids.find, nodes)).index(None)])
        return positions, np.array(labels[: len(positions)], np.int64)

    def _forecast(self, position: int) -> Panel:
        out = self._engine.out
        if self._classes.labels:
            if self._guests.experts and out.node[0] != position:
                node = self._ids.nodes[position]
                out.panel.guests[:] = self._guests.beliefs(node, self._guest_input)
            self._engine.forecast(position)
        return out.panel

    def _beliefs_at(self, positions: Ints) -> Floats:
        beliefs = np.empty((len(positions), len(self._classes)))

        def score(start: int) -> None:
            part, out = slice(start, start + SCORING_BATCH), rounds.new_workspace(self._state)
            rounds.believe_many(self._state, out, positions[part], beliefs[part])

        if self._guests:
            for row, position in zip(beliefs, positions.tolist(), strict=True):
                row[:] = self._forecast(position).belief
        elif beliefs.size:
            in_parallel(score, range(0, len(positions), SCORING_BATCH), 10 * len(positions))
        return beliefs

    def _known_labels(self) -> dict[Node, Label]:
        labels = enumerate(network.labels_of(self._state.network).tolist())
        return {self._ids.nodes[at]: self._classes.labels[c] for at, c in labels if c != UNLABELED}

    def _guest_input(self, node: Node) -> Any:
        return self._guest_rows and self._guest_rows.at(self._ids.index(node))

    def _label_at(self, position: int) -> int:
        return int(self._state.network.ledger.item(position, FACTS, LABEL)) - 1

    def _labeled_position(self, node: Node) -> int:
        position = self._ids.index(node)
        if self._label_at(position) == UNLABELED:
            raise PlayoutError(f"node {node!r} has no label to take back; learn_one gives it one")
        return position

    def _unlabeled_positions(self) -> Ints:
        return np.flatnonzero(network.labels_of(self._state.network) == UNLABELED)
