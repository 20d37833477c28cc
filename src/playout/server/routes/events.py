"""The routes of an event classifier. A `ticket` ties a late label to its forecast."""

from typing import Annotated, Any

from fastapi import FastAPI, Response
from fastapi.responses import RedirectResponse
from prometheus_client import CollectorRegistry
from pydantic import BaseModel, Field

from playout.core.questions import questions_of
from playout.server import events, schemas
from playout.server.metrics import EventMetrics
from playout.server.pacing.turns import Turns
from playout.server.requests import Batch, Covariate, Key, Name, Request, Signed, Text
from playout.server.responses import as_json
from playout.server.review.event_desk import EventDesk
from playout.server.review.routes import add_review
from playout.server.status import class_status, common_status

N_REASONS = 20

Cells = Annotated[dict[Text, Covariate], Field(description="Its time, ids and other columns.")]


class Observation(Request):
    x: Cells


class EventQuestion(Observation):
    ticket: Name | None = Field(None, description="Names the forecast, such as a payment's id.")


class EventLabel(Signed):
    x: Cells | None = Field(None, description="Needed only where no ticket finds an open forecast.")
    ticket: Name | None = None
    label: Name


class EventCorrection(Signed):
    x: None = None
    ticket: Name
    label: Name | None = Field(description="null takes the event's label back.")


class Forecast(schemas.Forecast):
    ticket: Name | None


class Explanation(BaseModel):
    ticket: str
    label: Any = Field(description="The likeliest class.")
    probability: float
    rival: Any
    reasons: dict[str, float] = Field(description="What each adds to the log odds over the rival.")


class Status(schemas.ScoreByClass):
    time: Any = Field(description="The column of times.")
    ids: list[Any] = Field(description="The id columns, with a list for those that + joins.")
    events: int = Field(description="How many events are part of the past.")
    open: int = Field(description="How many forecasts wait for their labels.")
    forgotten: int = Field(description="How many open forecasts made room for newer ones.")
    backdated: int = Field(description="How many events were earlier than the latest.")
    held_labels: int = Field(description="The labels of a saved model whose time has not come.")


def add_routes(app: FastAPI, turns: Turns, registry: CollectorRegistry) -> None:
    registry.register(EventMetrics(turns.service))

    @app.post("/predict", response_model=Forecast | list[Forecast])
    async def predict(body: EventQuestion | Batch[EventQuestion]) -> Response:
        """Issue a forecast. The event becomes part of the past, once for each open ticket."""
        return as_json(await turns.predict(EventQuestion, body))

    @app.post("/labels", response_model=schemas.Receipt)
    async def add_labels(body: EventLabel | Batch[EventLabel], key: Key = None) -> Response:
        """Learn labels, in order. An event that has no open forecast is observed first."""
        return as_json(await turns.write(events.LABELS, EventLabel, body, key))

    @app.put("/labels", response_model=schemas.Receipt)
    async def correct_labels(
        body: EventCorrection | Batch[EventCorrection], key: Key = None
    ) -> Response:
        """Set labels whatever they were, or take them back. The model keeps any it has learned."""
        return as_json(await turns.write(events.CORRECTIONS, EventCorrection, body, key))

    @app.post("/events", response_model=schemas.Receipt)
    async def observe(body: Observation | Batch[Observation], key: Key = None) -> Response:
        """Make events part of the past, without forecasts. A retry needs a key."""
        return as_json(await turns.write(events.OBSERVATIONS, Observation, body, key))

    @app.get("/explain", response_model=Explanation)
    async def explain(ticket: str) -> Response:
        """Say what spoke for an open forecast's likeliest class. This changes nothing."""
        found = turns.service.model.explain_one(ticket=ticket)
        weightiest = dict(list(found.reasons.items())[:N_REASONS])
        return as_json({"ticket": ticket} | vars(found) | {"reasons": weightiest})

    @app.get("/status", response_model=Status)
    async def status() -> Response:
        """The counts, the score, and its history."""
        common, model = await common_status(turns), turns.service.model
        counts = {"time": model.time, "ids": model.ids} | questions_of(model).counts()
        return as_json(counts | class_status(model, model.per_class(), {}) | common)

    add_review(app, turns, EventDesk(turns.service))

    @app.get("/", include_in_schema=False)
    async def front_page() -> Response:
        return RedirectResponse("docs")
