"""The bodies of answers."""

from typing import Any

from pydantic import BaseModel, Field

from playout.server.requests import Name


class Answer(BaseModel):
    node: Name
    prediction: Any = Field(description="The draw that the bound is about; null before any class.")
    probabilities: dict[str, float] = Field(description="The calibrated belief in each class.")


class Receipt(BaseModel):
    event: int = Field(description="The batch's place in the event log.")
    items: int


class Neighbor(BaseModel):
    node: Any
    label: Any
    weight: float


class Explanation(BaseModel):
    node: Any
    label: Any
    labeled: bool = Field(description="Whether the label is known, not predicted.")
    probability: float
    rival: Any
    signals: dict[str, float] = Field(description="What each adds to the log odds over the rival.")
    neighbors: list[Neighbor] = Field(description="The labeled neighbors that weigh most.")


class Certificate(BaseModel):
    against: str
    benchmark: float
    regret: float
    bound: float
    vacuous: bool
    lateness: float = Field(description="The part of the regret that late or corrected labels add.")
    kind: str = Field(description="graph if the rival rests on the data alone, else learner.")


class Point(BaseModel):
    rounds: int
    expected_mistakes: float
    neighbor_vote: float = Field(description="The baseline's expected mistakes.")
    bound: float = Field(
        description="The least bound that rests on the graph and the labels alone."
    )


class Status(BaseModel):
    nodes: int
    edges: int
    classes: list[Any]
    rounds: int
    mistakes: int
    expected_mistakes: float
    guarantees: list[str] = Field(description="Each certificate as a sentence.")
    history: list[Point]


class Health(BaseModel):
    status: str = Field(description="ok, or read-only after the disk has refused a write.")


class Problem(BaseModel):
    detail: str
