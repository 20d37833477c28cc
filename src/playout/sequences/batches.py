"""A replay in compiled loops: from its pairs to arrays, and back to the model."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from playout.core.forecaster import Pair
from playout.core.rounds import Rounds, no_rounds
from playout.learning.late.open_forecasts import DRAW
from playout.learning.round import as_rounds, new_log
from playout.sequences.data.encoding import Question, as_covariates, encode
from playout.sequences.late_replay import new_waiting
from playout.sequences.round import Batch
from playout.sequences.tickets import REPLAY, ticket_key

if TYPE_CHECKING:
    from playout.sequences.classifier import SequenceClassifier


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


def play_on_time(
    model: "SequenceClassifier", pairs: Sequence[Pair], start: int, stop: int
) -> Rounds:
    with model._lock:
        stop = start if model._users else min(stop, start + model._tend())
        batch = _encode(model, pairs[start:stop])
        log = new_log(len(batch.labels), len(model._classes))
        if len(batch.labels):
            model._make_room()
            model._engine.play(batch, model._seed, model._rounds, log)
            model._rounds, model._first_asked = model._rounds + len(batch.labels), None
            model._tend()
        return as_rounds(log, batch.labels, model._classes.labels)


def _encode(model: "SequenceClassifier", pairs: Sequence[Pair]) -> Batch:
    """Up to the first that was asked for."""
    writer, filed, last_key, slot = BatchWriter(), model._waiting.filed, None, 0
    for question, label in _encoded(model, pairs):
        if filed and question.ticket() in filed:
            break
        slot, begins = (
            (slot, False) if question.key == last_key else model._slots.claim(question.key)
        )
        writer.add(question, label, slot, begins)
        last_key = question.key
    return writer.batch()


def play_delayed(
    model: "SequenceClassifier", pairs: Sequence[Pair], start: int, stop: int, delay: int
) -> Rounds:
    with model._lock:
        open_, k = model._waiting, len(model._classes)
        stop = min(stop, start + model._tend())
        if model._users or not open_.has_room(
            delay + 1, 64 * k + sum(part[0].nbytes for part in model._pasts)
        ):
            return no_rounds()
        asked, answered, n_earlier = _encode_late(model, pairs, start, stop, delay)
        size, first = len(asked.labels), model._rounds
        if not size:
            return no_rounds()
        due = [_key_of(start - delay + t) for t in range(n_earlier)]
        tickets = list(map(_key_of, range(start, start + size)))
        waiting = new_waiting([open_.filed[key].forecasts[-1] for key in due], tickets, k)
        model._make_room()
        log = new_log(size, k)
        if model._engine.play_late(asked, answered, waiting, model._seed, first, log):
            model._setup = model._setup._replace(has_recalled=True)
        for key in due:
            open_.close(key, open_.filed[key].forecasts[-1].strategy, first, is_ticket=True)
        for t in range(len(answered.labels) - n_earlier, size):
            issued = waiting.issued(n_earlier + t, first + min(t, len(answered.labels)))
            open_.open(tickets[t], issued, DRAW, is_ticket=True)
        if len(answered.labels):
            model._rounds, model._first_asked = first + len(answered.labels), None
        model._tend()
        return as_rounds(log, asked.labels, model._classes.labels)


def _encode_late(
    model: "SequenceClassifier", pairs: Sequence[Pair], start: int, stop: int, delay: int
) -> tuple[Batch, Batch, int]:
    """The questions, the answers, and how many of those are to earlier forecasts."""
    asked, answered, has_answers = BatchWriter(), BatchWriter(), start >= delay
    earlier = pairs[start - delay : min(stop - delay, start)] if has_answers else ()
    due = deque(_encoded(model, earlier))
    n_earlier, n_steps = len(due), len(due) if len(due) < len(earlier) else stop - start
    for question, label in _encoded(model, pairs[start : start + n_steps]):
        asked.add(question, label, model._slots.find(question.key))
        if has_answers:
            due.append((question, label))
            question, label = due.popleft()
            answered.add(question, label, *model._slots.claim(question.key))
    answers = answered.batch()
    return asked.batch(), answers, min(n_earlier, len(answers.labels))


def _key_of(round_: int) -> int:
    return ticket_key((REPLAY, round_))


def _encoded(model: "SequenceClassifier", pairs: Sequence[Pair]) -> Iterator[tuple[Question, int]]:
    """Up to the first that is faulty or brings something new, which is for `learn_one`."""
    by, index, is_bare = model._by, model._classes.index, not model._setup.has_covariates
    try:
        for x, y in pairs:
            label, question = index[y], encode(x, by)
            if is_bare and question.names:
                return
            yield question, label
    except (KeyError, TypeError, ValueError):
        return
