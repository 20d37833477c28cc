"""What the two default classifiers share: all that follows from their lists of parts."""

import sys
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from copy import copy, deepcopy
from functools import cached_property
from os import PathLike
from pathlib import Path
from threading import RLock
from typing import Any, NamedTuple, Self

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.classes import Classes, Label
from playout.core.costs import checked_costs
from playout.core.errors import PlayoutError
from playout.core.forecaster import Forecaster
from playout.learning import parts
from playout.learning.mixture import Mixture, new_mixture, rearranged_mixture, regret_to
from playout.learning.parts import RANKER, Kinds, Plan, Rival, Row
from playout.learning.ranker import Ranker, new_ranker, rearranged_ranker
from playout.learning.round import (
    COST,
    EXPECTED_COST,
    EXPECTED_MISTAKES,
    LATENESS,
    MISTAKES,
    N_SCORES,
    STAKES,
    State,
)
from playout.learning.user_experts import UserExperts
from playout.runtime.arrays import Floats
from playout.storage.model_file import (
    VERSION,
    Stored,
    filled,
    named_arrays,
    require_within,
    write_model,
)

OPENS_AS = "opens_as"


class Design(NamedTuple):
    """What a kind of classifier is made of."""

    signals: Kinds
    experts: Kinds
    ranker_prior: float
    """The ranker's weight in the mixture, before any label."""
    new_ranker: Callable[[Sequence[Row]], Ranker]
    """For those rows of the signals, before any label."""


class ExpertScore(NamedTuple):
    weight: float
    """Its share of the strategy."""
    mistakes: float
    """Its expected mistakes so far, or their cost."""


class Classifier(Forecaster):
    """A mixture of experts. The first is a ranker, which weighs the signals."""

    _design: Design
    _setup: Any
    """The sizes and options that its parts are made for, with `n_classes` and `rows`."""
    _state: State
    _stored_attributes: tuple[str, ...] = (
        "_classes",
        "_costs",
        "_seed",
        "_rounds",
        "_setup",
        "_plan",
        "_state",
    )
    """Those that `_restore` makes again."""
    _learns_classes = True
    _due = 0
    """The round after which some signal has work to do in Python."""

    def __init__(
        self, classes: Iterable[Label] | None, costs: Any, experts: Iterable[Any], seed: int | None
    ) -> None:
        super().__init__(seed)
        self._classes = Classes(classes)
        self._costs = checked_costs(costs, self._classes)
        self._users = UserExperts(experts)
        self._users.check(self._classes)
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

    @property
    def costs(self) -> dict[Label, float]:
        """What it costs to miss each class for which that is not 1."""
        return dict(self._costs)

    @property
    def cost(self) -> float:
        """Of the `mistakes`."""
        return self._unit * float(self._state.score[COST])

    @property
    def expected_cost(self) -> float:
        """The mean of `cost` over the random draws. With `costs`, the certificates bound this."""
        return self._unit * float(self._state.score[EXPECTED_COST])

    def cost_of(self, label: Label) -> float:
        return self._costs.get(label, 1.0)

    def find_class(self, label: Label) -> Label:
        """The class that equals the label, or None if it would be new. Refuses what cannot be."""
        with self._lock:
            index = self._classes.find(label)
            return None if index is None else self._classes.labels[index]

    def add_class(self, label: Label) -> None:
        """Make a label known before its first round, also where the classes were declared."""
        with self._lock:
            if self._classes.find(label, may_extend=True) is None:
                self._add_class(label)

    def expert_scores(self) -> dict[str, ExpertScore]:
        """The weight and the mistakes of each expert in the mixture, by name."""
        with self._lock:
            mixture = self._state.mixture
            losses = (self._unit * mixture.losses).tolist()
            scores = map(ExpertScore, mixture.weights.tolist(), losses)
            return {row.name: score for row, score in zip(self._plan.experts, scores, strict=True)}

    def certificates(self) -> list[Certificate]:
        with self._lock:
            mixture, unit = self._state.mixture, self._unit
            return [
                certify(
                    rival.against,
                    unit * rival.mistakes,
                    unit * (rival.regret + regret_to(mixture, rival.row)),
                    self._stakes,
                    len(self._classes),
                    unit * self._state.score[LATENESS],
                    rival.kind,
                    "cost" if self._costs else "mistakes",
                )
                for rival in self._rivals()
                if np.isfinite(mixture.log_prior[rival.row])
            ]

    def save(self, path: str | PathLike[str]) -> None:
        """Write all that the model knows, its seed included, to one file for `playout.load`."""
        save_with(self, Path(path))

    @classmethod
    def from_stored(cls, stored: Stored) -> Self:
        """The model that a file holds. `playout.load` calls this."""
        model = cls.__new__(cls)
        model.__setstate__({"_users": UserExperts(()), "stored": stored})
        return model

    @abstractmethod
    def _grown_data(self, setup: Any) -> Any:
        """The state's data, with room for a larger setup."""

    @abstractmethod
    def _stored_data(self) -> Stored:
        """What a file must hold of the setup, the data, and all else that only this class has."""

    @abstractmethod
    def _restore_data(self, stored: Stored) -> Any:
        """Set `_setup` and the like from a file, and return the state's data."""

    @abstractmethod
    def _upgraded(self, stored: Stored) -> Stored:
        """A file of version 1, as one of this version."""

    @abstractmethod
    def _from_old_pickle(self, attributes: dict[str, Any]) -> dict[str, Any]:
        """What `__getstate__` gives, from the bare attributes that the first release pickled."""

    def _begin(self, setup: Any, data: Any) -> None:
        self._setup, self._plan = setup, _ = self._planned(setup)
        kinds = self._design.signals, self._design.experts
        signals, experts = (parts.started(parts.made(each, setup), setup, data) for each in kinds)
        ranker, mixture = self._design.new_ranker(self._plan.signals), self._new_mixture()
        learned = ranker, mixture, np.zeros(N_SCORES), self._scaled_costs()
        self._state = State(data, signals, experts, self._plan.layout, *learned)

    def _grow(self, **sizes: Any) -> None:
        """Make room for a setup that is larger in those sizes. New rows get their usual weights."""
        (setup, plan), old = self._planned(self._setup._replace(**sizes)), self._state
        kept = parts.staying(self._plan.signals, plan.signals)
        places = parts.places([self._plan.signals[at].key for at in kept], plan.signals)
        ranker = Ranker(old.ranker.weights[kept], old.ranker.inverse_hessian[np.ix_(kept, kept)])
        self._adopt(
            old._replace(
                data=self._grown_data(setup),
                signals=parts.grown(old.signals, setup),
                experts=parts.grown(old.experts, setup),
                layout=plan.layout,
                ranker=rearranged_ranker(ranker, places, self._design.new_ranker(plan.signals)),
            )
        )
        self._setup, self._plan, self._due = setup, plan, 0

    def _tend(self) -> int:
        """Let the signals do the work that is due. Returns how many rounds may pass till more."""
        if self._rounds >= self._due:
            signals, self._due = list(self._state.signals), sys.maxsize
            for at, (start, stop) in enumerate(self._state.layout.signals.tolist()):
                if start < stop and hasattr(signal := signals[at], "tend"):
                    signals[at], self._work[at], wait = signal.tend(self._setup, self._work.get(at))
                    self._due = min(self._due, self._rounds + wait)
                    if signals[at] is not signal:
                        self._adopt(self._state._replace(signals=tuple(signals)))
        return self._due - self._rounds

    @cached_property
    def _work(self) -> dict[int, Any]:
        """By signal: work in progress, which can be done again and so is never saved."""
        return {}

    def _add_class(self, label: Label) -> int:
        self._grow(n_classes=len(self._classes) + 1)
        index = self._classes.add(label)
        self._adopt(self._state._replace(costs=self._scaled_costs()))
        return index

    @property
    def _unit(self) -> float:
        """The largest cost. In this unit every loss is at most 1, as the theorems need."""
        return max([1.0, *self._costs.values()])

    @property
    def _stakes(self) -> float:
        return self._unit * float(self._state.score[STAKES])

    def _scaled_costs(self) -> Floats:
        return np.array(list(map(self.cost_of, self._classes.labels))) / self._unit

    def _adopt(self, state: State) -> None:
        """Kernels are bound to the arrays of the state, so new arrays need a new engine."""
        self._state = state
        self.__dict__.pop("_engine", None)

    def _planned(self, setup: Any) -> tuple[Any, Plan]:
        design = self._design
        plan = parts.plan_rows(design.signals, design.experts, setup, design.ranker_prior)
        return setup._replace(rows=plan.signals), plan

    def _new_mixture(self) -> Mixture:
        return new_mixture([row.weight for row in self._plan.experts])

    def _rivals(self) -> list[Rival]:
        """Those that experts track, the other experts, newer ones, the ranker and the user's."""
        state, tracked, newer, learners = self._state, list[Rival](), list[Rival](), list[int]()
        for expert, (start, stop) in zip(state.experts, state.layout.experts.tolist(), strict=True):
            if start < stop and hasattr(expert, "rivals"):
                stakes = float(state.score[STAKES])
                rivals = expert.rivals(self._setup, state.data, stakes, self._classes.late)
                listed = newer if getattr(expert, "is_newer", False) else tracked
                listed += [rival._replace(row=start + rival.row) for rival in rivals]
            else:
                learners += range(start, stop)
        learners.insert(ranker_at := len(learners) - len(self._users), RANKER)
        # A learner is scored on what it says when the label comes, however late that is.
        when = ", asked again as each label arrived" if state.score[LATENESS] else ""
        names, losses = [row.name + when for row in self._plan.experts], state.mixture.losses
        others = [Rival(names[row], "learner", row, losses[row], 0.0) for row in learners]
        return tracked + others[:ranker_at] + newer + others[ranker_at:]

    def _by_class(self, values: Floats) -> dict[Label, float]:
        return dict(zip(self._classes.labels, values.tolist(), strict=True))

    def _stored(self) -> Stored:
        (fields, arrays, _), state = self._stored_data(), self._state
        fields |= {
            "classes": self._classes.labels,
            "declared": self._classes.declared,
            "costs": list(map(list, self._costs.items())),
            "seed": self._seed,
            "rounds": self._rounds,
            "parts": [type(part).__name__ for part in state.signals + state.experts],
            "signal_rows": [row.key for row in self._plan.signals],
            "expert_rows": [row.key for row in self._plan.experts],
        }
        arrays |= parts.part_arrays(state.signals + state.experts) | {"score": state.score}
        arrays |= named_arrays(state.ranker, "ranker.") | named_arrays(state.mixture, "mixture.")
        return Stored(fields, arrays)

    def _restore(self, stored: Stored) -> None:
        """A signal or an expert that the file lacks starts at the weight 0."""
        fields, arrays, _ = stored = self._upgraded(stored) if stored.version == 1 else stored
        self._classes = Classes(fields["classes"] or None)
        self._classes.declared = bool(fields["declared"])
        self._costs = checked_costs(dict(fields.get("costs", ())), self._classes)
        self._seed, self._rounds = int(fields["seed"]), int(fields["rounds"])
        require_within(np.array([self._seed, self._rounds], np.int64), 0, 2**63 - 1)
        data = self._restore_data(stored)
        self._setup, self._plan = _, plan = self._planned(self._setup)
        signals, experts = (
            parts.restored(kinds, self._setup, data, arrays, fields["parts"])
            for kinds in (self._design.signals, self._design.experts)
        )

        places = parts.places(fields["signal_rows"], plan.signals)
        ranker = filled(new_ranker([0.0] * len(places), [0.0] * len(places)), arrays, "ranker.")
        silent = self._design.new_ranker([row._replace(weight=0.0) for row in plan.signals])
        ranker = rearranged_ranker(ranker, places, silent)
        places = parts.places(fields["expert_rows"], plan.experts)
        mixture = filled(new_mixture([1.0] * len(places)), arrays, "mixture.")
        mixture = rearranged_mixture(mixture, places, len(plan.experts))
        score = arrays["score"].astype(float)
        if len(score) == COST:  # when every mistake cost 1
            score = np.append(score, [score[MISTAKES], score[EXPECTED_MISTAKES], self._rounds])
        learned = ranker, mixture, score.reshape(N_SCORES), self._scaled_costs()
        self._state = State(data, signals, experts, plan.layout, *learned)

    def _lasting(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _TRANSIENT}

    def __copy__(self) -> Self:
        """The same arrays under a lock of its own."""
        twin = type(self).__new__(type(self))
        vars(twin).update(self._lasting(), _lock=RLock())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = type(self).__new__(type(self))
        with self._lock:
            vars(twin).update(deepcopy(self._lasting(), memo), _lock=RLock())
        return twin

    def __getstate__(self) -> dict[str, Any]:
        """What a model file holds, so that pickles migrate as files do; and what it cannot hold.

        It is a copy, because pickle reads it after the lock is released.
        """
        with self._lock:
            rest = {k: v for k, v in self._lasting().items() if k not in self._stored_attributes}
            fields, arrays, _ = self._stored()
            fields = {name: copy(value) for name, value in fields.items()}
            arrays = {name: array.copy() for name, array in arrays.items()}
            return deepcopy(rest, {id(self): self}) | {"stored": (fields, arrays, VERSION)}

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        attributes = attributes if "stored" in attributes else self._from_old_pickle(attributes)
        stored = Stored(*attributes.pop("stored"))
        vars(self).update(attributes, _lock=RLock())
        self._restore(stored)


def save_with(model: Any, path: Path, *extras: Stored, opens_as: str | None = None) -> None:
    """Write a model with the state of what is wrapped around it, and say which `load` returns."""
    with getattr(model, "_lock", nullcontext()):
        write_model(path, stored_with(model, *extras, opens_as=opens_as))


def stored_with(model: Any, *extras: Stored, opens_as: str | None = None) -> Stored:
    if not isinstance(model, Classifier):
        raise PlayoutError(f"a {type(model).__name__} has no model file; pickle it instead")
    if model._users:
        raise PlayoutError(
            "a model with experts= cannot be saved, as they would have to be pickled; "
            "if you will trust the file, pickle the whole model yourself"
        )
    fields, arrays, _ = stored = model._stored()
    for extra in extras:
        fields |= extra.fields
        arrays |= extra.arrays
    fields |= {OPENS_AS: opens_as} if opens_as else {}
    return stored


_TRANSIENT = ("_engine", "_lock", "_replayed", "_due", "_work")
