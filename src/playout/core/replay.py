"""Predict, then reveal: the one loop under the command, the benchmarks and the tests."""

from array import array
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from itertools import compress
from operator import ne
from typing import Any, cast

import numpy as np

from playout.core.cards import Card, Shown, picked_notes, score_facts
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.errors import PlayoutError, counted, whole_number
from playout.core.forecaster import Forecaster, Pair
from playout.core.frames import columns_of, is_frame
from playout.core.rounds import Beliefs, Rounds
from playout.core.run import Run
from playout.core.scores import ClassScore, by_level, class_score, n_labels
from playout.core.timeline import TimedRun
from playout.runtime.arrays import Bools, Floats, Ints

BATCH = 4096
LEAST_BELIEF = 1e-15
"""Keeps the log loss finite when a label had no probability."""


@dataclass(frozen=True, eq=False, repr=False)
class Replay(Shown):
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
    certificates: list[Certificate]
    predictions: list[Label]
    mistake_chances: Floats
    _confidences: Floats
    _top_hits: Floats
    skipped: Sequence[int] = ()
    _labels: Sequence[Label] = ()
    _beliefs: Beliefs = field(default=Beliefs())
    _costs: Mapping[Label, float] | None = None
    _picked: Sequence[int] = ()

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
        return float(self.label_costs[list(map(ne, self._labels, self.predictions))].sum())

    @property
    def expected_cost(self) -> float:
        """The mean of `cost` over the draws. With `costs=`, the certificates bound this."""
        return float((self.label_costs * self.mistake_chances).sum())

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

    def _card(self) -> Card:
        scores, picked = self.per_class, self.picked_per_class
        facts = [*score_facts(scores, picked), counted(self.rounds, "round")]
        return Card("Replay", facts, picked_notes(picked), scores)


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
    timed: TimedRun | None = None,
) -> Replay:
    """`timed` is a run of that model with a timeline, which takes the place of the delay."""
    run = timed or Run(model, whole_number(delay, "delay", least=0))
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
