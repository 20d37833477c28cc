"""The contract that every forecaster keeps."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from playout.core.attachments import Attachments, learning
from playout.core.certificate import Certificate
from playout.core.classes import Label
from playout.core.digests import digest_question
from playout.core.draws import draw, spread_seed
from playout.core.errors import PlayoutError
from playout.core.frames import Columns, find_column, label_column, labeled, node_column, whole_id
from playout.core.names import LABEL_NAMES
from playout.core.rounds import Rounds, no_rounds

Pair = tuple[Any, Label]
ON_TIME = -1


class Played(NamedTuple):
    """The answers to one question."""

    strategy: dict[Label, float]
    prediction: Label
    belief: dict[Label, float]


class Forecaster(ABC):
    """Predicts a label, learns the true one, and bounds its mistakes so far.

    A subclass writes `strategy_one`, `_update` and `certificates`, and inherits the rest.
    `x` is a node id, a dict of covariates, or None.

    Args:
        seed: Fixes the random draws. Without one they differ from run to run.
    """

    draws_futures = False
    """Whether the strategy itself is random, so that bounds hold on average over seeds."""
    _learns_classes = False
    """Whether a class that its belief lacks is one that it could not know yet."""
    _attached: Attachments | None = None
    _replayed: int | None = None
    """While a replay calls it: the number of a delayed round, or ON_TIME.

    A replay knows which forecast each of its labels answers, so nothing is left to match.
    """

    def __init__(self, seed: int | None = None) -> None:
        self._seed = spread_seed(seed)
        self._rounds = 0

    @property
    def rounds(self) -> int:
        """How many labels have been learned."""
        return self._rounds

    @abstractmethod
    def strategy_one(self, x: Any) -> dict[Label, float]:
        """The distribution that `predict_one` draws from, and that the guarantee is about.

        Args:
            x: The question: a node's id, a dict of covariates, or None.
        """

    @abstractmethod
    def _update(self, x: Any, y: Label) -> None:
        """Learn a label, or raise before anything has changed."""

    @abstractmethod
    def certificates(self) -> list[Certificate]:
        """Bounds on the expected mistakes of `predict_one` in the rounds so far."""

    def predict_one(self, x: Any) -> Label:
        """A draw from the strategy, the same until a label is learned; None if it is empty.

        Args:
            x: The question: a node's id, a dict of covariates, or None.
        """
        strategy = self.strategy_one(x)
        if self._attached:
            self._attached.tell_forecast(self, x)
        if not strategy:
            return None
        chances = np.fromiter(strategy.values(), float)
        return list(strategy)[draw(chances, self._seed, self._rounds, self._draw_number(x))]

    def predict_proba_one(self, x: Any) -> dict[Label, float]:
        """The belief in each class, for ranking and thresholds.

        Args:
            x: The question: a node's id, a dict of covariates, or None.
        """
        return self.strategy_one(x)

    def learn_one(self, x: Any, y: Label) -> None:
        """Close the round with the true label. A refused call changes nothing.

        Args:
            x: The question: a node's id, a dict of covariates, or None.
            y: Its label.
        """
        with learning(self, x, y):
            self._update(x, y)
            self._rounds += 1

    def cost_of(self, label: Label) -> float:
        """What it costs to miss that label. The certificates count mistakes by this.

        Args:
            label: Any class.
        """
        return 1.0

    def reseed(self, seed: int) -> None:
        """Take all later random numbers from this seed.

        Args:
            seed: A whole number from 0 up.
        """
        self._seed = spread_seed(seed)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        if "_draws_futures" in attributes:  # as the first release called it
            attributes["draws_futures"] = attributes.pop("_draws_futures")
        vars(self).update(attributes)

    @property
    def _stakes(self) -> float:
        """The cost of missing every label so far."""
        return self._rounds

    def _question(self, x: Any) -> int:
        """A number that stands for `x`."""
        return digest_question(x)

    def _draw_number(self, x: Any) -> int:
        """What gives a forecast a random number of its own."""
        return self._question(x) if self._replayed in (None, ON_TIME) else self._replayed or 0

    def _knows(self, x: Any) -> bool:
        """Whether `x` has its one label already, so that answering it predicts nothing."""
        return False

    def _play(self, x: Any, y: Label) -> Played:
        """A round whose label is on time."""
        with self._replaying(ON_TIME):
            played = self._answers(x)
            self.learn_one(x, y)
        return played

    def _issue(self, x: Any, round_: int) -> Played:
        """The first half of a round whose label will be late."""
        with self._replaying(round_):
            return self._answers(x)

    def _answers(self, x: Any) -> Played:
        return Played(self.strategy_one(x), self.predict_one(x), self.predict_proba_one(x))

    @contextmanager
    def _replaying(self, round_: int) -> Iterator[None]:
        self._replayed = round_
        try:
            yield
        finally:
            self._replayed = None

    def _settle(self, x: Any, y: Label, round_: int, strategy: Mapping[Label, float]) -> float:
        """Learn a late label. Returns the lateness that `certificates` does not account for."""
        fresh = self.strategy_one(x)
        self.learn_one(x, y)
        return max([0.0, *(chance - strategy.get(label, 0.0) for label, chance in fresh.items())])

    def _pairs_of(self, columns: Columns, label: Hashable) -> list[Pair]:
        """The rounds in a frame of nodes and labels."""
        classes = find_column(columns, LABEL_NAMES) if label is None else label
        first = next((name for name in columns if name != classes), None)
        if first is None or len(columns) < 2:
            raise PlayoutError("the frame needs a column of nodes; call it node")
        node = node_column(columns, self._is_node, [classes], otherwise=first)
        nodes = list(map(whole_id, columns[node]))
        return labeled(nodes, columns[label_column(columns, label, LABEL_NAMES, [node])])

    def _is_node(self, text: str) -> bool:
        """Whether that is one of its nodes. Without a graph, the names of columns must tell."""
        return False

    def _play_compiled(self, pairs: Sequence[Pair], start: int, stop: int) -> Rounds:
        """Play `pairs[start:stop]` in one compiled loop, up to the first that needs Python.

        A pair whose label is known already is such a one.
        """
        return no_rounds()

    def _play_late(self, pairs: Sequence[Pair], start: int, stop: int, delay: int) -> Rounds:
        """The same with late labels: step `t` issues `pairs[t]`, and learns `pairs[t - delay]`.

        Either all of the steps have a label to learn, or none has.
        """
        return no_rounds()
