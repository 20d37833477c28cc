"""The model with which a log is played, new or saved, and the roles of the log's columns."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from playout.core.errors import PlayoutError, listing
from playout.events import logs
from playout.events.classifier import EventClassifier
from playout.io.logs.roles import LogColumns, Roles, new_roles, resumed_roles
from playout.io.tables.table import Table
from playout.workflows.load import load_as, save_as_opened
from playout.workflows.policy import Policy

_OPPOSITES = {"0": "1", "false": "true", "False": "True", "FALSE": "TRUE", "no": "yes", "No": "Yes"}

log = logging.getLogger("playout")


@dataclass
class Start:
    named: LogColumns
    policy: Policy
    seed: int | None = None
    classes: list[str] | None = None
    resume: Path | None = None
    saved: EventClassifier | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if self.named.label_time and self.named.delay is not None:
            raise PlayoutError("--delay and --label-time both say when labels come; drop one")
        if self.resume:
            self.saved = load_as(EventClassifier, self.resume)
            self.policy.check_costs(self.saved, self.resume)
            if self.classes and set(self.classes) != set(self.known_classes):
                raise PlayoutError(
                    f"{self.resume} has the classes {listing(self.known_classes)}; drop --classes"
                )

    @property
    def known_classes(self) -> list[str]:
        return list(map(str, self.saved.classes)) if self.saved else self.classes or []

    @property
    def has_fixed_classes(self) -> bool:
        return logs.has_fixed_classes(self.saved) if self.saved else bool(self.classes)

    @property
    def n_earlier(self) -> int:
        return self.saved.n_events if self.saved else 0

    def roles(self, top: Table) -> Roles:
        if not (model := self.saved):
            return new_roles(top, self.named)
        if reading := logs.reading_of(model):
            saved = Roles(**reading)
        else:  # made in Python, so it knows nothing of the labels' columns
            ids = [list(map(str, each if type(each) is tuple else [each])) for each in model.ids]
            saved = new_roles(top, replace(self.named, time=str(model.time), ids=ids))
            saved.left_out = [name for name in saved.left_out if name not in logs.kinds_of(model)]
        saved.kinds = saved.kinds | {n: k for n, k in logs.kinds_of(model).items() if k != "unused"}
        return resumed_roles(top, self.named, saved, self.resume)

    def model(
        self,
        roles: Roles,
        first_due: Mapping[str, float] | None,
        kind: type[EventClassifier] = EventClassifier,
    ) -> EventClassifier:
        """`first_due` says when each class of the log has its first label. A stream has none."""
        if not (model := self.saved):
            classes = self.classes or _first_classes(first_due or {})
            found = self.classes or (len(classes) > 1 and [*{*classes, *(first_due or ())}]) or None
            model = kind(
                classes or None,
                time=roles.time,
                ids=list(map(tuple, roles.ids)),
                costs=self._costs(classes, found),
                seed=self.seed or 0,
            )
            if not self.classes:
                logs.allow_new_classes(model)
            if first_due is not None and len(classes) < 2:
                log.warning(
                    "the log has fewer than two classes, and the model can predict only those that "
                    "it has met; name them all with --classes A,B"
                )
        self.policy.attach(model, self.seed or 0, self.seed)
        return model

    def _costs(self, classes: list[str], found: list[str] | None) -> dict[object, float]:
        costs = self.policy.costs(found and sorted(found))
        if classes and (later := [name for name in costs if name not in classes]):
            raise PlayoutError(
                f"--cost names {later[0]!r}, which is not among the log's first two classes; "
                "name all classes with --classes A,B,C"
            )
        return dict(costs.items())


def save_with_roles(model: EventClassifier, roles: Roles, path: Path) -> None:
    logs.reading_of(model).update(asdict(roles))
    save_as_opened(model, path)


def _first_classes(first_due: Mapping[str, float]) -> list[str]:
    """The first two to be known. Any other joins with its first label, and not before."""
    classes = sorted(first_due, key=lambda label: (first_due[label], label))[:2]
    pair = next((pair for pair in _OPPOSITES.items() if classes and {*classes} < {*pair}), None)
    return sorted(pair or classes)
