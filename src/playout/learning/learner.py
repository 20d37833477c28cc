"""The state of a classifier, and all that follows from its lists of signals and experts."""

import logging
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from playout.core.certificate import Certificate, certify
from playout.core.classes import Classes, Label, case_warning
from playout.core.costs import checked_costs
from playout.core.draws import spread_seed
from playout.learning import parts
from playout.learning.hooks import check_hooks
from playout.learning.mixture import new_mixture, rearranged_mixture, regret_to
from playout.learning.parts import RANKER, Kinds, Plan, Rival, Row
from playout.learning.ranker import Ranker, new_ranker, rearranged_ranker
from playout.learning.round import (
    COST,
    EXPECTED_MISTAKES,
    LATENESS,
    MISTAKES,
    N_SCORES,
    STAKES,
    State,
)
from playout.learning.user_experts import UserExperts
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored, filled, named_arrays, require_within

SINGLE_CLASS = "the best single class"
"""How the phrase of that rival starts, in every classifier."""

log = logging.getLogger("playout")


class Design(NamedTuple):
    """What a kind of classifier is made of."""

    signals: Kinds
    experts: Kinds
    hooks: tuple[type, type]
    """The Protocols that list the methods which its signals and its experts may have."""
    ranker_prior: float
    """The ranker's weight in the mixture, before any label."""
    new_ranker: Callable[[Sequence[Row]], Ranker]
    """Makes the ranker for those rows of the signals, as it is before any label."""
    new_engine: Callable[[State, Any], Any]
    """Binds the kernels to a state, given the setup."""
    grown_data: Callable[[Any, Any], Any]
    """Gives the state's data the room that a larger setup needs."""
    settled: Callable[[Any], Any] = lambda setup: setup
    """Fills in the options of a setup that follow from its sizes."""


class Learner:
    """A mixture of experts, of which the first is a ranker that weighs the signals.

    It takes no lock and checks no input: the classifier that owns it does both.
    """

    setup: Any
    """The sizes and options that its parts are made for, with `n_classes` and `rows`."""
    plan: Plan
    state: State
    _due = 0
    """The round after which some signal has work to do in Python."""

    def __init__(
        self,
        design: Design,
        classes: Iterable[Label] | None,
        costs: Any,
        experts: Iterable[Any],
        seed: int | None,
    ) -> None:
        """`begin` or `restore` must follow, once the owner has made the data."""
        self.design, self.seed, self.rounds = design, spread_seed(seed), 0
        self.classes = Classes(classes)
        self.costs = checked_costs(costs, self.classes)
        self.priced: list[Label] = list(costs or ())
        """The classes that were given a cost, even that of 1."""
        self.users = UserExperts(experts)

    @cached_property
    def engine(self) -> Any:
        return self.design.new_engine(self.state, self.setup)

    @cached_property
    def work(self) -> dict[int, Any]:
        """By signal: work in progress, which can be done again and so is never saved."""
        return {}

    @property
    def unit(self) -> float:
        """The largest cost. In this unit every loss is at most 1, as the theorems need."""
        return max([1.0, *self.costs.values()])

    def total(self, score: int) -> float:
        """An entry of the running score that the state keeps in `unit`s, in the user's costs."""
        return self.unit * float(self.state.score[score])

    def begin(self, setup: Any, data: Any) -> None:
        self.setup, self.plan = setup, plan = self.planned(setup)
        kinds = self.design.signals, self.design.experts
        signals, experts = (parts.started(parts.made(each, setup), setup, data) for each in kinds)
        ranker = self.design.new_ranker(plan.signals)
        mixture = new_mixture([row.weight for row in plan.experts])
        learned = ranker, mixture, np.zeros(N_SCORES), self._scaled_costs()
        self.state = State(data, signals, experts, plan.layout, *learned)

    def grow(self, **sizes: Any) -> None:
        """Make room for a setup that is larger in those sizes. New rows get their usual weights."""
        (setup, plan), old = self.planned(self.setup._replace(**sizes)), self.state
        kept = parts.staying(self.plan.signals, plan.signals)
        places = parts.places([self.plan.signals[at].key for at in kept], plan.signals)
        ranker = Ranker(old.ranker.weights[kept], old.ranker.inverse_hessian[np.ix_(kept, kept)])
        self.adopt(
            data=self.design.grown_data(old.data, setup),
            signals=parts.grown(old.signals, setup),
            experts=parts.grown(old.experts, setup),
            layout=plan.layout,
            ranker=rearranged_ranker(ranker, places, self.design.new_ranker(plan.signals)),
        )
        self.setup, self.plan, self._due = setup, plan, 0

    def adopt(self, **fields: Any) -> None:
        """Replace fields of the state. The engine, which is bound to its arrays, is renewed."""
        self.state = self.state._replace(**fields)
        vars(self).pop("engine", None)

    def tend(self, n_played: int = 0) -> int:
        """Count so many more rounds, and let the signals do the work in Python that is due.

        Returns how many rounds may pass before more work is due.
        """
        self.rounds += n_played
        if self.rounds >= self._due:
            signals, self._due = list(self.state.signals), sys.maxsize
            for at, (start, stop) in enumerate(self.state.layout.signals.tolist()):
                signal = signals[at]
                if start < stop and hasattr(signal, "survey"):
                    wait = signal.survey(self.setup, self.state.data)
                    self._due = min(self._due, self.rounds + wait)
                if start < stop and hasattr(signal, "tend"):
                    signals[at], self.work[at], wait = signal.tend(self.setup, self.work.get(at))
                    self._due = min(self._due, self.rounds + wait)
                    if signals[at] is not signal:
                        self.adopt(signals=tuple(signals))
        return self._due - self.rounds

    def add_class(self, label: Label) -> int:
        """Make a class known: a new one, or one that was gone."""
        if (index := self.classes.index.get(label)) is not None:
            self.classes.bring_back(index)
            return index
        if warning := case_warning(label, [*self.classes.known, *self.priced]):
            log.warning("%s", warning)
        self.grow(n_classes=len(self.classes) + 1)
        index = self.classes.add(label)
        self.adopt(costs=self._scaled_costs())
        return index

    def certificates(self) -> list[Certificate]:
        mixture, unit = self.state.mixture, self.unit
        rivals = [each for each in self._rivals() if np.isfinite(mixture.log_prior[each.row])]
        singles = (unit * float(r.mistakes) for r in rivals if r.against.startswith(SINGLE_CLASS))
        commonest = next(singles, None)
        return [
            certify(
                rival.against,
                unit * rival.mistakes,
                unit * (rival.regret + regret_to(mixture, rival.row)),
                self.total(STAKES),
                len(self.classes),
                self.total(LATENESS),
                rival.kind,
                "cost" if self.costs else "mistakes",
                commonest,
            )
            for rival in rivals
        ]

    def stored(self) -> Stored:
        """All but the setup and the data, which only the owner can store."""
        state = self.state
        fields = {
            "classes": self.classes.labels,
            "declared": self.classes.declared,
            "added_classes": sorted(self.classes.added),
            "shown_classes": self.classes.shown,
            "costs": [[label, self.costs.get(label, 1.0)] for label in self.priced],
            "seed": self.seed,
            "rounds": self.rounds,
            "parts": [type(part).__name__ for part in state.signals + state.experts],
            "signal_rows": [row.key for row in self.plan.signals],
            "expert_rows": [row.key for row in self.plan.experts],
        }
        arrays = parts.part_arrays(state.signals + state.experts) | {"score": state.score}
        arrays |= named_arrays(state.ranker, "ranker.") | named_arrays(state.mixture, "mixture.")
        return Stored(fields, arrays)

    def restore(self, stored: Stored, setup: Any, data: Any) -> None:
        """A signal or an expert that the file lacks starts at the weight 0."""
        fields, arrays, _ = stored
        self.classes.declared = bool(fields["declared"])
        self.classes.added = frozenset(fields.get("added_classes", ()))
        if (shown := fields.get("shown_classes")) is not None:
            self.classes.show(shown)
        self.costs = checked_costs(dict(fields.get("costs", ())), self.classes)
        self.priced = list(dict(fields.get("costs", ())))
        self.seed, self.rounds = int(fields["seed"]), int(fields["rounds"])
        require_within(np.array([self.seed, self.rounds], np.int64), 0, 2**63 - 1)
        self.setup, self.plan = _, plan = self.planned(setup)
        signals, experts = (
            parts.restored(kinds, self.setup, data, arrays, fields["parts"])
            for kinds in (self.design.signals, self.design.experts)
        )

        places = parts.places(fields["signal_rows"], plan.signals)
        ranker = filled(new_ranker([0.0] * len(places), [0.0] * len(places)), arrays, "ranker.")
        silent = self.design.new_ranker([row._replace(weight=0.0) for row in plan.signals])
        ranker = rearranged_ranker(ranker, places, silent)
        places = parts.places(fields["expert_rows"], plan.experts)
        mixture = filled(new_mixture([1.0] * len(places)), arrays, "mixture.")
        mixture = rearranged_mixture(mixture, places, len(plan.experts))
        score = arrays["score"].astype(float)
        if len(score) == COST:  # a file of format 1, in which every mistake cost 1
            score = np.append(score, [score[MISTAKES], score[EXPECTED_MISTAKES], self.rounds])
        learned = ranker, mixture, score.reshape(N_SCORES), self._scaled_costs()
        self.state = State(data, signals, experts, plan.layout, *learned)

    def _scaled_costs(self) -> Floats:
        return np.array([self.costs.get(label, 1.0) for label in self.classes.labels]) / self.unit

    def planned(self, setup: Any) -> tuple[Any, Plan]:
        design, setup = self.design, self.design.settled(setup)
        for kinds, protocol in zip((design.signals, design.experts), design.hooks, strict=True):
            check_hooks(tuple(kinds), protocol)
        plan = parts.plan_rows(design.signals, design.experts, setup, design.ranker_prior)
        return setup._replace(rows=plan.signals), plan

    def _rivals(self) -> list[Rival]:
        """In the released order: tracked rivals, experts, newer rivals, the ranker, the user's."""
        state, tracked, learners = self.state, list[Rival](), list[int]()
        for expert, (start, stop) in zip(state.experts, state.layout.experts.tolist(), strict=True):
            if start < stop and hasattr(expert, "rivals"):
                stakes = float(state.score[STAKES])
                rivals = expert.rivals(self.setup, state.data, stakes, self.classes.late)
                tracked += [rival._replace(row=start + rival.row) for rival in rivals]
            else:
                learners += range(start, stop)
        learners.insert(ranker_at := len(learners) - len(self.users), RANKER)
        # A learner is scored on what it says when the label comes, however late that is.
        when = ", asked again as each label arrived" if state.score[LATENESS] else ""
        names, losses = [row.name + when for row in self.plan.experts], state.mixture.losses
        others = [Rival(names[row], "learner", row, losses[row], 0.0) for row in learners]
        older, newer = ([r for r in tracked if r.is_newer == new] for new in (False, True))
        return older + others[:ranker_at] + newer + others[ranker_at:]

    def __getstate__(self) -> dict[str, Any]:
        """For a copy, which binds kernels to its own arrays and starts any fit again."""
        return {k: v for k, v in vars(self).items() if k not in ("engine", "work", "_due")}
