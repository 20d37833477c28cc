"""Giving a model the rows of a log and its nodes as they came, between the rounds of a replay.

The result is that of calling `add_edge` for each row, and `add_node` for a node before its first
forecast. Most rows are added in a compiled loop. One that brings something new, such as a type or
a column, goes through the graph store, which makes room for it.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from playout.core.forecaster import Pair
from playout.core.rounds import Rounds
from playout.graph.graph import Graph, ids_of
from playout.graph.log import EdgeLog
from playout.learning.round import as_rounds, new_log
from playout.nodes.classifier import NodeClassifier
from playout.nodes.data.logs.sums import Rows, row_digests
from playout.nodes.steps import ADDED, ASKED, LEARNED, no_steps
from playout.runtime.arrays import Bools, Floats, Ints

MOST_ROWS, MOST_ROUNDS = 1 << 18, 4096
"""So many are encoded, and logged, at a time."""


class Arrivals:
    """A `Timeline` for a node classifier. Its compiled rounds are for the bare model alone."""

    def __init__(
        self,
        model: NodeClassifier,
        graph: Graph,
        log: EdgeLog,
        pairs: Sequence[Pair],
        known: Ints,
        seen: Ints,
    ) -> None:
        """The rows' ends and types are those of `graph`, whose other nodes are added last.

        Before each pair, `known` labels are out and `seen` rows have come. A row whose weight is
        NaN adds only its ends and its features.
        """
        self.known, self._model, self._graph, self._log = known, model, graph, log
        self._n_rows, self._n_there = len(log.rows.sources), len(model._store.ids)
        asked = ids_of(graph).indices([node for node, _ in pairs])
        self._positions, self._newcomers = self._places(asked, seen)
        model.check_weights(_first_and_largest(log.rows.weights))
        classes = model._learner.classes.index
        self._steps = no_steps()._replace(
            nodes=self._positions[asked],
            labels=np.array([classes[label] for _, label in pairs], np.int64),
            known=np.append(known, len(pairs)).astype(np.int64),
            seen=np.append(seen, self._n_rows).astype(np.int64),
            done=np.zeros(3, np.int64),
            limits=np.zeros(3, np.int64),
        )
        self._special, self._encoded_to = [*self._special_rows(), self._n_rows], 0
        is_picked, nodes = model._attached.picker(), self._steps.nodes.tolist()
        picks = (
            t for t, at in enumerate(nodes) if is_picked and at < self._n_there and is_picked(at)
        )
        self._picks = [*picks, len(pairs)]

    def play(self, asked: int, learned: int, stop: int) -> tuple[Rounds, int]:
        learner, steps = self._model._learner, self._steps
        steps.done[ASKED], steps.done[LEARNED] = asked, learned
        needs_python = learner.users or learner.classes.gone
        if needs_python or self._model._correction.strength(learner.rounds):
            return self._run(asked, learned), 0
        # A label that a review picked is scored apart, which only Python can do.
        last = min(learned + learner.tend(), self._picks[bisect_left(self._picks, learned)])
        return self._run(min(stop, asked + MOST_ROUNDS), last), int(steps.done[LEARNED]) - learned

    def prepare(self, round_: int) -> None:
        steps, n_rounds = self._steps, len(self.known)
        steps.done[ASKED], steps.done[LEARNED] = round_, steps.known[round_]
        while steps.done[ADDED] < steps.seen[round_]:
            before = int(steps.done[ADDED])
            self._run(round_, int(steps.done[LEARNED]))
            if steps.done[ADDED] == before:
                self._add_in_python(before)
        last = (
            steps.nodes[round_] + 1 if round_ < n_rounds else self._n_there + len(self._newcomers)
        )
        for position in range(len(self._model._store.ids), last):
            self._model.add_node(self._newcomers[position - self._n_there])

    def add_next(self) -> bool:
        if is_due := bool(self._steps.done[ADDED] < self._steps.seen[self._steps.done[ASKED]]):
            self._add_in_python(int(self._steps.done[ADDED]))
        return is_due

    def _run(self, last_asked: int, last_learned: int) -> Rounds:
        learner, store = self._model._learner, self._model._store
        with self._model._lock:
            if self._steps.done[ADDED] >= self._encoded_to:
                self._encode(int(self._steps.done[ADDED]))
            steps, (asked, learned, added) = self._steps, self._steps.done.tolist()
            steps.limits[:] = last_asked, last_learned, self._encoded_to
            log = new_log(last_asked - asked, len(learner.classes))
            if self._n_rows or self._newcomers:
                store.touch()
            learner.engine.play_steps(steps, learner.seed, learner.rounds, log)
            first, last = (n - self._n_there for n in (len(store.ids), store.network.size[0]))
            for node in self._newcomers[first:last]:
                store.ids.append(node)
            learner.tend(int(steps.done[LEARNED]) - learned)
            if steps.done[ADDED] > added:
                store.renew_if_due()
            labels = steps.labels[asked : steps.done[ASKED]]
            return as_rounds(log, labels, learner.classes.labels)

    def _encode(self, start: int) -> None:
        """Put the rows up to the next special one into the arrays that the kernel reads."""
        stop = min(self._special[bisect_left(self._special, start)], start + MOST_ROWS)
        self._encoded_to = stop
        if stop > start:
            part, store = self._log.taken(np.arange(start, stop)), self._model._store
            rows = model_rows(self._model, self._graph, part, self._positions)
            has_features = part.features and store.setup.log
            digests = row_digests(rows) if has_features else np.zeros(0, np.int64)
            store.make_room_for_rows(len(digests))
            weights = np.array(part.rows.weights, float)
            self._steps = self._steps._replace(
                first=start, rows=rows, weights=weights, digests=digests
            )

    def _add_in_python(self, at: int) -> None:
        (sources, targets, types, weights), features = self._log.rows, self._log.features
        nodes, kind = ids_of(self._graph).nodes, (self._graph.edge_types or (None,))[types[at]]
        weight = None if np.isnan(weights[at]) else float(weights[at])
        with self._model._lock:
            ends = nodes[sources[at]], nodes[targets[at]]
            self._model._store.add_edge(*ends, weight, kind, features and features.row(at))
        self._steps.done[ADDED] += 1

    def _places(self, asked: Ints, seen: Ints) -> tuple[Ints, list[object]]:
        """The position that each of the graph's nodes has or will get, and the new ids in order."""
        nodes, rows = ids_of(self._graph).nodes, self._log.rows
        positions = model_positions(self._model, self._graph)
        # A node is first named by a row, as its source or its target, or by a round before a row.
        turn, tie = np.full(len(nodes), 3 * self._n_rows + 3), np.zeros(len(nodes), np.int64)
        turn[asked], tie[asked] = 3 * seen, np.arange(len(asked))
        for end, named in enumerate((rows.sources, rows.targets), 1):
            np.minimum.at(turn, named, 3 * np.arange(self._n_rows) + end)
        order = np.lexsort((tie, turn))
        order = order[positions[order] < 0]
        positions[order] = self._n_there + np.arange(len(order))
        return positions, [nodes[at] for at in order.tolist()]

    def _special_rows(self) -> list[int]:
        (sources, targets, types, weights), features = self._log.rows, self._log.features
        is_edge, sizes = sources != targets, np.nan_to_num(weights)
        found = [
            np.flatnonzero(rows)[:1]
            for rows in (sizes != 0, is_edge & (sizes != 0), is_edge & (sizes < 0))
        ]
        counted = np.flatnonzero(is_edge & ((sizes != 0) | bool(features)))
        found += [
            counted[np.unique(types[counted], return_index=True)[1]],
            np.flatnonzero(weights == 0),
        ]
        if features:
            found.append(
                counted[list(self._model._store.setup.log.newcomers(features.taken(counted)))]
            )
        return list(np.unique(np.concatenate(found)).tolist())


def model_positions(model: NodeClassifier, graph: Graph) -> Ints:
    """The model's position for each of the graph's nodes, or -1."""
    if not len(ids := model._store.ids):
        return np.full(len(graph), -1)
    return np.array(
        [-1 if at is None else at for at in map(ids.find, ids_of(graph).nodes)], np.int64
    )


def model_rows(model: NodeClassifier, graph: Graph, log: EdgeLog, positions: Ints) -> Rows:
    """Rows of that graph as the model's kernels read them. An unknown type gets the number -1."""
    setup, (sources, targets, types, _) = model._store.setup, log.rows
    known = {name: at for at, name in enumerate(setup.edge_types or (None,))}
    numbers = np.array([known.get(name, -1) for name in graph.edge_types or (None,)], np.int64)
    cells = setup.log.many(log.features, len(sources)) if log.features else no_steps().rows.cells
    return Rows(positions[sources], positions[targets], numbers[types], cells)


def is_known(model: NodeClassifier, graph: Graph, log: EdgeLog) -> Bools:
    """For each row, whether the model has had it. Of equal rows, as many as it has had."""
    sums = model._store.network.sums
    had = np.sort(sums.digests[: sums.size[0]])
    digests = row_digests(model_rows(model, graph, log, model_positions(model, graph)))
    order = np.argsort(digests, kind="stable")
    ordered, found = digests[order], np.empty(len(digests), bool)
    turn = np.arange(len(order)) - np.searchsorted(ordered, ordered)
    found[order] = turn < np.searchsorted(had, ordered, "right") - np.searchsorted(had, ordered)
    return found


def n_rows_had(model: NodeClassifier) -> int:
    """How many rows with features the model has had."""
    return int(model._store.network.sums.size[0])


def _first_and_largest(weights: Floats) -> list[float]:
    """The first weight, which may set the unit, and the largest."""
    sizes = np.abs(np.nan_to_num(weights))
    return [*sizes[sizes != 0][:1].tolist(), float(sizes.max(initial=0))]
