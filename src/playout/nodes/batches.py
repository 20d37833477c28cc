"""Many rounds in a compiled loop: from their pairs to arrays, and back."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from playout.core.forecaster import Pair
from playout.core.rounds import Rounds, no_rounds
from playout.graph.ids import Ids
from playout.learning.learner import Learner
from playout.learning.round import as_rounds, new_log
from playout.nodes.round import Batch
from playout.runtime.arrays import Ints

Picker = Callable[[int], bool] | None
"""Says whether an attachment picked the node at a position."""


def play_batch(
    learner: Learner, ids: Ids, asked: Sequence[Pair], late: Sequence[Pair] | None, picker: Picker
) -> Rounds:
    """Predict `asked`, and learn the `late` labels meanwhile; or their own, if that is None."""
    nodes, labels = _encode(learner, ids, asked, picker if late is None else None)
    answers = (nodes, labels) if late is None else _encode(learner, ids, late[: len(nodes)], picker)
    if not (size := len(answers[0]) if late else len(nodes)):
        return no_rounds()
    batch, log = Batch(nodes[:size], labels, *answers), new_log(size, len(learner.classes))
    played = learner.engine.play(batch, late is not None, learner.seed, learner.rounds, log)
    learner.tend(min(played, len(batch.answers)))
    return as_rounds(log, labels[:played], learner.classes.labels)


def learn_batch(learner: Learner, ids: Ids, pairs: Sequence[Pair], picker: Picker) -> int:
    """Do what `learn_one` would, up to the first pair that needs Python, and count those pairs."""
    nodes, labels = _encode(learner, ids, pairs, picker)
    count = len(nodes) and learner.engine.learn_many(nodes, labels, learner.seed, learner.rounds)
    learner.tend(count)
    return int(count)


def _encode(learner: Learner, ids: Ids, pairs: Sequence[Pair], picker: Picker) -> tuple[Ints, Ints]:
    """Indices for the pairs, until work in Python is due or a pair is faulty or of a new class.

    `learn_one` deals with such a pair, or says what is wrong with it. It also scores a picked node
    apart, and leaves the classes that are gone out of a forecast.
    """
    index = learner.classes.index
    pairs = pairs[: 0 if learner.users or learner.classes.gone else learner.tend()]
    try:
        nodes, labels = [x for x, _ in pairs], [index[y] for _, y in pairs]
    except (KeyError, TypeError, ValueError):
        nodes, labels = [], []
        with suppress(KeyError, TypeError, ValueError):
            for x, y in pairs:
                labels.append(index[y])
                nodes.append(x)
    try:
        positions = ids.indices(nodes)
    except KeyError:
        positions = ids.indices(nodes[: list(map(ids.find, nodes)).index(None)])
    if picker:
        picked = (at for at, position in enumerate(positions.tolist()) if picker(position))
        positions = positions[: next(picked, None)]
    return positions, np.array(labels[: len(positions)], np.int64)
