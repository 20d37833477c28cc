"""The routes of a sequence classifier. A `ticket` ties a late label to its forecast."""

from typing import Any

from fastapi import FastAPI, Response
from fastapi.responses import RedirectResponse
from prometheus_client import CollectorRegistry
from pydantic import Field

from playout.decisions.bandit.bandit import FEEDBACK
from playout.server import events, schemas
from playout.server.pacing.turns import Turns
from playout.server.requests import Batch, Covariate, Key, Name, Request, Text
from playout.server.responses import as_json
from playout.server.status import common_status


class Round(Request):
    x: dict[Text, Covariate] | None = Field(None, description="The covariates, and any key.")
    ticket: Name | None = Field(None, description="The same with a forecast and with its label.")


class RoundLabel(Round):
    label: Name


class RoundFeedback(Round):
    correct: bool


class Forecast(schemas.Forecast):
    ticket: Name | None


class Status(schemas.Score):
    by: Any = Field(description="The entry of x that names a round's sequence, or null.")


def add_routes(app: FastAPI, turns: Turns, registry: CollectorRegistry) -> None:
    @app.post("/predict", response_model=Forecast | list[Forecast])
    async def predict(body: Round | Batch[Round]) -> Response:
        """Issue a forecast for the next label of a sequence."""
        return as_json(await turns.predict(Round, body))

    @app.post("/labels", response_model=schemas.Receipt)
    async def add_labels(body: RoundLabel | Batch[RoundLabel], key: Key = None) -> Response:
        """Learn labels, in order. Each is one more round, so a retry needs a key."""
        return as_json(await turns.write(events.LABELS, RoundLabel, body, key))

    @app.post("/feedback", response_model=schemas.Receipt)
    async def add_feedback(body: RoundFeedback | Batch[RoundFeedback], key: Key = None) -> Response:
        """With --bandit: say whether a guess was right."""
        return as_json(await turns.write(FEEDBACK, RoundFeedback, body, key))

    @app.get("/status", response_model=Status)
    async def status() -> Response:
        """The counts, the score, and its history."""
        return as_json({"by": turns.service.model.by} | await common_status(turns))

    @app.get("/", include_in_schema=False)
    async def front_page() -> Response:
        return RedirectResponse("docs")
