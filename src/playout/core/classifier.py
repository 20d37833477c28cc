"""What the two default classifiers share: classes, guests, a lock, and compiled kernels."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import deepcopy
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import Any, NamedTuple, Self

import numpy as np

from playout.core.arrays import Floats
from playout.core.certificate import Certificate, Kind, certify
from playout.core.classes import Classes, Label
from playout.core.errors import PlayoutError
from playout.core.forecaster import Forecaster
from playout.core.guests import Guests
from playout.core.mixture import regret_to
from playout.core.model_file import Stored, named_arrays, require_within, write_model
from playout.core.scoring import EXPECTED_MISTAKES, LATENESS, MISTAKES


class Rival(NamedTuple):
    against: str
    kind: Kind
    expert: int
    """The expert that tracks the rival."""
    mistakes: float
    regret: float
    """The most by which that expert can trail the rival."""


class Classifier(Forecaster):
    """A mixture of experts, whose state is a nested tuple of arrays."""

    _expert_names: Sequence[str]
    _state: Any
    """It has a `mixture` and a `score`."""

    def __init__(
        self, classes: Iterable[Label] | None, experts: Iterable[Any], seed: int | None
    ) -> None:
        super().__init__(seed)
        self._classes = Classes(classes)
        self._guests = Guests(experts, self._classes)
        self._lock = RLock()

    @property
    def classes(self) -> list[Label]:
        """The classes known so far."""
        return list(self._classes.labels)

    @property
    def mistakes(self) -> int:
        """How many labels differed from the prediction that was issued for them."""
        return int(self._state.score[MISTAKES])

    @property
    def expected_mistakes(self) -> float:
        """The mean of `mistakes` over the random draws, which the certificates bound."""
        return float(self._state.score[EXPECTED_MISTAKES])

    @abstractmethod
    def _rivals(self) -> list[Rival]: ...

    def certificates(self) -> list[Certificate]:
        with self._lock:
            guests = enumerate(self._guests.names, len(self._expert_names))
            rivals = self._rivals() + [self._expert_as_rival(name, at) for at, name in guests]
            return [
                certify(
                    rival.against,
                    rival.mistakes,
                    rival.regret + regret_to(self._state.mixture, rival.expert),
                    self._rounds,
                    len(self._classes),
                    self._state.score[LATENESS],
                    rival.kind,
                )
                for rival in rivals
            ]

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that the model knows, its seed included, to one file for `playout.load`."""
        if self._guests:
            raise PlayoutError(
                "a model with experts= cannot be saved, as they would have to be pickled; "
                "if you will trust the file, pickle the whole model yourself"
            )
        with self._lock:
            fields, arrays, _ = self._stored()
            fields |= {
                "classes": self._classes.labels,
                "declared": self._classes.declared,
                "seed": self._seed,
                "rounds": self._rounds,
            }
            write_model(Path(path), Stored(fields, arrays | named_arrays(self._state)))

    @abstractmethod
    def _stored(self) -> Stored:
        """What a file must hold besides the state and the fields of every classifier."""

    def _restore(self, stored: Stored) -> None:
        """Make a model that was built with the stored classes into the stored one."""
        self._classes.declared = bool(stored.fields["declared"])
        self._seed, self._rounds = int(stored.fields["seed"]), int(stored.fields["rounds"])
        require_within(np.array([self._seed, self._rounds], np.int64), 0, 2**63 - 1)

    def _expert_weights(self) -> dict[str, float]:
        names = [*self._expert_names, *self._guests.names]
        return dict(zip(names, self._state.mixture.weights.tolist(), strict=True))

    def _expert_as_rival(self, against: str, expert: int) -> Rival:
        """An expert is scored on what it says when the label comes, however late that is."""
        when = ", asked again as each label arrived" if self._state.score[LATENESS] else ""
        return Rival(against + when, "learner", expert, self._state.mixture.losses[expert], 0.0)

    def _by_class(self, values: Floats) -> dict[Label, float]:
        return dict(zip(self._classes.labels, values.tolist(), strict=True))

    def _adopt(self, state: Any) -> None:
        """Kernels are bound to the arrays of the state, so new arrays need a new engine."""
        if state is not self._state:
            self._state = state
            self.__dict__.pop("_engine", None)

    def _lasting(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _TRANSIENT}

    def _copied(self, memo: dict[int, Any]) -> dict[str, Any]:
        with self._lock:
            return deepcopy(self._lasting(), memo)

    def __copy__(self) -> Self:
        """The same arrays under a lock of its own."""
        twin = type(self).__new__(type(self))
        twin.__setstate__(self._lasting())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = type(self).__new__(type(self))
        twin.__setstate__(self._copied(memo))
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """A copy, because pickle reads it after the lock is released."""
        return self._copied({id(self): self})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=RLock())


_TRANSIENT = ("_engine", "_lock", "_replayed")
