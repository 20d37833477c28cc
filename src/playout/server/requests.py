"""The bodies of requests."""

from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field

MAX_BATCH = 10_000

Item = TypeVar("Item")
Batch = Annotated[list[Item], Field(max_length=MAX_BATCH)]
Name = (
    Annotated[str, Field(min_length=1, max_length=1000)]
    | Annotated[int, Field(ge=-(2**53), le=2**53)]
)


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Question(Request):
    node: Name


class Labeling(Request):
    node: Name
    label: Name


class Correction(Request):
    node: Name
    label: Name | None = Field(description="null takes the node's label back.")


class Node(Request):
    node: Name
    features: list[float] | dict[str, float] | None = None


class Edge(Request):
    source: Name
    target: Name
    weight: float = Field(1.0, description="0 removes the edge; a negative weight means unlike.")
