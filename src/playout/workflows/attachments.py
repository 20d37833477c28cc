"""The kinds of attachment, and the calls by which the command and the service use any of them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from playout.core.attachments import OPENS_AS, Account, Attachment, Checker, attached_to
from playout.core.classes import Label
from playout.core.questions import questions_of
from playout.decisions.bandit.bandit import Bandit
from playout.decisions.review.review import Review
from playout.decisions.sets.error_control import ErrorControl
from playout.runtime.arrays import Floats
from playout.storage.model_file import Stored

ATTACHMENTS: list[type[Attachment]] = [Review, ErrorControl, Bandit]
"""The kinds that a model file or a service's log may have."""


def restore_attachments(model: Any, stored: Stored) -> None:
    for kind in ATTACHMENTS:
        if kind._field in stored.fields:
            kind._restored(model, stored)
    attached_to(model).opener = attached_to(model).kept.get(stored.fields.get(OPENS_AS, ""))


def forecaster_of(model: Any) -> Any:
    """The model, or the attachment that answers in its place, as a bandit does."""
    return next(filter(None, (each._forecaster() for each in attached_to(model))), model)


def answerer(model: Any) -> Callable[[Any, Hashable], dict[str, Any]]:
    """Issues the forecast for an `x` and its ticket, as the service and a stream give it."""
    forecaster, attachments = forecaster_of(model), list(attached_to(model))
    ticketed, belief = questions_of(model).ticketed, questions_of(forecaster).belief

    def answer(x: Any, ticket: Hashable) -> dict[str, Any]:
        prediction = forecaster.predict_one(x, **ticketed(ticket))
        beliefs = {str(label): p for label, p in belief(x, ticket).items()}
        found = {"prediction": prediction, "probabilities": beliefs}
        for each in attachments:
            found |= each._answer(x, ticket, prediction)
        return found

    return answer


def added_columns(model: Any, classes: Sequence[Label], beliefs: Floats) -> dict[str, Any]:
    """What the attachments add to a table of predictions with those beliefs."""
    added = (each._columns(classes, beliefs) for each in attached_to(model))
    return {name: column for columns in added for name, column in columns.items()}


def hand_out(
    model: Any, nodes: Sequence[Any], classes: Sequence[Label], beliefs: Floats
) -> dict[str, Any]:
    """`added_columns` for a table that is written. The model changes, as it notes what it said."""
    added = (each._hand_out(nodes, classes, beliefs) for each in attached_to(model))
    return {name: column for columns in added for name, column in columns.items()}


def notes_tables(model: Any) -> bool:
    """Whether `hand_out` changes the model, which must then be saved."""
    return bool(attached_to(model).hooks("_hand_out"))


def accounts_of(model: Any, columns: Mapping[str, Any] | None = None) -> list[Account]:
    return [each._account(columns or {}) for each in attached_to(model)]


def is_supposed(model: Any, key: int) -> bool:
    """Whether the model's label under that key, if it has one, is only an attachment's guess."""
    return any(each._supposes(key) for each in attached_to(model))


def reseed_attachments(model: Any, seed: int) -> None:
    for number, each in enumerate(attached_to(model)):
        each._reseed(seed + number)


def attachment_checker(model: Any, event: str) -> Checker | None:
    """Refuse a kind of event that an attachment rules out. None if the kind is the model's own."""
    owner = _owner_of(event)
    for each in attached_to(model):
        each._admit(event, owner)
    return owner._checker(model, event) if owner else None


def apply_to_attachment(model: Any, event: str, item: Any) -> None:
    if (owner := _owner_of(event)) is None:
        raise ValueError(f"no attachment has events of the kind {event!r}")
    owner._apply(model, event, item)


def _owner_of(event: str) -> type[Attachment] | None:
    return next((kind for kind in ATTACHMENTS if event in kind._events), None)
