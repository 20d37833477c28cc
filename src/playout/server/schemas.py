"""The bodies of answers."""

from typing import Any

from pydantic import BaseModel, Field

from playout.server.requests import Name


class Forecast(BaseModel):
    prediction: Any = Field(description="The draw that the bound is about; null before any class.")
    probabilities: dict[str, float] = Field(description="The belief in each class.")
    chance: float = Field(1.0, description="With --bandit: that of the guess to be drawn.")
    set: list[Any] = Field([], description="With --max-error: the labels that are not ruled out.")
    audit: bool = Field(False, description="With --audit-sets: whether it must get its label.")


class Answer(Forecast):
    node: Name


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
    columns: dict[str, float] = Field(description="About what the weightiest features add to them.")
    edges: dict[str, float] = Field(description="The same for each direction and type of edge.")


class Certificate(BaseModel):
    against: str
    benchmark: float
    regret: float
    bound: float
    vacuous: bool
    lateness: float = Field(description="The part of the regret that late or corrected labels add.")
    kind: str = Field(description="graph if the rival rests on the data alone, else learner.")
    unit: str = Field(description="What the numbers count: mistakes, cost or misses.")
    commonest: float | None = Field(
        description="The mistakes of always saying the commonest class."
    )
    beats_commonest: bool | None


class Point(BaseModel):
    """Under costs, the mistakes are counted by those."""

    rounds: int
    expected_mistakes: float
    neighbor_vote: float | None = Field(description="The baseline's expected mistakes, on a graph.")
    bound: float = Field(
        description="The least bound that rests on the graph and the labels alone."
    )


class ClassScore(BaseModel):
    support: int = Field(description="How many labels had the class.")
    precision: float | None = Field(description="null if the class was never predicted.")
    recall: float | None
    average_precision: float | None = Field(description="By chance, the class's share of labels.")


class Imbalance(BaseModel):
    common: str = Field(description="The key in per_class of the class that has most labels.")
    share: float = Field(description="The accuracy of always naming it.")
    rare: str | None = Field(description="The class to judge by; null if no other had a label.")


class Estimate(BaseModel):
    share: float | None = Field(description="null until an audit is answered.")
    low: float = Field(description="With high, a 95% interval that holds at all times at once.")
    high: float
    nodes: int
    audits: int
    expected: float | None = Field(description="Of a review: the share by the beliefs alone.")


class RareClass(BaseModel):
    label: str
    labels: int
    missed: int = Field(description="How many of its labels were not predicted.")
    falsely_flagged: int = Field(description="How many predictions of it were wrong.")
    sentences: list[str]


class ErrorControl(BaseModel):
    max_error: float
    per_class: bool
    rounds: int
    misses: int = Field(description="How many labels were not in their sets.")
    automated: float | None = Field(
        description="The share of those rounds whose set had one label."
    )
    certificates: list[Certificate]
    waiting: int = Field(description="Sets without a label, which rounds and misses leave out.")
    audit: float = Field(description="The chance that a set of one label is an audit.")
    audits_waiting: int
    estimates: dict[str, Estimate] = Field(
        description="With audits: the share of each class's cases that sets missed, labeled or not."
    )
    sentences: list[str]


class Score(BaseModel):
    classes: list[Any]
    rounds: int
    mistakes: int
    expected_mistakes: float
    costs: dict[str, float] = Field(description="Of missing a class, where that is not 1.")
    expected_cost: float
    error_control: ErrorControl | None
    bandit: dict[str, int] | None = Field(description="With --bandit: its rounds and mistakes.")
    warnings: list[str] = Field(description="Of classes that differ only in case.")
    guarantees: list[str] = Field(description="Each certificate as a sentence.")
    history: list[Point]


class ScoreByClass(Score):
    per_class: dict[str, ClassScore] = Field(description="Without the nodes that a review picked.")
    picked_per_class: dict[str, ClassScore] = Field(description="Of those nodes; empty if none.")
    rare_class: RareClass | None = Field(description="Over all labels; null if no class is rare.")
    imbalance: Imbalance | None = Field(description="null unless accuracy misleads.")
    curves: dict[str, list[float]] = Field(
        description="For a few classes: the precision at each recall from 0% to 100%."
    )


class Status(ScoreByClass):
    nodes: int
    edges: int
    featured: int = Field(description="How many nodes have features.")
    directed: bool
    edge_types: list[Any]
    edge_features: list[Any]
    repeats: str = Field(description="How the weights of a repeated edge become one.")


class Offer(BaseModel):
    node: Any
    kind: str = Field(description="likely, alike, teaches, audit, or chosen by a reviewer.")
    chance: float | None = Field(description="That of an audit to be drawn.")
    summary: str
    details: list[str]
    probabilities: dict[str, float] = Field(description="Empty until two classes have labels.")


class Health(BaseModel):
    status: str = Field(description="ok, or read-only after the disk has refused a write.")


class Problem(BaseModel):
    detail: str
