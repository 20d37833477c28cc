"""A replay in compiled loops: from its pairs to arrays, and back to the model."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from playout.core.forecaster import Pair
from playout.core.questions import REPLAY, ticket_key
from playout.core.rounds import Rounds, no_rounds
from playout.learning.late.open_forecasts import DRAW
from playout.learning.round import as_rounds, new_log
from playout.sequences.data.encoding import Question, as_covariates
from playout.sequences.late_replay import new_steps
from playout.sequences.round import Batch
from playout.sequences.store import SequenceStore


class BatchWriter:
    def __init__(self) -> None:
        self._numbers: list[int] = []
        self._names: list[int] = []
        self._values: list[float] = []

    def add(self, question: Question, label: int, slot: int, begins: bool = False) -> None:
        self._names += question.names
        self._values += question.values
        self._numbers += (slot, begins, question.key, label, len(self._names))

    def batch(self) -> Batch:
        slots, firsts, keys, labels, stops = (
            np.array(self._numbers, np.int64).reshape(-1, 5).T.copy()
        )
        covariates = as_covariates(self._names, self._values)
        return Batch(slots, firsts > 0, keys, labels, np.append(0, stops), covariates)


def play_on_time(store: SequenceStore, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
    learner = store.learner
    stop = start if learner.users else min(stop, start + learner.tend())
    batch = _encode(store, pairs[start:stop])
    log = new_log(len(batch.labels), len(learner.classes))
    if len(batch.labels):
        store.make_room()
        learner.engine.play(batch, learner.seed, learner.rounds, log)
        store.close_rounds(len(batch.labels))
    return as_rounds(log, batch.labels, learner.classes.labels)


def _encode(store: SequenceStore, pairs: Sequence[Pair]) -> Batch:
    """The pairs up to the first that has an open forecast, which `learn_one` must close."""
    writer, filed, last_key, slot = BatchWriter(), store.waiting.filed, None, 0
    for question, label in _encoded(store, pairs):
        if filed and question.ticket() in filed:
            break
        slot, begins = (
            (slot, False) if question.key == last_key else store.slots.claim(question.key)
        )
        writer.add(question, label, slot, begins)
        last_key = question.key
    return writer.batch()


def play_delayed(
    store: SequenceStore, pairs: Sequence[Pair], start: int, stop: int, delay: int
) -> Rounds:
    learner = store.learner
    open_, k = store.waiting, len(learner.classes)
    stop = min(stop, start + learner.tend())
    if learner.users or not open_.has_room(
        delay + 1, 64 * k + sum(part[0].nbytes for part in store.pasts)
    ):
        return no_rounds()
    asked, answered, n_earlier = _encode_late(store, pairs, start, stop, delay)
    size, first = len(asked.labels), learner.rounds
    if not size:
        return no_rounds()
    due = [_key_of(start - delay + t) for t in range(n_earlier)]
    tickets = list(map(_key_of, range(start, start + size)))
    steps = new_steps([open_.filed[key].forecasts[-1] for key in due], tickets, k)
    store.make_room()
    log = new_log(size, k)
    if learner.engine.play_late(asked, answered, steps, learner.seed, first, log):
        store.note_recall()
    for key in due:
        open_.close(key, open_.filed[key].forecasts[-1].strategy, first, is_ticket=True)
    for t in range(len(answered.labels) - n_earlier, size):
        issued = steps.forecast(n_earlier + t, first + min(t, len(answered.labels)))
        open_.open(tickets[t], issued, DRAW, is_ticket=True)
    store.close_rounds(len(answered.labels))
    return as_rounds(log, asked.labels, learner.classes.labels)


def _encode_late(
    store: SequenceStore, pairs: Sequence[Pair], start: int, stop: int, delay: int
) -> tuple[Batch, Batch, int]:
    """The questions, the answers, and how many of those are to earlier forecasts."""
    asked, answered, has_answers = BatchWriter(), BatchWriter(), start >= delay
    earlier = pairs[start - delay : min(stop - delay, start)] if has_answers else ()
    due = deque(_encoded(store, earlier))
    n_earlier, n_steps = len(due), len(due) if len(due) < len(earlier) else stop - start
    for question, label in _encoded(store, pairs[start : start + n_steps]):
        asked.add(question, label, store.slots.find(question.key))
        if has_answers:
            due.append((question, label))
            question, label = due.popleft()
            answered.add(question, label, *store.slots.claim(question.key))
    answers = answered.batch()
    return asked.batch(), answers, min(n_earlier, len(answers.labels))


def _key_of(round_: int) -> int:
    return ticket_key((REPLAY, round_))


def _encoded(store: SequenceStore, pairs: Sequence[Pair]) -> Iterator[tuple[Question, int]]:
    """The pairs up to the first that is faulty or brings something new, which needs `learn_one`."""
    index, is_bare = store.learner.classes.index, not store.learner.setup.has_covariates
    try:
        for x, y in pairs:
            label, question = index[y], store.encode(x)
            if is_bare and question.names:
                return
            yield question, label
    except (KeyError, TypeError, ValueError):
        return
