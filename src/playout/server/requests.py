"""The bodies of requests."""

from typing import Annotated, Any, TypeVar

from fastapi import Header
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field, ValidationError, WrapValidator, model_serializer

from playout.server.pacing.steps import Steps, in_slices

LONG, MAX_BATCH = 200, 10_000
MAX_TEXT = 100_000
MAX_HELD, LEASE_SECONDS = 1000, 600.0

Key = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=200, description="A retry with it counts once."),
]
Item = TypeVar("Item")


def _leave_long(value: Any, validate: Any) -> Any:
    """`plain_items` checks a long batch, in steps."""
    return value if isinstance(value, list) and LONG < len(value) <= MAX_BATCH else validate(value)


Batch = Annotated[list[Item], Field(max_length=MAX_BATCH), WrapValidator(_leave_long)]
Name = (
    Annotated[str, Field(min_length=1, max_length=1000)]
    | Annotated[int, Field(ge=-(2**53), le=2**53)]
)


def _one_complaint(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValidationError:
        raise ValueError(
            f"a feature is a finite number, a boolean, text of up to {MAX_TEXT:,} characters, "
            "null, or a list of keywords"
        ) from None


Text = Annotated[str, Field(max_length=MAX_TEXT)]
Feature = Annotated[float | bool | Text | list[Text | int] | None, WrapValidator(_one_complaint)]
Covariate = Annotated[int, Field(ge=-(2**53), le=2**53)] | float | bool | Text | None


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


def plain_items(model: type[Request], body: Any) -> Steps[list[dict[str, Any]]]:
    """Of a body that is one such item, or a batch."""
    items: list[dict[str, Any]] = []

    def add(part: list[Any]) -> None:
        try:
            for item in part:
                items.append(model.model_validate(item).model_dump())
        except ValidationError as error:
            faults = [f | {"loc": ("body", len(items), *f["loc"])} for f in error.errors()]
            raise RequestValidationError(faults) from None

    yield from in_slices(add, body if isinstance(body, list) else [body])
    return items


Reviewer = Annotated[str, Field(min_length=1, max_length=200, description="Any name of theirs.")]
Note = Annotated[str, Field(max_length=2000, description="For the trail of answers.")]


class Signed(Request):
    """An answer that may say who gave it, and why."""

    reviewer: Reviewer | None = None
    note: Note | None = None

    @model_serializer(mode="wrap")
    def _without_absent_fields(self, dump: Any) -> Any:
        """As earlier releases logged it, so that a retry with its key still matches."""
        return {n: v for n, v in dump(self).items() if v or n not in ("reviewer", "note")}


class Question(Request):
    node: Name


class Labeling(Signed):
    node: Name
    label: Name


class Feedback(Request):
    node: Name
    correct: bool


class Correction(Signed):
    node: Name
    label: Name | None = Field(description="null takes the node's label back.")


class Node(Request):
    node: Name
    features: list[Feature] | dict[Text, Feature] | None = None


class Turn(Request):
    reviewer: Reviewer
    n: int = Field(1, ge=0, le=MAX_HELD)
    among: list[Name] | None = Field(None, description="The nodes to choose from.")
    lease: float = Field(LEASE_SECONDS, gt=0, description="Seconds until others may get them.")


class Holding(Request):
    reviewer: Reviewer
    node: Name
    name: Reviewer | None = Field(None, description="For the trail, if not `reviewer`.")
    note: Note | None = None


class Edge(Request):
    source: Name
    target: Name
    weight: float = Field(1.0, description="0 removes the edge; a negative weight means unlike.")
    type: Name | None = None
    features: dict[Text, Covariate] | None = Field(
        None, description="What this row of the log was: its amounts, categories and time."
    )

    @model_serializer(mode="wrap")
    def _without_absent_fields(self, dump: Any) -> Any:
        """As earlier releases logged it, so that a retry with its key still matches."""
        return {name: value for name, value in dump(self).items() if value is not None}
