"""Many rounds in a compiled loop: from their pairs to arrays, and back to the model."""

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from playout.core.forecaster import Pair
from playout.core.rounds import Rounds, no_rounds
from playout.learning.round import as_rounds, new_log
from playout.nodes.round import Batch
from playout.runtime.arrays import Ints

if TYPE_CHECKING:
    from playout.nodes.classifier import NodeClassifier


def play_batch(
    model: "NodeClassifier", asked: Sequence[Pair], late: Sequence[Pair] | None
) -> Rounds:
    """`late` has the labels to learn meanwhile. None stands for those of `asked`."""
    with model._lock:
        needs_python = model._users or model._correction.strength(model._rounds)
        nodes, labels = _encode(model, asked[: 0 if needs_python else model._tend()])
        answers = (nodes, labels) if late is None else _encode(model, late[: len(nodes)])
        if not (size := len(answers[0]) if late else len(nodes)):
            return no_rounds()
        batch, log = Batch(nodes[:size], labels, *answers), new_log(size, len(model._classes))
        played = model._engine.play(batch, late is not None, model._seed, model._rounds, log)
        model._rounds += min(played, len(batch.answers))
        model._tend()
        return as_rounds(log, labels[:played], model._classes.labels)


def learn_batch(model: "NodeClassifier", pairs: Sequence[Pair]) -> int:
    """Do what `learn_one` would, up to the first pair that needs Python, and count those."""
    with model._lock:
        nodes, labels = _encode(model, pairs[: 0 if model._users else model._tend()])
        n_learned = len(nodes) and model._engine.learn_many(
            nodes, labels, model._seed, model._rounds
        )
        model._rounds += n_learned
        model._tend()
        return int(n_learned)


def _encode(model: "NodeClassifier", pairs: Sequence[Pair]) -> tuple[Ints, Ints]:
    """Indices for the pairs up to the first that is faulty or of a new class.

    `learn_one` deals with that pair, or says what is wrong with it.
    """
    index, nodes, labels = model._classes.index, [], []
    with suppress(KeyError, TypeError, ValueError):
        for x, y in pairs:
            labels.append(index[y])
            nodes.append(x)
    try:
        positions = model._ids.indices(nodes)
    except KeyError:
        positions = model._ids.indices(nodes[: list(map(model._ids.find, nodes)).index(None)])
    return positions, np.array(labels[: len(positions)], np.int64)
