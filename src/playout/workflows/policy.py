"""What a command's options say about costs, the error rate and feedback, applied to a model."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from playout.core.attachments import attached_to
from playout.core.classes import Label
from playout.core.draws import spread_seed
from playout.core.errors import PlayoutError, listing
from playout.decisions.bandit.bandit import Bandit
from playout.decisions.review.review import Review
from playout.decisions.sets.controller import checked_rate
from playout.decisions.sets.error_control import (
    AUDITS,
    BEGIN,
    ErrorControl,
    audit_share_of,
    options_of,
)
from playout.workflows.attachments import apply_to_attachment

log = logging.getLogger("playout")


@dataclass(frozen=True)
class Policy:
    """Where an option is absent, a saved model keeps its own."""

    cost_options: Sequence[str] = ()
    max_error: float | None = None
    per_class: bool = False
    bandit: bool = False
    audit_sets: float | None = None

    def costs(self, classes: Collection[Label] | None) -> dict[str, float]:
        """`classes` are all that there can be, if that is known."""
        costs = {}
        for option in self.cost_options:
            name, _, number = option.rpartition("=")
            try:
                costs[name] = float(number if name else "")
            except ValueError:
                raise PlayoutError(
                    f"--cost {option} is not CLASS=NUMBER; write it as fraud=10"
                ) from None
            if classes and name not in map(str, classes):
                raise PlayoutError(f"no label is {name!r}; give --cost one of {listing(classes)}")
        return costs

    def check_costs(self, model: Any, source: object) -> None:
        """Refuse other costs than a saved model has, since its bounds cover all its rounds."""
        saved = {str(label): cost for label, cost in model.costs.items()}
        given = {name: cost for name, cost in self.costs(None).items() if cost != 1}
        if self.cost_options and given != saved:
            had = " ".join(f"--cost {name}={cost:g}" for name, cost in saved.items())
            raise PlayoutError(
                f"{source} was made with {had or 'no --cost'}; drop --cost, or start a new model"
            )

    def attach(self, model: Any, seed: int | None, audit_seed: int | None = None) -> None:
        """Give a model the error control or the bandit that is asked for, unless it has it."""
        for event, (item,) in self._control_events(model, audit_seed):
            apply_to_attachment(model, event, item)
        attached = attached_to(model)
        if self.bandit and not attached.get(Bandit):
            Bandit(model, seed=seed)
        if attached.get(Bandit) and (attached.get(ErrorControl) or attached.get(Review)):
            raise PlayoutError("a bandit hears no labels; drop --max-error, --find and --next")
        attached.opener = attached.get(ErrorControl) or attached.get(Bandit) or attached.opener

    def events(self, model: Any, folder: object) -> list[tuple[str, list[Any]]]:
        """The same for a service that is going on, as the events that it must log."""
        if self.bandit and not attached_to(model).get(Bandit):
            raise PlayoutError(f"{folder} was made without --bandit; start a new one with --model")
        return self._control_events(model, seed=None)

    def _control_events(self, model: Any, seed: int | None) -> list[tuple[str, list[Any]]]:
        old, options = attached_to(model).get(ErrorControl), self._new_control(model)
        had = audit_share_of(old)
        share = had if self.audit_sets is None else self.audit_sets
        if share and not (old or options):
            raise PlayoutError("--audit-sets needs sets; pass --max-error too, such as 0.02")
        events = [(BEGIN, [options])] if options else []
        if share != (0 if options else had):
            if had and not options:
                log.warning("--audit-sets was %g, so the estimate of the misses starts afresh", had)
            events.append((AUDITS, [[share, spread_seed(seed)]]))
        return events

    def _new_control(self, model: Any) -> list[Any] | None:
        """The options of the error control that is asked for, unless the model has just that."""
        if self.max_error is None:
            if self.per_class:
                raise PlayoutError("--per-class needs a rate; pass --max-error too, such as 0.02")
            return None
        old, options = (
            attached_to(model).get(ErrorControl),
            [checked_rate(self.max_error), self.per_class],
        )
        if old and options_of(old) == options:
            return None
        if old:
            log.warning("the saved error control had other options, so its count starts afresh")
        return options
