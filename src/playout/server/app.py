"""The routes. All run on the event loop, and `Turns` says which may come between others."""

from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest

from playout.core.errors import PlayoutError, UnknownNodeError
from playout.learning.classifier import kind_of
from playout.server import events, requests, schemas
from playout.server.guard import Guard
from playout.server.journal import StorageError
from playout.server.metrics import ModelMetrics, Timer
from playout.server.pacing.turns import Turns, Upkeep
from playout.server.responses import as_json
from playout.server.routes import events as event_routes
from playout.server.routes import nodes, sequences, updates
from playout.server.service import Service

ROUTES = {
    "nodes": nodes.add_routes,
    "sequence": sequences.add_routes,
    "events": event_routes.add_routes,
}
STATUSES: dict[type, int] = {UnknownNodeError: 404, events.ConflictError: 409, StorageError: 507}


def create_app(service: Service, token: str | None = None) -> FastAPI:
    problem: dict[str, Any] = {"model": schemas.Problem, "description": "The cause and the fix"}
    app = FastAPIOffline(
        title="Playout",
        version=version("playout"),
        description="A body is one item, or an array of them that is applied whole or not at all.",
        redoc_url=None,
        responses={"4XX": problem, 507: problem},
    )
    registry, turns = CollectorRegistry(), Turns(service)
    registry.register(ModelMetrics(service))
    app.add_middleware(Guard, token=token)
    app.add_middleware(Timer, registry=registry)
    app.add_middleware(Upkeep, turns=turns)
    app.add_exception_handler(PlayoutError, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse)
    ROUTES[kind_of(service.model)](app, turns, registry)
    _add_views(app, turns, registry)
    updates.add_updates(app, turns)
    if token:
        spec = app.openapi()
        spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        spec["security"] = [{"token": []}]
    return app


def _add_views(app: FastAPI, turns: Turns, registry: CollectorRegistry) -> None:
    @app.get("/certificates", response_model=list[schemas.Certificate])
    async def certificates() -> Response:
        """Bounds on the expected mistakes so far."""
        return as_json(list(map(asdict, await turns.certificates())))

    @app.get("/health", response_model=schemas.Health)
    async def health() -> Response:
        return as_json({"status": "read-only" if turns.service.disk_failed else "ok"})

    @app.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
    async def metrics() -> Response:
        """For Prometheus."""
        await turns.certificates()
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)


async def _refuse(request: Request, error: Exception) -> Response:
    if not isinstance(error, RequestValidationError):
        return as_json({"detail": str(error)}, STATUSES.get(type(error), 422))
    # A body may be an item or an array, so half of the complaints are about the form it is not.
    faults = [f for f in error.errors() if f["type"] not in ("list_type", "model_attributes_type")]
    fault = (faults or error.errors())[0]
    steps = [step for step in fault["loc"] if isinstance(step, int) or step.isidentifier()]
    models = vars(requests) | vars(sequences) | vars(event_routes) | vars(updates)
    place = ".".join(str(step) for step in steps if not isinstance(models.get(step), type))
    return as_json({"detail": f"{place}: {fault['msg']}; see /docs"}, 422)
