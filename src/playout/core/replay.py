"""Predict, then reveal: the one loop under the command, the benchmarks and the tests."""

import sys
from array import array
from collections import Counter, deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property
from itertools import compress, count, repeat
from operator import ne
from typing import Any, cast

import numpy as np

from playout.core.attachments import Asked, attached_to
from playout.core.certificate import Certificate, commonest_cost, with_lateness
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, whole_number
from playout.core.forecaster import Forecaster, Pair, Played
from playout.core.frames import columns_of, is_frame
from playout.core.questions import REPLAY, questions_of
from playout.core.rounds import Beliefs, Rounds
from playout.core.scores import ClassScore, by_level, class_score, n_labels
from playout.runtime.arrays import Bools, Floats, Ints

BATCH = 4096
LEAST_BELIEF = 1e-15
"""Keeps the log loss finite when a label had no probability."""


@dataclass(frozen=True, eq=False)
class Replay:
    """The score of a replay. Averages over no rounds are NaN.

    Attributes:
        rounds: How many pairs were played, less those that were skipped.
        mistakes: How many predictions were wrong.
        expected_mistakes: Their mean over the random draws, which the certificates bound.
        log_loss: The mean of `-ln predict_proba_one(x)[y]`, but for the first round of each
            class that was not declared.
        certificates: The model's, at the end. They cover its earlier rounds too.
        predictions: The prediction of each round.
        mistake_chances: The chance of a mistake in each round.
        skipped: The places, among the pairs, of nodes whose labels the model had learned before.
            They are no rounds, as nothing was left to predict.
    """

    rounds: int
    mistakes: int
    expected_mistakes: float
    log_loss: float
    certificates: list[Certificate] = field(repr=False)
    predictions: list[Label] = field(repr=False)
    mistake_chances: Floats = field(repr=False)
    _confidences: Floats = field(repr=False)
    _top_hits: Floats = field(repr=False)
    skipped: Sequence[int] = field(default=(), repr=False)
    _labels: Sequence[Label] = field(default=(), repr=False)
    _beliefs: Beliefs = field(default=Beliefs(), repr=False)
    _costs: Mapping[Label, float] | None = field(default=None, repr=False)
    _picked: Sequence[int] = field(default=(), repr=False)

    @cached_property
    def label_costs(self) -> Floats:
        """What it would have cost to miss the label of each round."""
        if not self._costs:
            return np.ones(self.rounds)
        return np.fromiter(map(self._costs.__getitem__, self._labels), float, self.rounds)

    @property
    def cost(self) -> float:
        """The total cost of the predictions that were drawn."""
        if not self._costs:
            return float(self.mistakes)
        return float(self.label_costs @ list(map(ne, self._labels, self.predictions)))

    @property
    def expected_cost(self) -> float:
        """The mean of `cost` over the draws. With `costs=`, the certificates bound this."""
        return float(self.label_costs @ self.mistake_chances)

    @cached_property
    def per_class(self) -> dict[Label, ClassScore]:
        """The score of each class that was a label or was believed in, the commonest first.

        It leaves out the nodes that a review picked for their beliefs, which are no fair test.
        """
        return self._scores(of_picked=False)

    @cached_property
    def picked_per_class(self) -> dict[Label, ClassScore]:
        """The same for the nodes that a review picked. It is empty if there were none."""
        return self._scores(of_picked=True) if self._picked else {}

    def _scores(self, of_picked: bool) -> dict[Label, ClassScore]:
        labels, predictions = self._labels, self.predictions
        counts = np.full(len(labels), not of_picked)
        if self._picked:
            counts[list(self._picked)] = of_picked
            labels, predictions = (list(compress(each, counts)) for each in (labels, predictions))
        supports, predicted = Counter(labels), Counter(predictions)
        right = Counter(a for a, b in zip(labels, predictions, strict=False) if a == b)
        classes = list(dict.fromkeys([*dict(supports.most_common()), *self._beliefs.classes]))
        return {
            c: class_score(supports[c], predicted[c], right[c], self._levels(c, counts))
            for c in classes
        }

    def _levels(self, label: Label, counts: Bools) -> tuple[Ints, Ints] | None:
        """Of the rounds that count. None unless the class's beliefs had something to rank."""
        beliefs, is_member = self.beliefs_in(label)
        if not len(beliefs):
            return None
        ranked = is_member[counts & self._beliefs.has(label)]
        is_test = ranked.any() and not ranked.all()
        return by_level(beliefs[counts], is_member[counts]) if is_test else None

    def beliefs_in(self, label: Label) -> tuple[Floats, Bools]:
        """Per round: the belief in a class, and whether it was the label.

        Both are empty if the rounds times the classes were too many to keep.

        Args:
            label: The class.
        """
        beliefs, (index, codes) = self._beliefs.of(label), self._coded_labels
        return beliefs, codes[: len(beliefs)] == index.get(label, -1)

    @cached_property
    def _coded_labels(self) -> tuple[dict[Label, int], Ints]:
        index = {label: at for at, label in enumerate(dict.fromkeys(self._labels))}
        return index, np.fromiter(map(index.__getitem__, self._labels), np.int32, len(self._labels))

    @property
    def likeliest(self) -> tuple[Floats, Floats]:
        """Per round: the belief in the likeliest class, and its chance of having been right."""
        return self._confidences, self._top_hits

    @property
    def accuracy(self) -> float:
        """The share of the predictions that were right."""
        return 1 - self.mistakes / self.rounds if self.rounds else np.nan

    @property
    def expected_accuracy(self) -> float:
        """The mean of `accuracy` over the random draws."""
        return 1 - self.expected_mistakes / self.rounds if self.rounds else np.nan


def picked_note(result: Replay) -> str:
    """For the reader of a replay in which some labels answer a review's picks."""
    n_picked = n_labels(result.picked_per_class)
    return (
        f"The review had picked {n_picked:,} of the {counted(result.rounds, 'labeled node')} for "
        "their beliefs, so those are no random sample. The scores of the classes keep them apart; "
        "all other figures include them."
    )


def replay(
    model: Forecaster,
    pairs: Iterable[Pair] | Mapping[Any, Label],
    *,
    delay: float | timedelta = 0,
    label: Hashable = None,
    label_time: Hashable = None,
    progress: Callable[[int], object] | None = None,
) -> Replay:
    """For each `(x, y)`, have the model predict `x` and then learn `y`.

    A list or a dict runs in a compiled loop where the model has one. An iterator is read one
    round at a time, so it may react to the model. If a pair is refused, the model keeps what it
    learned from those before it.

    Args:
        model: Any forecaster. It is trained in place.
        pairs: The rounds, in order. A pandas or Polars frame has a row for each: a node and its
            label, or a label and its covariates. Rows without a label are skipped. For an
            `EventClassifier` a row is an event, and one without a label is still part of the past.
        delay: How many more predictions are made before a label is revealed. The certificates of
            the result account for it. For a frame of events it is a time: a duration, or a number
            in the unit of the time column.
        label: The frame's column of labels, if it does not have a usual name.
        label_time: For a frame of events: the column with the time from which each label is known.
        progress: Called now and then with the number of rounds played.
    """
    if is_frame(pairs) and hasattr(model, "_replay_frame"):
        return cast(Replay, model._replay_frame(pairs, label, delay, label_time, progress))
    if label_time is not None or isinstance(delay, timedelta):
        raise PlayoutError(
            "labels can have times only for an EventClassifier and a frame of events"
        )
    if is_frame(pairs):
        pairs = model._pairs_of(columns_of(pairs), label)
    elif hasattr(pairs, "dropna"):  # a pandas series, from x to label
        pairs = list(pairs.dropna().items())
    elif isinstance(pairs, Mapping):
        pairs = pairs.items()
    return play_all(model, pairs, cast(int, delay), progress)


def play_all(
    model: Forecaster,
    pairs: Iterable[Pair],
    delay: int,
    progress: Callable[[int], object] | None,
    batch_size: int = BATCH,
) -> Replay:
    run = _Run(model, whole_number(delay, "delay", least=0))
    if isinstance(pairs, Collection) and isinstance(model, Forecaster):
        batches = run.play_batches(pairs if isinstance(pairs, list) else list(pairs), batch_size)
    else:
        batches = run.play(pairs)

    played, beliefs, skipped = _gathered(batches, progress)
    costs = _costs_of(model, played.labels)
    certificates = run.certificates(played.labels, costs or {})
    return _score(played, beliefs, certificates, skipped, costs, run.picked)


def replay_of(
    model: Forecaster,
    batches: Iterable[Rounds],
    certificates: list[Certificate],
    skipped: list[int],
) -> Replay:
    """The score of rounds that a model has played in a loop of its own."""
    played, beliefs, _ = _gathered(batches, None)
    return _score(played, beliefs, certificates, skipped, _costs_of(model, played.labels), [])


def _costs_of(model: Forecaster, labels: list[Label]) -> dict[Label, float] | None:
    has_costs = bool(getattr(model, "costs", None))
    return {label: model.cost_of(label) for label in set(labels)} if has_costs else None


def _gathered(
    batches: Iterable[Rounds | None], progress: Callable[[int], object] | None
) -> tuple[Rounds, Beliefs, list[int]]:
    # Arrays of doubles take a quarter of the memory of lists.
    played, skipped = Rounds([], [], *cast(Any, [array("d") for _ in range(4)])), list[int]()
    beliefs = Beliefs()
    for batch in batches:
        if batch is None:
            skipped.append(len(played.labels) + len(skipped))
            continue
        for column, values in zip(played[:6], batch[:6], strict=True):
            column.extend(values)
        beliefs.add(batch)
        if progress:
            progress(len(played.labels))
    return played, beliefs, skipped


@dataclass
class _Run:
    """It keeps the model quiet, and itself tells the model's attachments of each round.

    A compiled loop could not tell them, and only the run knows the round that a label answers.
    """

    model: Forecaster
    delay: int
    lateness: float = 0.0
    n_classes: int = 0

    def __post_init__(self) -> None:
        self.waiting: deque[tuple[Pair, int, Any]] = deque(maxlen=min(self.delay, sys.maxsize))
        """Each pair whose label is not out yet, with its round and the strategy that was issued."""
        self.attached = attached_to(self.model)
        self.untold = deque[tuple[Asked, Label] | None]()
        """The same for the attachments. None stands for a pair that was no round."""
        self.rounds, self.picked = 0, list[int]()
        """How many rounds were played, and those whose question an attachment picked."""

    def play(self, pairs: Iterable[Pair]) -> Iterator[Rounds | None]:
        """Each round as it is issued, or None for a pair whose label the model had."""
        for round_, pair in enumerate(pairs):
            with self.attached.quiet():
                played = self._step(pair, round_)
            self._tell([pair], round_, played)
            yield played
        self._finish()

    def play_batches(self, pairs: Sequence[Pair], size: int) -> Iterator[Rounds | None]:
        start, limit = 0, size
        while start < len(pairs):
            with self.attached.quiet():
                batch = self._compiled(pairs, start, min(start + limit, len(pairs)))
                n_played = len(batch.labels)
                played = batch if n_played else self._step(pairs[start], start)
            self._tell(pairs[start : start + (n_played or 1)], start, played)
            yield played
            start += n_played or 1
            limit = min(4 * n_played or 1, size)  # pairs that are encoded and not played are wasted
        self._finish()

    def _compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        if not (delay := self.delay):
            return self.model._play_compiled(pairs, start, stop)
        batch = self.model._play_late(
            pairs, start, min(stop, delay) if start < delay else stop, delay
        )
        if n_played := len(batch.labels):  # a compiled loop keeps the strategies itself
            self.n_classes = max(self.n_classes, len(batch.classes))
            self.waiting += zip(pairs[start : start + n_played], count(start), repeat({}))
        return batch

    def _step(self, pair: Pair, round_: int) -> Rounds | None:
        if not self.delay:
            return _play_one(self.model, pair)
        x, y = _unpacked(pair)
        played = None if self.model._knows(x) else self.model._issue(x, round_)
        answered = self.waiting[0] if len(self.waiting) == self.delay else None
        self.waiting.append(((x, y), round_, played and played.strategy))
        if answered:
            self._close(*answered)
        return played and _as_round(self.model, y, played)

    def _tell(self, pairs: Sequence[Pair], start: int, played: Rounds | None) -> None:
        with self.attached.lock:
            if played:
                self._count(pairs)
            on_forecast = self.attached.hooks("_on_forecast")
            if not (on_forecast or self.attached.hooks("_on_label")):
                return
            beliefs = played.belief_rows() if played else [None]
            for round_, (x, y), belief in zip(count(start), pairs, beliefs):
                asked = None if belief is None else Asked(x, (REPLAY, round_), belief, True)
                for hook in on_forecast if asked else ():
                    hook(asked)
                self.untold.append(asked and (asked, y))
                self._tell_labels(self.delay)

    def _count(self, pairs: Sequence[Pair]) -> None:
        if is_picked := self.attached.picker():
            key = questions_of(self.model).key
            numbered = enumerate(pairs, self.rounds)
            self.picked += [round_ for round_, (x, _) in numbered if is_picked(key(x).number)]
        self.rounds += len(pairs)

    def _tell_labels(self, n_left: int) -> None:
        while len(self.untold) > n_left:
            if round_ := self.untold.popleft():
                self.attached.tell("_on_label", *round_)

    def _close(self, pair: Pair, round_: int, strategy: Mapping[Label, float] | None) -> None:
        if strategy is None:
            self.model.learn_one(*pair)
        else:
            self.lateness += self.model._settle(*pair, round_, strategy)
            self.n_classes = max(self.n_classes, len(strategy))

    def _finish(self) -> None:
        with self.attached.quiet():
            for each in self.waiting:
                self._close(*each)
        self._tell_labels(0)

    def certificates(
        self, labels: Sequence[Label], costs: Mapping[Label, float]
    ) -> list[Certificate]:
        own = self.model.certificates()
        is_all = getattr(self.model, "rounds", None) == len(labels)
        if is_all and any(each.commonest is None for each in own):  # the model counts no labels
            least = commonest_cost([n * costs.get(c, 1.0) for c, n in Counter(labels).items()])
            own = [replace(each, commonest=least) for each in own]
        if not self.lateness:
            return own
        return [with_lateness(c, self.lateness, self.model._stakes, self.n_classes) for c in own]


def _play_one(model: Forecaster, pair: Pair) -> Rounds | None:
    """Play a round on time. Returns None if the label was known, after refusing a contradiction."""
    x, y = _unpacked(pair)
    if not isinstance(model, Forecaster):  # it only has the same methods
        played = Forecaster._answers(model, x)
        model.learn_one(x, y)
    elif model._knows(x):
        model.learn_one(x, y)
        return None
    else:
        played = model._play(x, y)
    return _as_round(model, y, played)


def _unpacked(pair: Pair) -> Pair:
    try:
        x, y = pair
    except (TypeError, ValueError):
        raise PlayoutError(f"{pair!r:.60} is not a pair; replay takes (x, label) pairs") from None
    return x, y


def _as_round(model: Forecaster, y: Label, played: Played) -> Rounds:
    strategy, prediction, belief = played
    unnamed = np.nan if getattr(model, "_learns_classes", False) else 0.0
    top = max(belief.values(), default=0.0)
    hit = 1 / list(belief.values()).count(top) if belief.get(y) == top else 0.0
    of_label, beliefs = (
        ([strategy.get(y, 0.0)], [belief.get(y, unnamed)]),
        array("f", belief.values()),
    )
    return Rounds([y], [prediction], *of_label, [top], [hit], list(belief), beliefs.tobytes())


def _score(
    played: Rounds,
    beliefs: Beliefs,
    certificates: list[Certificate],
    skipped: list[int],
    costs: Mapping[Label, float] | None,
    picked: list[int],
) -> Replay:
    chances = np.clip(1 - np.array(played.label_strategy), 0, 1)
    surprises = -np.log(np.maximum(played.label_belief, LEAST_BELIEF))
    surprises = surprises[~np.isnan(surprises)]
    return Replay(
        rounds=len(chances),
        mistakes=int(sum(map(ne, played.labels, played.predictions))),
        expected_mistakes=float(chances.sum()),
        log_loss=float(surprises.mean()) if len(surprises) else np.nan,
        certificates=certificates,
        predictions=played.predictions,
        mistake_chances=chances,
        _confidences=np.array(played.top_belief),
        _top_hits=np.array(played.top_hit),
        skipped=skipped,
        _labels=played.labels,
        _beliefs=beliefs,
        _costs=costs,
        _picked=picked,
    )
